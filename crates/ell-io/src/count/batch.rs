//! Rows as a sketch wants them: hashes, keys and times.

use std::borrow::Cow;
use std::sync::Arc;

use arrow::array::{
    Array, ArrayRef, Int64Array, LargeBinaryArray, RecordBatch, StringArray, UInt32Array,
    UInt64Array,
};
use arrow::buffer::NullBuffer;
use arrow::compute::take_record_batch;
use arrow::error::ArrowError;

use super::decoder::Decoder;
use crate::error::Result;
use crate::format::cells::{Column, Texts};
use crate::format::rows::{Body, Rows};
use crate::format::{Layout, Projection};
use crate::key::Key;
use crate::kinds::KindsByPart;
use crate::names::find_name;
use crate::number::whole_number;
use crate::schema::{UnitedSchema, arrange, record_batch};
use crate::topic::Mark;

/// Those of some consecutive rows of one file that pass the filters. It may be empty.
#[derive(Debug)]
pub struct Batch {
    pub(super) decoder: Arc<Decoder>,
    pub(super) rows: Rows,
    pub(super) measures: Measures,
    pub(super) keys: Vec<Key>,
    pub(super) key_ids: Vec<u32>,
    pub(super) filtered: Vec<Filtered>,
}

/// A row that a filter has left out.
#[derive(Debug)]
pub(super) struct Filtered {
    pub(super) offset: usize,
    pub(super) time: Option<i64>,
}

/// The columns in which a row can turn out to be bad.
#[derive(Debug)]
pub(super) struct Measures {
    /// For each count, as are the kinds.
    pub(super) hashes: Vec<UInt64Array>,
    pub(super) value_nulls: Vec<Option<NullBuffer>>,
    pub(super) sketches: Vec<LargeBinaryArray>,
    pub(super) times: Int64Array,
    pub(super) edges: Option<[Int64Array; 2]>,
    pub(super) kinds: Vec<KindsByPart>,
    /// Whether each row passes each of the counts' own filters.
    pub(super) verdicts: Vec<Vec<bool>>,
}

impl Batch {
    /// The number of rows.
    pub fn len(&self) -> usize {
        self.key_ids.len()
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.key_ids.is_empty()
    }

    /// The hash of each row's value or combination of values. It is NULL where the row has no
    /// value, and everywhere if a sketch column is read.
    pub fn hashes(&self) -> &UInt64Array {
        &self.measures.hashes[0]
    }

    /// The same for each count, of which that is the first. A row that fails its filters is NULL.
    pub fn hashes_by_count(&self) -> &[UInt64Array] {
        &self.measures.hashes
    }

    /// Which rows are NULL in each column of values, unless it is filtered. A combination is a value
    /// even if its parts are not.
    pub fn value_nulls(&self) -> impl Iterator<Item = Option<&NullBuffer>> {
        self.measures.value_nulls.iter().map(Option::as_ref)
    }

    /// Each row's stored sketch, checked to be valid, if a sketch column is read.
    pub fn sketches(&self) -> Option<&LargeBinaryArray> {
        self.measures.sketches.first()
    }

    pub(crate) fn all_sketches(&self) -> &[LargeBinaryArray] {
        &self.measures.sketches
    }

    /// Each row's time in nanoseconds since 1970, or NULL. Empty if no time column is read.
    pub fn times(&self) -> &Int64Array {
        &self.measures.times
    }

    /// The distinct keys of this batch. Without key columns there is one, with no cells.
    pub fn keys(&self) -> &[Key] {
        &self.keys
    }

    /// Each row's index into [`keys`](Self::keys).
    pub fn key_ids(&self) -> &[u32] {
        &self.key_ids
    }

    /// The start and the end of the window that each row's sketch covers, if its file says.
    pub fn stored_windows(&self) -> Option<&[Int64Array; 2]> {
        self.measures.edges.as_ref()
    }

    /// How many bad rows were left out of this batch.
    pub fn skipped_rows(&self) -> u64 {
        self.rows.skipped
    }

    /// How many rows the filters have left out.
    pub fn filtered_rows(&self) -> usize {
        self.filtered.len()
    }

    /// The times of these rows and of the filtered ones, in the order of the file. Each of these
    /// comes with its index.
    pub fn arrivals(&self) -> impl Iterator<Item = (Option<u32>, i64)> {
        let (mut filtered, times) = (self.filtered.iter().peekable(), self.times());
        let mut rows = (0..times.len()).peekable();
        std::iter::from_fn(move || {
            let is_next = |it: &&Filtered| {
                rows.peek()
                    .is_none_or(|&row| it.offset < self.rows.offset(row))
            };
            match filtered.next_if(is_next) {
                Some(filtered) => Some((None, filtered.time)),
                None => (rows.next()).map(|row| {
                    (
                        Some(row as u32),
                        times.is_valid(row).then(|| times.value(row)),
                    )
                }),
            }
        })
        .filter_map(|(row, time)| Some((row, time?)))
    }

