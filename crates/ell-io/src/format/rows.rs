//! Decoded rows, and what becomes of the bad ones.

use std::sync::Arc;

use arrow::array::{BooleanArray, RecordBatch};
use arrow::compute::filter_record_batch;

use super::cells::{Column, Texts};
use super::file::DataFile;
use super::messages::Messages;
use super::text::Grid;
use crate::error::{Error, Fault, Result};
use crate::notes::EXAMPLES;
use crate::position::Position;

#[derive(Debug)]
pub(crate) enum Body {
    Text(Grid),
    Columns {
        batch: RecordBatch,
        first_row: u64,
        /// Each row's first place in the batch, once some rows have been dropped.
        places: Option<Vec<u32>>,
    },
}

#[derive(Debug)]
pub(crate) struct Rows {
    pub file: Arc<DataFile>,
    pub body: Body,
    pub skipped: u64,
    /// Those that the text came from.
    pub messages: Option<Box<Messages>>,
}

impl Rows {
    pub(super) fn new(file: Arc<DataFile>, body: Body) -> Self {
        Self {
            file,
            body,
            skipped: 0,
            messages: None,
        }
    }

    pub(super) fn of_batch(
        file: &Arc<DataFile>,
        batch: RecordBatch,
        first_row: u64,
    ) -> (Self, Position) {
        let end = file.position(file.after_rows(first_row + batch.num_rows() as u64));
        let body = Body::Columns {
            batch,
            first_row,
            places: None,
        };
        (Self::new(file.clone(), body), end)
    }

    /// One of the columns of the projection.
    pub(crate) fn column(&self, position: usize) -> Column<'_> {
        match &self.body {
            Body::Text(grid) => Column::Text(Texts {
                bytes: &grid.text,
                spans: (&grid.columns[position]).into(),
            }),
            Body::Columns { batch, .. } => Column::Array(batch.column(position).clone()),
        }
    }

    pub(crate) fn len(&self) -> usize {
        match &self.body {
            Body::Text(grid) => grid.records.len(),
            Body::Columns { batch, .. } => batch.num_rows(),
        }
    }

    pub(crate) fn grid(&self) -> Option<&Grid> {
        match &self.body {
            Body::Text(grid) => Some(grid),
            Body::Columns { .. } => None,
        }
    }

    /// The file and the line or row, for a message.
    pub(crate) fn place(&self, row: usize) -> String {
        self.describe(self.number(self.offset(row)), None)
    }

    /// Where a row is in its chunk or batch, as that was first decoded.
    pub(crate) fn offset(&self, row: usize) -> usize {
        match &self.body {
            Body::Text(grid) => grid.records[row].start as usize,
            Body::Columns { places, .. } => places.as_ref().map_or(row, |all| all[row] as usize),
        }
    }

    /// The number of the line, row or message at an offset.
    fn number(&self, offset: usize) -> u64 {
        match &self.body {
            _ if let Some(messages) = &self.messages => messages.offset_at(offset) as u64,
            Body::Text(grid) => grid.line_at(offset),
            Body::Columns { first_row, .. } => first_row + offset as u64 + 1,
        }
    }

    fn describe(&self, number: u64, column: Option<&str>) -> String {
        let unit = match self.messages.as_ref().and_then(|it| it.partition) {
            Some(partition) => &format!("partition {partition}, offset"),
            None if self.grid().is_some() => "line",
            None => "row",
        };
        let column = column.map_or(String::new(), |name| format!(", column {name:?}"));
        format!("{}, {unit} {number}{column}", self.file.name())
    }

    /// The result of `attempt` on the rows in which it finds no fault.
    pub(crate) fn settle_while<T>(
        &mut self,
        mut attempt: impl FnMut(&Self, &mut Vec<Fault>) -> Result<T>,
    ) -> Result<T> {
        loop {
            let mut faults = Vec::new();
            let (result, is_final) = (attempt(self, &mut faults)?, faults.is_empty());
            self.settle_faults(faults)?;
            if is_final {
                return Ok(result);
            }
        }
    }

    /// Deals with `faults` in these rows, and with the records that never became rows: the first
    /// is an error or, if bad rows are skipped, all are reported and dropped.
    pub(crate) fn settle_faults(&mut self, mut faults: Vec<Fault>) -> Result<()> {
        let mut keep = vec![true; if faults.is_empty() { 0 } else { self.len() }];
        for fault in &mut faults {
            keep[fault.at] = false;
            fault.at = self.offset(fault.at);
        }
        if let Body::Text(grid) = &mut self.body {
            faults.append(&mut grid.faults);
        }
        faults.sort_by_key(|fault| fault.at);
        faults.dedup_by_key(|fault| fault.at);
        let context = &self.file.context;
        for fault in faults.iter().take(EXAMPLES) {
            let number = self.number(fault.at);
            let place = self.describe(number, fault.column.as_deref());
            let description = format!("{place}: {}", fault.problem);
            if !context.options.skip_bad_rows {
                return Err(Error::new(
                    description + " (⟨skip_bad_rows⟩ skips such rows)",
                ));
            }
            (context.notes).describe_skipped(self.file.name(), number, description);
        }
        context.notes.count_skipped(faults.len());
        self.skipped += faults.len() as u64;
        if keep.is_empty() {
            return Ok(());
        }
        self.retain(keep)
    }

    pub(crate) fn retain(&mut self, keep: Vec<bool>) -> Result<()> {
        let kept = (0..keep.len()).filter(|&row| keep[row]);
        let kept = kept.map(|row| self.offset(row) as u32).collect();
        match &mut self.body {
            Body::Text(grid) => grid.retain(&keep),
            Body::Columns { batch, places, .. } => {
                let filtered = filter_record_batch(batch, &BooleanArray::from(keep));
                *batch = filtered.map_err(|error| self.file.error(error))?;
                *places = Some(kept);
            }
        }
        Ok(())
    }
}
