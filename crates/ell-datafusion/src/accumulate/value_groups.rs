use arrow::array::{Array, ArrayRef, BooleanArray};
use arrow::buffer::NullBuffer;
use datafusion_common::Result;
use datafusion_expr::{EmitTo, GroupsAccumulator};
use ell_core::Sketch;
use ell_core::internal::insert_grouped;

use super::{Output, Task, heap_size, passing_rows, sketch_column};

/// A sketch of the values of each group.
pub(super) struct ValueGroups {
    task: Task,
    sketches: Vec<Sketch>,
    /// What the sketches have allocated, as a running total.
    heap_bytes: usize,
}

impl ValueGroups {
    pub(super) fn new(task: Task) -> Self {
        Self {
            task,
            sketches: Vec::new(),
            heap_bytes: 0,
        }
    }

    fn grow(&mut self, total_groups: usize) {
        let groups = total_groups.max(self.sketches.len());
        self.sketches
            .resize_with(groups, || self.task.empty_sketch());
    }

    fn emit(&mut self, emit_to: EmitTo, output: Output) -> ArrayRef {
        let emitted = emit_to.take_needed(&mut self.sketches);
        output.column(
            emitted
                .into_iter()
                .inspect(|sketch| self.heap_bytes -= heap_size(sketch)),
        )
    }
}

impl GroupsAccumulator for ValueGroups {
    fn update_batch(
        &mut self,
        values: &[ArrayRef],
        groups: &[usize],
        filter: Option<&BooleanArray>,
        total_groups: usize,
    ) -> Result<()> {
        self.grow(total_groups);
        let hashes = self.task.hashes(&values[0])?;
        let growth = match NullBuffer::union(hashes.nulls(), passing_rows(filter).as_ref()) {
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

    fn merge_batch(
        &mut self,
        states: &[ArrayRef],
        groups: &[usize],
        total_groups: usize,
    ) -> Result<()> {
        self.grow(total_groups);
        let states = self.task.sketches(&states[0])?;
        for (row, &group) in groups.iter().enumerate() {
            if let Some(state) = states.bytes(row) {
                let sketch = &mut self.sketches[group];
                let before = heap_size(sketch);
                sketch
                    .merge_bytes(state)
                    .map_err(|cause| self.task.failure(cause))?;
                self.heap_bytes = self.heap_bytes - before + heap_size(sketch);
            }
        }
        Ok(())
    }

    fn evaluate(&mut self, emit_to: EmitTo) -> Result<ArrayRef> {
        Ok(self.emit(emit_to, self.task.output))
    }

    fn state(&mut self, emit_to: EmitTo) -> Result<Vec<ArrayRef>> {
        Ok(vec![self.emit(emit_to, Output::Sketch)])
    }

    fn convert_to_state(
        &self,
        values: &[ArrayRef],
        filter: Option<&BooleanArray>,
    ) -> Result<Vec<ArrayRef>> {
        let hashes = self.task.hashes(&values[0])?;
        let counted = NullBuffer::union(hashes.nulls(), passing_rows(filter).as_ref());
        let states = hashes.values().iter().enumerate().map(|(row, &hash)| {
            counted
                .as_ref()
                .is_none_or(|counted| counted.is_valid(row))
                .then(|| {
                    let mut sketch = self.task.empty_sketch();
                    sketch.insert_hash(hash);
                    sketch
                })
        });
        Ok(vec![sketch_column(states)])
    }

    fn size(&self) -> usize {
        self.sketches.capacity() * size_of::<Sketch>() + self.heap_bytes
    }
}