    /// The partition that the rows are from, if they are a topic's.
    pub fn partition(&self) -> Option<i32> {
        self.rows.messages.as_ref()?.partition
    }

    /// How that partition stands after them. A topic's other batches are empty, and have a mark
    /// for each partition.
    pub fn marks(&self) -> Option<&[Mark]> {
        self.rows.messages.as_ref().map(|it| &it.marks[..])
    }

    /// What messages call its file.
    pub fn file(&self) -> &str {
        self.rows.file.name()
    }

    /// Where a row is, for a message: `visits.csv, line 7`.
    pub fn place(&self, row: usize) -> String {
        self.rows.place(row)
    }

    /// A row as it was written, if it is a JSON record. A message gains the `kafka_` columns that are read.
    pub fn json(&self, row: usize) -> Option<Cow<'_, str>> {
        let grid = self.rows.grid().filter(|_| self.rows.file.is_json())?;
        let mut record = Cow::from(str::from_utf8(grid.record(row)).ok()?);
        for envelope in self.decoder.plan().envelopes() {
            let column = envelope.column(&self.rows, std::iter::once(row));
            let text = column
                .with_texts(|it| it.strings().next().flatten().map(Cow::into_owned))
                .ok()?;
            let value = match text {
                Some(digits) if whole_number(digits.as_bytes()).is_some() => digits,
                text => serde_json::to_string(&text).ok()?,
            };
            let fields = record.strip_suffix('}')?.trim_end();
            let comma = if fields == "{" { "" } else { "," };
            record = format!("{fields}{comma}\"{}\":{value}}}", envelope.field().name()).into();
        }
        Some(record)
    }

    /// The given rows whole, in [`Input::row_schema`](crate::Input::row_schema). This needs
    /// [`Columns::whole_rows`](crate::Columns::whole_rows).
    pub fn rows(&self, indices: &[u32]) -> Result<RecordBatch> {
        let (setup, plan) = (&self.decoder.setup, self.decoder.plan());
        let gather = || {
            let (mut fields, mut columns) = (plan.fields.clone(), self.own_columns(indices)?);
            let names: Vec<_> = plan.fields.iter().map(|field| field.name()).collect();
            // A file's own column wins over a folder of the same name.
            let folders = setup.files.listing.partitions.iter();
            for folder in folders.filter(|it| find_name(&names, it.field.name()).is_empty()) {
                fields.push(folder.field.clone().into());
                columns.push(folder.repeat(plan.file.index, indices.len()));
            }
            for envelope in plan.envelopes() {
                fields.push(envelope.field().into());
                columns.push(
                    match envelope.column(&self.rows, indices.iter().map(|&it| it as usize)) {
                        Column::Array(array) => array,
                        Column::Text(texts) => Arc::new(StringArray::from_iter(texts.strings())),
                    },
                );
            }
            let own = UnitedSchema::of(&[fields]).schema();
            let rows = record_batch(own, columns, indices.len())?;
            arrange(&rows, &setup.row_schema)
        };
        gather().map_err(|error| plan.file.error(error))
    }

    /// The given rows in the columns of their own file.
    fn own_columns(&self, indices: &[u32]) -> Result<Vec<ArrayRef>, ArrowError> {
        let (grid, layout) = match (&self.rows.body, &self.rows.file.layout) {
            (Body::Text(grid), Layout::Text(layout)) => (grid, layout),
            (Body::Columns { batch, .. }, _) => {
                let taken = take_record_batch(batch, &UInt32Array::from(indices.to_vec()))?;
                return Ok(taken.columns().to_vec());
            }
            (Body::Text(_), _) => unreachable!("only text files give text"),
        };
        let fields = &self.decoder.plan().fields;
        let everything = match self.rows.file.is_json() {
            true => Projection::of_paths(fields.iter().map(|field| field.name().clone())),
            false => Projection::of(0..fields.len()),
        };
        let records = indices.iter().map(|&row| grid.record(row as usize));
        let grid = layout.split(records.collect::<Vec<_>>().join(&b'\n'), 1, &everything);
        let column = |spans: &Vec<_>| {
            let (bytes, spans) = (&grid.text[..], spans.into());
            Arc::new(Texts { bytes, spans }.strings().collect::<StringArray>()) as ArrayRef
        };
        Ok(grid.columns.iter().map(column).collect())
    }
}
