//! A key depends on what its cells say, and not on the type of the column that held them. So files,
//! processes and resumed runs group together, however each has typed the column.

use std::cmp::Ordering;
use std::fmt;

use chrono::DateTime;
use ell_core::internal::{IdForm, id_form};
use serde::{Deserialize, Serialize};

use crate::number::lenient_whole_number;

/// The cells of one row in the key columns.
///
/// Keys sort by their cells in turn: numbers in their order, then times, then text, and NULL last.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Key(pub(super) Box<[Cell]>);

impl Key {
    /// The key of the total over all keys that start with its first cells. It sorts before them.
    pub fn prefix(&self, cells: usize) -> Self {
        Self(self.0.iter().take(cells).cloned().collect())
    }

    /// SQL's `GROUPING` of so many columns: a bit for each that this key is a total over.
    pub fn grouping(&self, columns: usize) -> i64 {
        (self.0.len()..columns).fold(0, |bits, _| (bits << 1 | 1) & i64::MAX)
    }

    /// Each cell's text, or `None` for NULL.
    pub fn texts(&self) -> impl Iterator<Item = Option<String>> {
        (self.0.iter()).map(|cell| (*cell != Cell::NULL).then(|| cell.to_string()))
    }

    /// A number that never sorts against the keys' order, and tells most numbers and texts apart.
    /// Sorting by it first spares their comparisons the cache misses.
    pub fn sort_prefix(&self) -> u128 {
        let Some(first) = self.0.first() else {
            return 0;
        };
        let (rank, number, _, text) = first.0.order();
        let (mut bytes, length) = ([0; 16], text.len().min(15));
        bytes[1..=length].copy_from_slice(&text[..length]);
        u128::from(rank) << 120
            | match rank {
                Value::TEXT_RANK => u128::from_be_bytes(bytes),
                _ => (number as u64 ^ 1 << 63).into(),
            }
    }
}

impl fmt::Display for Key {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        for (index, cell) in self.0.iter().enumerate() {
            write!(formatter, "{}{cell}", if index > 0 { ", " } else { "" })?;
        }
        Ok(())
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(from = "Value")]
pub(super) struct Cell(pub Value);

/// Checkpoints store these, so variants are only ever added, and at the end.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) enum Value {
    /// Only in checkpoints. A cell has its text.
    Boolean(bool),
    Integer(i128),
    /// Only in checkpoints. A cell has an integer or a decimal.
    Float(Ordered),
    /// Any other number: roughly its value, to sort by, and its exact text.
    Decimal(Ordered, Box<str>),
    /// Days since 1970.
    Date(i32),
    /// Seconds since 1970, and nanoseconds.
    Timestamp(i64, u32),
    Text(Box<str>),
    /// They are not UTF-8.
    Bytes(Box<[u8]>),
    Null,
}

impl Value {
    const TEXT_RANK: u8 = 3;

    /// What to sort by: the kind, the value roughly, the value exactly, and the text.
    #[inline]
    fn order(&self) -> (u8, i64, i128, &[u8]) {
        match self {
            &Self::Integer(number) => (0, Ordered::new(number as f64).0, number, b""),
            Self::Decimal(roughly, text) => (0, roughly.0, i128::MAX, text.as_bytes()),
            &Self::Date(days) => (1, days.into(), 0, b""),
            &Self::Timestamp(seconds, nanos) => (2, seconds, nanos.into(), b""),
            Self::Text(text) => (Self::TEXT_RANK, 0, 0, text.as_bytes()),
            Self::Bytes(bytes) => (Self::TEXT_RANK, 0, 0, bytes),
            Self::Null | Self::Boolean(_) | Self::Float(_) => (4, 0, 0, b""),
        }
    }
}

impl Ord for Cell {
    fn cmp(&self, other: &Self) -> Ordering {
        match (&self.0, &other.0) {
            (Value::Integer(one), Value::Integer(other)) => one.cmp(other),
            (one, other) => one.order().cmp(&other.order()),
        }
    }
}

impl PartialOrd for Cell {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// A float's bits, rearranged to sort as it does. Zeros are equal, and so are NaNs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) struct Ordered(i64);

impl Ordered {
    fn new(number: f64) -> Self {
        let number = if number.is_nan() {
            f64::NAN
        } else {
            number + 0.0
        };
        Self(Self::flip(number.to_bits() as i64))
    }

