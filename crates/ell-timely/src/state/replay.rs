//! Puts a state together again from a run of snapshots, each of which holds some of it.
//!
//! What is pending is merged, which a repeat cannot spoil. What is carried takes the place of what
//! the earlier snapshots gave for its key.

use std::collections::BTreeMap;

use super::store::Store;
use super::{Carried, Clock, History, Partial, Saved, Total};
use crate::time::{END_OF_TIME, Layout};
use crate::{Key, WindowConfig};

pub(crate) struct Replay<K> {
    layout: Layout,
    emit_empty: bool,
    clock: Clock,
    pending: Store<K>,
    carried: BTreeMap<K, Carried>,
    /// It has the panes that are due already, so it waits until those have been dealt with.
    latest: Vec<(K, Carried)>,
}

impl<K: Key> Replay<K> {
    pub(crate) fn new(config: &WindowConfig<K>) -> Self {
        let layout = config.windows.layout();
        Self {
            emit_empty: config.windows.emits_empty(),
            clock: Clock::default(),
            pending: Store::new(&layout, config.kind, |window| window.end),
            carried: BTreeMap::new(),
            latest: Vec::new(),
            layout,
        }
    }

    pub(crate) fn add(&mut self, part: Saved<K>) {
        let horizon = self.clock.horizon.max(part.clock.horizon);
        self.clock = Clock {
            horizon,
            ..part.clock
        };
        (part.pending.into_iter()).for_each(|partial| self.pending.merge(partial));
        self.latest.extend(part.carried);
    }

    /// Ends the parts that were taken together, as if the windows that had closed were emitted.
    pub(crate) fn settle(&mut self) {
        let Clock {
            watermark,
            open_from,
            ..
        } = self.clock;
        self.pending.drain_until(watermark, |partial| {
            let Partial {
                key,
                pane,
                sketches,
            } = partial;
            let new = || match self.layout {
                Layout::Sliding(_) => Carried::History(History::default()),
                _ => Carried::Total(None),
            };
            match (&self.layout, self.carried.entry(key).or_insert_with(new)) {
                (Layout::Sliding(sizes), Carried::History(history)) => {
                    history.push(pane.last.start, sketches, sizes);
                }
                (Layout::Cumulative(_), Carried::Total(total)) => {
                    total.take_if(|total| total.window.end < pane.last.end);
                    Total::add(total, pane, sketches);
                }
                _ => {}
            }
        });
        self.carried.retain(|_, carried| {
            let is_needed = match carried {
                Carried::History(history) => history.forget_before(open_from),
                Carried::Total(total) => {
                    total.take_if(|total| total.window.end <= watermark);
                    total.is_some()
                }
            };
            (is_needed || self.emit_empty) && watermark != END_OF_TIME
        });
        self.carried.extend(std::mem::take(&mut self.latest));
    }

    pub(crate) fn into_saved(mut self, can_be_followed: bool) -> Saved<K> {
        let mut pending = Vec::new();
        (self.pending).drain_until(i64::MAX, |partial| pending.push(partial));
        Saved {
            clock: self.clock,
            pending,
            carried: self.carried.into_iter().chain(self.latest).collect(),
            can_be_followed,
        }
    }
}
