//! Windowing as two state machines that know nothing of Timely.
//!
//! A [`Collector`] on each worker puts rows into panes. It gives up a pane's sketches when a
//! window needs them, and the [`Assembler`] that owns each key merges them into windows.

mod assembler;
mod burst;
mod collector;
mod cumulative;
mod history;
mod panes;
mod replay;
mod saved;
mod sessions;
mod sliding;
mod store;
#[cfg(test)]
mod tests;

use ell_core::Sketch;
use ell_core::internal::reserve;
use serde::{Deserialize, Deserializer, Serialize};
use smallvec::SmallVec;

pub(crate) use assembler::Assembler;
pub(crate) use burst::Burst;
pub use burst::Counts;
pub(crate) use collector::{Collector, Rejected, Rows, Target};
pub(crate) use cumulative::Total;
pub(crate) use history::History;
pub(crate) use replay::Replay;
pub(crate) use saved::{Carried, Clock, Saved, Sweep, Visitor};

use crate::config::SketchKind;
use crate::time::Pane;
use crate::{Error, MAX_EMPTY_WINDOWS, Window};

/// One for each column that is counted.
pub(crate) type PerColumn<T> = SmallVec<[T; 1]>;
pub(crate) type Sketches = PerColumn<Sketch>;

/// `SmallVec`'s own reader reserves whatever length the bytes claim, and that of `Vec` does not.
fn read_short_list<'de, D: Deserializer<'de>, T: Deserialize<'de>>(
    deserializer: D,
) -> Result<SmallVec<[T; 1]>, D::Error> {
    Vec::deserialize(deserializer).map(SmallVec::from_vec)
}

/// One worker's share of a key's rows in a pane.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Partial<K> {
    pub(crate) key: K,
    pub(crate) pane: Pane,
    pub(crate) sketches: Sketches,
}

/// Something to count: a column's hashes, a column's ready-made sketch, or a sketch for each.
pub(crate) trait Addend {
    fn add_to(self, sketches: &mut Sketches);
    /// `room` is how many values may follow hashes.
    fn into_sketches(self, kind: SketchKind, room: usize) -> Sketches;
}

impl Addend for (usize, &[u64]) {
    #[inline]
    fn add_to(self, sketches: &mut Sketches) {
        match self {
            (column, &[hash]) => sketches[column].insert_hash(hash),
            (column, hashes) => sketches[column].insert_hashes(hashes),
        }
    }

    fn into_sketches(self, kind: SketchKind, room: usize) -> Sketches {
        let mut sketches = kind.blanks();
        reserve(&mut sketches[self.0], room);
        self.add_to(&mut sketches);
        sketches
    }
}

impl Addend for (usize, Sketch) {
    fn add_to(self, sketches: &mut Sketches) {
        sketches[self.0].merge(&self.1).expect(CHECKED_ON_ENTRY);
    }

    fn into_sketches(self, kind: SketchKind, _: usize) -> Sketches {
        let mut sketches = kind.blanks();
        sketches[self.0] = self.1;
        sketches
    }
}

impl Addend for Sketches {
    fn add_to(self, sketches: &mut Sketches) {
        (self.into_iter().enumerate()).for_each(|column| column.add_to(sketches));
    }

    fn into_sketches(self, _: SketchKind, _: usize) -> Sketches {
        self
    }
}

const CHECKED_ON_ENTRY: &str = "a sketch that cannot be merged is refused before it joins a pane";

/// Refuses a stretch without rows that holds too many windows to emit.
fn check_empty_stretch(stretch: Window, stride: i64) -> Result<(), Error> {
    if (stretch.end - stretch.start) / stride > MAX_EMPTY_WINDOWS {
        return Err(Error::TooManyEmptyWindows(stretch));
    }
    Ok(())
}
