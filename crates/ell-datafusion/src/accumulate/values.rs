use arrow::array::ArrayRef;
use datafusion_common::{Result, ScalarValue};
use datafusion_expr::Accumulator;
use ell_arrow::internal::CountedDictionary;
use ell_core::Recorder;

use super::{Input, Output, Task};

/// The values of one group, or of a frame that only grows.
#[derive(Debug)]
pub(super) struct ValueAccumulator {
    task: Task,
    recorder: Recorder,
    dictionary: CountedDictionary,
}

impl ValueAccumulator {
    pub(super) fn new(task: Task) -> Self {
        Self {
            task,
            recorder: Recorder::new(task.empty_sketch()),
            dictionary: CountedDictionary::default(),
        }
    }
}

impl Accumulator for ValueAccumulator {
    fn update_batch(&mut self, values: &[ArrayRef]) -> Result<()> {
        match self.task.input {
            Input::Values => self
                .dictionary
                .record(&mut self.recorder, &values[0])
                .map_err(|error| self.task.column_failure(error)),
            _ => self
                .task
                .visit_hashes(&values[0], |hashes| self.recorder.insert_hashes(hashes)),
        }
    }

    fn merge_batch(&mut self, states: &[ArrayRef]) -> Result<()> {
        let states = self.task.sketches(&states[0])?;
        let sketch = self.recorder.sketch_mut();
        (0..states.len())
            .filter_map(|row| states.bytes(row))
            .try_for_each(|state| sketch.merge_bytes(state))
            .map_err(|cause| self.task.failure(cause))
    }

    fn evaluate(&mut self) -> Result<ScalarValue> {
        Ok(match self.task.output {
            Output::Sketch => Output::Sketch.scalar(self.recorder.sketch_mut()),
            count => count.count_scalar(self.recorder.estimate()),
        })
    }

    fn state(&mut self) -> Result<Vec<ScalarValue>> {
        Ok(vec![Output::Sketch.scalar(self.recorder.sketch_mut())])
    }

    fn size(&self) -> usize {
        size_of::<Task>() + self.recorder.memory_size() + self.dictionary.heap_size()
    }
}
