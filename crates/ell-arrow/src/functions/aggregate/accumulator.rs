use arrow_array::Array;
use ell_core::{Recorder, Sketch};

use super::aggregation::each_stored;
use super::{Aggregation, heap_size};
use crate::Error;
use crate::functions::Argument;
use crate::hash::CountedDictionary;

/// The state of one group, which takes some KiB more than its sketch to be fast on many rows.
#[derive(Debug)]
pub struct Accumulator {
    aggregation: Aggregation,
    state: State,
}

#[derive(Debug)]
enum State {
    Values(Recorder, CountedDictionary),
    Sketches(Option<Sketch>),
}

impl Accumulator {
    /// With no rows.
    pub fn new(aggregation: Aggregation) -> Self {
        let state = match aggregation.input {
            Argument::Sketch => State::Sketches(None),
            _ => State::Values(
                Recorder::new(aggregation.empty_sketch()),
                CountedDictionary::default(),
            ),
        };
        Self { aggregation, state }
    }

    /// Adds rows of the call's column.
    pub fn update(&mut self, column: &dyn Array) -> Result<(), Error> {
        match (&mut self.state, self.aggregation.has_standard_hash()) {
            (State::Sketches(union), _) => self.aggregation.update(union, column),
            (State::Values(recorder, dictionary), true) => dictionary.record(recorder, column),
            (State::Values(recorder, _), _) => self
                .aggregation
                .visit_hashes(column, |hashes| recorder.insert_hashes(hashes)),
        }
    }

    /// Adds the states of the same call elsewhere, as stored sketches or NULL.
    pub fn merge(&mut self, states: &dyn Array) -> Result<(), Error> {
        match &mut self.state {
            State::Sketches(_) => self.update(states),
            State::Values(recorder, _) => {
                let sketch = recorder.sketch_mut();
                each_stored(states, |_, bytes| sketch.merge_bytes(bytes))
            }
        }
    }

    /// The state so far.
    pub fn state(&mut self) -> Option<&Sketch> {
        match &mut self.state {
            State::Values(recorder, _) => Some(recorder.sketch_mut()),
            State::Sketches(union) => union.as_ref(),
        }
    }

    /// The last state.
    pub fn into_state(self) -> Option<Sketch> {
        match self.state {
            State::Values(recorder, _) => Some(recorder.into_sketch()),
            State::Sketches(union) => union,
        }
    }

    /// The count so far, which is quick to ask for again.
    pub fn estimate(&mut self) -> i64 {
        match &mut self.state {
            State::Values(recorder, _) => recorder.estimate(),
            State::Sketches(union) => union.as_ref().map_or(0, Sketch::estimate),
        }
    }

    /// In bytes, with itself.
    pub fn memory_size(&self) -> usize {
        size_of::<Self>()
            + match &self.state {
                State::Values(recorder, dictionary) => {
                    recorder.memory_size() - size_of::<Recorder>() + dictionary.heap_size()
                }
                State::Sketches(union) => union.as_ref().map_or(0, heap_size),
            }
    }
}
