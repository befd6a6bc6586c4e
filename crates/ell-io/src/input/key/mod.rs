//! The values of the columns that rows are grouped by.

mod columns;
mod group;

use std::fmt;

use chrono::DateTime;
use serde::{Deserialize, Serialize};

pub use self::columns::key_columns;
pub(super) use self::columns::{key_type, narrow};
pub(super) use self::group::group;
use super::number::{lenient_whole_number, whole_number};

/// The cells of one row in the key columns.
///
/// Keys sort by their cells in turn: integers as numbers, before any text, and NULL last. The
/// number 7 and the text `7` are one key, so files of different formats group together.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Key(Box<[Cell]>);

impl Key {
    /// One cell for each key column.
    pub fn cells(&self) -> &[Cell] {
        &self.0
    }

    /// A number that never sorts against the keys' order, and tells most integers and texts apart.
    /// Sorting by it first spares their comparisons the cache misses.
    pub fn sort_prefix(&self) -> u128 {
        let Some(Cell(first)) = self.0.first() else {
            return 0;
        };
        let (rank, rest) = match first {
            Value::Boolean(_) => (0, 0),
            Value::Integer(number) => (1, ((*number).clamp(-1 << 64, 1 << 64) + (1 << 64)) as u128),
            Value::Float(_) | Value::Decimal(..) | Value::Date(_) | Value::Timestamp(..) => (2, 0),
            Value::Text(text) => {
                let (mut bytes, length) = ([0; 16], text.len().min(15));
                bytes[1..=length].copy_from_slice(&text.as_bytes()[..length]);
                (3, u128::from_be_bytes(bytes))
            }
            Value::Bytes(_) | Value::Null => (4, 0),
        };
        rank << 120 | rest
    }

    /// The key as a text file would give it in these columns, where a date equals its spelling.
    #[must_use]
    pub fn spelled_out(&self, columns: &[usize]) -> Self {
        let mut key = self.clone();
        for (column, cell) in key.0.iter_mut().enumerate() {
            if columns.contains(&column) && !matches!(cell.0, Value::Integer(_) | Value::Null) {
                let text = cell.to_string();
                *cell = match cell.0 {
                    Value::Float(_) => Cell::from_number(text.as_bytes()),
                    _ => Cell::from(text.as_str()),
                };
            }
        }
        key
    }
}

impl FromIterator<Cell> for Key {
    fn from_iter<I: IntoIterator<Item = Cell>>(cells: I) -> Self {
        Self(cells.into_iter().collect())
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

/// One value of a [`Key`].
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Cell(Value);

/// Checkpoints store these, so variants are only ever added, and at the end.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
enum Value {
    Boolean(bool),
    Integer(i128),
    Float(Ordered),
    /// Roughly its value, to sort by, and its exact text.
    Decimal(Ordered, Box<str>),
    /// Days since 1970.
    Date(i32),
    /// Seconds since 1970, and nanoseconds.
    Timestamp(i64, u32),
    Text(Box<str>),
    Bytes(Box<[u8]>),
    Null,
}

/// A float's bits, rearranged to sort as it does. Zeros are equal, and so are NaNs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
struct Ordered(i64);

impl Ordered {
    fn new(number: f64) -> Self {
        let number = if number.is_nan() {
            f64::NAN
        } else {
            number + 0.0
        };
        Self(Self::flip(number.to_bits() as i64))
    }

    fn get(self) -> f64 {
        f64::from_bits(Self::flip(self.0) as u64)
    }

    fn flip(bits: i64) -> i64 {
        if bits < 0 { bits ^ i64::MAX } else { bits }
    }
}

impl Cell {
    /// The cell of a row that has no value.
    pub const NULL: Self = Self(Value::Null);

    /// Whether the row has no value here.
    pub fn is_null(&self) -> bool {
        self.0 == Value::Null
    }

    /// For the spelling of what is known to be a number, where 12.0 is 12.
    fn from_number(text: &[u8]) -> Self {
        lenient_whole_number(text)
            .map_or_else(|| Self::from_text(text), |n| Self(Value::Integer(n)))
    }

    fn from_text(text: &[u8]) -> Self {
        Self(match whole_number(text) {
            Some(number) => Value::Integer(number),
            None => Value::Text(String::from_utf8_lossy(text).into()),
        })
    }
}

impl From<&str> for Cell {
    fn from(text: &str) -> Self {
        Self::from_text(text.as_bytes())
    }
}

impl From<i64> for Cell {
    fn from(number: i64) -> Self {
        Self(Value::Integer(number.into()))
    }
}

impl fmt::Display for Cell {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match &self.0 {
            Value::Boolean(value) => value.fmt(formatter),
            Value::Integer(number) => number.fmt(formatter),
            Value::Float(number) => write!(formatter, "{:?}", number.get()),
            Value::Decimal(_, text) | Value::Text(text) => text.fmt(formatter),
            &Value::Date(days) => match DateTime::from_timestamp(i64::from(days) * 86_400, 0) {
                Some(time) => time.date_naive().fmt(formatter),
                None => write!(formatter, "day {days}"),
            },
            &Value::Timestamp(seconds, nanos) => match DateTime::from_timestamp(seconds, nanos) {
                Some(time) => write!(formatter, "{time:?}"),
                None => write!(formatter, "second {seconds}"),
            },
            Value::Bytes(bytes) => bytes.iter().try_for_each(|b| write!(formatter, "{b:02x}")),
            Value::Null => formatter.write_str("NULL"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sort_prefixes_rise_with_the_keys() {
        let numbers = [
            i128::MIN,
            i64::MIN.into(),
            -1,
            0,
            u64::MAX.into(),
            i128::MAX,
        ];
        let texts = [
            "",
            "\0",
            "a",
            "ab",
            "abcdefghijklmno",
            "abcdefghijklmnop",
            "b",
            "é",
        ];
        let mut values = vec![
            Value::Boolean(true),
            Value::Float(Ordered::new(-1.0)),
            Value::Decimal(Ordered::new(0.5), "0.5".into()),
            Value::Date(1),
            Value::Timestamp(0, 0),
            Value::Bytes([0].into()),
            Value::Null,
        ];
        values.extend(numbers.map(Value::Integer));
        values.extend(texts.map(|text| Value::Text(text.into())));
        let mut keys: Vec<Key> = values
            .into_iter()
            .map(|value| Key([Cell(value)].into()))
            .collect();
        keys.push(Key::default());
        keys.sort();
        let mut prefixes: Vec<u128> = keys.iter().map(Key::sort_prefix).collect();
        assert!(prefixes.is_sorted());
        prefixes.dedup();
        assert_eq!(prefixes.len(), 15);
    }
}
