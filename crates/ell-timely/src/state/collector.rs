//! The first half of windowing: one insert for each row, on the worker that has it.

use std::ops::Range;

use ell_core::Sketch;
use ell_core::internal::stored_size;

use super::panes::ByKey;
use super::sessions::Sessions;
use super::store::Store;
use super::{Addend, Partial};
use crate::config::SketchKind;
use crate::time::{Layout, Located, Pane, clamp_watermark};
use crate::{Error, Key, TIME_RANGE, Window, Windows};

/// Rows in any layout.
pub(crate) trait Rows<K> {
    fn len(&self) -> usize;

    fn time(&self, row: usize) -> i64;

    /// Whether each row has so many values.
    fn has_columns(&self, columns: usize) -> bool;

    /// The row's own watermark, if that can be ahead of its message's.
    fn watermark(&self, _row: usize) -> i64 {
        i64::MIN
    }

    /// Counts rows that share a pane.
    fn count(&mut self, rows: Range<usize>, target: &mut Target<'_, K>);
}

/// The rows that were not counted.
#[derive(Debug, Default)]
pub(crate) struct Rejected {
    pub(crate) late: Vec<usize>,
    pub(crate) errors: Vec<Error>,
}

pub(crate) struct Collector<K> {
    locator: Locator,
    kind: SketchKind,
    store: Store<K>,
    /// The end of the last window that any row has been in.
    horizon: i64,
    room: Room,
}

/// New sketches get room for as many values as those last given up had on average, but no more in all.
#[derive(Clone, Copy, Default)]
struct Room {
    values: usize,
    sketches: usize,
}

impl Room {
    fn take(&mut self) -> usize {
        let values = if self.sketches > 0 { self.values } else { 0 };
        self.sketches = self.sketches.saturating_sub(1);
        values
    }
}

impl<K: Key> Collector<K> {
    pub(crate) fn new(windows: &Windows, kind: SketchKind) -> Self {
        let layout = windows.layout();
        // Once the watermark is past a session's start, its owner may close one that it joins.
        let store = Store::new(&layout, kind, |window| window.start + 1);
        Self {
            locator: Locator::new(layout),
            kind,
            store,
            horizon: i64::MIN,
            room: Room::default(),
        }
    }

    /// Counts the rows of a message that was sent under `watermark`.
    pub(crate) fn add(&mut self, rows: &mut impl Rows<K>, watermark: i64, rejected: &mut Rejected) {
        if !rows.has_columns(self.kind.columns) {
            return rejected.errors.push(Error::Batch(format!(
                "the number of values in a row is not {}, which WindowConfig::with_columns sets",
                self.kind.columns
            )));
        }
        let mut row = 0;
        while row < rows.len() {
            let first = row;
            row += 1;
            let time = rows.time(first);
            if !TIME_RANGE.contains(&time) {
                rejected.errors.push(Error::TimeOutOfRange(time));
                continue;
            }
            let watermark = clamp_watermark(watermark.max(rows.watermark(first)));
            let Located { mut pane, times } = self.locator.locate(time);
            let late_from = self.locator.layout.late_from(&pane);
            if watermark >= late_from {
                rejected.late.push(first);
                continue;
            }
            if watermark >= pane.first.end {
                // Only a cumulative row outlives its first window. It joins the first open step.
                pane.first.end = self.locator.locate(watermark).pane.first.end;
            } else {
                let times = times.start..times.end.min(TIME_RANGE.end);
                let times = times.start.max(TIME_RANGE.start)..times.end;
                let on_time_before = late_from.min(pane.first.end).min(TIME_RANGE.end);
                while row < rows.len()
                    && times.contains(&rows.time(row))
                    && rows.watermark(row) < on_time_before
                {
                    row += 1;
                }
            }
            let place = match &mut self.store {
                Store::Panes(panes) => Place::Pane(panes.open(pane)),
                Store::Sessions(sessions) => Place::Session(sessions, pane.first),
            };
            let mut target = Target {
                place,
                kind: self.kind,
                room: &mut self.room,
                errors: &mut rejected.errors,
            };
            rows.count(first..row, &mut target);
            self.horizon = self.horizon.max(last_end(&pane));
        }
    }

