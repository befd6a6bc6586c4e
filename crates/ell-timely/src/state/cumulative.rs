//! Windows that grow from the start of their period: one running sketch for each key.

use std::collections::BTreeMap;
use std::ops::Bound::{Excluded, Unbounded};

use serde::{Deserialize, Serialize};

use super::panes::Panes;
use super::{Addend, Burst, Sketches, Sweep, Visitor, check_empty_stretch};
use crate::config::SketchKind;
use crate::time::{END_OF_TIME, Layout, Pane, StepLayout};
use crate::{Key, Result, Window};

pub(super) struct Cumulative<K> {
    layout: StepLayout,
    kind: SketchKind,
    emit_empty: bool,
    /// The rows of steps that have not been emitted.
    pub(super) pending: Panes<K>,
    /// A key has no total if it is kept only for its empty windows.
    totals: BTreeMap<K, Option<Total>>,
    /// The step after the last one emitted, while there are keys.
    open_step: Option<Pane>,
    /// The end of a step whose results have begun to leave, and the keys that are left.
    leaving: Option<(i64, KeysLeft<K>)>,
}

enum KeysLeft<K> {
    Changed(std::vec::IntoIter<K>),
    AllAfter(Option<K>),
}

/// A key's rows so far in a period. Snapshots store this.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Total {
    /// From the start of the key's windows to the end of the period.
    pub(crate) window: Window,
    #[serde(deserialize_with = "super::read_short_list")]
    pub(crate) sketches: Sketches,
}

impl Total {
    pub(super) fn add(total: &mut Option<Self>, pane: Pane, sketches: Sketches) {
        let (start, end) = (pane.first.start, pane.last.end);
        match total {
            Some(total) => {
                total.window.start = total.window.start.min(start);
                sketches.add_to(&mut total.sketches);
            }
            None => {
                let window = Window { start, end };
                *total = Some(Self { window, sketches });
            }
        }
    }
}

impl<K: Key> Cumulative<K> {
    pub(super) fn new(layout: StepLayout, kind: SketchKind, emit_empty: bool) -> Self {
        Self {
            layout,
            kind,
            emit_empty,
            pending: Panes::new(),
            totals: BTreeMap::new(),
            open_step: None,
            leaving: None,
        }
    }

    /// The end of the next step that has results.
    pub(super) fn next_end(&self) -> Option<i64> {
        if let Some((end, _)) = self.leaving {
            return Some(end);
        }
        let for_all_keys = self
            .open_step
            .map(|step| {
                if self.emit_empty {
                    step.first.end
                } else {
                    step.last.end
                }
            })
            .filter(|&end| end != END_OF_TIME);
        for_all_keys
            .into_iter()
            .chain(self.pending.first_window().map(|first| first.end))
            .min()
    }

    /// Emits the step that ends at [`Self::next_end`], in order of key, until the burst is full.
    /// No step after `bound` is due.
    pub(super) fn emit(&mut self, end: i64, bound: i64, out: &mut Burst<K>) -> Result<()> {
        let period = self.layout.locate(end - 1).pane.last;
        let mut left = match self.leaving.take() {
            Some((_, left)) => left,
            None => self.begin(end, bound, period)?,
        };
        let blanks = self.kind.blanks();
        let mut fills_burst = |key: &K, total: &Option<Total>| {
            let (start, sketches) = match total {
                Some(total) => (total.window.start, &total.sketches),
                None => (period.start, &blanks),
            };
            out.push_copy(Window { start, end }, key.clone(), sketches);
            out.is_full()
        };
        let is_cut_short = match &mut left {
            KeysLeft::Changed(keys) => keys.any(|key| fills_burst(&key, &self.totals[&key])),
            KeysLeft::AllAfter(last_key) => {
                let after = last_key.take().map_or(Unbounded, Excluded);
                let mut rest = self.totals.range((after, Unbounded));
                *last_key =
                    (rest.find(|(key, total)| fills_burst(key, total))).map(|it| it.0.clone());
                last_key.is_some()
            }
        };
        if is_cut_short {
            self.leaving = Some((end, left));
            return Ok(());
        }
        if end == period.end {
            self.totals.retain(|_, total| {
                *total = None;
                self.emit_empty
            });
        }
        self.resume_at(end);
        Ok(())
    }

    /// The keys that a step which ends by a time may have.
    pub(super) fn keys_until(&self, end: i64) -> Vec<&K> {
        self.pending.keys_until(end, &self.totals)
    }

    /// Emits what the step that ends at `end` would give if no more rows came, until the burst is
    /// full. All earlier ones must have been emitted.
    pub(super) fn emit_early(
        &self,
        end: i64,
        keys: &mut impl Iterator<Item = K>,
        out: &mut Burst<K>,
    ) {
        let period = self.layout.locate(end - 1).pane.last;
        while !out.is_full()
            && let Some(key) = keys.next()
        {
            let mut total = self.totals.get(&key).cloned().flatten();
            let mut is_due = self.emit_empty || end == period.end;
            for (pane, keys) in self.pending.until(end) {
                if let Some(sketches) = keys.get(&key) {
                    Total::add(&mut total, pane, sketches.clone());
                    is_due = true;
                }
            }
            if is_due {
                let (start, sketches) = match total {
                    Some(total) => (total.window.start, total.sketches),
                    None => (period.start, self.kind.blanks()),
                };
                out.push_sketches(Window { start, end }, key, sketches);
            }
        }
    }

    /// Adds the rows of the step that ends at `end` to the totals.
    fn begin(&mut self, end: i64, bound: i64, period: Window) -> Result<KeysLeft<K>> {
        if self.emit_empty {
            self.limit_empty_steps(end, bound)?;
        }
        let mut changed = Vec::new();
        while let Some((pane, keys)) = self.pending.pop_until(end) {
            for (key, sketches) in keys {
                changed.push(key.clone());
                Total::add(self.totals.entry(key).or_default(), pane, sketches);
            }
        }
        if self.emit_empty || end == period.end {
            return Ok(KeysLeft::AllAfter(None));
        }
        changed.sort_unstable();
        changed.dedup();
        Ok(KeysLeft::Changed(changed.into_iter()))
    }

    /// Skips too long a run of steps without rows, but not the period's end that a total awaits.
    fn limit_empty_steps(&mut self, start: i64, bound: i64) -> Result<()> {
        let Some(step) = self.open_step else {
            return Ok(());
        };
        let end = self
            .pending
            .first_window()
            .map_or(bound, |first| bound.min(first.end - 1));
        let stride = Layout::Cumulative(self.layout).typical_stride();
        check_empty_stretch(Window { start, end }, stride).or_else(|error| {
            if self.totals.values().all(Option::is_none) {
                self.resume_at(end);
            } else if start < step.last.end {
                self.resume_at(end.min(step.last.end - 1));
            } else {
                return Ok(());
            }
            Err(error)
        })
    }

    fn resume_at(&mut self, time: i64) {
        self.open_step = (!self.totals.is_empty()).then(|| self.layout.locate(time).pane);
    }

    pub(super) fn sweep<V: Visitor<K>>(&self, sweep: &mut Sweep<K>, visitor: &mut V) -> bool {
        self.pending.sweep(sweep, visitor) && sweep.through(&self.totals, visitor, V::total)
    }

    pub(super) fn restore(&mut self, watermark: i64, totals: BTreeMap<K, Option<Total>>) {
        self.totals = totals;
        self.resume_at(watermark);
    }
}
