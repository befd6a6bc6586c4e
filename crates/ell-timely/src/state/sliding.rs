//! Tumbling and sliding windows, of one size or several, from panes.

use std::collections::BTreeMap;
use std::ops::Bound::{Excluded, Unbounded};

use indexmap::map::IntoIter;

use super::panes::Panes;
use super::{Addend, Burst, Counts, History, Sketches, Sweep, Visitor, check_empty_stretch};
use crate::config::SketchKind;
use crate::time::{SlidingSizes, WindowList};
use crate::{Key, Result, Window};

pub(super) struct Sliding<K> {
    sizes: SlidingSizes,
    kind: SketchKind,
    emit_empty: bool,
    /// Panes that no emitted window has held yet.
    pub(super) pending: Panes<K>,
    /// The keys that may have a result in the windows `next`.
    active: BTreeMap<K, History>,
    /// The windows that end next, while there are active keys.
    next: WindowList,
    /// The start of the earliest window that is yet to be emitted.
    open_from: i64,
    /// The newest pane of any key.
    newest: i64,
    leaving: Option<Leaving<K>>,
}

/// Results that have begun to leave.
enum Leaving<K> {
    /// A window that is one pane, in order of key.
    Pane(Window, IntoIter<K, Sketches>),
    /// The windows `next`, for the active keys after this one.
    Active { end: i64, last_key: Option<K> },
}

impl<K: Key> Sliding<K> {
    pub(super) fn new(sizes: SlidingSizes, kind: SketchKind, emit_empty: bool) -> Self {
        Self {
            sizes,
            kind,
            emit_empty,
            pending: Panes::new(),
            active: BTreeMap::new(),
            next: WindowList::new(),
            open_from: i64::MIN,
            newest: i64::MIN,
            leaving: None,
        }
    }

    /// With no key active this leaps to the next pane, however far off.
    pub(super) fn next_end(&self) -> Option<i64> {
        match &self.leaving {
            Some(Leaving::Pane(Window { end, .. }, _) | Leaving::Active { end, .. }) => Some(*end),
            None => (self.next.first().copied().or(self.pending.first_window())).map(|it| it.end),
        }
    }

    /// Emits the windows that end at [`Self::next_end`], in order of key and then start, until the
    /// burst is full. No window after `bound` is due.
    pub(super) fn emit(&mut self, end: i64, bound: i64, out: &mut Burst<K>) -> Result<()> {
        self.leaving = match self
            .leaving
            .take()
            .map_or_else(|| self.begin(end, bound), Ok)?
        {
            Leaving::Pane(window, mut keys) => {
                while !out.is_full()
                    && let Some((key, sketches)) = keys.next()
                {
                    out.push_sketches(window, key, sketches);
                }
                (keys.len() > 0).then_some(Leaving::Pane(window, keys))
            }
            Leaving::Active { last_key, .. } => {
                let last_key = self.emit_active(last_key, out);
                if last_key.is_none() {
                    self.go_past(end);
                }
                last_key
                    .is_some()
                    .then_some(Leaving::Active { end, last_key })
            }
        };
        Ok(())
    }

    /// Takes in the panes that the windows with this end need.
    fn begin(&mut self, end: i64, bound: i64) -> Result<Leaving<K>> {
        if !self.next.is_empty() && self.newest < self.open_from {
            let next_rows = self.pending.first_window();
            let until = next_rows.map_or(bound, |first| bound.min(first.end - 1));
            let stretch = Window {
                start: end,
                end: until,
            };
            check_empty_stretch(stretch, self.sizes.typical_stride())
                .inspect_err(|_| self.go_past(until))?;
        }
        while let Some((pane, mut keys)) = self.pending.pop_until(end) {
            let is_alone = self.active.is_empty() && !self.emit_empty;
            let is_whole = self.pending.first_window().is_none_or(|it| it.end > end);
            if pane.first == pane.last && is_alone && is_whole {
                keys.sort_unstable_keys();
                return Ok(Leaving::Pane(pane.first, keys.into_iter()));
            }
            self.newest = self.newest.max(pane.last.start);
            for (key, sketches) in keys {
                let history = self.active.entry(key).or_default();
                history.push(pane.last.start, sketches, &self.sizes);
            }
        }
        if self.next.is_empty() {
            self.next = self.sizes.ending_next(end - 1);
            self.next.retain(|window| window.end == end);
        }
        let last_key = None;
        Ok(Leaving::Active { end, last_key })
    }

    /// Gives the key that filled the burst, if one did.
    fn emit_active(&mut self, after: Option<K>, out: &mut Burst<K>) -> Option<K> {
        let after = after.map_or(Unbounded, Excluded);
        for (key, history) in self.active.range_mut((after, Unbounded)) {
            for &window in &self.next {
                if history.newest() >= window.start || self.emit_empty {
                    let counts = history.counts_since(window.start, out.wants_estimates, self.kind);
                    out.push(window, key.clone(), counts);
                }
            }
            if out.is_full() {
                return Some(key.clone());
            }
        }
        None
    }

    /// The keys that a window which ends by a time may have.
    pub(super) fn keys_until(&self, end: i64) -> Vec<&K> {
        self.pending.keys_until(end, &self.active)
    }

    /// Emits what the windows that end at `end` would hold if no more rows came, until the burst is
    /// full. All earlier ones must have been emitted.
    pub(super) fn emit_early(
        &mut self,
        end: i64,
        keys: &mut impl Iterator<Item = K>,
        out: &mut Burst<K>,
    ) {
        let windows = self.sizes.ending_next(end - 1);
        while !out.is_full()
            && let Some(key) = keys.next()
        {
            for &window in &windows {
                let history = self
                    .active
                    .get_mut(&key)
                    .filter(|it| it.newest() >= window.start);
                let mut union =
                    match history.map(|it| it.counts_since(window.start, false, self.kind)) {
                        Some(Counts::Sketches(sketches)) => Some(sketches),
                        _ => None,
                    };
                let panes = self
                    .pending
                    .until(end)
                    .filter(|(pane, _)| pane.last.start >= window.start);
                for sketches in panes.filter_map(|(_, keys)| keys.get(&key).cloned()) {
                    match &mut union {
                        Some(union) => sketches.add_to(union),
                        None => union = Some(sketches),
                    }
                }
                if let Some(sketches) =
                    union.or_else(|| self.emit_empty.then(|| self.kind.blanks()))
                {
                    out.push_sketches(window, key.clone(), sketches);
                }
            }
        }
    }

    /// Forgets what only the windows that end by a time need.
    fn go_past(&mut self, end: i64) {
        let (open_from, emit_empty) = (self.sizes.open_from(end), self.emit_empty);
        (self.active).retain(|_, history| history.forget_before(open_from) || emit_empty);
        self.open_from = open_from;
        self.next = match self.active.is_empty() {
            true => WindowList::new(),
            false => self.sizes.ending_next(end),
        };
    }

    pub(super) fn sweep<V: Visitor<K>>(&self, sweep: &mut Sweep<K>, visitor: &mut V) -> bool {
        self.pending.sweep(sweep, visitor) && sweep.through(&self.active, visitor, V::history)
    }

    pub(super) fn restore(&mut self, watermark: i64, active: BTreeMap<K, History>) {
        self.active = active;
        if let Some(newest) = self.active.values().map(History::newest).max() {
            self.newest = newest;
            self.go_past(watermark);
        }
    }
}
