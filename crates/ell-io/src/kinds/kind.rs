//! The kinds of value that hash differently though they may stand for one id.

use std::collections::BTreeMap;

use arrow::array::{Array, ArrayRef, AsArray};
use arrow::compute::cast;
use arrow::datatypes::{DataType, Float64Type};
use ell_core::internal::{IdForm, id_form};
use serde::{Deserialize, Serialize};

use crate::number::non_digits;
use crate::schema::{UUID, plain};

bitflags::bitflags! {
    /// Files store these by name, so a name never changes its meaning.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
    #[serde(from = "String", into = "String")]
    pub(crate) struct Kinds: u64 {
        /// Whole numbers, of any type.
        const NUMBERS = 1;
        const FRACTIONS = 1 << 1;
        const DECIMALS = 1 << 2;
        const BOOLEANS = 1 << 3;
        const TIMES = 1 << 4;
        const UUIDS = 1 << 5;
        const NESTED = 1 << 6;
        /// Numbers that may have been cast from `007` or `7.0`.
        const CAST_NUMBERS = 1 << 7;

        /// Text that spells a whole number plainly.
        const DIGIT_TEXT = 1 << 8;
        /// `007` or `+7`.
        const PADDED_TEXT = 1 << 9;
        /// `7.0`.
        const WHOLE_TEXT = 1 << 10;
        /// `0.5`, or a number past 64 bits.
        const FRACTION_TEXT = 1 << 11;
        const BOOLEAN_TEXT = 1 << 12;
        const DATE_TEXT = 1 << 13;
        const TIME_TEXT = 1 << 14;
        const UUID_TEXT = 1 << 15;
        const LOWER_UUID_TEXT = 1 << 16;
        const UPPER_UUID_TEXT = 1 << 17;
        const OTHER_TEXT = 1 << 18;

        // The type of a column that was counted as it stood.
        const TEXT_COLUMN = 1 << 19;
        const INTEGER_COLUMN = 1 << 20;
        const FLOAT_COLUMN = 1 << 21;
        const DECIMAL_COLUMN = 1 << 22;
        const TIME_COLUMN = 1 << 23;
        const BOOLEAN_COLUMN = 1 << 24;
        const NESTED_COLUMN = 1 << 25;

        /// Floats, decimals, times of day and the like, which no one text stands for.
        const MANY_SPELLINGS = 1 << 26;
        /// Bytes, which the rule for ids leaves as they are.
        const BINARY = 1 << 27;
        // Text that `ValueType::Text` has made of such values.
        const SPELLED_FLOATS = 1 << 28;
        const SPELLED_DECIMALS = 1 << 29;
        const SPELLED_TIMES = 1 << 30;

        // Of the whole value: the `ValueType` that was asked for, and sketches that had no record.
        const AS_IDS = 1 << 31;
        const AS_TEXT = 1 << 32;
        const UNRECORDED = 1 << 33;
    }
}

/// A name that a later release adds is passed over.
impl From<String> for Kinds {
    fn from(names: String) -> Self {
        let kind = |name: &str| Self::from_name(&name.to_ascii_uppercase());
        names.split(' ').filter_map(kind).collect()
    }
}

impl From<Kinds> for String {
    fn from(kinds: Kinds) -> Self {
        let names: Vec<_> = kinds.iter_names().map(|(name, _)| name).collect();
        names.join(" ").to_ascii_lowercase()
    }
}

impl Kinds {
    /// The kind of a cell that is counted as text.
    #[inline]
    pub(crate) fn of_text(cell: &[u8]) -> Self {
        // Eight bytes settle most text: after its sign a number has only a point beside its digits,
        // and a date or a UUID has an early hyphen.
        match cell.get(1..).and_then(<[u8]>::first_chunk) {
            Some(it) if it[3] != b'-' && it[7] != b'-' && non_digits(it).count_ones() > 1 => {
                Self::OTHER_TEXT
            }
            _ => Self::of_parsed(cell),
        }
    }

