//! The second half of windowing: partial sketches in, finished windows out, in order.

use super::cumulative::Cumulative;
use super::sessions::Sessions;
use super::sliding::Sliding;
use super::{Burst, Carried, Clock, Partial, Saved, Sweep, Visitor};
use crate::config::SketchKind;
use crate::time::{END_OF_TIME, Layout, clamp_watermark};
use crate::{Key, Result, TIME_RANGE, Windows};

pub(crate) struct Assembler<K> {
    layout: Layout,
    shape: Shape<K>,
    emit_empty: bool,
    /// The greatest watermark so far, short of the end of time.
    watermark: i64,
    has_ended: bool,
    /// The end of the last window that a row of any key is in. Empty windows stop there.
    horizon: i64,
}

enum Shape<K> {
    Sliding(Box<Sliding<K>>),
    Cumulative(Box<Cumulative<K>>),
    Sessions(Box<Sessions<K>>),
}

impl<K: Key> Assembler<K> {
    pub(crate) fn new(windows: &Windows, kind: SketchKind, saved: Saved<K>) -> Self {
        let (layout, emit_empty) = (windows.layout(), windows.emits_empty());
        let (watermark, carried) = (saved.clock.watermark, saved.carried.into_iter());
        let shape = match layout.clone() {
            Layout::Sliding(sizes) => {
                let histories = carried.filter_map(|(key, carried)| match carried {
                    Carried::History(history) => Some((key, history)),
                    Carried::Total(_) => None,
                });
                let mut sliding = Sliding::new(sizes, kind, emit_empty);
                sliding.restore(watermark, histories.collect());
                Shape::Sliding(Box::new(sliding))
            }
            Layout::Cumulative(steps) => {
                let totals = carried.filter_map(|(key, carried)| match carried {
                    Carried::Total(total) => Some((key, total)),
                    Carried::History(_) => None,
                });
                let mut cumulative = Cumulative::new(steps, kind, emit_empty);
                cumulative.restore(watermark, totals.collect());
                Shape::Cumulative(Box::new(cumulative))
            }
            Layout::Sessions { .. } => {
                Shape::Sessions(Box::new(Sessions::new(kind, |window| window.end)))
            }
        };
        let mut this = Self {
            layout,
            shape,
            emit_empty,
            watermark: i64::MIN,
            has_ended: false,
            horizon: saved.clock.horizon,
        };
        this.advance(watermark);
        (saved.pending.into_iter()).for_each(|partial| this.merge(partial));
        this
    }

    /// Takes a partial sketch, whose first window must still be open.
    pub(crate) fn merge(&mut self, partial: Partial<K>) {
        match &mut self.shape {
            Shape::Sliding(sliding) => sliding.pending.merge(partial),
            Shape::Cumulative(cumulative) => cumulative.pending.merge(partial),
            Shape::Sessions(sessions) => sessions.merge(partial),
        }
    }

    pub(crate) fn extend_horizon(&mut self, horizon: i64) {
        self.horizon = self.horizon.max(horizon);
    }

    /// Notes that every partial sketch for windows that end by the watermark has come.
    pub(crate) fn advance(&mut self, watermark: i64) {
        match clamp_watermark(watermark) {
            END_OF_TIME => self.has_ended = true,
            watermark => self.watermark = self.watermark.max(watermark),
        }
    }

    /// The latest end of a window that is due.
    fn bound(&self) -> i64 {
        match (self.has_ended, self.emit_empty) {
            (false, _) => self.watermark,
            (true, true) => self.watermark.max(self.horizon),
            (true, false) => END_OF_TIME,
        }
    }

    /// The end of the next windows to emit, if they have closed.
    pub(crate) fn next_end(&mut self) -> Option<i64> {
        let bound = self.bound();
        match &mut self.shape {
            Shape::Sliding(sliding) => sliding.next_end(),
            Shape::Cumulative(cumulative) => cumulative.next_end(),
            Shape::Sessions(sessions) => sessions.next_due(bound),
        }
        .filter(|&end| end <= bound)
    }

    /// The closed windows that end at `end`, which [`Self::next_end`] gave, in order of key, until
    /// the burst is full. An error means that empty windows were skipped instead, and work can go on.
    pub(crate) fn emit(&mut self, end: i64, out: &mut Burst<K>) -> Result<()> {
        let bound = self.bound();
        match &mut self.shape {
            Shape::Sliding(sliding) => sliding.emit(end, bound, out),
            Shape::Cumulative(cumulative) => cumulative.emit(end, bound, out),
            Shape::Sessions(sessions) => {
                while !out.is_full()
                    && let Some(session) = sessions.pop(end)
                {
                    out.push_sketches(session.pane.first, session.key, session.sketches);
                }
                Ok(())
            }
        }
    }

    /// How many keys it has anything for.
    pub(crate) fn keys(&self) -> usize {
        match &self.shape {
            Shape::Sliding(sliding) => sliding.keys_until(END_OF_TIME).len(),
            Shape::Cumulative(cumulative) => cumulative.keys_until(END_OF_TIME).len(),
            Shape::Sessions(sessions) => sessions.keys(),
        }
    }

    /// The end of the windows that close next.
    fn early_end(&self) -> Option<i64> {
        (TIME_RANGE.contains(&self.watermark) && !self.has_ended)
            .then(|| self.layout.locate(self.watermark).pane.first.end)
    }

    /// The keys that those windows may have, in order. Sessions have no common end, and so none.
    pub(crate) fn early_keys(&self) -> Vec<K> {
        let keys = match (&self.shape, self.early_end()) {
            (Shape::Sliding(sliding), Some(end)) => sliding.keys_until(end),
            (Shape::Cumulative(cumulative), Some(end)) => cumulative.keys_until(end),
            _ => Vec::new(),
        };
        keys.into_iter().cloned().collect()
    }

    /// Those windows as they stand, for the next of those keys, until the burst is full. Every closed
    /// window must have been emitted.
    pub(crate) fn emit_early(&mut self, keys: &mut impl Iterator<Item = K>, out: &mut Burst<K>) {
        match (self.early_end(), &mut self.shape) {
            (Some(end), Shape::Sliding(sliding)) => sliding.emit_early(end, keys, out),
            (Some(end), Shape::Cumulative(cumulative)) => cumulative.emit_early(end, keys, out),
            _ => {}
        }
    }

    pub(crate) fn clock(&self) -> Clock {
        let (watermark, horizon) = match self.has_ended {
            true => (END_OF_TIME, i64::MIN),
            false => (self.watermark, self.horizon),
        };
        let open_from = match &self.layout {
            Layout::Sliding(sizes) => sizes.open_from(watermark),
            _ => i64::MIN,
        };
        Clock {
            watermark,
            horizon,
            open_from,
        }
    }

    /// Shows more of the state, and says whether that was the last of it. Every closed window must
    /// have been emitted.
    pub(crate) fn sweep(&self, sweep: &mut Sweep<K>, visitor: &mut impl Visitor<K>) -> bool {
        match &self.shape {
            _ if self.has_ended => true,
            Shape::Sliding(sliding) => sliding.sweep(sweep, visitor),
            Shape::Cumulative(cumulative) => cumulative.sweep(sweep, visitor),
            Shape::Sessions(sessions) => sessions.sweep(sweep, visitor),
        }
    }
}
