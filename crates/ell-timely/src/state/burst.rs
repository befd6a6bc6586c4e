//! Results on their way out, a limited amount at a time.

use ell_core::Sketch;

use super::{PerColumn, Sketches};
use crate::Window;

/// After emitting this much, an operator lets its consumers run. One window of many keys, or the
/// end of a file, can hold far more results than fit in memory.
const BURST_BYTES: usize = 1 << 20;

/// What a result says of each column.
#[derive(Clone, Debug)]
pub enum Counts {
    /// For whoever may want more than the count.
    Sketches(Sketches),
    /// A sliding window has these for far less work.
    Estimates(PerColumn<i64>),
}

pub(crate) struct Burst<K> {
    pub(super) wants_estimates: bool,
    pub(crate) results: Vec<(Window, K, Counts)>,
    bytes: usize,
}

impl<K> Burst<K> {
    pub(crate) fn new(wants_estimates: bool) -> Self {
        Self {
            wants_estimates,
            results: Vec::new(),
            bytes: 0,
        }
    }

    pub(crate) fn is_full(&self) -> bool {
        self.bytes >= BURST_BYTES
    }

    pub(super) fn push(&mut self, window: Window, key: K, counts: Counts) {
        self.bytes += size_of::<(Window, K, Counts)>();
        if let Counts::Sketches(sketches) = &counts {
            self.bytes += sketches.iter().map(Sketch::memory_size).sum::<usize>();
        }
        self.results.push((window, key, counts));
    }

    pub(super) fn push_sketches(&mut self, window: Window, key: K, sketches: Sketches) {
        match self.wants_estimates {
            true => self.push_copy(window, key, &sketches),
            false => self.push(window, key, Counts::Sketches(sketches)),
        }
    }

    pub(super) fn push_copy(&mut self, window: Window, key: K, sketches: &Sketches) {
        let counts = match self.wants_estimates {
            true => Counts::Estimates(sketches.iter().map(Sketch::estimate).collect()),
            false => Counts::Sketches(sketches.clone()),
        };
        self.push(window, key, counts);
    }
}
