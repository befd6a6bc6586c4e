//! Finds the delimiter and the header of delimited text.

use std::cmp::Reverse;

use super::fields::{Punctuation, Records};
use super::marks::{BOM, is_line_end};
use crate::names::find_name;
use crate::options::Quote;
use crate::place::encoding::repair;

const DELIMITERS: [u8; 4] = *b",;\t|";
/// How many rows the guesses look at, and so how many may come before the header.
pub(crate) const SAMPLE_ROWS: usize = 200;

/// A row is looked at only until it is seen to have more than this, since each cell takes memory.
pub(crate) const MAX_COLUMNS: usize = 1_000_000;

/// How far down a header is looked for below rows that are as wide as it is.
const TITLE_ROWS: usize = 20;

#[derive(Debug)]
pub(crate) struct Dialect {
    pub punctuation: Punctuation,
    pub names: Vec<String>,
    /// How many fields a row must have: the header's, less those that trail without a name.
    pub required: usize,
    /// It has a `#Fields` line, so other lines that start with `#` are no rows, and `-` is NULL.
    pub is_log: bool,
    /// The header as it is written, if it cannot be mistaken for data.
    header: Option<Vec<u8>>,
}

impl Dialect {
    /// Whether `record` repeats the header, as happens in `cat *.csv`.
    #[inline]
    pub(crate) fn is_header(&self, record: &[u8]) -> bool {
        let record = record.strip_prefix(BOM).unwrap_or(record);
        (self.header.as_ref())
            .is_some_and(|header| header.first() == record.first() && header == record)
    }
}

pub(crate) struct Guess {
    pub dialect: Dialect,
    /// Where the rows start.
    pub start: usize,
    /// How many rows with text in them were passed over.
    pub titles: usize,
    /// The header has every wanted name, so more text would not change the guess.
    pub is_sure: bool,
    /// The header's cells, named or not.
    pub columns: usize,
}

/// What is known before looking at the text.
pub(crate) struct Hints<'a> {
    pub delimiter: Option<u8>,
    /// The delimiter to take when nothing speaks for another.
    pub preferred: u8,
    pub quote: Option<Quote>,
    pub no_header: bool,
    pub wanted: &'a [String],
}

struct Row {
    cells: Vec<String>,
    /// The number of cells up to the last that is not empty.
    width: usize,
    filled: usize,
    range: std::ops::Range<usize>,
    next: usize,
}

impl Row {
    /// Whether it is blank or a comment, and so may set a header apart from what is above.
    fn is_divider(&self) -> bool {
        self.filled == 0 || self.cells[0].starts_with("# ")
    }
}

/// Guesses from `head`, which is whole lines. `None` if it holds no row.
pub(crate) fn guess(head: &[u8], hints: &Hints) -> Option<Guess> {
    if let Some(guess) = guess_log(head, hints).filter(|_| !hints.no_header) {
        return Some(guess);
    }
    let quote = hints.quote.map_or(Some(b'"'), |quote| quote.0);
    let (declared, skipped) = declared_delimiter(head);
    let text = &head[skipped..];
    let given = hints.delimiter.or(declared);
    let mut delimiters = vec![given.unwrap_or(hints.preferred)];
    let occurs = |&delimiter: &u8| delimiter != hints.preferred && text.contains(&delimiter);
    delimiters.extend(
        DELIMITERS
            .into_iter()
            .filter(|_| given.is_none())
            .filter(occurs),
    );
    let candidates = delimiters.into_iter().filter_map(|delimiter| {
        let rows = sample(text, Punctuation { delimiter, quote });
        // The header `a,b` is not the one name "a,b" in a file of tabs.
        let is_unsplit = |row: &Row| {
            matches!(&row.cells[..], [only] if only.bytes().any(|byte| DELIMITERS.contains(&byte)))
        };
        let named = find_named_header(&rows, hints.wanted)
            .filter(|&row| !hints.no_header && (given.is_some() || !is_unsplit(&rows[row])));
        let header = match hints.no_header {
            true => rows.iter().position(|row| row.filled > 0)?,
            false => named.or_else(|| find_likely_header(&rows))?,
        };
        let width = rows[header].cells.len();
        let regular = rows.iter().filter(|row| row.cells.len() == width).count();
        // Lines that are not split at all are regular too, so they count for less.
        let regular = if width > 1 { 2 * regular } else { regular };
        let rank = (named.is_some(), regular, width);
        Some((rank, delimiter, rows, header))
    });
    let ((is_named, ..), delimiter, rows, header) =
        candidates.min_by_key(|candidate| Reverse(candidate.0))?;
    let row = &rows[header];
    let name = |(index, cell): (usize, &String)| match hints.no_header || cell.is_empty() {
        true => format!("column{}", index + 1),
        false => cell.clone(),
    };
    // A column without a name is kept only if it has values.
    let widest = rows[header..].iter().map(|row| row.width).max()?;
    let width = match hints.no_header {
        true => row.cells.len(),
        false => row.cells.len().min(widest),
    };
    let has_header = !hints.no_header;
    // Database shells and Markdown underline the header.
    let is_rule = |below: &&Row| {
        let line = &text[below.range.clone()];
        let is_drawn = line
            .iter()
            .all(|byte| b"-+: ".contains(byte) || *byte == delimiter);
        is_drawn
            && below
                .cells
                .iter()
                .all(|cell| cell.is_empty() || cell.contains("--"))
            && below.filled > 0
    };
    let last = rows.get(header + 1).filter(is_rule).unwrap_or(row);
    Some(Guess {
        dialect: Dialect {
            punctuation: Punctuation { delimiter, quote },
            is_log: false,
            names: row.cells[..width].iter().enumerate().map(name).collect(),
            required: row.width,
            header: (has_header && row.filled > 1).then(|| repair(&text[row.range.clone()])),
        },
        start: skipped
            + if has_header {
                last.next.min(text.len())
            } else {
                0
            },
        titles: rows[..header].iter().filter(|row| row.filled > 0).count(),
        is_sure: is_named || hints.no_header,
        columns: row.cells.len(),
    })
}

