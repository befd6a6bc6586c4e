//! Picks columns out of delimited text, and finds fault with its rows.

use super::dialect::{Dialect, fields_directive};
use super::fields::{Field, Record, Records};
use super::grid::{CellForm, Grid, Span, Unescaped};
use super::marks::is_line_end;
use crate::error::Fault;

/// Reads the `wanted` columns of each record in `grid.text`.
pub(super) fn split(grid: &mut Grid, dialect: &Dialect, wanted: &[usize]) {
    let text = &grid.text[..];
    let mut unescaped = Unescaped::after(text);
    let frames = grid
        .frames
        .take()
        .unwrap_or_else(|| Vec::from_iter(Some(0..text.len())));
    let (mut frames, mut records) = (frames.into_iter(), Records::new(&[], dialect.punctuation));
    let mut fields = Vec::new();
    grid.columns = vec![Vec::new(); wanted.len()];
    loop {
        let Some(Record {
            range,
            is_broken,
            is_intricate,
        }) = records.read(&mut fields)
        else {
            let Some(frame) = frames.next() else { break };
            records = Records::within(text, frame, dialect.punctuation);
            continue;
        };
        let record = &text[range.clone()];
        let is_blank = !is_broken && fields.iter().all(|field| field.is_empty(text));
        if is_blank || dialect.is_header(record) {
            continue;
        }
        if dialect.is_log && record[0] == b'#' {
            if fields_directive(record).is_some_and(|names| names != dialect.names) {
                let problem = "the fields change here; split the file at this line";
                grid.refusal
                    .get_or_insert(Fault::new(range.start, None, problem));
            }
            continue;
        }
        if record[0] == b'(' && is_row_count(record) {
            let count = String::from_utf8_lossy(record);
            grid.warnings
                .push(format!("the line {count:?} is no row, so it is left out"));
            continue;
        }
        if (is_broken || fields.len() != dialect.names.len())
            && let Some(fault) = check_width(text, &fields, dialect, is_broken, range.start)
        {
            grid.faults.push(fault);
            continue;
        }
        if is_intricate && grid.warnings.is_empty() && swallows_rows(record, dialect) {
            let problem = "a quoted field runs over lines that each look like a row";
            let advice = "if its quotes are just text, pass ⟨quote⟩ none";
            grid.warnings.push(format!("{problem}; {advice}"));
        }
        for (column, &index) in grid.columns.iter_mut().zip(wanted) {
            let field = fields.get(index).map(|field| (field, field.trimmed(text)));
            column.push(match field {
                Some((field, _)) if field.has_escapes() => {
                    unescaped.push(&field.value(text), CellForm::Untyped)
                }
                Some((_, range)) if dialect.is_log && text[range.clone()] == *b"-" => Span::NULL,
                Some((_, range)) if !range.is_empty() => Span::new(range, CellForm::Untyped),
                _ => Span::NULL,
            });
        }
        grid.records.push(Span::new(range, CellForm::Text));
    }
    grid.text.extend(unescaped.text);
}

/// Whether a line is what psql or sqlcmd prints under a result, such as `(2 rows)`.
fn is_row_count(line: &[u8]) -> bool {
    let digits = line[1..]
        .iter()
        .take_while(|byte| byte.is_ascii_digit())
        .count();
    let endings = [
        " row)",
        " rows)",
        " row affected)",
        " rows affected)",
        " row(s) affected)",
    ];
    digits > 0
        && endings
            .iter()
            .any(|ending| ending.as_bytes() == &line[1 + digits..])
}

/// Whether a record has several lines, and would be as many rows if its quotes were text.
fn swallows_rows(record: &[u8], dialect: &Dialect) -> bool {
    let (delimiter, width) = (dialect.punctuation.delimiter, dialect.names.len());
    let lines = || {
        record
            .split(|&byte| is_line_end(byte))
            .filter(|line| !line.is_empty())
    };
    let is_row = |line: &[u8]| line.split(|&byte| byte == delimiter).count() == width;
    (width > 1 || delimiter == b'\t')
        && memchr::memchr2(b'\n', b'\r', record).is_some()
        && lines().all(is_row)
}

/// Finds fault with a record unless it differs from the header only by trailing separators.
#[cold]
fn check_width(
    text: &[u8],
    fields: &[Field],
    dialect: &Dialect,
    is_broken: bool,
    at: usize,
) -> Option<Fault> {
    let (found, expected) = (fields.len(), dialect.required);
    let column = dialect.names.get(found).map(String::as_str);
    let mut extra = fields.iter().skip(dialect.names.len());
    let fields = if found == 1 { "field" } else { "fields" };
    let are = if expected == 1 { "is" } else { "are" };
    let problem = if is_broken {
        "a quote opens the field, but none closes it just before a separator".to_owned()
    } else if found < expected {
        format!("the row ends early, with {found} {fields} where {expected} {are} expected")
    } else if extra.any(|field| !field.is_empty(text)) {
        let delimiter = char::from(dialect.punctuation.delimiter);
        format!(
            "the row has {found} fields where {expected} {are} expected; quote values that \
             contain {delimiter:?}, or pass ⟨delimiter⟩"
        )
    } else {
        return None;
    };
    Some(Fault::new(at, column, problem))
}