    fn flip(bits: i64) -> i64 {
        if bits < 0 { bits ^ i64::MAX } else { bits }
    }
}

impl From<Value> for Cell {
    fn from(value: Value) -> Self {
        match value {
            Value::Boolean(value) => Self::from_text(value.to_string().as_bytes()),
            Value::Float(bits) => Self::from_float(f64::from_bits(Ordered::flip(bits.0) as u64)),
            Value::Decimal(_, text) | Value::Text(text) => Self::from_text(text.as_bytes()),
            Value::Bytes(bytes) => Self::from_text(&bytes),
            other => Self(other),
        }
    }
}

impl Cell {
    pub(super) const NULL: Self = Self(Value::Null);

    pub(super) fn from_float(number: f64) -> Self {
        match number.fract() == 0.0 && number.abs() < i64::MAX as f64 {
            true => Self(Value::Integer(number as i128)),
            false => Self::from_text(format!("{number:?}").as_bytes()),
        }
    }

    /// For the spelling of what is known to be a number, where 12.0 is 12.
    pub(super) fn from_number(text: &[u8]) -> Self {
        lenient_whole_number(text)
            .map_or_else(|| Self::from_text(text), |n| Self(Value::Integer(n)))
    }

    pub(super) fn from_text(text: &[u8]) -> Self {
        Self(match (id_form(text), str::from_utf8(text)) {
            (IdForm::Integer(number), _) => Value::Integer(number),
            (IdForm::Date(days), _) => Value::Date(days),
            (_, Err(_)) => Value::Bytes(text.into()),
            (_, Ok(text)) => (as_decimal(text).or_else(|| as_timestamp(text)))
                .unwrap_or_else(|| Value::Text(text.into())),
        })
    }
}

/// `007` and `12e3` are codes, and sort as text.
fn as_decimal(text: &str) -> Option<Value> {
    let unsigned = text.strip_prefix('-').unwrap_or(text).as_bytes();
    let may_be_number = matches!(
        unsigned,
        [b'1'..=b'9', ..] | [b'0', b'.', ..] | b"inf" | b"NaN"
    );
    let number: f64 = may_be_number.then(|| text.parse().ok())??;
    let is_code = unsigned.iter().any(u8::is_ascii_alphabetic) && !text.contains('.');
    (!is_code || format!("{number:?}") == text)
        .then(|| Value::Decimal(Ordered::new(number), text.into()))
}

fn as_timestamp(text: &str) -> Option<Value> {
    let time = text
        .ends_with('Z')
        .then(|| DateTime::parse_from_rfc3339(text).ok())??;
    let cell = Cell(Value::Timestamp(
        time.timestamp(),
        time.timestamp_subsec_nanos(),
    ));
    (cell.to_string() == text).then_some(cell.0)
}

impl fmt::Display for Cell {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match &self.0 {
            Value::Integer(number) => number.fmt(formatter),
            Value::Decimal(_, text) | Value::Text(text) => text.fmt(formatter),
            &Value::Date(days) => match DateTime::from_timestamp(i64::from(days) * 86_400, 0) {
                Some(time) => time.date_naive().fmt(formatter),
                None => write!(formatter, "day {days}"),
            },
            &Value::Timestamp(seconds, nanos) => match DateTime::from_timestamp(seconds, nanos) {
                Some(time) => write!(formatter, "{time:?}"),
                None => write!(formatter, "second {seconds}"),
            },
            Value::Bytes(bytes) => formatter.write_str(&hex::encode(bytes)),
            Value::Null | Value::Boolean(_) | Value::Float(_) => formatter.write_str("NULL"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_and_their_prefixes_rise_in_this_order() {
        let texts = "-inf|-9223372036854775808|-1.5|-1|0|1e-7|2|2.0|2.50|10|9007199254740992|\
            9007199254740993|99999999999999999999|inf|NaN|1969-12-31|2024-05-01|2024-05-01T00:00:00Z|\
            2024-05-01T00:00:00.500Z||007|12e3|abcdefghijklmno|abcdefghijklmnop|é";
        let cells = texts
            .split('|')
            .map(|text| Cell::from_text(text.as_bytes()));
        let cells = cells.chain([Cell::from_text(b"\xff"), Cell::NULL]);
        let keys: Vec<_> = cells.map(|cell| Key([cell].into())).collect();
        assert!(keys.is_sorted_by(|a, b| a < b), "{keys:?}");
        assert!(keys.is_sorted_by_key(Key::sort_prefix));
    }
}