/// The names in a line such as `#Fields: date time`, which web servers, CDNs and Zeek write.
pub(super) fn fields_directive(line: &[u8]) -> Option<Vec<String>> {
    let (word, names) = line.split_at_checked(8)?;
    let is_directive = word.eq_ignore_ascii_case(b"#fields:") || word == b"#fields\t";
    let names = String::from_utf8_lossy(Some(names).filter(|_| is_directive)?);
    Some(
        (names.split_whitespace().take(MAX_COLUMNS + 1))
            .map(str::to_owned)
            .collect(),
    )
}

/// The guess for a text that has such a line among the comments at its start.
fn guess_log(head: &[u8], hints: &Hints) -> Option<Guess> {
    let lines = || {
        head.split(|&byte| is_line_end(byte))
            .filter(|line| !line.is_empty())
    };
    let names = lines()
        .take_while(|line| line[0] == b'#')
        .find_map(fields_directive)?;
    let first = lines().find(|line| line[0] != b'#');
    // Whatever separates the names, the rows may have tabs.
    let splits = |&delimiter: &u8| {
        first.is_some_and(|row| row.split(|&b| b == delimiter).count() == names.len())
    };
    let delimiter = (hints.delimiter.or(b"\t ,".iter().copied().find(splits))).unwrap_or(b' ');
    let quote = hints
        .quote
        .map_or((delimiter != b'\t').then_some(b'"'), |quote| quote.0);
    let (punctuation, required) = (Punctuation { delimiter, quote }, names.len());
    (required > 0).then(|| Guess {
        dialect: Dialect {
            punctuation,
            names,
            required,
            is_log: true,
            header: None,
        },
        start: 0,
        titles: 0,
        is_sure: first.is_some(),
        columns: required,
    })
}

/// The delimiter in a first line such as `sep=;`, and that line's length.
fn declared_delimiter(head: &[u8]) -> (Option<u8>, usize) {
    let length = head.iter().take_while(|&&byte| !is_line_end(byte)).count();
    let line = &head[..length];
    let line = line.strip_prefix(b"\"").unwrap_or(line);
    match line.split_at_checked(4) {
        Some((word, &[delimiter, ref rest @ ..]))
            if word.eq_ignore_ascii_case(b"sep=")
                && delimiter.is_ascii()
                && rest.iter().all(|&b| b == delimiter || b == b'"') =>
        {
            (Some(delimiter), length)
        }
        _ => (None, 0),
    }
}

