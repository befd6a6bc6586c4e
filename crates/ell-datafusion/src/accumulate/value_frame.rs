use arrow::array::ArrayRef;
use datafusion_common::{Result, ScalarValue, internal_err};
use datafusion_expr::Accumulator;
use ell_core::FrameSketch;

use super::{Output, Task};

/// The values of a sliding frame. The engine retracts them in the order that it added them.
#[derive(Debug)]
pub(super) struct ValueFrame {
    task: Task,
    frame: FrameSketch,
}

impl ValueFrame {
    pub(super) fn new(task: Task) -> Self {
        let empty = task.empty_sketch();
        Self {
            task,
            frame: FrameSketch::with_hash_kind(empty.params(), empty.hash_kind()),
        }
    }
}

impl Accumulator for ValueFrame {
    fn update_batch(&mut self, values: &[ArrayRef]) -> Result<()> {
        self.task
            .visit_hashes(&values[0], |hashes| self.frame.push_hashes(hashes))
    }

    fn retract_batch(&mut self, values: &[ArrayRef]) -> Result<()> {
        let mut outcome = Ok(());
        self.task.visit_hashes(&values[0], |hashes| {
            if outcome.is_ok() {
                outcome = self.frame.pop_hashes(hashes);
            }
        })?;
        outcome.map_err(|cause| self.task.failure(cause))
    }

    fn supports_retract_batch(&self) -> bool {
        true
    }

    fn evaluate(&mut self) -> Result<ScalarValue> {
        Ok(match self.task.output {
            Output::Sketch => Output::Sketch.scalar(&self.frame.to_sketch()),
            count => count.count_scalar(self.frame.estimate()),
        })
    }

    fn state(&mut self) -> Result<Vec<ScalarValue>> {
        Ok(vec![Output::Sketch.scalar(&self.frame.to_sketch())])
    }

    fn merge_batch(&mut self, _: &[ArrayRef]) -> Result<()> {
        internal_err!(
            "{}: a sliding frame cannot take partial states",
            self.task.name
        )
    }

    fn size(&self) -> usize {
        size_of::<Task>() + self.frame.memory_size()
    }
}
