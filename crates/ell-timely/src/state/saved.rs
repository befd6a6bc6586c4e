//! An [`Assembler`](super::Assembler)'s state on its way into a snapshot, and back from one.

use std::collections::BTreeMap;
use std::ops::Bound::{Excluded, Unbounded};

use serde::{Deserialize, Serialize};

use super::{History, Partial, Sketches, Total};
use crate::time::Pane;

/// How far the windows have come. Snapshots store this.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Clock {
    /// Every window that ends by this has been emitted.
    pub(crate) watermark: i64,
    /// The end of the last window that a row of any key is in. Empty windows stop there.
    pub(crate) horizon: i64,
    /// The start of the earliest sliding window that is open, by the writer's time zone data.
    pub(crate) open_from: i64,
}

impl Default for Clock {
    fn default() -> Self {
        Self {
            watermark: i64::MIN,
            horizon: i64::MIN,
            open_from: i64::MIN,
        }
    }
}

/// What a key carries from windows already emitted into later ones.
#[derive(Clone, Debug)]
pub(crate) enum Carried {
    History(History),
    /// A key has no total if it is kept only for its empty windows.
    Total(Option<Total>),
}

/// A whole state, in a form that can be split by key.
#[derive(Clone, Debug)]
pub(crate) struct Saved<K> {
    pub(crate) clock: Clock,
    pub(crate) pending: Vec<Partial<K>>,
    pub(crate) carried: Vec<(K, Carried)>,
    /// Whether a snapshot of changes can follow the snapshots that it came from.
    pub(crate) can_be_followed: bool,
}

impl<K> Default for Saved<K> {
    fn default() -> Self {
        Self {
            clock: Clock::default(),
            pending: Vec::new(),
            carried: Vec::new(),
            can_be_followed: false,
        }
    }
}

/// Is shown the parts of a state.
pub(crate) trait Visitor<K> {
    fn pending(&mut self, key: &K, pane: Pane, sketches: &Sketches);
    fn history(&mut self, key: &K, history: &History);
    fn total(&mut self, key: &K, total: &Option<Total>);
    /// Whether the sweep should stop for now.
    fn is_full(&self) -> bool;
}

/// How far a visit to a state has come. The state may change between its steps: all that was there
/// at the start and is still needed gets visited, since what is pending comes before what is carried.
pub(crate) struct Sweep<K> {
    /// A pane, and how many of its keys have been visited.
    pub(super) pane: Option<(Pane, usize)>,
    pub(super) is_past_pending: bool,
    /// How many keys with sessions are yet to be visited.
    pub(super) keys_left: usize,
    last_key: Option<K>,
}

impl<K: Clone + Ord> Sweep<K> {
    pub(crate) fn new() -> Self {
        Self {
            pane: None,
            is_past_pending: false,
            keys_left: usize::MAX,
            last_key: None,
        }
    }

    /// Goes on through a map, and says whether it has reached the end.
    pub(super) fn through<V, T: Visitor<K>>(
        &mut self,
        keys: &BTreeMap<K, V>,
        visitor: &mut T,
        visit: impl Fn(&mut T, &K, &V),
    ) -> bool {
        let after = self.last_key.take().map_or(Unbounded, Excluded);
        for (key, value) in keys.range((after, Unbounded)) {
            visit(visitor, key, value);
            if visitor.is_full() {
                self.last_key = Some(key.clone());
                return false;
            }
        }
        true
    }
}