fn sample(text: &[u8], punctuation: Punctuation) -> Vec<Row> {
    let text = up_to_a_line_too_wide(text, punctuation.delimiter);
    let mut records = Records::new(text, punctuation);
    let (mut rows, mut fields) = (Vec::new(), Vec::new());
    while rows.len() < SAMPLE_ROWS
        && let Some(record) = records.read(&mut fields)
    {
        let cell = |raw: &[u8]| match std::str::from_utf8(raw) {
            Ok(cell) => cell.trim().to_owned(),
            Err(_) => String::from_utf8_lossy(&repair(raw)).trim().to_owned(),
        };
        let mut cells: Vec<_> = (fields.iter().take(MAX_COLUMNS + 1))
            .map(|f| cell(&f.value(text)))
            .collect();
        // A row with a stray quote is not blank.
        cells.extend(record.is_broken.then(|| "\"".to_owned()));
        let last = cells.iter().rposition(|cell| !cell.is_empty());
        rows.push(Row {
            width: last.map_or(0, |last| last + 1),
            filled: cells.iter().filter(|cell| !cell.is_empty()).count(),
            cells,
            range: record.range,
            next: records.at,
        });
    }
    rows
}

/// Ends a text just where a line has passed the limit.
fn up_to_a_line_too_wide(text: &[u8], delimiter: u8) -> &[u8] {
    let mut cells = 0;
    let past = memchr::memchr3_iter(delimiter, b'\n', b'\r', text).find(|&at| {
        cells = if text[at] == delimiter { cells + 1 } else { 0 };
        cells > MAX_COLUMNS
    });
    &text[..past.unwrap_or(text.len())]
}

/// The most common width of the rows that are not blank; of two, the wider.
fn usual_width(rows: &[Row]) -> usize {
    let mut widths: Vec<_> = rows.iter().map(|row| row.width).collect();
    widths.retain(|&width| width > 0);
    widths.sort_unstable();
    let runs = widths.chunk_by(|a, b| a == b);
    runs.max_by_key(|run| run.len()).map_or(0, |run| run[0])
}

/// The row that has all the wanted names.
fn find_named_header(rows: &[Row], wanted: &[String]) -> Option<usize> {
    let is_header = |&index: &usize| {
        let (above, row) = (&rows[..index], &rows[index]);
        let has = |name: &String| !find_name(&row.cells, name).is_empty();
        // Otherwise a mistyped name that happens to be a value would make its row the header.
        let follows_titles = || {
            above.last().is_none_or(Row::is_divider)
                || above.iter().all(|title| title.filled < row.filled)
                || (index < TITLE_ROWS && heads_numbers(rows, index))
        };
        !wanted.is_empty() && follows_titles() && wanted.iter().all(has)
    };
    let candidates: Vec<_> = (0..rows.len()).filter(is_header).collect();
    let fits = |&&index: &&usize| rows[index].width >= usual_width(&rows[index + 1..]);
    candidates.iter().find(fits).or(candidates.first()).copied()
}

/// The first row that is as wide as the table and mostly filled.
fn find_likely_header(rows: &[Row]) -> Option<usize> {
    let first = rows.iter().position(|row| row.filled > 0)?;
    let is_full = |row: &Row| 2 * row.filled > row.width || (row.filled, row.width) == (1, 2);
    let usual = usual_width(rows);
    let header = rows
        .iter()
        .position(|row| row.width >= usual && is_full(row));
    let header = header.unwrap_or(first);
    // A title can be as wide as the table. A blank row sets it apart, and so do the numbers.
    let is_below_title = |&index: &usize| {
        let row = &rows[index];
        rows[index - 1].is_divider() && row.filled >= usual && heads_numbers(rows, index)
    };
    if let Some(below_title) =
        (header + 1..rows.len().min(header + TITLE_ROWS)).find(is_below_title)
    {
        return Some(below_title);
    }
    // Names are not numbers, so a row that has some is data, wherever the header is.
    let is_number = |cell: &String| cell.parse::<f64>().is_ok_and(f64::is_finite);
    let is_data = rows[header].cells.iter().any(is_number);
    let is_set_apart = header > 0 && rows[header - 1].filled == 0;
    Some(if is_data && !is_set_apart {
        first
    } else {
        header
    })
}

/// Whether a row has only words, and some column has numbers or dates all the way below it but
/// none above.
fn heads_numbers(rows: &[Row], index: usize) -> bool {
    let is_numeric = |cell: &String| cell.starts_with(|c: char| c.is_ascii_digit());
    let starts_here = |column: usize| {
        let cell = |row: &Row| {
            row.cells
                .get(column)
                .filter(|cell| !cell.is_empty())
                .map(is_numeric)
        };
        let mut below = rows[index + 1..].iter().filter_map(cell).peekable();
        let mut above = rows[..index].iter().filter_map(cell);
        below.peek().is_some() && below.all(|numeric| numeric) && !above.any(|numeric| numeric)
    };
    let row = &rows[index];
    !row.cells.iter().any(is_numeric) && (0..row.width).any(starts_here)
}
