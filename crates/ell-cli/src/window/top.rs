//! Keeps the greatest results of each window until the window is whole.

use std::cmp::Reverse;
use std::num::NonZeroUsize;

use arrow::array::{RecordBatch, UInt64Array};
use arrow::compute::{concat_batches, take_record_batch};
use arrow::error::ArrowError;
use ell_job::WindowCount;

use crate::ranking;

/// Results that compete: their end, their start, and their `grouping`, so that totals come first.
type Group = (i64, Option<i64>, Reverse<i64>);

pub(super) struct Top {
    most: NonZeroUsize,
    key_columns: usize,
    /// Windows that grow for ever start at another time for each key.
    keys_share_starts: bool,
    held: Option<RecordBatch>,
    /// One for each row that is held.
    counts: Vec<(Group, i64)>,
}

impl Top {
    pub(super) fn new(most: NonZeroUsize, key_columns: usize, keys_share_starts: bool) -> Self {
        Self {
            most,
            key_columns,
            keys_share_starts,
            held: None,
            counts: Vec::new(),
        }
    }

    pub(super) fn add(
        &mut self,
        table: &RecordBatch,
        counts: &[WindowCount],
    ) -> Result<(), ArrowError> {
        self.counts.extend(counts.iter().map(|count| {
            let start = self.keys_share_starts.then_some(count.window.start);
            let grouping = Reverse(count.key.grouping(self.key_columns));
            ((count.window.end, start, grouping), count.estimate())
        }));
        let places = ranking::greatest(&self.counts, self.most);
        self.counts = places.iter().map(|&place| self.counts[place]).collect();
        let places = UInt64Array::from_iter_values(places.into_iter().map(|it| it as u64));
        let all = concat_batches(table.schema_ref(), self.held.iter().chain([table]))?;
        self.held = Some(take_record_batch(&all, &places)?);
        Ok(())
    }

    /// The rows of the windows that end by this time, if there are any.
    pub(super) fn take_until(&mut self, end: i64) -> Option<RecordBatch> {
        let whole = self.counts.partition_point(|(group, _)| group.0 <= end);
        let held = self.held.take_if(|_| whole > 0)?;
        self.counts.drain(..whole);
        self.held = Some(held.slice(whole, self.counts.len()));
        Some(held.slice(0, whole))
    }
}
