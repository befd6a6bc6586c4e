//! Splits delimited text into records and fields.
//!
//! A quote opens a field only at its start, so `5" disk` is plain text. A quote that is never
//! properly closed spoils its own line and no more, so skipping it loses nothing else.

use std::borrow::Cow;
use std::ops::Range;

use memchr::{memchr, memchr2, memchr3, memrchr2};

use super::marks::{Marks, is_line_end};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Punctuation {
    pub delimiter: u8,
    pub quote: Option<u8>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u32)] // A field with padding is slower to copy.
enum Quoting {
    Bare,
    Quoted,
    /// Quoted, with `""` for each quote inside.
    Doubled,
    /// Quoted, with `\"` for each quote inside, as Spark and MySQL write.
    Backslashed,
}

#[derive(Clone, Copy)]
pub(crate) struct Field {
    start: u32,
    end: u32,
    quoting: Quoting,
}

impl Field {
    #[inline]
    fn new(range: Range<usize>, quoting: Quoting) -> Self {
        Self {
            start: range.start as u32,
            end: range.end as u32,
            quoting,
        }
    }

    /// Where the field's text is, without its quotes or the spaces around it.
    #[inline]
    pub(super) fn trimmed(self, text: &[u8]) -> Range<usize> {
        let (mut start, mut end) = (self.start as usize, self.end as usize);
        if self.quoting == Quoting::Bare {
            while start < end && matches!(text[start], b' ' | b'\t') {
                start += 1;
            }
            while start < end && matches!(text[end - 1], b' ' | b'\t') {
                end -= 1;
            }
        }
        start..end
    }

    #[inline]
    pub(super) fn is_empty(self, text: &[u8]) -> bool {
        self.trimmed(text).is_empty()
    }

    #[inline]
    pub(super) fn has_escapes(self) -> bool {
        matches!(self.quoting, Quoting::Doubled | Quoting::Backslashed)
    }

    pub(super) fn value(self, text: &[u8]) -> Cow<'_, [u8]> {
        let raw = &text[self.trimmed(text)];
        if !self.has_escapes() {
            return raw.into();
        }
        let quote = text[self.end as usize];
        let escape = if self.quoting == Quoting::Doubled {
            quote
        } else {
            b'\\'
        };
        let mut bytes = raw.iter().copied().peekable();
        let unescape = || match bytes.next()? {
            byte if byte == escape => bytes.next_if(|&b| b == quote || b == escape).or(Some(byte)),
            byte => Some(byte),
        };
        std::iter::from_fn(unescape).collect()
    }
}

enum Quote {
    /// The field, and the position of the delimiter or line end after it.
    Closed(Field, usize),
    /// Other text follows the closing quote.
    Broken,
    /// The text ends first.
    Open,
}

/// Reads the quoted field that opens at `open`. Where doubled quotes make no sense of it,
/// backslashes may. If the text `is_whole`, no more can be read to close it.
#[inline(always)]
fn read_quoted(text: &[u8], open: usize, delimiter: u8, is_whole: bool) -> Quote {
    match read_escaped(text, open, delimiter, Quoting::Doubled) {
        Quote::Broken => read_escaped(text, open, delimiter, Quoting::Backslashed),
        Quote::Open if is_whole => read_escaped(text, open, delimiter, Quoting::Backslashed),
        read => read,
    }
}

#[inline(always)]
fn read_escaped(text: &[u8], open: usize, delimiter: u8, escapes: Quoting) -> Quote {
    let (quote, mut at, mut quoting) = (text[open], open + 1, Quoting::Quoted);
    while let Some(end) = find_quote(text, at, quote) {
        at = end + 1;
        let is_escaped = match escapes {
            Quoting::Doubled => text.get(at) == Some(&quote),
            _ => {
                text[..end]
                    .iter()
                    .rev()
                    .take_while(|&&byte| byte == b'\\')
                    .count()
                    % 2
                    == 1
            }
        };
        if is_escaped {
            (at, quoting) = (at + usize::from(escapes == Quoting::Doubled), escapes);
            continue;
        }
        while delimiter != b' ' && text.get(at) == Some(&b' ') {
            at += 1;
        }
        return match text
            .get(at)
            .is_none_or(|&b| b == delimiter || is_line_end(b))
        {
            true => Quote::Closed(Field::new(open + 1..end, quoting), at),
            false => Quote::Broken,
        };
    }
    Quote::Open
}

