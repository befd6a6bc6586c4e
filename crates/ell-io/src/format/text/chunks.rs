//! Cuts a stream of text into chunks of whole records, which any thread can then parse.

use std::io::Read;
use std::sync::Arc;

use super::fields;
use super::json::{self, Framing};
use super::layout::{Syntax, TextLayout};
use super::marks::{count_lines, is_line_end};
use crate::error::{Error, ErrorKind, Result};
use crate::place::{Pass, Place, Stream};
use crate::position::{self, Offset};

/// Small enough to stay in a core's cache while it is parsed.
const CHUNK_BYTES: usize = 256 << 10;
/// Each chunk costs something for each column, so chunks of wide rows grow to hold this many.
const CHUNK_LINES: u64 = 256;
const MAX_CHUNK_BYTES: usize = 4 << 20;
/// A guess usually needs only the first rows.
const PEEK_BYTES: usize = 16 << 10;
/// The longest line or record.
pub(crate) const MAX_RECORD_BYTES: usize = 16 << 20;
/// How much of the text before an offset is checked on resuming.
const CHECKED_BYTES: usize = 1024;

pub(crate) struct Chunk {
    pub text: Vec<u8>,
    /// The number of its first line.
    pub line: u64,
    pub end: Offset,
    /// It is what follows the last whole record. See [`Chunks::mark_unfinished`].
    pub is_unfinished: bool,
    pub is_last: bool,
}

pub(crate) struct Chunks {
    place: Arc<Place>,
    layout: Arc<TextLayout>,
    stream: Stream,
    size: usize,
    /// Read but not yet handed out. It starts at `offset`, in line `line`.
    pending: Vec<u8>,
    offset: u64,
    line: u64,
    at_end: bool,
    marks_unfinished: bool,
    /// The last chunk ended in CR, so an LF that follows ends no line of its own.
    after_return: bool,
    /// The text so far ends in `]`, but for white space.
    after_bracket: bool,
    /// An earlier run took a last line with no line end for a whole one, so it must not go on.
    in_last_line: bool,
}

impl Chunks {
    pub(crate) fn open(
        place: &Arc<Place>,
        layout: &Arc<TextLayout>,
        from: Option<&Offset>,
        pass: &Pass,
    ) -> Result<Self> {
        let has_lines = !matches!(
            layout.syntax,
            Syntax::Json(Framing::Array | Framing::Sequence)
        );
        let resumes_lines = from.is_some() && has_lines;
        let from = from.unwrap_or(&layout.start);
        let mut stream = place.stream(from.at.saturating_sub(from.checked.into()), pass)?;
        let mut before = Vec::new();
        let read = (&mut stream)
            .take(from.checked.into())
            .read_to_end(&mut before);
        read.map_err(|error| place.failed(error))?;
        if position::checksum(&before) != from.checksum {
            return Err(position::changed(&place.name));
        }
        Ok(Self {
            place: place.clone(),
            layout: layout.clone(),
            stream,
            size: match pass {
                Pass::Peek => PEEK_BYTES,
                Pass::Read(_) => CHUNK_BYTES,
            },
            pending: Vec::new(),
            offset: from.at,
            line: from.line,
            at_end: false,
            marks_unfinished: false,
            after_return: before.ends_with(b"\r"),
            in_last_line: resumes_lines && before.last().is_some_and(|&last| !is_line_end(last)),
            after_bracket: before.trim_ascii_end().ends_with(b"]"),
        })
    }

    /// Reads this many bytes at a time, so that a short text is cut as a long one would be.
    pub(crate) fn with_size(self, size: usize) -> Self {
        Self { size, ..self }
    }

    /// Gives whatever follows the last whole record as a chunk of its own. A JSON array needs no
    /// such care, since one that is not closed is an error.
    pub(crate) fn mark_unfinished(&mut self) {
        self.marks_unfinished = !matches!(self.layout.syntax, Syntax::Json(Framing::Array));
    }

