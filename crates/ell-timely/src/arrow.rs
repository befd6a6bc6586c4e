//! Arrow record batches as [`Batch`]es.

use std::fmt::Display;
use std::hash::Hash;

use arrow_array::cast::AsArray;
use arrow_array::types::{
    ArrowPrimitiveType, Date32Type, Date64Type, Int64Type, TimestampMicrosecondType,
    TimestampMillisecondType, TimestampNanosecondType, TimestampSecondType,
};
use arrow_array::{Array, ArrayRef, BooleanArray, RecordBatch, UInt64Array};
use arrow_row::{RowConverter, SortField};
use arrow_schema::{ArrowError, DataType, TimeUnit};
use arrow_select::filter::filter_record_batch;
use arrow_select::take::take_record_batch;
use ell_arrow::{SketchColumn, hash_array, is_sketch_field};
use foldhash::HashMap;

use crate::batch::Buckets;
use crate::operators::Intake;
use crate::time::DAY;
use crate::{Batch, Error, Key, Result};

/// Names the columns that [`window_arrow`](crate::WindowDistinct::window_arrow) reads.
///
/// The time column holds timestamps of any unit, dates, or `Int64` milliseconds since 1970.
/// Finer times are rounded down to milliseconds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ArrowColumns {
    time: String,
    counted: Vec<String>,
    holds_sketches: bool,
    by: Vec<String>,
}

impl ArrowColumns {
    /// Counts the distinct values of a column of any type.
    pub fn values(time: impl Into<String>, value: impl Into<String>) -> Self {
        Self {
            time: time.into(),
            counted: vec![value.into()],
            holds_sketches: false,
            by: Vec::new(),
        }
    }

    /// Merges a column of stored sketches.
    pub fn sketches(time: impl Into<String>, sketch: impl Into<String>) -> Self {
        Self {
            holds_sketches: true,
            ..Self::values(time, sketch)
        }
    }

    /// Adds a [further column](crate::WindowConfig::with_columns) to count, which holds values if
    /// the first does, and otherwise sketches.
    #[must_use]
    pub fn and_count(mut self, column: impl Into<String>) -> Self {
        self.counted.push(column.into());
        self
    }

    /// Adds a column to group by.
    #[must_use]
    pub fn by(mut self, column: impl Into<String>) -> Self {
        self.by.push(column.into());
        self
    }

    pub(crate) fn count<K: Key>(
        &self,
        mut batch: RecordBatch,
        key: &mut impl FnMut(&RecordBatch, usize) -> K,
        intake: &mut Intake<'_, K, RecordBatch>,
        buckets: &mut Buckets,
    ) -> Result<()> {
        let missing = column(&batch, &self.time)?.logical_nulls();
        if let Some(missing) = missing.filter(|nulls| nulls.null_count() > 0) {
            intake
                .rejected
                .errors
                .push(Error::MissingTimes(missing.null_count()));
            let has_time = BooleanArray::new(missing.into_inner(), None);
            batch = filter_record_batch(&batch, &has_time).map_err(invalid)?;
        }
        if batch.num_rows() == 0 {
            return Ok(());
        }
        let rows = self.unkeyed(&batch)?;
        let rows = if self.by.is_empty() {
            rows.with_key(key(&batch, 0))
        } else {
            let by = self.by.iter().map(|name| column(&batch, name).cloned());
            let groups = group(&by.collect::<Result<Vec<_>>>()?).map_err(invalid)?;
            let keys = groups
                .first_rows
                .iter()
                .map(|&row| key(&batch, row))
                .collect();
            rows.with_keys(keys, groups.of_row)?
        };
        if let Some(late) = intake.add_batch(rows, buckets) {
            let positions = UInt64Array::from_iter_values(late.rows.iter().map(|&row| row as u64));
            intake
                .late
                .push(take_record_batch(&batch, &positions).map_err(invalid)?);
        }
        Ok(())
    }

    fn unkeyed(&self, batch: &RecordBatch) -> Result<Batch<()>> {
        let times =
            millis(column(batch, &self.time)?).map_err(|cause| in_column(&self.time, cause))?;
        let add = |rows, name: &String| self.add_column(rows, batch, name);
        self.counted.iter().try_fold(Batch::of_times(times), add)
    }

