use arrow::array::ArrayRef;
use datafusion_common::{Result, ScalarValue};
use datafusion_expr::Accumulator;
use ell_arrow::SketchColumn;
use ell_core::{MergeQueue, Sketch};

use super::Task;

/// The union of the stored sketches of a sliding frame.
#[derive(Debug)]
pub(super) struct SketchFrame {
    task: Task,
    /// The frame's rows that are not NULL.
    queue: MergeQueue,
}

impl SketchFrame {
    pub(super) fn new(task: Task) -> Self {
        Self {
            task,
            queue: MergeQueue::new(),
        }
    }

    fn union(&self) -> Result<Option<Sketch>> {
        let union = (!self.queue.is_empty()).then(|| self.queue.merged());
        union.transpose().map_err(|cause| self.task.failure(cause))
    }
}

impl Accumulator for SketchFrame {
    fn update_batch(&mut self, values: &[ArrayRef]) -> Result<()> {
        let sketches = self.task.check(SketchColumn::new(&values[0]))?;
        for bytes in (0..sketches.len()).filter_map(|row| sketches.bytes(row)) {
            let sketch = self.task.aggregation.read_sketch(bytes);
            self.queue
                .push(sketch.map_err(|cause| self.task.failure(cause))?);
        }
        Ok(())
    }

    fn retract_batch(&mut self, values: &[ArrayRef]) -> Result<()> {
        for _ in values[0].logical_null_count()..values[0].len() {
            self.queue.pop();
        }
        Ok(())
    }

    fn supports_retract_batch(&self) -> bool {
        true
    }

    fn evaluate(&mut self) -> Result<ScalarValue> {
        Ok(self
            .task
            .output
            .scalar(&self.union()?.unwrap_or_else(|| self.task.empty_sketch())))
    }

    fn state(&mut self) -> Result<Vec<ScalarValue>> {
        Ok(vec![ScalarValue::LargeBinary(
            self.union()?.as_ref().map(Sketch::to_bytes),
        )])
    }

    fn merge_batch(&mut self, states: &[ArrayRef]) -> Result<()> {
        self.update_batch(states)
    }

    fn size(&self) -> usize {
        size_of::<Task>() + self.queue.memory_size()
    }
}