/// The next quote. Most are near, so two words are tried before a call to `memchr`.
#[inline]
fn find_quote(text: &[u8], mut at: usize, quote: u8) -> Option<usize> {
    const ONES: u64 = u64::MAX / 255;
    for _ in 0..2 {
        let Some(word) = text[at..].first_chunk() else {
            break;
        };
        let others = u64::from_le_bytes(*word) ^ (ONES * u64::from(quote));
        let zeros = others.wrapping_sub(ONES) & !others & (ONES << 7);
        if zeros != 0 {
            return Some(at + zeros.trailing_zeros() as usize / 8);
        }
        at += 8;
    }
    memchr(quote, &text[at..]).map(|found| at + found)
}

fn line_end(text: &[u8], from: usize) -> usize {
    memchr2(b'\n', b'\r', &text[from..]).map_or(text.len(), |found| from + found)
}

/// Whether only spaces lie between the start of a field and the quote at `quote`.
#[inline]
fn opens_field(text: &[u8], quote: usize, delimiter: u8) -> bool {
    let mut before = text[..quote].iter().rev();
    let previous = before.find(|&&byte| byte != b' ' || byte == delimiter);
    previous.is_none_or(|&byte| byte == delimiter || is_line_end(byte))
}

/// Whether the space at `end` is the one inside a log's `[15/Mar/2024:14:05:00 +0000]`.
fn is_before_log_zone(text: &[u8], start: usize, end: usize) -> bool {
    matches!(&text[end..], [b' ', b'+' | b'-', _, _, _, _, b']', ..]) && text[start] == b'['
}

/// Tab-separated files often have no quoting at all, so a stray quote in them is just text.
fn allows_stray_quotes(delimiter: u8) -> bool {
    delimiter == b'\t'
}

/// The position just past the last line end that is outside quotes. If the text `is_full`, no more
/// can be read to close a quote, so one that is still open is a stray.
pub(crate) fn last_record_end(
    text: &[u8],
    punctuation: Punctuation,
    is_full: bool,
) -> Option<usize> {
    let Punctuation {
        delimiter,
        quote: mark,
    } = punctuation;
    let mut quoted = Vec::new();
    let (mut at, mut limit) = (0, text.len());
    while let Some(quote) = mark.and_then(|mark| find_quote(text, at, mark)) {
        at = quote + 1;
        if !opens_field(text, quote, delimiter) {
            continue;
        }
        match read_quoted(text, quote, delimiter, is_full) {
            Quote::Closed(_, next) if next < text.len() => {
                quoted.push((quote as u32, next as u32));
                at = next;
            }
            Quote::Closed(..) => {
                limit = quote;
                break;
            }
            Quote::Open if !is_full => {
                limit = quote;
                break;
            }
            _ if allows_stray_quotes(delimiter) => {}
            _ => at = line_end(text, quote),
        }
    }
    loop {
        let (open, next) = quoted.pop().unwrap_or_default();
        match memrchr2(b'\n', b'\r', &text[next as usize..limit]) {
            Some(found) => return Some(next as usize + found + 1),
            None if next == 0 => return None,
            None => limit = open as usize,
        }
    }
}

pub(crate) struct Record {
    /// Where it is, without its line end.
    pub range: Range<usize>,
    /// A quote in the field after the last one read is not closed properly.
    pub is_broken: bool,
    /// Some quoted field holds a quote, a delimiter or a line end.
    pub is_intricate: bool,
}

