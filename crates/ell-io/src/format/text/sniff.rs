//! Works out how a text file is written from its first lines.

use std::io::ErrorKind;

use super::chunks::{MAX_RECORD_BYTES, too_long};
use super::dialect::{self, Hints, MAX_COLUMNS, SAMPLE_ROWS};
use super::json::Framing;
use super::layout::{Syntax, TextLayout};
use super::marks::{BOM, count_lines, is_line_end};
use crate::error::{Error, Result};
use crate::notes::Notes;
use crate::options::{Format, Options};
use crate::place::{Pass, Place, names};
use crate::position::Offset;

const SAMPLE_BYTES: usize = 64 << 10;

/// The layout of a text file, or `None` if it holds nothing. A pipe is read only until a header
/// with the `wanted` names has come.
pub(crate) fn sniff(
    place: &Place,
    wanted: &[String],
    options: &Options,
    notes: &Notes,
) -> Result<Option<TextLayout>> {
    let extension = names::format_extension(&place.path);
    let is_tsv = options.format == Some(Format::Tsv);
    let hints = Hints {
        delimiter: (options.delimiter.map(|d| d.0)).or(is_tsv.then_some(b'\t')),
        preferred: if extension == "tsv" { b'\t' } else { b',' },
        quote: options.quote,
        no_header: options.no_header,
        wanted,
    };
    let mut stream = place.stream(0, &Pass::Peek)?;
    let (mut head, mut block) = (Vec::new(), vec![0; SAMPLE_BYTES]);
    loop {
        let (length, at_end) = match stream.read(&mut block) {
            Ok(length) => (length, length == 0),
            Err(error) if error.kind() == ErrorKind::TimedOut => {
                // If there is still nothing to go on, the wait starts again.
                stream = place.stream(head.len() as u64, &Pass::Peek)?;
                (0, false)
            }
            Err(error) => return Err(place.failed(error)),
        };
        head.extend_from_slice(&block[..length]);
        // Searching a long line again for each block would take quadratic time.
        let line_goes_on = length > 0 && memchr::memchr2(b'\n', b'\r', &block[..length]).is_none();
        if line_goes_on && (SAMPLE_BYTES + length..=MAX_RECORD_BYTES).contains(&head.len()) {
            continue;
        }
        let mark = if head.starts_with(BOM) { BOM.len() } else { 0 };
        let text = &head[mark..];
        let layout = |syntax, start: usize| {
            let before = &head[..mark + start];
            let last = &before[before.len().saturating_sub(1)..];
            let start = Offset::after(last, before.len() as u64, 1 + count_lines(before));
            Ok(Some(TextLayout { syntax, start }))
        };
        if options.format == Some(Format::Lines) {
            return layout(Syntax::Lines, 0);
        }
        let content = text.trim_ascii_start();
        if content.is_empty() && at_end {
            return Ok(None);
        }
        let is_json = match options.format {
            Some(format) => format == Format::Json,
            None if hints.delimiter.is_some() => false,
            None => match Format::of_extension(&extension) {
                Some(Format::Csv | Format::Tsv) => false,
                named => named == Some(Format::Json) || is_like_json(content),
            },
        };
        // JSON needs no line ends, and an array is often one long line.
        let is_full = head.len() >= SAMPLE_BYTES;
        let has_line = memchr::memchr2(b'\n', b'\r', content).is_some();
        if is_json && (at_end || has_line || is_full) {
            return layout(Syntax::Json(Framing::of(content)), 0);
        }
        if !has_line && head.len() > MAX_RECORD_BYTES {
            return Err(too_long(&place.name, 1, false));
        }
        let awaits_json = content.trim_ascii_end() == b"[" || content.trim_ascii_end() == b"{";
        let lines = match text.iter().rposition(|&byte| has_line && is_line_end(byte)) {
            _ if at_end => text,
            Some(last) if !awaits_json => &text[..=last],
            _ => &[],
        };
        let has_enough = length == 0
            || count_lines(lines) > SAMPLE_ROWS as u64
            || (is_full && count_lines(lines) > 10)
            || head.len() > MAX_RECORD_BYTES;
        if !has_enough && !place.is_pipe() {
            continue;
        }
        match dialect::guess(lines, &hints) {
            Some(guess) if guess.columns > MAX_COLUMNS && (guess.is_sure || has_enough) => {
                let problem = "it has more columns than the limit of 1,000,000";
                return Err(Error::at(&place.name, problem));
            }
            Some(guess) if guess.is_sure || has_enough => {
                if guess.titles > 0 {
                    let line = count_lines(lines[..guess.start].trim_ascii_end()) + 1;
                    let warning =
                        format!("the header is in line {line}; what is above it is left out");
                    notes.warn(&place.name, warning);
                }
                return layout(Syntax::Delimited(guess.dialect), guess.start);
            }
            None if at_end && !content.contains(&b'"') => return Ok(None),
            None if at_end || (has_enough && length > 0) => {
                let problem = format!("no header is in its first {SAMPLE_ROWS} lines");
                return Err(Error::at(&place.name, problem));
            }
            // A pipe that has sent only blank lines may yet send a header.
            _ if length == 0 && head.len() > MAX_RECORD_BYTES => return Ok(None),
            _ => {}
        }
    }
}

/// The layout of a topic's messages, which is never guessed from them.
pub(crate) fn of_messages(options: &Options) -> Result<TextLayout, &'static str> {
    let is_delimited = options.delimiter.is_some() || options.quote.is_some() || options.no_header;
    let syntax = match (options.format, &options.topic.csv_header) {
        _ if options
            .encoding
            .is_some_and(|it| it.0 != encoding_rs::UTF_8) =>
        {
            return Err("messages must be UTF-8, so ⟨encoding⟩ does not apply");
        }
        (Some(Format::Parquet | Format::Arrow), _) => return Err("messages must be JSON or CSV"),
        (Some(Format::Json), Some(_)) => return Err("⟨csv_header⟩ does not go with JSON"),
        (Some(Format::Lines), _) => Syntax::Lines,
        (None | Some(Format::Json), None) if !is_delimited => Syntax::Json(Framing::Sequence),
        (_, None) => return Err("messages of CSV need ⟨csv_header⟩, such as at,user,country"),
        (format, Some(header)) => {
            let hints = Hints {
                delimiter: (options.delimiter.map(|it| it.0))
                    .or((format == Some(Format::Tsv)).then_some(b'\t')),
                preferred: b',',
                quote: options.quote,
                no_header: false,
                wanted: &[],
            };
            let guess = dialect::guess(header.as_bytes(), &hints);
            Syntax::Delimited(guess.ok_or("⟨csv_header⟩ names no column")?.dialect)
        }
    };
    let start = Offset::after(&[], 0, 1);
    Ok(TextLayout { syntax, start })
}

/// Whether text starts like an object or an array of objects, unlike `[10/Oct/2000` or `{id},a`.
fn is_like_json(text: &[u8]) -> bool {
    match text {
        [b'{', rest @ ..] => matches!(rest.trim_ascii_start(), [b'"' | b'}', ..]),
        [b'[', rest @ ..] => matches!(rest.trim_ascii_start(), [b'{' | b']', ..]),
        [b'n', b'u', b'l', b'l', b'\n' | b'\r', ..] => {
            let mut lines = text.split(|&byte| is_line_end(byte));
            (lines.find(|line| !matches!(*line, b"" | b"null")))
                .is_some_and(|it| it[0] == b'{' && is_like_json(it))
        }
        _ => false,
    }
}
