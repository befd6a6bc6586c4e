//! Splits JSON into records, and those into fields.
//!
//! Values stay as they were written until they are needed, so no number is rounded on the way.

use std::borrow::Cow;
use std::ops::Range;

use jiter::{Jiter, JiterError, JiterErrorType, JsonErrorType};
use wide::u8x16;

use super::marks::{find_near, is_line_end};
use crate::error::quote;

/// How deep arrays and objects may nest in a record.
const MAX_DEPTH: usize = 64;

/// How records follow one another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Framing {
    Lines,
    /// One after another, wherever the lines end.
    Sequence,
    Array,
}

impl Framing {
    /// Tells from the start of a file, which is whole lines.
    pub(super) fn of(head: &[u8]) -> Self {
        let head = head.trim_ascii_start();
        let mut lines = head.split(|&byte| is_line_end(byte));
        let first = lines.next().unwrap_or_default();
        let second = lines.find(|line| !line.is_empty()).unwrap_or_default();
        match (head.first(), scan(first, 0)) {
            (Some(b'['), _) => Self::Array,
            (Some(b'{'), Some((end, _))) if first[end..].contains(&b'{') => Self::Sequence,
            // An unfinished line before another object is a broken record, not a long one.
            (Some(b'{'), None) if !second.starts_with(b"{") => Self::Sequence,
            _ => Self::Lines,
        }
    }
}

/// The end of the value that starts at `start`, and its depth, going by brackets and quotes alone.
fn scan(text: &[u8], start: usize) -> Option<(usize, usize)> {
    let (mut at, mut depth, mut deepest) = (start, 0usize, 0);
    loop {
        match *text.get(at)? {
            b'"' => loop {
                at += 1 + memchr::memchr2(b'"', b'\\', text.get(at + 1..)?)?;
                match text[at] {
                    b'"' => break,
                    _ => at += 1,
                }
            },
            b'{' | b'[' => (depth, deepest) = (depth + 1, deepest.max(depth + 1)),
            b'}' | b']' if depth > 1 => depth -= 1,
            b'}' | b']' if depth == 1 => return Some((at + 1, deepest)),
            b',' | b']' | b'\n' if depth == 0 => return Some((at, 0)),
            _ => {}
        }
        at += 1;
    }
}

/// The values of an array or a sequence. One that the text cuts short comes as an error.
pub(super) fn values(text: &[u8]) -> impl Iterator<Item = Result<Range<usize>, Range<usize>>> {
    let mut at = 0;
    std::iter::from_fn(move || {
        let is_between = |byte: &u8| byte.is_ascii_whitespace() || b",[]".contains(byte);
        let start = at + text[at..].iter().position(|byte| !is_between(byte))?;
        let end = scan(text, start).map(|(end, _)| end);
        at = end.unwrap_or(text.len());
        Some(end.map(|end| start..end).ok_or(start..at))
    })
}

/// The position just past the last whole value of an array or a sequence.
pub(super) fn last_value_end(text: &[u8]) -> Option<usize> {
    values(text).flatten().last().map(|range| range.end)
}

/// Where `part` is in `text`.
pub(super) fn range_of(text: &[u8], part: &[u8]) -> Range<usize> {
    let start = part.as_ptr().addr() - text.as_ptr().addr();
    start..start + part.len()
}

/// Where the parts of an object or an array are: each name with its quotes, if it has any, and each
/// value. Python's `NaN` and `Infinity` are values too.
#[inline]
fn find_parts(text: &[u8], parts: &mut Vec<[Range<usize>; 2]>) -> Result<(), JiterError> {
    parts.clear();
    let mut parser = Jiter::new(text).with_allow_inf_nan();
    let mut pass = |parser: &mut Jiter, name: Range<usize>| {
        let (kind, start) = (parser.peek()?, parser.current_index());
        parser
            .known_skip(kind)
            .map(|()| parts.push([name, start..parser.current_index()]))
    };
    if text.starts_with(b"[") {
        let mut item = parser.next_array()?;
        while item.is_some() {
            pass(&mut parser, 0..0)?;
            item = parser.array_step()?;
        }
    } else {
        let mut next = parser.next_object_bytes()?.map(|name| range_of(text, name));
        while let Some(name) = next {
            pass(&mut parser, name.start - 1..name.end + 1)?;
            next = parser.next_key_bytes()?.map(|name| range_of(text, name));
        }
    }
    parser.finish()
}

/// As [`find_parts`], but half a surrogate pair is valid, as it is in JSON's grammar.
#[inline]
fn parse(text: &[u8], parts: &mut Vec<[Range<usize>; 2]>) -> Result<(), JiterError> {
    find_parts(text, parts).or_else(|_| {
        let mut masked = text.to_vec();
        for escape in memchr::memmem::find_iter(text, b"\\u") {
            if let Some(digit @ (b'd' | b'D')) = masked.get_mut(escape + 2) {
                *digit = b'0';
            }
        }
        find_parts(&masked, parts)
    })
}

