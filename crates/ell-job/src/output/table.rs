//! The columns of the results.

use std::borrow::Borrow;
use std::sync::Arc;

use arrow::array::{ArrayRef, BooleanArray, Int64Array, RecordBatch, TimestampMillisecondArray};
use arrow::datatypes::{DataType, Field, SchemaRef};
use ell_io::{Figure, key_columns};

use crate::{Error, Job, Result, WindowCount};

pub(super) const WINDOW_COLUMNS: [&str; 2] = ["window_start", "window_end"];

/// A column that follows the keys.
#[derive(Clone, Copy)]
enum Trailing {
    Grouping,
    Of(usize, Figure),
    Final,
}

fn trailing_columns(job: &Job) -> impl Iterator<Item = (String, Trailing)> {
    let figures = job.columns.figures(job.confidence.is_some());
    let figures = figures
        .into_iter()
        .map(|(name, count, it)| (name, Trailing::Of(count, it)));
    (job.rollup
        .then(|| ("grouping".to_owned(), Trailing::Grouping))
        .into_iter())
    .chain(figures)
    .chain(job.early.map(|_| ("final".to_owned(), Trailing::Final)))
}

pub(super) fn trailing_fields(job: &Job) -> impl Iterator<Item = Field> {
    trailing_columns(job).map(|(name, column)| match column {
        Trailing::Final => Field::new(name, DataType::Boolean, false),
        _ => Field::new(name, DataType::Int64, false),
    })
}

/// Fails if two columns of the results would have one name.
pub(crate) fn check_names(job: &Job) -> Result<(), String> {
    let mut own = WINDOW_COLUMNS.map(str::to_owned).to_vec();
    own.extend(trailing_columns(job).map(|it| it.0));
    job.columns.check_count_names(&own)?;
    let keys = &job.columns.keys;
    match (keys.iter().enumerate())
        .find(|(index, key)| own.contains(key) || keys[..*index].contains(key))
    {
        Some((_, name)) => Err(format!(
            "⟨by⟩ {name}: the results already have a column of that name"
        )),
        None => Ok(()),
    }
}

/// Some of a job's results as a table. `schema` is that of the tables that its observer gets.
pub fn results_table(
    job: &Job,
    schema: SchemaRef,
    counts: &[impl Borrow<WindowCount>],
) -> Result<RecordBatch> {
    let (counts, keys) = (|| counts.iter().map(Borrow::borrow), job.columns.keys.len());
    let times = |time: fn(&WindowCount) -> i64| -> ArrayRef {
        let times = TimestampMillisecondArray::from_iter_values(counts().map(time));
        Arc::new(times.with_timezone(job.options.timezone.name()))
    };
    let mut columns = vec![times(|it| it.window.start), times(|it| it.window.end)];
    let key_fields = schema.fields()[columns.len()..][..keys].iter();
    let key_fields = Vec::from_iter(key_fields.map(|it| Field::clone(it)));
    columns.extend(key_columns(&key_fields, counts().map(|it| &it.key))?);
    columns.extend(trailing_columns(job).map(|(_, column)| -> ArrayRef {
        match column {
            Trailing::Grouping => Arc::new(Int64Array::from_iter_values(
                counts().map(|it| it.key.grouping(keys)),
            )),
            Trailing::Of(count, figure) => Arc::new(Int64Array::from_iter(counts().map(|it| {
                let estimate = it.estimates.get(count)?;
                match figure {
                    Figure::Estimate => Some(estimate.value),
                    Figure::Lower => estimate.bounds.as_ref().map(|it| *it.start()),
                    Figure::Upper => estimate.bounds.as_ref().map(|it| *it.end()),
                }
            }))),
            Trailing::Final => Arc::new(BooleanArray::from(Vec::from_iter(
                counts().map(|it| it.is_final),
            ))),
        }
    }));
    RecordBatch::try_new(schema, columns).map_err(Error::internal)
}