    fn add_column(&self, rows: Batch<()>, batch: &RecordBatch, name: &str) -> Result<Batch<()>> {
        let counted = column(batch, name)?;
        let unreadable = |cause: ell_arrow::Error| in_column(name, cause);
        if self.holds_sketches {
            let sketches = SketchColumn::new(counted).map_err(unreadable)?;
            return rows.and_sketches(
                sketches
                    .iter()
                    .collect::<Result<_, _>>()
                    .map_err(unreadable)?,
            );
        }
        if batch
            .schema_ref()
            .field_with_name(name)
            .is_ok_and(is_sketch_field)
        {
            return Err(in_column(
                name,
                "it holds sketches: use ArrowColumns::sketches",
            ));
        }
        let (_, hashes, nulls) = hash_array(counted).map_err(unreadable)?.into_parts();
        let rows = rows.and_hashes(hashes.into())?;
        match nulls {
            Some(nulls) => rows.with_nulls(nulls.iter().map(|is_valid| !is_valid).collect()),
            None => Ok(rows),
        }
    }
}

fn column<'a>(batch: &'a RecordBatch, name: &str) -> Result<&'a ArrayRef> {
    batch.column_by_name(name).ok_or_else(|| {
        let names: Vec<_> = batch
            .schema_ref()
            .fields()
            .iter()
            .map(|field| field.name())
            .collect();
        Error::Batch(format!("it has no column {name:?}, only {names:?}"))
    })
}

fn invalid(cause: ArrowError) -> Error {
    Error::Batch(cause.to_string())
}

fn in_column(name: &str, cause: impl Display) -> Error {
    Error::Batch(format!("column {name:?}: {cause}"))
}

fn millis(times: &dyn Array) -> Result<Vec<i64>, String> {
    fn map<T: ArrowPrimitiveType>(times: &dyn Array, to: impl Fn(T::Native) -> i64) -> Vec<i64> {
        times
            .as_primitive::<T>()
            .values()
            .iter()
            .map(|&time| to(time))
            .collect()
    }
    Ok(match times.data_type() {
        DataType::Timestamp(TimeUnit::Second, _) => {
            map::<TimestampSecondType>(times, |time| time.saturating_mul(1_000))
        }
        DataType::Timestamp(TimeUnit::Millisecond, _) => {
            map::<TimestampMillisecondType>(times, |time| time)
        }
        DataType::Timestamp(TimeUnit::Microsecond, _) => {
            map::<TimestampMicrosecondType>(times, |time| time.div_euclid(1_000))
        }
        DataType::Timestamp(TimeUnit::Nanosecond, _) => {
            map::<TimestampNanosecondType>(times, |time| time.div_euclid(1_000_000))
        }
        DataType::Date32 => map::<Date32Type>(times, |days| i64::from(days) * DAY),
        DataType::Date64 => map::<Date64Type>(times, |time| time),
        DataType::Int64 => map::<Int64Type>(times, |time| time),
        other => return Err(format!("times are timestamps, dates or Int64, not {other}")),
    })
}

/// A batch's rows, numbered by the values of their key columns.
struct Groups {
    of_row: Vec<u32>,
    first_rows: Vec<usize>,
}

fn group(columns: &[ArrayRef]) -> Result<Groups, ArrowError> {
    // A dictionary has numbered its values already.
    if let [column] = columns
        && let Some(dictionary) = column.as_any_dictionary_opt()
        && dictionary.keys().null_count() == 0
    {
        return Ok(number(dictionary.normalized_keys().into_iter()));
    }
    let fields = columns
        .iter()
        .map(|column| SortField::new(column.data_type().clone()));
    let rows = RowConverter::new(fields.collect())?.convert_columns(columns)?;
    Ok(number(rows.iter().map(|row| row.data())))
}

fn number<V: Hash + Eq>(values: impl Iterator<Item = V>) -> Groups {
    let mut numbers = HashMap::default();
    let mut first_rows = Vec::new();
    let number_of = |(row, value)| {
        *numbers.entry(value).or_insert_with(|| {
            first_rows.push(row);
            first_rows.len() as u32 - 1
        })
    };
    let of_row = values.enumerate().map(number_of).collect();
    Groups { of_row, first_rows }
}