/// Finds the fields of a record, or says what is wrong with it.
#[inline]
pub(super) fn read_record(
    record: &[u8],
    fields: &mut Vec<[Range<usize>; 2]>,
) -> Result<(), String> {
    if !record.starts_with(b"{") {
        return Err(format!("{} is not a JSON object", quote(record)));
    }
    let parsed = parse(record, fields);
    let mut values = fields.iter().map(|[_, value]| &record[value.clone()]);
    if (parsed.is_err() || values.any(may_be_deep))
        && scan(record, 0).is_some_and(|(_, depth)| depth > MAX_DEPTH)
    {
        return Err(format!("it nests deeper than the limit of {MAX_DEPTH}"));
    }
    parsed.map_err(|error| {
        use JsonErrorType::*;
        let (cause, place) = (&error.error_type, error.get_position(&Jiter::new(record)));
        match cause {
            JiterErrorType::JsonError(
                EofWhileParsingList
                | EofWhileParsingObject
                | EofWhileParsingString
                | EofWhileParsingValue,
            ) => "the JSON record is cut short".to_owned(),
            _ if place.line == 1 => format!("invalid JSON at character {}: {cause}", place.column),
            _ => format!("invalid JSON in line {} of the record: {cause}", place.line),
        }
    })
}

/// The end of the field's value that starts at `start`, unless it is invalid or in doubt. The
/// commonest values need no parser.
#[inline]
pub(super) fn value_end(record: &[u8], start: usize) -> Option<usize> {
    let plain = match record.get(start)? {
        b'"' => plain_string_end(record, start),
        b'1'..=b'9' => plain_number_end(record, start),
        _ => None,
    };
    plain.or_else(|| Some(start + parsed_length(&record[start..])?))
}

/// Of a string with no escapes.
#[inline]
fn plain_string_end(record: &[u8], start: usize) -> Option<usize> {
    let is = |bytes: u8x16, byte| bytes.simd_eq(u8x16::splat(byte));
    let is_special = |it| is(it, b'"') | is(it, b'\\') | it.simd_lt(u8x16::splat(b' '));
    let end = find_near(record, start + 1, is_special)?;
    (record[end] == b'"').then_some(end + 1)
}

/// Of a number that starts with one of the digits 1 to 9, is short and has no exponent.
#[inline]
fn plain_number_end(record: &[u8], start: usize) -> Option<usize> {
    let is_no_digit = |it: u8x16| (it - u8x16::splat(b'0')).simd_gt(u8x16::splat(9));
    let mut end = find_near(record, start, is_no_digit)?;
    if record[end] == b'.' {
        end = find_near(record, end + 1, is_no_digit).filter(|&it| it > end + 1)?;
    }
    (end - start < 100 && !matches!(record[end], b'e' | b'E')).then_some(end)
}

#[inline(never)]
fn parsed_length(text: &[u8]) -> Option<usize> {
    let mut parser = Jiter::new(text).with_allow_inf_nan();
    let kind = parser.peek().ok().filter(|_| parser.current_index() == 0)?;
    parser.known_skip(kind).ok()?;
    let value = &text[..parser.current_index()];
    let is_deep = || scan(value, 0).is_some_and(|(_, depth)| depth >= MAX_DEPTH);
    (!(may_be_deep(value) && is_deep())).then_some(value.len())
}

/// Whether a field's value has enough brackets to pass the limit.
fn may_be_deep(value: &[u8]) -> bool {
    let mut brackets = memchr::memchr2_iter(b'{', b'[', value);
    value.len() >= 2 * MAX_DEPTH && brackets.nth(MAX_DEPTH - 1).is_some()
}

/// The name and the text of each field of a valid object. The items of an array have no names.
pub(crate) fn parts(value: &[u8]) -> impl Iterator<Item = (Cow<'_, str>, &[u8])> {
    let mut parts = Vec::new();
    let _ = parse(value, &mut parts);
    parts
        .into_iter()
        .map(|[name, part]| (name_of(&value[name]), &value[part]))
}

pub(super) fn name_of(quoted: &[u8]) -> Cow<'_, str> {
    match unquote(quoted) {
        Cow::Borrowed(name) => String::from_utf8_lossy(name),
        Cow::Owned(name) => String::from_utf8_lossy(&name).into_owned().into(),
    }
}

/// The text of a string without its quotes and escapes. Any other value stays as it is written.
#[inline(always)]
pub(crate) fn unquote(value: &[u8]) -> Cow<'_, [u8]> {
    match value {
        [b'"', inner @ .., b'"'] if has_escape(inner) => {
            // Half a surrogate pair has no UTF-8, so it keeps its escape and stays distinct.
            (Jiter::new(value).next_str()).map_or(inner.into(), |it| it.as_bytes().to_vec().into())
        }
        [b'"', inner @ .., b'"'] => inner.into(),
        _ => value.into(),
    }
}

#[inline]
fn has_escape(text: &[u8]) -> bool {
    // Not stopping early spares a short text a call and its branches.
    text.iter()
        .fold(false, |found, &byte| found | (byte == b'\\'))
}

/// Adds the dotted names of the fields of a valid object to `names`.
pub(crate) fn collect_names(object: &[u8], prefix: &str, names: &mut Vec<String>) {
    for (name, value) in parts(object) {
        match value[0] {
            b'{' => collect_names(value, &format!("{prefix}{name}."), names),
            _ => names.push(format!("{prefix}{name}")),
        }
    }
}
