use arrow::array::ArrayRef;
use datafusion_common::{Result, ScalarValue};
use ell_arrow::functions::Accumulator;
use ell_core::Sketch;

use super::{Output, Task};

/// One group, or a frame that only grows.
#[derive(Debug)]
pub(super) struct OneGroup {
    task: Task,
    rows: Accumulator,
}

impl OneGroup {
    pub(super) fn new(task: Task) -> Self {
        Self {
            task,
            rows: Accumulator::new(task.aggregation),
        }
    }
}

impl datafusion_expr::Accumulator for OneGroup {
    fn update_batch(&mut self, values: &[ArrayRef]) -> Result<()> {
        self.task.check(self.rows.update(&values[0]))
    }

    fn merge_batch(&mut self, states: &[ArrayRef]) -> Result<()> {
        self.task.check(self.rows.merge(&states[0]))
    }

    fn evaluate(&mut self) -> Result<ScalarValue> {
        Ok(match self.task.output {
            Output::Sketch => {
                Output::Sketch.scalar(self.rows.state().unwrap_or(&self.task.empty_sketch()))
            }
            count => count.count_scalar(self.rows.estimate()),
        })
    }

    fn state(&mut self) -> Result<Vec<ScalarValue>> {
        Ok(vec![ScalarValue::LargeBinary(
            self.rows.state().map(Sketch::to_bytes),
        )])
    }

    fn size(&self) -> usize {
        size_of::<Task>() + self.rows.memory_size()
    }
}
