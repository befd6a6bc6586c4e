use std::sync::Arc;

use arrow::array::{ArrayRef, BooleanArray, Int64Array};
use arrow::compute::cast;
use datafusion_common::Result;
use datafusion_expr::{EmitTo, GroupsAccumulator};
use ell_arrow::SketchBuilder;
use ell_arrow::functions::Groups;
use ell_core::Sketch;

use super::{Output, Task};

pub(super) struct ManyGroups {
    task: Task,
    groups: Groups,
}

impl ManyGroups {
    pub(super) fn new(task: Task) -> Self {
        Self {
            task,
            groups: Groups::new(task.aggregation),
        }
    }

    fn emit(&mut self, emit_to: EmitTo) -> impl Iterator<Item = Option<Sketch>> + use<> {
        self.groups.take(match emit_to {
            EmitTo::All => usize::MAX,
            EmitTo::First(count) => count,
        })
    }
}

impl GroupsAccumulator for ManyGroups {
    fn update_batch(
        &mut self,
        values: &[ArrayRef],
        groups: &[usize],
        filter: Option<&BooleanArray>,
        total_groups: usize,
    ) -> Result<()> {
        self.task
            .check(self.groups.update(&values[0], groups, filter, total_groups))
    }

    fn merge_batch(
        &mut self,
        states: &[ArrayRef],
        groups: &[usize],
        total_groups: usize,
    ) -> Result<()> {
        self.task
            .check(self.groups.merge(&states[0], groups, total_groups))
    }

    fn evaluate(&mut self, emit_to: EmitTo) -> Result<ArrayRef> {
        let states = self.emit(emit_to);
        if self.task.output == Output::Sketch {
            return Ok(self.task.aggregation.results(states));
        }
        let counts = states.map(|state| state.as_ref().map_or(0, Sketch::estimate));
        let counts = Int64Array::from_iter_values(counts);
        Ok(cast(&counts, &self.task.output.data_type())?)
    }

    fn state(&mut self, emit_to: EmitTo) -> Result<Vec<ArrayRef>> {
        let states = self.emit(emit_to);
        let mut column = SketchBuilder::with_capacity(states.size_hint().0, 0);
        states.for_each(|state| column.append_option(state.as_ref()));
        Ok(vec![Arc::new(column.finish())])
    }

    fn convert_to_state(
        &self,
        values: &[ArrayRef],
        filter: Option<&BooleanArray>,
    ) -> Result<Vec<ArrayRef>> {
        let states = self
            .task
            .check(self.groups.states_of_rows(&values[0], filter))?;
        Ok(vec![Arc::new(states)])
    }

    fn size(&self) -> usize {
        self.groups.memory_size()
    }
}