    /// Gives up every sketch that a window closing by the watermark may need.
    pub(crate) fn flush(&mut self, watermark: i64, mut send: impl FnMut(Partial<K>)) {
        let (mut bytes, mut sketches) = (0, 0);
        self.store
            .drain_until(clamp_watermark(watermark), |partial| {
                (bytes, sketches) = (bytes + stored_size(&partial.sketches[0]), sketches + 1);
                send(partial);
            });
        if let Some(bytes) = bytes.checked_div(sketches) {
            // The header of a stored sketch makes that a little more than it had.
            let values = bytes / size_of::<u32>();
            self.room = Room { values, sketches };
        }
    }

    pub(crate) fn horizon(&self) -> i64 {
        self.horizon
    }
}

/// A count that never resets has no last window, so its first one stands in.
fn last_end(pane: &Pane) -> i64 {
    if pane.last.end == i64::MAX {
        pane.first.end
    } else {
        pane.last.end
    }
}

/// The sketches of one pane, as [`Rows`] see them.
pub(crate) struct Target<'a, K> {
    place: Place<'a, K>,
    kind: SketchKind,
    room: &'a mut Room,
    errors: &'a mut Vec<Error>,
}

enum Place<'a, K> {
    Pane(&'a mut ByKey<K>),
    Session(&'a mut Sessions<K>, Window),
}

impl<K: Key> Target<'_, K> {
    /// Counts hashes. With none, the key still gets its windows.
    #[inline]
    pub(crate) fn insert(&mut self, key: &K, column: usize, hashes: &[u64]) {
        self.add(key, (column, hashes));
    }

    /// Counts a ready-made sketch, or reports why it cannot be merged.
    pub(crate) fn merge(&mut self, key: &K, column: usize, time: i64, sketch: Sketch) {
        match self.kind.admits(&sketch) {
            Ok(()) => self.add(key, (column, sketch)),
            Err(reason) => self.errors.push(Error::Unmergeable { time, reason }),
        }
    }

    #[inline]
    fn add(&mut self, key: &K, addend: impl Addend) {
        match &mut self.place {
            Place::Pane(keys) => match keys.get_mut(key) {
                Some(sketches) => addend.add_to(sketches),
                None => {
                    let room = self.room.take();
                    keys.insert(key.clone(), addend.into_sketches(self.kind, room));
                }
            },
            Place::Session(sessions, window) => sessions.add(key, *window, addend),
        }
    }
}

/// Remembers recent panes, so that rows out of order do not each pay for calendar arithmetic.
struct Locator {
    layout: Layout,
    recent: Vec<Option<Located>>,
    /// Times that agree above this bit share a slot, which is at most half a stride wide.
    slot_shift: u32,
}

impl Locator {
    const SLOTS: usize = 2048;

    fn new(layout: Layout) -> Self {
        let slot_shift = layout.typical_stride().ilog2().saturating_sub(1);
        Self {
            layout,
            recent: vec![None; Self::SLOTS],
            slot_shift,
        }
    }

    #[inline]
    fn locate(&mut self, time: i64) -> Located {
        let slot = (time >> self.slot_shift) as usize;
        // A slot can straddle a boundary, and then the pane beyond it is in the next slot.
        for nearby in [slot, slot.wrapping_add(1), slot.wrapping_sub(1)] {
            if let Some(found) = self.recent[nearby % Self::SLOTS]
                && (found.times.start..found.times.end).contains(&time)
            {
                return found;
            }
        }
        *self.recent[slot % Self::SLOTS].insert(self.layout.locate(time))
    }
}
