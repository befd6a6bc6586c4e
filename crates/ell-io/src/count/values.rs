//! Columns to the hashes that a sketch records.

use arrow::array::{Array, NullBufferBuilder, UInt64Array};
use arrow::datatypes::DataType;
use ell_core::hash;
use ell_core::internal::{IdForm, id_form};

use crate::error::{Cause, Fault, quote};
use crate::format::DataFile;
use crate::format::cells::{Column, Texts};
use crate::format::text::{CellForm, json};
use crate::kinds::{Kinds, KindsByPart};
use crate::number::{lenient_whole_number, whole_number};
use crate::options::ValueType;
use crate::schema::{UUID, is_binary, is_text, plain_type};

/// How one column of values is hashed.
#[derive(Debug)]
pub(super) struct Hashing {
    pub name: String,
    pub count: usize,
    /// Which part of the counted value it is.
    pub part: String,
    pub cast: Option<ValueType>,
    pub spells_uuids: bool,
}

impl Hashing {
    /// The hash of each value, whose kinds are added to `seen`. One that cannot be cast is a fault.
    /// `recorded` are the kinds that these values were in the job that set them aside as late.
    pub(super) fn hash(
        &self,
        mut column: Column,
        recorded: Kinds,
        file: &DataFile,
        seen: &mut KindsByPart,
        faults: &mut Vec<Fault>,
    ) -> Result<UInt64Array, Cause> {
        match self.cast {
            Some(ValueType::Id) => seen.add("", Kinds::AS_IDS),
            Some(ValueType::Text) => seen.add("", Kinds::AS_TEXT),
            _ => {}
        }
        // Late rows of text files are stored as text, whatever each cell counted as.
        let was_untyped =
            recorded.contains(Kinds::NUMBERS) && !recorded.contains(Kinds::DIGIT_TEXT);
        if let Column::Array(array) = &mut column {
            let data_type = plain_type(array.data_type());
            let is_ready = match self.cast {
                None => !(was_untyped && is_text(data_type)),
                Some(ValueType::Id) => true,
                Some(ValueType::Text) if *data_type == UUID => !self.spells_uuids,
                Some(ValueType::Text) => is_text(data_type) || is_binary(data_type),
                Some(ValueType::Integer) => {
                    data_type.is_integer() || *data_type == DataType::Boolean
                }
            };
            if self.cast == Some(ValueType::Text) && array.logical_null_count() < array.len() {
                seen.add(&self.part, Kinds::of_spelled(data_type));
            } else if self.cast == Some(ValueType::Id) {
                *array = ell_arrow::id_array(array)?;
            }
            if is_ready {
                seen.observe(&self.part, array, self.cast.is_some());
                return Ok(ell_arrow::hash_array(array)?);
            }
        }
        let (mut kinds, mut has_nan) = (Kinds::empty(), false);
        let mut note = |(hash, kind): (u64, Kinds)| {
            kinds |= kind;
            hash
        };
        let are_ids = self.cast == Some(ValueType::Id);
        let hashes = column.with_texts(|texts| match self.cast {
            None | Some(ValueType::Id) => hash_cells(texts, |_, cell, kind| {
                note(match kind {
                    CellForm::Json => {
                        has_nan |= cell == b"NaN";
                        of_json(cell, are_ids)
                    }
                    _ if are_ids => of_id(cell),
                    _ if (kind == CellForm::Untyped || was_untyped)
                        && let Some(number) = whole_number(cell) =>
                    {
                        of_whole(number)
                    }
                    _ => of_text(cell),
                })
            }),
            Some(ValueType::Text) => hash_cells(texts, |_, cell, _| note(of_text(cell))),
            Some(ValueType::Integer) => hash_cells(texts, |row, cell, _| {
                let number = lenient_whole_number(cell).unwrap_or_else(|| {
                    let problem = format!("{} is not a 64-bit integer", quote(cell));
                    faults.push(Fault::new(row, Some(&self.name), problem));
                    0
                });
                note((of_whole(number).0, Kinds::NUMBERS | Kinds::CAST_NUMBERS))
            }),
        })?;
        if has_nan {
            let name = &self.name;
            file.warn(format!(
                "NaN counts as a value of {name:?}; ⟨null⟩ NaN leaves it out"
            ));
        }
        seen.add(&self.part, kinds);
        Ok(hashes)
    }
}

