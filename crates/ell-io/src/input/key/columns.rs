//! Key cells from Arrow columns, and back.

use std::sync::Arc;

use arrow::array::{
    ArrayRef, AsArray, BooleanArray, Date32Array, Float64Array, Int64Array, LargeBinaryArray,
    StringArray, new_null_array,
};
use arrow::datatypes::{DataType, Date32Type, Field, Float64Type, Int64Type};
use arrow::error::ArrowError;

use super::{Cell, Key, Ordered, Value};
use crate::input::cells::{is_binary, plain_type};
use crate::input::columnar::conform;
use crate::input::time::nanoseconds_in;
use crate::input::{Error, Result};

const SECOND: i128 = 1_000_000_000;

/// The type in which the keys of a column are given back.
pub(in crate::input) fn key_type(data_type: &DataType) -> DataType {
    use DataType::*;
    match plain_type(data_type) {
        plain if is_binary(plain) => LargeBinary,
        plain @ (Null | Boolean | Date32 | Timestamp(..) | Time32(_) | Time64(_)) => plain.clone(),
        plain if plain.is_numeric() => plain.clone(),
        Date64 => Date32,
        _ => Utf8,
    }
}

/// The cells of `array`, read as `data_type`, which is a [`key_type`].
pub(super) fn to_cells(array: &ArrayRef, data_type: &DataType) -> Result<Vec<Cell>, ArrowError> {
    fn cells<T>(values: impl Iterator<Item = Option<T>>, read: impl Fn(T) -> Value) -> Vec<Cell> {
        let cell = |value: Option<T>| Cell(value.map_or(Value::Null, &read));
        values.map(cell).collect()
    }
    let has_floats = array.data_type().is_floating();
    let array = conform(array, data_type)?;
    Ok(match data_type {
        DataType::Boolean => cells(array.as_boolean().iter(), Value::Boolean),
        DataType::Date32 => cells(array.as_primitive::<Date32Type>().iter(), Value::Date),
        DataType::LargeBinary => cells(array.as_binary::<i64>().iter(), |b| Value::Bytes(b.into())),
        DataType::Timestamp(unit, _) => {
            let counts = conform(&array, &DataType::Int64)?;
            cells(counts.as_primitive::<Int64Type>().iter(), |count| {
                let nanos = i128::from(count) * i128::from(nanoseconds_in(*unit));
                let (seconds, nanos) = (nanos.div_euclid(SECOND), nanos.rem_euclid(SECOND));
                Value::Timestamp(seconds as i64, nanos as u32)
            })
        }
        _ if data_type.is_floating() => {
            let floats = conform(&array, &DataType::Float64)?;
            let floats = floats.as_primitive::<Float64Type>().iter();
            cells(floats, |number| Value::Float(Ordered::new(number)))
        }
        DataType::Utf8 if has_floats => cells(array.as_string::<i32>().iter(), |text| {
            Cell::from_number(text.as_bytes()).0
        }),
        _ => {
            let texts = conform(&array, &DataType::Utf8)?;
            cells(texts.as_string::<i32>().iter(), |text| {
                match (Cell::from(text).0, text.parse()) {
                    (Value::Text(text), Ok(roughly)) if data_type.is_numeric() => {
                        Value::Decimal(Ordered::new(roughly), text)
                    }
                    (value, _) => value,
                }
            })
        }
    })
}

/// Turns keys back into columns, one for each of `fields`.
///
/// ```
/// use arrow::datatypes::{DataType, Field};
/// use ell_io::input::{Cell, Key, key_columns};
///
/// let keys = [Cell::from(7), Cell::NULL].map(|cell| Key::from_iter([cell]));
/// let columns = key_columns(&[Field::new("gate", DataType::Int32, true)], &keys)?;
/// assert_eq!((columns[0].len(), columns[0].null_count()), (2, 1));
/// # Ok::<(), ell_io::input::Error>(())
/// ```
pub fn key_columns<'a>(
    fields: &[Field],
    keys: impl IntoIterator<Item = &'a Key>,
) -> Result<Vec<ArrayRef>> {
    let keys: Vec<_> = keys.into_iter().collect();
    let column = |(index, field): (usize, &Field)| {
        let cell = |key: &&'a Key| key.0.get(index).filter(|cell| !cell.is_null());
        let cells: Vec<_> = keys.iter().map(cell).collect();
        to_array(&cells, field.data_type()).map_err(|error| {
            let (name, data_type) = (field.name(), field.data_type());
            Error::Invalid(format!(
                "a key in column {name:?} is not {data_type}: {error}"
            ))
        })
    };
    fields.iter().enumerate().map(column).collect()
}

fn to_array(cells: &[Option<&Cell>], data_type: &DataType) -> Result<ArrayRef, ArrowError> {
    /// The array of all the cells, if `read` takes each.
    fn all<'a, T, A: FromIterator<Option<T>> + arrow::array::Array + 'static>(
        cells: &[Option<&'a Cell>],
        read: impl Fn(&'a Value) -> Option<T>,
    ) -> Option<ArrayRef> {
        let read = |cell: &Option<&'a Cell>| cell.map_or(Some(None), |c| read(&c.0).map(Some));
        let values: Option<Vec<_>> = cells.iter().map(read).collect();
        Some(Arc::new(values?.into_iter().collect::<A>()))
    }
    if cells.iter().all(Option::is_none) {
        return Ok(new_null_array(data_type, cells.len()));
    }
    let typed = match data_type {
        DataType::Boolean => all::<_, BooleanArray>(cells, |value| match value {
            Value::Boolean(value) => Some(*value),
            _ => None,
        }),
        DataType::Date32 => all::<_, Date32Array>(cells, |value| match value {
            Value::Date(days) => Some(*days),
            _ => None,
        }),
        DataType::LargeBinary => all::<_, LargeBinaryArray>(cells, |value| match value {
            Value::Bytes(bytes) => Some(&**bytes),
            _ => None,
        }),
        DataType::Timestamp(unit, _) => all::<_, Int64Array>(cells, |value| match *value {
            Value::Timestamp(seconds, nanos) => {
                let nanos = i128::from(seconds) * SECOND + i128::from(nanos);
                i64::try_from(nanos / i128::from(nanoseconds_in(*unit))).ok()
            }
            _ => None,
        })
        // A cast would take the counts for local times in the zone.
        .map(|counts| {
            counts
                .to_data()
                .into_builder()
                .data_type(data_type.clone())
                .build()
        })
        .transpose()?
        .map(arrow::array::make_array),
        _ if data_type.is_integer() => all::<_, Int64Array>(cells, |value| match value {
            Value::Integer(number) => i64::try_from(*number).ok(),
            _ => None,
        }),
        _ if data_type.is_floating() => all::<_, Float64Array>(cells, |value| match value {
            Value::Float(number) => Some(number.get()),
            _ => None,
        }),
        _ => None,
    };
    let array = typed.unwrap_or_else(|| {
        let texts = cells.iter().map(|cell| cell.map(Cell::to_string));
        Arc::new(texts.collect::<StringArray>())
    });
    conform(&array, data_type)
}

/// Whether the cells of `keys` in one column are all 64-bit integers, or NULL, but not all NULL.
pub(in crate::input) fn narrow(keys: &[&Key], column: usize) -> bool {
    let cells = keys.iter().filter_map(|key| key.0.get(column));
    let mut cells = cells.filter(|cell| !cell.is_null()).peekable();
    let fits = |cell: &Cell| matches!(cell.0, Value::Integer(n) if i64::try_from(n).is_ok());
    cells.peek().is_some() && cells.all(fits)
}