    pub(crate) fn read(&mut self) -> Result<Option<Chunk>> {
        let mut is_remainder = false;
        let cut = loop {
            if !self.at_end {
                self.fill()?;
            }
            if self.at_end {
                let whole = self.marks_unfinished.then(|| self.last_record_end());
                is_remainder = whole == Some(None);
                break whole.flatten().unwrap_or(self.pending.len());
            }
            match self.last_record_end() {
                Some(cut) => break cut,
                None if self.pending.len() > MAX_RECORD_BYTES => return Err(self.too_long()),
                None => {}
            }
        };
        let mut rest = Vec::with_capacity(self.pending.len() - cut + self.size);
        rest.extend_from_slice(&self.pending[cut..]);
        let mut text = std::mem::replace(&mut self.pending, rest);
        text.truncate(cut);
        if let Some(&last) = text.trim_ascii_end().last() {
            self.after_bracket = last == b']';
        }
        let is_array = matches!(self.layout.syntax, Syntax::Json(Framing::Array));
        if self.at_end && is_array && !self.after_bracket {
            let problem = "the JSON array is never closed, so the file is probably truncated";
            return Err(Error::at(&self.place.name, problem));
        }
        if text.is_empty() {
            return Ok(None);
        }
        if std::mem::take(&mut self.in_last_line) && !is_line_end(text[0]) {
            return Err(position::changed(&self.place.name));
        }
        let line = self.line - u64::from(self.after_return && text[0] == b'\n');
        self.line = line + count_lines(&text);
        let has_few_lines = (1..CHUNK_LINES).contains(&(self.line - line));
        let may_grow = (CHUNK_BYTES..MAX_CHUNK_BYTES).contains(&self.size) && !self.place.is_pipe();
        if has_few_lines && may_grow {
            self.size *= 2;
        }
        self.offset += text.len() as u64;
        self.after_return = text.ends_with(b"\r");
        let checked = &text[text.len().saturating_sub(CHECKED_BYTES)..];
        Ok(Some(Chunk {
            end: Offset::after(checked, self.offset, self.line),
            is_unfinished: is_remainder && !text.trim_ascii().is_empty(),
            is_last: self.at_end,
            text,
            line,
        }))
    }

    /// Reads a chunk's worth more, or as much again for a long record. A pipe gives what it has.
    fn fill(&mut self) -> Result<()> {
        let mut filled = self.pending.len();
        let target = (filled + self.size.max(filled)).min(MAX_RECORD_BYTES + 1);
        self.pending.resize(target.max(filled + 1), 0);
        while filled < self.pending.len() {
            let read = self.stream.read(&mut self.pending[filled..]);
            let length = read.map_err(|error| self.place.failed(error))?;
            let new = &self.pending[filled..filled + length];
            // Searching a long record again after each read would take quadratic time.
            let may_end =
                || filled < CHUNK_BYTES || memchr::memchr3(b'\n', b'\r', b'}', new).is_some();
            let is_ready = self.place.is_pipe() && may_end();
            filled += length;
            self.at_end = length == 0;
            if self.at_end || is_ready {
                break;
            }
        }
        self.pending.truncate(filled);
        Ok(())
    }

    fn last_record_end(&self) -> Option<usize> {
        match &self.layout.syntax {
            Syntax::Delimited(dialect) => {
                let end =
                    |is_full| fields::last_record_end(&self.pending, dialect.punctuation, is_full);
                let is_full = self.pending.len() > MAX_RECORD_BYTES;
                end(false).or_else(|| is_full.then(|| end(true))?)
            }
            Syntax::Json(Framing::Array | Framing::Sequence) => json::last_value_end(&self.pending),
            Syntax::Json(Framing::Lines) | Syntax::Lines => {
                memchr::memrchr2(b'\n', b'\r', &self.pending).map(|end| end + 1)
            }
        }
    }

    fn too_long(&self) -> Error {
        let line = self.line - u64::from(self.after_return && self.pending[0] == b'\n');
        too_long(&self.place.name, line, count_lines(&self.pending) > 1)
    }
}

pub(crate) fn too_long(file: &str, line: u64, spans_lines: bool) -> Error {
    let limit = MAX_RECORD_BYTES >> 20;
    let problem = match spans_lines {
        true => format!(
            "the record is longer than the limit of {limit} MiB; is a quote or a bracket left open?"
        ),
        false => format!("the line is longer than the limit of {limit} MiB"),
    };
    Error::at(format!("{file}, line {line}"), problem).of_kind(ErrorKind::LongRecord)
}
