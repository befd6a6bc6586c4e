//! Key cells from Arrow columns, and back.

use std::sync::Arc;

use arrow::array::{
    ArrayRef, AsArray, Date32Array, Int64Array, LargeBinaryArray, StringArray, new_null_array,
};
use arrow::datatypes::{DataType, Date32Type, Field, Float64Type, Int64Type};
use arrow::error::ArrowError;

use super::cell::{Cell, Key, Value};
use crate::error::{Error, Result};
use crate::schema::{common_type, conform, is_binary, nanoseconds_in, plain_type};

const SECOND: i128 = 1_000_000_000;

/// The type in which the keys of a column are given back.
pub(crate) fn key_type(data_type: &DataType) -> DataType {
    use DataType::*;
    match plain_type(data_type) {
        plain if is_binary(plain) => LargeBinary,
        plain @ (Boolean | Date32 | Timestamp(..) | Time32(_) | Time64(_)) => plain.clone(),
        plain if plain.is_numeric() => plain.clone(),
        Date64 => Date32,
        _ => Utf8,
    }
}

/// The types of keys that several processes or runs have each made with their `own` types, and a
/// warning for each type whose keys may then be spelled in two ways.
///
/// # Errors
/// If equal keys would surely stay apart.
pub fn unite_keys(names: &[String], own: &[&[DataType]]) -> Result<(Vec<DataType>, Vec<String>)> {
    let (mut united, mut warnings) = (Vec::new(), Vec::new());
    for (index, name) in names.iter().enumerate() {
        let own = || {
            own.iter()
                .filter_map(|types| types.get(index))
                .filter(|it| !it.is_null())
        };
        let common = own().fold(DataType::Null, |common, own| {
            match common_type(&common, own) {
                DataType::LargeBinary if *own == DataType::Utf8 || common == DataType::Utf8 => {
                    DataType::Utf8
                }
                common => common,
            }
        });
        for own in own().filter(|own| **own != common) {
            let problem = format!("key {name:?} is {own} in some input, and {common} in all");
            let scale = |it: &DataType| match *it {
                DataType::Decimal32(_, scale) | DataType::Decimal64(_, scale) => scale,
                DataType::Decimal128(_, scale) | DataType::Decimal256(_, scale) => scale,
                _ => 0,
            };
            match own {
                DataType::Date32 | DataType::Boolean if common == DataType::Utf8 => {}
                _ if common == DataType::Utf8 && !own.is_integer() => {
                    warnings.push(format!(
                        "{problem}, so a key that is spelled in two ways has two rows"
                    ));
                }
                _ if *own == DataType::Date32 || scale(own) != scale(&common) => {
                    return Err(Error::new(format!(
                        "{problem}; give it one type, or read all in one run"
                    )));
                }
                _ => {}
            }
        }
        united.push(common);
    }
    Ok((united, warnings))
}

/// The cells of `array`, read as `data_type`, which is a [`key_type`].
pub(super) fn to_cells(array: &ArrayRef, data_type: &DataType) -> Result<Vec<Cell>, ArrowError> {
    fn cells<T>(values: impl Iterator<Item = Option<T>>, read: impl Fn(T) -> Cell) -> Vec<Cell> {
        values
            .map(|value| value.map_or(Cell::NULL, &read))
            .collect()
    }
    let read_text = if array.data_type().is_floating() {
        Cell::from_number
    } else {
        Cell::from_text
    };
    let array = conform(array, data_type)?;
    Ok(match data_type {
        DataType::Date32 => cells(array.as_primitive::<Date32Type>().iter(), |it| {
            Cell(Value::Date(it))
        }),
        DataType::LargeBinary => cells(array.as_binary::<i64>().iter(), Cell::from_text),
        DataType::Timestamp(unit, _) => {
            let counts = conform(&array, &DataType::Int64)?;
            cells(counts.as_primitive::<Int64Type>().iter(), |count| {
                let nanos = i128::from(count) * i128::from(nanoseconds_in(*unit));
                let (seconds, nanos) = (nanos.div_euclid(SECOND), nanos.rem_euclid(SECOND));
                Cell(Value::Timestamp(seconds as i64, nanos as u32))
            })
        }
        _ if data_type.is_floating() => {
            let floats = conform(&array, &DataType::Float64)?;
            cells(
                floats.as_primitive::<Float64Type>().iter(),
                Cell::from_float,
            )
        }
        _ => {
            let texts = conform(&array, &DataType::Utf8)?;
            cells(texts.as_string::<i32>().iter(), |text| {
                read_text(text.as_bytes())
            })
        }
    })
}

/// The key of each of `rows` rows, with its columns read as `fields`.
pub(crate) fn to_keys(
    columns: &[ArrayRef],
    fields: &[Field],
    rows: usize,
) -> Result<Vec<Key>, ArrowError> {
    let cells = |(column, field): (_, &Field)| Ok(to_cells(column, field.data_type())?.into_iter());
    let cells: Result<Vec<_>, ArrowError> = columns.iter().zip(fields).map(cells).collect();
    let mut cells = cells?;
    Ok((0..rows)
        .map(|_| Key(cells.iter_mut().flat_map(Iterator::next).collect()))
        .collect())
}

/// Turns keys back into columns, one for each of `fields`.
pub fn key_columns<'a>(
    fields: &[Field],
    keys: impl IntoIterator<Item = &'a Key>,
) -> Result<Vec<ArrayRef>> {
    let keys: Vec<_> = keys.into_iter().collect();
    let column = |(index, field): (usize, &Field)| {
        let cell = |key: &&'a Key| key.0.get(index).filter(|cell| **cell != Cell::NULL);
        let cells: Vec<_> = keys.iter().map(cell).collect();
        let (name, data_type) = (field.name(), field.data_type());
        to_array(&cells, data_type).map_err(|error| {
            Error::at(
                format!("a key in column {name:?} is not {data_type}"),
                error,
            )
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
        DataType::Date32 => all::<_, Date32Array>(cells, |value| match value {
            Value::Date(days) => Some(*days),
            _ => None,
        }),
        DataType::LargeBinary => {
            let bytes = |cell: &Cell| match &cell.0 {
                Value::Bytes(bytes) => bytes.to_vec(),
                _ => cell.to_string().into_bytes(),
            };
            let bytes = cells.iter().map(|cell| cell.map(bytes));
            return Ok(Arc::new(bytes.collect::<LargeBinaryArray>()));
        }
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
        _ => None,
    };
    let array = typed.unwrap_or_else(|| {
        let texts = cells.iter().map(|cell| cell.map(Cell::to_string));
        Arc::new(texts.collect::<StringArray>())
    });
    conform(&array, data_type)
}

/// Whether the cells of `keys` in one column are all 64-bit integers, or NULL, but not all NULL.
pub(crate) fn narrow(keys: &[&Key], column: usize) -> bool {
    let cells = keys.iter().filter_map(|key| key.0.get(column));
    let mut cells = cells.filter(|cell| **cell != Cell::NULL).peekable();
    let fits = |cell: &Cell| matches!(cell.0, Value::Integer(n) if i64::try_from(n).is_ok());
    cells.peek().is_some() && cells.all(fits)
}