    fn of_parsed(cell: &[u8]) -> Self {
        match id_form(cell) {
            IdForm::Integer(_) => Self::DIGIT_TEXT,
            IdForm::Date(_) => Self::DATE_TEXT,
            IdForm::Uuid(_) => {
                // A known length lets the compiler unroll the search.
                let has = |first: u8| {
                    (cell[..36].iter()).fold(false, |has, b| has | (b.wrapping_sub(first) < 6))
                };
                let mut kinds = Self::UUID_TEXT;
                kinds.set(Self::LOWER_UUID_TEXT, has(b'a'));
                kinds.set(Self::UPPER_UUID_TEXT, has(b'A'));
                kinds
            }
            IdForm::Text => match cell {
                [
                    b'0'..=b'9',
                    _,
                    _,
                    _,
                    b'-',
                    _,
                    _,
                    b'-',
                    _,
                    _,
                    b'T' | b' ',
                    ..,
                ] => Self::TIME_TEXT,
                [b'-' | b'+', unsigned @ ..] | unsigned @ [b'0'..=b'9', ..] => {
                    Self::of_digits(unsigned)
                }
                b"true" | b"false" | b"TRUE" | b"FALSE" | b"True" | b"False" => Self::BOOLEAN_TEXT,
                _ => Self::OTHER_TEXT,
            },
        }
    }

    /// What marks the text of a type that has several spellings.
    pub(crate) fn of_spelled(data_type: &DataType) -> Self {
        match data_type {
            DataType::Date32 => Self::empty(),
            _ if data_type.is_temporal() => Self::SPELLED_TIMES,
            _ if data_type.is_floating() => Self::SPELLED_FLOATS,
            _ if data_type.is_decimal() && !is_whole(data_type) => Self::SPELLED_DECIMALS,
            _ => Self::empty(),
        }
    }

    fn of_digits(text: &[u8]) -> Self {
        let whole = text.iter().take_while(|byte| byte.is_ascii_digit()).count();
        match (whole, &text[whole..]) {
            (1..=19, []) => Self::PADDED_TEXT,
            (1.., []) => Self::FRACTION_TEXT,
            (1.., [b'.', fraction @ ..]) if fraction.iter().all(u8::is_ascii_digit) => {
                match fraction.iter().all(|&digit| digit == b'0') {
                    true => Self::WHOLE_TEXT,
                    false => Self::FRACTION_TEXT,
                }
            }
            _ => Self::OTHER_TEXT,
        }
    }
}

fn is_whole(data_type: &DataType) -> bool {
    use DataType::*;
    let is_decimal = matches!(
        data_type,
        Decimal32(_, 0) | Decimal64(_, 0) | Decimal128(_, 0) | Decimal256(_, 0)
    );
    is_decimal || data_type.is_integer()
}

/// Comes between a part and the names of its fields.
pub(super) const FIELDS: char = '=';

/// The kinds in each part of a value. The value itself is `""`, its second field `".2"`, and the
/// items of that `".2[]"`. The names of a part's fields are kept as one more part, `=["a","b"]`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct KindsByPart(pub BTreeMap<String, Kinds>);

impl KindsByPart {
    pub(crate) fn get(&self, part: &str) -> Kinds {
        self.0.get(part).copied().unwrap_or_default()
    }

    pub(crate) fn add(&mut self, part: &str, kinds: Kinds) {
        if !self.get(part).contains(kinds) {
            *self.0.entry(part.to_owned()).or_default() |= kinds;
        }
    }

    /// Notes that a part is a struct or a combination of these fields.
    pub(crate) fn add_fields(&mut self, part: &str, names: &[impl Serialize]) {
        let names = serde_json::to_string(names).unwrap_or_default();
        self.add(part, Kinds::NESTED);
        self.add(&format!("{part}{FIELDS}{names}"), Kinds::NESTED);
    }

    pub(super) fn field_lists(&self) -> impl Iterator<Item = (&str, Vec<String>)> {
        let lists = self.0.keys().filter_map(|key| key.split_once(FIELDS));
        lists.filter_map(|(part, names)| Some((part, serde_json::from_str(names).ok()?)))
    }

    pub(crate) fn add_all(&mut self, other: &Self) {
        (other.0.iter()).for_each(|(part, &kinds)| self.add(part, kinds));
    }

