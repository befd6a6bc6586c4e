//! Sketches by pane and key, in the order in which windows will need them.

use std::collections::BTreeMap;
use std::ops::Bound::{Included, Unbounded};

use foldhash::fast::RandomState;
use indexmap::IndexMap;
use indexmap::map::Entry;

use super::{Addend, Partial, Sketches, Sweep, Visitor};
use crate::time::Pane;
use crate::{Key, Window};

/// In the order of arrival, so that a sweep can keep its place while more keys come.
pub(super) type ByKey<K> = IndexMap<K, Sketches, RandomState>;

pub(super) struct Panes<K>(BTreeMap<Pane, ByKey<K>>);

impl<K: Key> Panes<K> {
    pub(super) fn new() -> Self {
        Self(BTreeMap::new())
    }

    pub(super) fn open(&mut self, pane: Pane) -> &mut ByKey<K> {
        self.0.entry(pane).or_default()
    }

    pub(super) fn merge(&mut self, partial: Partial<K>) {
        match self.open(partial.pane).entry(partial.key) {
            Entry::Occupied(known) => partial.sketches.add_to(known.into_mut()),
            Entry::Vacant(new) => drop(new.insert(partial.sketches)),
        }
    }

    /// The first window that needs one of the panes.
    pub(super) fn first_window(&self) -> Option<Window> {
        self.0.first_key_value().map(|(pane, _)| pane.first)
    }

    /// Removes the earliest pane, if its first window ends by a time.
    pub(super) fn pop_until(&mut self, end: i64) -> Option<(Pane, ByKey<K>)> {
        let first = self.0.first_entry()?;
        (first.key().first.end <= end).then(|| first.remove_entry())
    }

    /// The panes whose first window ends by a time.
    pub(super) fn until(&self, end: i64) -> impl Iterator<Item = (Pane, &ByKey<K>)> {
        let all = self.0.iter().map(|(pane, keys)| (*pane, keys));
        all.take_while(move |(pane, _)| pane.first.end <= end)
    }

    /// The keys of those panes and of a map, each once and in order.
    pub(super) fn keys_until<'a, V>(&'a self, end: i64, more: &'a BTreeMap<K, V>) -> Vec<&'a K> {
        let own = self.until(end).flat_map(|(_, keys)| keys.keys());
        let mut keys = Vec::from_iter(more.keys().chain(own.filter(|it| !more.contains_key(it))));
        keys.sort();
        keys.dedup();
        keys
    }

    /// Goes on with a sweep, and says whether it is past all the panes.
    pub(super) fn sweep(&self, sweep: &mut Sweep<K>, visitor: &mut impl Visitor<K>) -> bool {
        if sweep.is_past_pending {
            return true;
        }
        let from = sweep.pane.map_or(Unbounded, |(pane, _)| Included(pane));
        for (&pane, keys) in self.0.range((from, Unbounded)) {
            let begun = sweep.pane.filter(|(begun, _)| *begun == pane);
            let visited = begun.map_or(0, |(_, visited)| visited.min(keys.len()));
            for ((key, sketches), visited) in keys[visited..].iter().zip(visited + 1..) {
                visitor.pending(key, pane, sketches);
                if visitor.is_full() {
                    sweep.pane = Some((pane, visited));
                    return false;
                }
            }
        }
        sweep.is_past_pending = true;
        true
    }
}
