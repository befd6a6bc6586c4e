//! Snapshots that hold only what has changed, and now and then a share of the rest.
//!
//! Each holds the **journal** of the partial sketches that came in its epoch. So that old ones can be
//! dropped, a **sweep** copies the state too, a little with each. The state is then whole in the
//! snapshots from the one with which the sweep began.

use ell_core::internal::stored_size;

use super::body::Entries;
use crate::Key;
use crate::state::{Assembler, History, Partial, Sketches, Sweep, Total, Visitor};
use crate::time::Pane;

/// A snapshot leaves in pieces of about this size, and a state that fits in one is always whole.
const PIECE_BYTES: usize = 1 << 20;
/// A sweep begins once so many epochs are needed, however small they are.
const MANY_EPOCHS: u64 = 256;
/// A sweep takes at most about so many epochs.
const SWEEP_EPOCHS: usize = 32;

/// What the keeper of the snapshots has, as an epoch ends. It numbers epochs across runs.
#[derive(Clone, Copy, Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct Kept {
    /// The oldest epoch that it needs.
    pub since: u64,
    /// The one that is ending.
    pub next: u64,
    /// Their size.
    pub bytes: usize,
    /// The sum of what the workers last gave as [`Needs::state_bytes`].
    pub state_bytes: usize,
}

/// What a worker's state needs of the snapshots, after an epoch.
#[derive(Clone, Copy, Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct Needs {
    /// The oldest epoch.
    pub since: u64,
    /// About how many bytes it would take alone.
    pub state_bytes: usize,
}

pub(crate) struct Increments<K> {
    /// `None` where it would be no quicker to write than the state.
    journal: Option<Vec<Entries>>,
    journal_bytes: usize,
    state_bytes: usize,
    /// A sweep under way, and the epoch in which it began.
    sweep: Option<(Sweep<K>, u64)>,
    /// The epoch in which the last finished sweep began. Until then, all epochs are needed.
    whole_since: u64,
    /// While a snapshot leaves, how much more of the sweep it may hold.
    budget: Option<usize>,
    is_new_run: bool,
}

impl<K: Key> Increments<K> {
    /// `is_kept` says whether the state is that of the snapshots that are kept.
    pub(crate) fn new(state: &Assembler<K>, is_kept: bool) -> Self {
        let mut this = Self {
            journal: None,
            journal_bytes: 0,
            state_bytes: if is_kept { weigh(state) } else { 0 },
            sweep: None,
            whole_since: 0,
            budget: None,
            is_new_run: true,
        };
        this.start_journal();
        this
    }

    pub(crate) fn note(&mut self, partial: &Partial<K>) {
        let Some(pieces) = &mut self.journal else {
            return;
        };
        if pieces.last().is_none_or(Visitor::<K>::is_full) {
            pieces.push(Entries::up_to(PIECE_BYTES));
        }
        if let Some(piece) = pieces.last_mut() {
            let before = piece.len();
            piece.pending(&partial.key, partial.pane, &partial.sketches);
            self.journal_bytes += piece.len() - before;
        }
        if self.journal_bytes > self.state_bytes / 2 {
            self.journal = None;
        }
    }

    /// The next piece of an epoch's snapshot. The last comes with what the state needs.
    pub(crate) fn piece(&mut self, state: &Assembler<K>, kept: Kept) -> (Entries, Option<Needs>) {
        let mut budget = self.budget.unwrap_or_else(|| self.plan(state, kept));
        if let Some(piece) = self.journal.as_mut().and_then(Vec::pop) {
            self.budget = Some(budget);
            return (piece, None);
        }
        let mut piece = Entries::up_to(budget.min(PIECE_BYTES));
        if let Some((sweep, began)) = &mut self.sweep
            && state.sweep(sweep, &mut piece)
        {
            (self.whole_since, self.sweep) = (*began, None);
        }
        budget = budget.saturating_sub(piece.len());
        self.budget = (self.sweep.is_some() && budget > 0).then_some(budget);
        if self.budget.is_none() {
            self.start_journal();
        }
        let needs = Needs {
            since: self.whole_since,
            state_bytes: self.state_bytes,
        };
        (piece, self.budget.is_none().then_some(needs))
    }

    /// Keeps what is stored within three times the state: a sweep begins at one and a half times,
    /// and outruns the journal fourfold. Gives the budget for it.
    fn plan(&mut self, state: &Assembler<K>, kept: Kept) -> usize {
        // All workers answer for the outdated bytes, in proportion to their states.
        let share = self.state_bytes as f64 / kept.state_bytes.max(self.state_bytes).max(1) as f64;
        self.state_bytes = weigh(state);
        let (state, stored) = (
            self.state_bytes,
            (kept.bytes as f64 * share) as usize + self.journal_bytes,
        );
        // Otherwise it is another worker that still needs the oldest epoch.
        let may_begin = self.sweep.is_none() && self.whole_since <= kept.since;
        let is_due = may_begin && (2 * stored > 3 * state || kept.next >= kept.since + MANY_EPOCHS);
        // A sweep does not outlive its run, so short runs would never finish one.
        let is_urgent = std::mem::take(&mut self.is_new_run) || stored > 2 * state;
        if self.journal.is_none() || state <= PIECE_BYTES || (is_due && is_urgent) {
            (self.journal, self.sweep) = (None, Some((Sweep::new(), kept.next)));
            return usize::MAX;
        }
        if is_due {
            self.sweep = Some((Sweep::new(), kept.next));
        }
        match 2 * stored > 5 * state {
            true => usize::MAX,
            false => (4 * self.journal_bytes).max(state / SWEEP_EPOCHS),
        }
    }

    fn start_journal(&mut self) {
        self.journal = (self.state_bytes > PIECE_BYTES).then(Vec::new);
        self.journal_bytes = 0;
    }
}

/// About the size of a whole snapshot, for a small part of the work.
pub(crate) fn weigh<K: Key>(state: &Assembler<K>) -> usize {
    let mut scales = Scales::default();
    state.sweep(&mut Sweep::new(), &mut scales);
    scales.bytes
}

#[derive(Default)]
struct Scales {
    bytes: usize,
    entries: usize,
    /// Only some keys are looked at, since each can be a cache miss.
    key_bytes: usize,
    pane: Option<Pane>,
}

impl Scales {
    fn add(&mut self, key: &impl Key, bytes: usize) {
        if self.entries.is_multiple_of(61) {
            self.key_bytes = bincode::serialized_size(key).unwrap_or(0) as usize;
        }
        self.entries += 1;
        self.bytes += 2 + self.key_bytes + bytes;
    }
}

fn size_of_sketches(sketches: &Sketches) -> usize {
    sketches.iter().map(|it| 1 + stored_size(it)).sum()
}

impl<K: Key> Visitor<K> for Scales {
    fn pending(&mut self, key: &K, pane: Pane, sketches: &Sketches) {
        let is_new = self.pane.replace(pane) != Some(pane);
        self.add(key, usize::from(is_new) * 37 + size_of_sketches(sketches));
    }

    fn history(&mut self, key: &K, history: &History) {
        self.add(key, history.stored_size());
    }

    fn total(&mut self, key: &K, total: &Option<Total>) {
        let bytes = total.as_ref().map(|it| 19 + size_of_sketches(&it.sketches));
        self.add(key, bytes.unwrap_or(0));
    }

    fn is_full(&self) -> bool {
        false
    }
}