    /// Adds the values of an array. The type of the column counts too, unless it `is_cast`.
    pub(crate) fn observe(&mut self, part: &str, array: &ArrayRef, is_cast: bool) {
        use DataType::*;
        fn texts<T: AsRef<[u8]>>(cells: impl Iterator<Item = Option<T>>) -> Kinds {
            cells
                .flatten()
                .map(|it| Kinds::of_text(it.as_ref()))
                .collect()
        }
        if let Some(ids) = ell_arrow::internal::unwrap_ids(array) {
            return self.observe(part, ids, true);
        } else if array.logical_null_count() == array.len() {
            return;
        }
        let mut inner = |step: &str, array: &ArrayRef| {
            self.observe(&format!("{part}{step}"), array, is_cast);
            (Kinds::NESTED, Kinds::NESTED_COLUMN)
        };
        let (values, column) = match array.data_type() {
            Dictionary(..) if array.as_any_dictionary().values().len() <= array.len() => {
                return self.observe(part, array.as_any_dictionary().values(), is_cast);
            }
            Dictionary(..) | RunEndEncoded(..) => {
                return plain(array)
                    .iter()
                    .for_each(|it| self.observe(part, it, is_cast));
            }
            Union(fields, _) => {
                let children = fields.iter().map(|(id, _)| array.as_union().child(id));
                return children.for_each(|child| self.observe(part, child, true));
            }
            Struct(_) => {
                for (number, field) in (1..).zip(array.as_struct().columns()) {
                    inner(&format!(".{number}"), field);
                }
                self.add_fields(part, &array.as_struct().column_names());
                (Kinds::NESTED, Kinds::NESTED_COLUMN)
            }
            List(_) => inner("[]", array.as_list::<i32>().values()),
            LargeList(_) => inner("[]", array.as_list::<i64>().values()),
            other if other.is_nested() => (Kinds::NESTED, Kinds::NESTED_COLUMN),
            Utf8 => (texts(array.as_string::<i32>().iter()), Kinds::TEXT_COLUMN),
            LargeUtf8 => (texts(array.as_string::<i64>().iter()), Kinds::TEXT_COLUMN),
            Utf8View => (texts(array.as_string_view().iter()), Kinds::TEXT_COLUMN),
            &UUID => (Kinds::UUIDS, Kinds::TEXT_COLUMN),
            Binary | LargeBinary | BinaryView | FixedSizeBinary(_) => {
                let kind = |bytes: &[u8]| match bytes.len() == 16 && str::from_utf8(bytes).is_err()
                {
                    true => Kinds::UUIDS | Kinds::MANY_SPELLINGS,
                    false => Kinds::of_text(bytes) | Kinds::BINARY,
                };
                let views = cast(array, &BinaryView);
                let cells = views
                    .iter()
                    .flat_map(|it| it.as_binary_view().iter().flatten());
                (cells.map(kind).collect(), Kinds::TEXT_COLUMN)
            }
            Boolean => (Kinds::BOOLEANS, Kinds::BOOLEAN_COLUMN),
            other if is_whole(other) => (Kinds::NUMBERS, Kinds::INTEGER_COLUMN),
            other if other.is_numeric() => {
                let (fraction, column) = match other.is_floating() {
                    true => (Kinds::FRACTIONS, Kinds::FLOAT_COLUMN),
                    false => (Kinds::DECIMALS, Kinds::DECIMAL_COLUMN),
                };
                let kind = |it: f64| {
                    if it as i64 as f64 == it {
                        Kinds::NUMBERS
                    } else {
                        fraction
                    }
                };
                let floats = cast(array, &Float64);
                let cells = floats
                    .iter()
                    .flat_map(|it| it.as_primitive::<Float64Type>());
                (cells.flatten().map(kind).collect(), column)
            }
            _ => (Kinds::TIMES, Kinds::TIME_COLUMN),
        };
        if values.contains(Kinds::NESTED) || !Kinds::of_spelled(array.data_type()).is_empty() {
            self.add(part, Kinds::MANY_SPELLINGS);
        }
        self.add(part, if is_cast { values } else { values | column });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_glance_at_a_text_agrees_with_parsing_it() {
        let texts = [
            "-1234.50000",
            "+000000012",
            "1.25000000",
            "2024-03-15T10:00",
            "192.168.10.200",
            "abcdef01-2345-6789-abcd-ef0123456789",
        ];
        for text in texts.map(str::as_bytes) {
            for (at, &typo) in (0..text.len()).flat_map(|at| b"-.7a".iter().map(move |it| (at, it)))
            {
                let mistyped = [&text[..at], &[typo], &text[at + 1..]].concat();
                for cell in [&text[..=at], &mistyped] {
                    assert_eq!(Kinds::of_text(cell), Kinds::of_parsed(cell), "{cell:?}");
                }
            }
        }
    }
}
