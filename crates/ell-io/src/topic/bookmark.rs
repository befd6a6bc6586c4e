//! How far each partition has been read.

use std::collections::BTreeMap;
use std::time::Instant;

use serde::{Deserialize, Serialize};

/// By partition.
pub type Bookmarks = BTreeMap<i32, Bookmark>;

/// A place between two messages. Checkpoints store it, by the names of its fields.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Bookmark {
    pub(super) next: i64,
    /// The offset and a checksum of the last message, which a topic that is made anew will not have.
    pub(super) last: Option<(i64, u64)>,
    /// The offset at which to stop.
    pub(super) end: Option<i64>,
}

impl Bookmark {
    /// Whether it has reached the offset at which it stops.
    pub fn is_done(&self) -> bool {
        self.end.is_some_and(|end| self.next >= end)
    }

    /// Whether it is of a run that stops.
    pub fn has_end(&self) -> bool {
        self.end.is_some()
    }

    /// The same place, for a run that stops elsewhere.
    #[must_use]
    pub fn without_end(self) -> Self {
        Self { end: None, ..self }
    }
}

/// How a partition stands after a batch.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Mark {
    /// Its number.
    pub partition: i32,
    /// Where it goes on.
    pub bookmark: Bookmark,
    /// How many offsets are known to follow.
    pub lag: u64,
    /// When the broker was asked, if it has just said that nothing follows.
    pub at_end: Option<Instant>,
}
