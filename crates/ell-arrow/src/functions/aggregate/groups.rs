use arrow_array::{Array, BooleanArray, LargeBinaryArray};
use arrow_buffer::NullBuffer;
use ell_core::Sketch;
use ell_core::internal::insert_grouped;

use super::aggregation::each_stored;
use super::{Aggregation, heap_size};
use crate::functions::Argument;
use crate::{Error, SketchBuilder, SketchColumn};

/// The states of groups that are numbered from 0.
#[derive(Debug)]
pub struct Groups {
    aggregation: Aggregation,
    /// For values and hashes.
    sketches: Vec<Sketch>,
    /// For stored sketches.
    unions: Vec<Option<Sketch>>,
    /// What they have allocated, as a running total.
    heap_bytes: usize,
}

impl Groups {
    /// With no groups.
    pub fn new(aggregation: Aggregation) -> Self {
        Self {
            aggregation,
            sketches: Vec::new(),
            unions: Vec::new(),
            heap_bytes: 0,
        }
    }

    /// Adds each row that the filter passes to its group, of `total` so far.
    ///
    /// # Panics
    /// It may if a group is not below `total`.
    pub fn update(
        &mut self,
        column: &dyn Array,
        groups: &[usize],
        filter: Option<&BooleanArray>,
        total: usize,
    ) -> Result<(), Error> {
        check_lengths(
            column,
            filter.map(|it| it.len()).into_iter().chain([groups.len()]),
        )?;
        let (aggregation, passing) = (self.aggregation, passing_rows(filter));
        if aggregation.input == Argument::Sketch {
            self.unions.resize(total.max(self.unions.len()), None);
            return each_stored(column, |row, bytes| {
                if passes(&passing, row) {
                    let union = &mut self.unions[groups[row]];
                    let before = union.as_ref().map_or(0, heap_size);
                    aggregation.unite(union, bytes)?;
                    self.heap_bytes =
                        self.heap_bytes - before + union.as_ref().map_or(0, heap_size);
                }
                Ok(())
            });
        }
        self.grow(total);
        let hashes = aggregation.hashes(column)?;
        let growth = match NullBuffer::union(hashes.nulls(), passing.as_ref()) {
            None => insert_grouped(&mut self.sketches, groups, hashes.values()),
            Some(counted) => {
                let rows = counted.len() - counted.null_count();
                let mut kept = (Vec::with_capacity(rows), Vec::with_capacity(rows));
                kept.extend(
                    counted
                        .valid_indices()
                        .map(|row| (groups[row], hashes.value(row))),
                );
                insert_grouped(&mut self.sketches, &kept.0, &kept.1)
            }
        };
        self.heap_bytes = self.heap_bytes.saturating_add_signed(growth);
        Ok(())
    }

    /// As [`update`](Self::update), for the states of the same call elsewhere, as stored sketches or NULL.
    pub fn merge(
        &mut self,
        states: &dyn Array,
        groups: &[usize],
        total: usize,
    ) -> Result<(), Error> {
        if self.aggregation.input == Argument::Sketch {
            return self.update(states, groups, None, total);
        }
        check_lengths(states, [groups.len()])?;
        self.grow(total);
        each_stored(states, |row, state| {
            let sketch = &mut self.sketches[groups[row]];
            let before = heap_size(sketch);
            sketch.merge_bytes(state)?;
            self.heap_bytes = self.heap_bytes - before + heap_size(sketch);
            Ok(())
        })
    }

    /// Removes the states of the first groups, or of all if there are fewer. The rest are numbered from 0 again.
    pub fn take(&mut self, count: usize) -> impl Iterator<Item = Option<Sketch>> + use<> {
        let (sketches, unions) = (
            take_first(&mut self.sketches, count),
            take_first(&mut self.unions, count),
        );
        self.heap_bytes -= sketches
            .iter()
            .chain(unions.iter().flatten())
            .map(heap_size)
            .sum::<usize>();
        sketches.into_iter().map(Some).chain(unions)
    }

    /// Each row as a stored state of its own, for an engine that skips grouping where it does not pay.
    pub fn states_of_rows(
        &self,
        column: &dyn Array,
        filter: Option<&BooleanArray>,
    ) -> Result<LargeBinaryArray, Error> {
        check_lengths(column, filter.map(|it| it.len()))?;
        let passing = passing_rows(filter);
        if self.aggregation.input == Argument::Sketch {
            // The bytes pass on unread, since `merge` checks states as it does inputs.
            let column = SketchColumn::new(column)?;
            let state = |row| column.bytes(row).filter(|_| passes(&passing, row));
            return Ok((0..column.len()).map(state).collect());
        }
        let mut states = SketchBuilder::with_capacity(column.len(), 0);
        for (row, hash) in self.aggregation.hashes(column)?.iter().enumerate() {
            let state = hash.filter(|_| passes(&passing, row)).map(|hash| {
                let mut sketch = self.aggregation.empty_sketch();
                sketch.insert_hash(hash);
                sketch
            });
            states.append_option(state.as_ref());
        }
        Ok(states.finish())
    }

    /// The bytes that the states take.
    pub fn memory_size(&self) -> usize {
        self.sketches.capacity() * size_of::<Sketch>()
            + self.unions.capacity() * size_of::<Option<Sketch>>()
            + self.heap_bytes
    }

    fn grow(&mut self, total: usize) {
        let total = total.max(self.sketches.len());
        self.sketches
            .resize_with(total, || self.aggregation.empty_sketch());
    }
}

fn check_lengths(column: &dyn Array, others: impl IntoIterator<Item = usize>) -> Result<(), Error> {
    let other = others.into_iter().find(|&it| it != column.len());
    other.map_or(Ok(()), |it| Err(Error::DifferentLengths(column.len(), it)))
}

fn take_first<T>(all: &mut Vec<T>, count: usize) -> Vec<T> {
    let rest = all.split_off(count.min(all.len()));
    std::mem::replace(all, rest)
}

/// The rows where a filter is true, and not NULL. `None` is all of them.
fn passing_rows(filter: Option<&BooleanArray>) -> Option<NullBuffer> {
    let filter = filter?;
    NullBuffer::union(
        Some(&NullBuffer::new(filter.values().clone())),
        filter.nulls(),
    )
}

fn passes(passing: &Option<NullBuffer>, row: usize) -> bool {
    passing.as_ref().is_none_or(|it| it.is_valid(row))
}
