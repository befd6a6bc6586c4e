use arrow::array::ArrayRef;
use datafusion_common::{Result, ScalarValue};
use datafusion_expr::Accumulator;
use ell_core::{Params, Sketch};

use super::{Task, heap_size};

impl Task {
    /// Reads a stored sketch, at the precision that the call asks for.
    pub(super) fn read(&self, bytes: &[u8]) -> Result<Sketch> {
        let sketch = Sketch::from_bytes(bytes);
        match self.params {
            Some(wanted) => sketch.and_then(|sketch| sketch.into_precision(wanted.precision())),
            None => sketch,
        }
        .map_err(|cause| self.failure(cause))
    }

    /// `union` is `None` until it meets a sketch, and so is its partial state. Were it an empty
    /// sketch, the parameters of a union of empty ones would depend on the partitioning.
    pub(super) fn unite(&self, union: &mut Option<Sketch>, bytes: &[u8]) -> Result<()> {
        let Some(union) = union else {
            *union = Some(self.read(bytes)?);
            return Ok(());
        };
        let as_wanted = |wanted: Params| {
            Params::of(bytes).is_ok_and(|stored| stored.precision() == wanted.precision())
        };
        if self.params.is_none_or(as_wanted) {
            union.merge_bytes(bytes)
        } else {
            union.merge(&self.read(bytes)?)
        }
        .map_err(|cause| self.failure(cause))
    }
}

/// The union of the stored sketches of one group, or of a frame that only grows.
#[derive(Debug)]
pub(super) struct SketchAccumulator {
    task: Task,
    union: Option<Sketch>,
}

impl SketchAccumulator {
    pub(super) fn new(task: Task) -> Self {
        Self { task, union: None }
    }
}

impl Accumulator for SketchAccumulator {
    fn update_batch(&mut self, values: &[ArrayRef]) -> Result<()> {
        let sketches = self.task.sketches(&values[0])?;
        (0..sketches.len())
            .filter_map(|row| sketches.bytes(row))
            .try_for_each(|bytes| self.task.unite(&mut self.union, bytes))
    }

    fn merge_batch(&mut self, states: &[ArrayRef]) -> Result<()> {
        self.update_batch(states)
    }

    fn evaluate(&mut self) -> Result<ScalarValue> {
        Ok(self
            .task
            .output
            .scalar(self.union.as_ref().unwrap_or(&self.task.empty_sketch())))
    }

    fn state(&mut self) -> Result<Vec<ScalarValue>> {
        Ok(vec![ScalarValue::LargeBinary(
            self.union.as_ref().map(Sketch::to_bytes),
        )])
    }

    fn size(&self) -> usize {
        size_of::<Self>() + self.union.as_ref().map_or(0, heap_size)
    }
}
