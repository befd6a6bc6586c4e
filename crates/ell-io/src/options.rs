//! The overrides for each guess about a file.

use std::str::FromStr;

use arrow::datatypes::{DataType, TimeUnit};
use chrono::format::StrftimeItems;

use crate::topic::TopicOptions;
use crate::zone::Zone;

/// How to read files. The default guesses everything from their contents.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The format of every file.
    pub format: Option<Format>,
    /// What separates the fields of delimited text.
    pub delimiter: Option<Delimiter>,
    /// What encloses a field of delimited text.
    pub quote: Option<Quote>,
    /// Delimited text has no header: its columns are `column1`, `column2` and so on.
    pub no_header: bool,
    /// The encoding of text.
    pub encoding: Option<Encoding>,
    /// Texts that mean NULL, besides the empty cell.
    pub nulls: Vec<String>,
    /// How times are written.
    pub time_format: Option<TimeFormat>,
    /// The zone of times that name none.
    pub timezone: Zone,
    /// The type that values are cast to before they are hashed.
    pub value_type: Option<ValueType>,
    /// The types of a [`Table`](crate::Table)'s columns, where they are not to be guessed.
    pub column_types: Vec<ColumnType>,
    /// Count broken rows and go on, rather than stop at the first.
    pub skip_bad_rows: bool,
    /// A pipe may end because its source has crashed, and the last file may still be growing, so
    /// their last record is left out if it is unfinished.
    pub may_be_unfinished: bool,
    /// For a Kafka topic.
    pub topic: TopicOptions,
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

impl Format {
    /// The format that an extension names, in any letter case.
    pub fn of_extension(extension: impl AsRef<std::ffi::OsStr>) -> Option<Self> {
        (extension.as_ref().to_str()?.parse().ok()).filter(|format| *format != Self::Lines)
    }
}

impl FromStr for Format {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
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
pub struct Delimiter(pub(crate) u8);

impl FromStr for Delimiter {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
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

/// The character around a field. Parsed from one ASCII punctuation mark, or `none`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Quote(pub(crate) Option<u8>);

impl FromStr for Quote {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.as_bytes() {
            word if word.eq_ignore_ascii_case(b"none") => Ok(Self(None)),
            &[mark] if mark.is_ascii_punctuation() && !b",;|\\".contains(&mark) => {
                Ok(Self(Some(mark)))
            }
            _ => Err(expected("none, or one character such as \" or '")),
        }
    }
}

/// A text encoding. Parsed from a label such as `utf-8`, `utf-16le` or `shift_jis`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding(pub(crate) &'static encoding_rs::Encoding);

impl FromStr for Encoding {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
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
    /// Text that spells a whole number, a UUID or a date counts as that.
    Id,
}

impl FromStr for ValueType {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.to_ascii_lowercase().as_str() {
            "text" => Ok(Self::Text),
            "integer" => Ok(Self::Integer),
            "id" => Ok(Self::Id),
            _ => Err(expected("id, text or integer")),
        }
    }
}

/// A column and its type. Parsed from `NAME=TYPE`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ColumnType {
    /// The column, or a field of one as `user.id`.
    pub name: String,
    pub(crate) data_type: DataType,
}

impl FromStr for ColumnType {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, word) = text.rsplit_once('=').unwrap_or_default();
        let data_type = match word.to_ascii_lowercase().as_str() {
            "text" | "varchar" | "string" => DataType::Utf8,
            "integer" | "int" | "bigint" => DataType::Int64,
            "float" | "double" => DataType::Float64,
            "boolean" | "bool" => DataType::Boolean,
            "date" => DataType::Date32,
            "timestamp" => DataType::Timestamp(TimeUnit::Nanosecond, None),
            _ => {
                let form = "NAME=TYPE, with text, integer, float, boolean, date or timestamp";
                return Err(expected(form));
            }
        };
        let name = name.to_owned();
        Ok(Self { name, data_type })
    }
}

/// How times are written. Parsed from a strftime pattern, `day-first`, `month-first`, `epoch-d`,
/// `epoch-s`, `epoch-ms`, `epoch-us`, `epoch-ns` or `excel`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TimeFormat(pub(crate) Notation);

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Notation {
    DayFirst,
    MonthFirst,
    /// A count since 1970, of units this many nanoseconds long.
    Epoch(i64),
    /// A count of days on the wall clock, which had reached this number on 1970-01-01.
    Days(i64),
    Pattern(Vec<chrono::format::Item<'static>>),
}

impl FromStr for TimeFormat {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        Ok(Self(match text {
            "day-first" => Notation::DayFirst,
            "month-first" => Notation::MonthFirst,
            "epoch-s" => Notation::Epoch(1_000_000_000),
            "epoch-ms" => Notation::Epoch(1_000_000),
            "epoch-us" => Notation::Epoch(1_000),
            "epoch-ns" => Notation::Epoch(1),
            "epoch-d" => Notation::Days(0),
            "excel" => Notation::Days(25_569),
            // Python's `.%f` is a decimal fraction; chrono's would read `.5` as 5 nanoseconds.
            _ => match StrftimeItems::new(&text.replace(".%f", "%.f")).parse_to_owned() {
                Ok(items) if text.contains('%') => Notation::Pattern(items),
                _ => {
                    return Err(expected(
                        "a pattern such as '%d/%m/%Y %H:%M', or day-first, month-first, \
                         epoch-d, epoch-s, epoch-ms, epoch-us, epoch-ns or excel",
                    ));
                }
            },
        }))
    }
}

fn expected(what: &str) -> String {
    format!("expected {what}")
}
