//! Builds typed Arrow columns from text and JSON.

use std::borrow::Cow;
use std::sync::Arc;

use arrow::array::{
    ArrayRef, BinaryArray, BooleanArray, ListArray, NullBufferBuilder, PrimitiveArray, StringArray,
    StructArray,
};
use arrow::buffer::{NullBuffer, OffsetBuffer};
use arrow::datatypes::{
    ArrowPrimitiveType, DataType, Date32Type, Float64Type, Int64Type, TimestampNanosecondType,
    UInt64Type,
};
use chrono::DateTime;

use super::shape::{Shape, boolean, given_type, is_json_null, position, read_stamp};
use super::spellings::Spellings;
use crate::error::{Cause, Fault, quote};
use crate::format::DataFile;
use crate::format::cells::Texts;
use crate::format::text::json;
use crate::names::find_name;
use crate::number::{lenient_whole_number, whole_number};
use crate::time::Clock;

type Cells<'a> = [Option<&'a [u8]>];

pub(super) struct Builder<'a> {
    pub file: &'a DataFile,
    pub spellings: &'a Spellings,
}

impl Builder<'_> {
    /// The column `name`, whose cells were found to have `shape`. One that is not of `data_type`,
    /// which the user may have given, is a fault.
    pub(super) fn column(
        &self,
        name: &str,
        texts: &Texts,
        (shape, data_type): (&Shape, &DataType),
        faults: &mut Vec<Fault>,
    ) -> Result<ArrayRef, Cause> {
        let cells: Vec<_> = texts.iter().collect();
        match data_type.is_nested() {
            true => self.json(name, &cells, shape, data_type),
            false => self.scalars(name, &cells, shape, data_type, faults),
        }
    }

    fn scalars(
        &self,
        name: &str,
        cells: &Cells,
        shape: &Shape,
        data_type: &DataType,
        faults: &mut Vec<Fault>,
    ) -> Result<ArrayRef, Cause> {
        let options = &self.file.context.options;
        let (clock, mut bad) = (shape.clock(&Clock::new(options)), Vec::new());
        let array: ArrayRef = match data_type {
            DataType::Int64 => Arc::new(parse::<Int64Type>(cells, &mut bad, |cell| {
                whole_number(cell)
                    .or_else(|| lenient_whole_number(cell))?
                    .try_into()
                    .ok()
            })),
            DataType::UInt64 => Arc::new(parse::<UInt64Type>(cells, &mut bad, |cell| {
                whole_number(cell)?.try_into().ok()
            })),
            DataType::Float64 => Arc::new(parse::<Float64Type>(cells, &mut bad, |cell| {
                str::from_utf8(cell).ok()?.parse().ok()
            })),
            DataType::Boolean => {
                let bit = |cell: &[u8]| {
                    boolean(cell).map(i64::from).or(whole_number(cell)
                        .filter(|it| it >> 1 == 0)
                        .map(|it| it as i64))
                };
                Arc::new(BooleanArray::from_unary(
                    &parse::<Int64Type>(cells, &mut bad, bit),
                    |bit| bit == 1,
                ))
            }
            DataType::Date32 => Arc::new(parse::<Date32Type>(cells, &mut bad, |cell| {
                let counted = || {
                    let instant = DateTime::from_timestamp_nanos(clock.read(cell).ok()?);
                    Some(options.timezone.show(instant).date_naive())
                };
                let date = read_stamp(cell, &clock).map(|stamp| stamp.date);
                date.or_else(counted).map(Date32Type::from_naive_date)
            })),
            DataType::Timestamp(_, zone) => {
                let time = |cell: &[u8]| match read_stamp(cell, &clock) {
                    Some(stamp) => clock.nanoseconds(stamp),
                    None => clock.read(cell).ok(),
                };
                let times = parse::<TimestampNanosecondType>(cells, &mut bad, time);
                Arc::new(times.with_timezone_opt(zone.clone()))
            }
            _ => Arc::new(StringArray::try_from_binary(BinaryArray::from_iter(cells))?),
        };
        let cell = |row: usize| quote(cells[row].unwrap_or_default());
        let fault =
            |&row: &usize| Fault::new(row, Some(name), format!("{} is not {data_type}", cell(row)));
        faults.extend(bad.iter().map(fault));
        // An integer that was guessed is written plainly, and so in one way.
        if !data_type.is_integer() && !data_type.is_string() && given_type(name, options).is_none()
        {
            // JSON says what is a number, but a float may not hold all its digits.
            let shortest = if self.file.is_json() && data_type.is_floating() {
                17
            } else {
                0
            };
            let values = ell_arrow::hash_array(&array)?;
            let rows = (values.iter().zip(cells).enumerate())
                .filter_map(|(row, (value, cell))| Some((row, value?, (*cell)?)));
            if let Some(row) = self
                .spellings
                .find_second(name, rows.filter(|it| it.2.len() >= shortest))
            {
                let warning = format!(
                    "{}: column {name:?} is read as {data_type}, where {} is one value with another \
                     spelling; ⟨column_type⟩ {name}=text keeps them apart, and naming the type says that you mean it",
                    self.file.name(),
                    cell(row)
                );
                self.file.context.notes.warn_of_run(name, warning);
            }
        }
        Ok(array)
    }

    /// The column of JSON `values`.
    fn json(
        &self,
        name: &str,
        values: &Cells,
        shape: &Shape,
        data_type: &DataType,
    ) -> Result<ArrayRef, Cause> {
        let validity = || Some(NullBuffer::from_iter(values.iter().map(Option::is_some)));
        let nulls = &self.file.context.options.nulls;
        let unless_null = |value| (!is_json_null(value, nulls)).then_some(value);
        Ok(match (shape, data_type) {
            (Shape::Object(object), DataType::Struct(fields)) => {
                let mut columns = vec![vec![None; values.len()]; fields.len()];
                for (row, value) in values.iter().enumerate() {
                    for (likely, (name, value)) in json::parts(value.unwrap_or(b"{}")).enumerate() {
                        let loosely = || find_name(&object.names, &name).first().copied();
                        if let Some(index) = position(&object.names, &name, likely).or_else(loosely)
                        {
                            columns[index][row] = unless_null(value);
                        }
                    }
                }
                let children = columns.iter().zip(&object.shapes).zip(fields);
                let children = children.map(|((values, shape), field)| {
                    self.json(
                        &format!("{name}.{}", field.name()),
                        values,
                        shape,
                        field.data_type(),
                    )
                });
                Arc::new(StructArray::try_new(
                    fields.clone(),
                    children.collect::<Result<_, _>>()?,
                    validity(),
                )?)
            }
            (Shape::List(shape), DataType::List(field)) => {
                let mut items = Vec::new();
                let offsets = OffsetBuffer::from_lengths(values.iter().map(|list| {
                    let before = items.len();
                    items.extend(
                        json::parts(list.unwrap_or(b"[]")).map(|(_, item)| unless_null(item)),
                    );
                    items.len() - before
                }));
                let items = self.json(name, &items, shape, field.data_type())?;
                Arc::new(ListArray::try_new(
                    field.clone(),
                    offsets,
                    items,
                    validity(),
                )?)
            }
            _ => {
                let texts: Vec<Option<Cow<[u8]>>> =
                    values.iter().map(|it| it.map(json::unquote)).collect();
                let (cells, mut faults): (Vec<_>, _) =
                    (texts.iter().map(Option::as_deref).collect(), Vec::new());
                let array = self.scalars(name, &cells, shape, data_type, &mut faults)?;
                faults.first().map_or(Ok(array), |fault| {
                    Err(format!("{name:?}: {}", fault.problem))
                })?
            }
        })
    }
}

/// The rows that `read` refuses are added to `bad`.
#[inline]
fn parse<T: ArrowPrimitiveType>(
    cells: &Cells,
    bad: &mut Vec<usize>,
    read: impl Fn(&[u8]) -> Option<T::Native>,
) -> PrimitiveArray<T> {
    let mut nulls = NullBufferBuilder::new(cells.len());
    let values = cells.iter().enumerate().map(|(row, cell)| {
        let value = cell.and_then(&read);
        nulls.append(value.is_some());
        if value.is_none() && cell.is_some() {
            bad.push(row);
        }
        value.unwrap_or_default()
    });
    PrimitiveArray::new(values.collect(), nulls.finish())
}