#[inline]
fn hash_cells(texts: &Texts, mut hash: impl FnMut(usize, &[u8], CellForm) -> u64) -> UInt64Array {
    let mut nulls = NullBufferBuilder::new(texts.spans.len());
    nulls.append_n_non_nulls(texts.spans.len());
    let hashes = texts.spans.iter().enumerate().map(|(row, span)| {
        if span.kind == CellForm::Null {
            nulls.set_bit(row, false);
            return 0;
        }
        hash(row, span.of(texts.bytes), span.kind)
    });
    let hashes: Vec<u64> = hashes.collect();
    UInt64Array::new(hashes.into(), nulls.finish())
}

#[inline]
fn of_whole(number: i128) -> (u64, Kinds) {
    (hash::integer(number as i64), Kinds::NUMBERS)
}

#[inline]
fn of_text(text: &[u8]) -> (u64, Kinds) {
    (hash::bytes(text), Kinds::of_text(text))
}

#[inline]
fn of_id(text: &[u8]) -> (u64, Kinds) {
    match id_form(text) {
        IdForm::Integer(number) => of_whole(number),
        IdForm::Uuid(bytes) => (hash::bytes(&bytes), Kinds::UUIDS),
        IdForm::Date(_) => (hash::id(text), Kinds::TIMES),
        IdForm::Text => of_text(text),
    }
}

/// A valid JSON value hashes as its Arrow twin: an array as a list, and an object as a map in the
/// order of its keys. `null` is 0, as in a tuple.
fn of_json(value: &[u8], are_ids: bool) -> (u64, Kinds) {
    let of_string = if are_ids { of_id } else { of_text };
    let part = |value| of_json(value, are_ids).0;
    match value[0] {
        _ if let Some(number) = whole_number(value) => of_whole(number),
        b'n' => (0, Kinds::empty()),
        first @ (b't' | b'f') => (hash::integer((first == b't').into()), Kinds::BOOLEANS),
        b'"' => of_string(&json::unquote(value)),
        b'[' => {
            let items: Vec<_> = json::parts(value).map(|(_, item)| part(item)).collect();
            (hash::tuple(&items), Kinds::NESTED)
        }
        b'{' => {
            let mut entries: Vec<_> = json::parts(value)
                .map(|(name, it)| (name, part(it)))
                .collect();
            entries.sort_unstable();
            let entries = (entries.iter())
                .map(|(name, it)| hash::tuple(&[of_string(name.as_bytes()).0, *it]));
            (hash::tuple(&entries.collect::<Vec<_>>()), Kinds::NESTED)
        }
        _ => {
            let text = String::from_utf8_lossy(value);
            let number: f64 = text.parse().unwrap_or(f64::NAN);
            // An id too long for 64 bits is a decimal: as a float it would be rounded.
            let is_long = number != 0.0 && value[1..].iter().all(u8::is_ascii_digit);
            let long = is_long.then(|| hash::long_decimal(&text, 0)).flatten();
            let whole = Some(Kinds::NUMBERS).filter(|_| !is_long && number.fract() == 0.0);
            (
                long.unwrap_or(hash::float(number)),
                Kinds::FRACTIONS | Kinds::MANY_SPELLINGS | whole.unwrap_or_default(),
            )
        }
    }
}

/// The hashes of combinations of values, as SQL hashes a struct.
pub(super) fn combine(mut columns: Vec<UInt64Array>, rows: usize) -> UInt64Array {
    if columns.len() <= 1 {
        return columns.pop().unwrap_or_else(|| UInt64Array::new_null(rows));
    }
    let mut parts = vec![0; columns.len()];
    let tuple = |row| {
        for (part, column) in parts.iter_mut().zip(&columns) {
            *part = if column.is_valid(row) {
                column.value(row)
            } else {
                0
            };
        }
        hash::tuple(&parts)
    };
    UInt64Array::from_iter_values((0..rows).map(tuple))
}