/// The records of a text that starts at the start of one.
pub(crate) struct Records<'a> {
    text: &'a [u8],
    punctuation: Punctuation,
    marks: Marks<'a, 4>,
    /// Where the next record starts.
    pub at: usize,
}

impl<'a> Records<'a> {
    pub(crate) fn new(text: &'a [u8], punctuation: Punctuation) -> Self {
        let Punctuation { delimiter, quote } = punctuation;
        Self {
            text,
            punctuation,
            marks: Marks::new(text, [delimiter, quote.unwrap_or(delimiter), b'\n', b'\r']),
            at: 0,
        }
    }

    /// The records of a part of the text.
    pub(crate) fn within(text: &'a [u8], part: Range<usize>, punctuation: Punctuation) -> Self {
        let mut records = Self::new(&text[..part.end], punctuation);
        records.marks.skip_to(part.start);
        records.at = part.start;
        records
    }

    /// Reads the next record into `fields`.
    #[inline(always)]
    pub(crate) fn read(&mut self, fields: &mut Vec<Field>) -> Option<Record> {
        let (text, Punctuation { delimiter, quote }, first) =
            (self.text, self.punctuation, self.at);
        if first >= text.len() {
            return None;
        }
        fields.clear();
        let byte_at = |at: usize| text.get(at).copied().unwrap_or(b'\n');
        // A local copy stays in registers.
        let mut marks = self.marks;
        let is_quote = |at: usize| Some(byte_at(at)) == quote;
        let (mut start, mut is_broken, mut is_intricate) = (first, false, false);
        let end = loop {
            let mut end = marks.advance();
            while delimiter != b' ' && text.get(end) == Some(&delimiter) {
                fields.push(Field::new(start..end, Quoting::Bare));
                (start, end) = (end + 1, marks.advance());
            }
            let mut field = Field::new(start..end, Quoting::Bare);
            if is_quote(end) || delimiter == b' ' {
                let is_quoted = start == end && is_quote(end);
                let close = if is_quoted { marks.advance() } else { start };
                let after = byte_at(close + 1);
                if is_quoted && is_quote(close) && (after == delimiter || is_line_end(after)) {
                    (field, end) = (Field::new(start + 1..close, Quoting::Quoted), close + 1);
                } else {
                    let read;
                    (read, end) = read_any_field(text, start, self.punctuation);
                    is_intricate |= read.is_some_and(|field| field.quoting != Quoting::Bare);
                    is_broken = read.is_none();
                    field = read.unwrap_or(field);
                }
                marks.skip_to(end + 1);
                if is_broken {
                    break end;
                }
            }
            fields.push(field);
            if byte_at(end) != delimiter {
                break end;
            }
            start = end + 1;
        };
        self.at = end + 1;
        if text[end..].starts_with(b"\r\n") {
            self.at = marks.advance() + 1;
        }
        self.marks = marks;
        let range = first..end;
        Some(Record {
            range,
            is_broken,
            is_intricate,
        })
    }
}

/// The field at `start` and the position of what ends it or, if its quotes are broken, the line.
#[inline(never)]
fn read_any_field(text: &[u8], start: usize, punctuation: Punctuation) -> (Option<Field>, usize) {
    let Punctuation { delimiter, quote } = punctuation;
    let is_padding = |&&byte: &&u8| byte == b' ' && byte != delimiter;
    let open = start + text[start..].iter().take_while(is_padding).count();
    if text.get(open).is_some_and(|&first| Some(first) == quote) {
        match read_quoted(text, open, delimiter, true) {
            Quote::Closed(field, next) => return (Some(field), next),
            _ if allows_stray_quotes(delimiter) => {}
            _ => return (None, line_end(text, open)),
        }
    }
    let end_after = |from: usize| {
        memchr3(delimiter, b'\n', b'\r', &text[from..]).map_or(text.len(), |found| from + found)
    };
    let mut end = end_after(start);
    if delimiter == b' ' && is_before_log_zone(text, start, end) {
        end = end_after(end + 1);
    }
    (Some(Field::new(start..end, Quoting::Bare)), end)
}
