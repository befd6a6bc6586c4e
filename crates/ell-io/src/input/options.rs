//! What to read, and the overrides for each guess.

use std::str::FromStr;

use chrono::format::StrftimeItems;

use super::Error;

/// How to read files. The default guesses everything from their contents.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The format of every file.
    pub format: Option<Format>,
    /// What separates the fields of delimited text.
    pub delimiter: Option<Delimiter>,
    /// Delimited text has no header: its columns are `column1`, `column2` and so on.
    pub no_header: bool,
    /// The encoding of text.
    pub encoding: Option<Encoding>,
    /// Texts that mean NULL, besides the empty cell.
    pub nulls: Vec<String>,
    /// How times are written.
    pub time_format: Option<TimeFormat>,
    /// The zone of times that name none.
    pub timezone: chrono_tz::Tz,
    /// The type that values are cast to before they are hashed.
    pub value_type: Option<ValueType>,
    /// Count broken rows and go on, rather than stop at the first.
    pub skip_bad_rows: bool,
    /// A pipe may end because its source has crashed, and the last file may still be growing, so
    /// their last record is left out if it is unfinished.
    pub may_be_unfinished: bool,
}

/// The columns to read, by name. With none at all, each line is a value.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Columns {
    /// The columns to count. Several count as one combination.
    pub values: Vec<String>,
    /// A column of stored sketches, in place of `values`.
    pub sketch: Option<String>,
    /// The columns to group by.
    pub keys: Vec<String>,
    /// The column of event times.
    pub time: Option<String>,
    /// Read the other columns too, for [`Batch::rows`](super::Batch::rows).
    pub whole_rows: bool,
    /// Watch the values even where these files cannot disagree among themselves, for
    /// [`Input::value_forms`](super::Input::value_forms).
    pub value_forms: bool,
}

impl Columns {
    /// Every name: the values, the sketch, the keys, and last the time.
    pub(super) fn names(&self) -> Vec<String> {
        let names = self.values.iter().chain(&self.sketch);
        names.chain(&self.keys).chain(&self.time).cloned().collect()
    }
}

/// A file format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Apache Parquet.
    Parquet,
    /// Arrow IPC, as a file or a stream.
    Arrow,
    /// Delimited text, with commas, semicolons, tabs or pipes.
    Csv,
    /// Tab-separated text.
    Tsv,
    /// JSON objects: one a line, one after another, or in an array.
    Json,
    /// Plain lines, as one column named `line`.
    Lines,
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Ok(match text.to_ascii_lowercase().as_str() {
            "parquet" => Self::Parquet,
            "arrow" | "arrows" | "ipc" | "feather" => Self::Arrow,
            "csv" => Self::Csv,
            "tsv" => Self::Tsv,
            "json" | "jsonl" | "ndjson" => Self::Json,
            "lines" => Self::Lines,
            _ => return Err(expected("parquet, arrow, csv, tsv, json, jsonl or lines")),
        })
    }
}

/// The character between fields. Parsed from one ASCII character, `tab`, `\t` or `space`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Delimiter(pub(super) u8);

impl FromStr for Delimiter {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text.as_bytes() {
            b"tab" | b"\\t" => Ok(Self(b'\t')),
            b"space" => Ok(Self(b' ')),
            &[byte] if !b"\"\r\n".contains(&byte) => Ok(Self(byte)),
            _ => Err(expected(
                "tab, space, or one ASCII character that is not a quote or a line end",
            )),
        }
    }
}

/// A text encoding. Parsed from a label such as `utf-8`, `utf-16le` or `shift_jis`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding(pub(super) &'static encoding_rs::Encoding);

impl FromStr for Encoding {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        [text, &text.replace('-', ""), &text.replace("16", "-16")]
            .iter()
            .find_map(|label| encoding_rs::Encoding::for_label_no_replacement(label.as_bytes()))
            .map(Self)
            .ok_or_else(|| expected("an encoding such as utf-8, utf-16le, windows-1252 or gbk"))
    }
}

/// The type that values are cast to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ValueType {
    /// The number 7 counts as the text `7`.
    Text,
    /// The texts `7`, `007` and `7.0` count as the number 7. Anything else is a bad row.
    Integer,
}

impl FromStr for ValueType {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text.to_ascii_lowercase().as_str() {
            "text" => Ok(Self::Text),
            "integer" => Ok(Self::Integer),
            _ => Err(expected("text or integer")),
        }
    }
}

/// How times are written. Parsed from a strftime pattern, `day-first`, `month-first`, `epoch-s`,
/// `epoch-ms`, `epoch-us`, `epoch-ns` or `excel`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TimeFormat(pub(super) Notation);

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Notation {
    DayFirst,
    MonthFirst,
    /// A count since 1970, of units this many nanoseconds long.
    Epoch(i64),
    /// A spreadsheet's count of days since 1899-12-30.
    Excel,
    Pattern(Vec<chrono::format::Item<'static>>),
}

impl FromStr for TimeFormat {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Ok(Self(match text {
            "day-first" => Notation::DayFirst,
            "month-first" => Notation::MonthFirst,
            "epoch-s" => Notation::Epoch(1_000_000_000),
            "epoch-ms" => Notation::Epoch(1_000_000),
            "epoch-us" => Notation::Epoch(1_000),
            "epoch-ns" => Notation::Epoch(1),
            "excel" => Notation::Excel,
            // Python's `.%f` is a decimal fraction; chrono's would read `.5` as 5 nanoseconds.
            _ => match StrftimeItems::new(&text.replace(".%f", "%.f")).parse_to_owned() {
                Ok(items) if text.contains('%') => Notation::Pattern(items),
                _ => {
                    return Err(expected(
                        "a pattern such as '%d/%m/%Y %H:%M', or day-first, month-first, \
                         epoch-s, epoch-ms, epoch-us, epoch-ns or excel",
                    ));
                }
            },
        }))
    }
}

fn expected(what: &str) -> Error {
    Error::Invalid(format!("expected {what}"))
}
