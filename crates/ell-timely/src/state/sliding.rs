//! Tumbling and sliding windows from panes, at a constant number of merges each.

use std::collections::{BTreeMap, VecDeque};

use ell_core::{MergeQueue, Sketch};

use super::panes::Panes;
use super::{CHECKED_ON_ENTRY, Carried, check_empty_stretch};
use crate::config::SketchKind;
use crate::time::SlidingLayout;
use crate::{Key, Result, Window};

pub(super) struct Sliding<K> {
    layout: SlidingLayout,
    kind: SketchKind,
    emit_empty: bool,
    /// Panes that no emitted window has held yet.
    pub(super) pending: Panes<K>,
    /// The keys that have a result in the window `next`.
    active: BTreeMap<K, OpenPanes>,
    next: Option<Window>,
    /// The end of the last window that holds any open pane.
    filled_until: i64,
}

/// A key's panes, oldest first.
#[derive(Default)]
struct OpenPanes {
    sketches: MergeQueue,
    last_windows: VecDeque<Window>,
}

impl OpenPanes {
    fn push(&mut self, last: Window, sketch: Sketch) {
        self.sketches.push(sketch);
        self.last_windows.push_back(last);
    }

    fn expire(&mut self, emitted: Window) {
        while self
            .last_windows
            .pop_front_if(|last| *last <= emitted)
            .is_some()
        {
            self.sketches.pop();
        }
    }
}

impl<K: Key> Sliding<K> {
    pub(super) fn new(layout: SlidingLayout, kind: SketchKind, emit_empty: bool) -> Self {
        Self {
            layout,
            kind,
            emit_empty,
            pending: Panes::new(),
            active: BTreeMap::new(),
            next: None,
            filled_until: i64::MIN,
        }
    }

    /// With no key active this leaps to the next pane, however far off.
    pub(super) fn next_window(&self) -> Option<Window> {
        self.next.or_else(|| self.pending.first_window())
    }

    /// Emits the next window for all its keys, in order. No window after `bound` is due.
    pub(super) fn emit(&mut self, bound: i64, out: &mut Vec<(Window, K, Sketch)>) -> Result<()> {
        let Some(window) = self.next_window() else {
            return Ok(());
        };
        if self.emit_empty && self.next.is_some() && window.end > self.filled_until {
            let end = self
                .pending
                .first_window()
                .map_or(bound, |first| bound.min(first.end - 1));
            let stretch = Window {
                start: window.end,
                end,
            };
            check_empty_stretch(stretch, self.layout.starts.typical_stride())
                .inspect_err(|_| self.next = Some(self.layout.first_open(end)))?;
        }
        while let Some((pane, sketches)) = self.pending.pop_if(|first| first <= window) {
            let is_tumbling = pane.last == window && self.active.is_empty() && !self.emit_empty;
            if is_tumbling && self.pending.first_window() != Some(window) {
                let start = out.len();
                out.extend(
                    sketches
                        .into_iter()
                        .map(|(key, sketch)| (window, key, sketch)),
                );
                out[start..].sort_unstable_by(|a, b| a.1.cmp(&b.1));
                return Ok(());
            }
            for (key, sketch) in sketches {
                self.open(key, pane.last, sketch);
            }
        }
        self.active.retain(|key, panes| {
            let sketch = if panes.last_windows.is_empty() {
                self.kind.blank()
            } else {
                panes.sketches.merged().expect(CHECKED_ON_ENTRY)
            };
            out.push((window, key.clone(), sketch));
            panes.expire(window);
            self.emit_empty || !panes.last_windows.is_empty()
        });
        self.next = (!self.active.is_empty()).then(|| self.layout.after(window));
        Ok(())
    }

    fn open(&mut self, key: K, last: Window, sketch: Sketch) {
        self.active.entry(key).or_default().push(last, sketch);
        self.filled_until = self.filled_until.max(last.end);
    }

    pub(super) fn carried(&self) -> Vec<(K, Carried)> {
        let copy = |panes: &OpenPanes| {
            let sketches = panes
                .sketches
                .iter()
                .map(|sketch| sketch.expect(CHECKED_ON_ENTRY).clone());
            panes.last_windows.iter().copied().zip(sketches).collect()
        };
        self.active
            .iter()
            .map(|(key, panes)| (key.clone(), copy(panes)))
            .collect()
    }

    pub(super) fn restore(&mut self, watermark: i64, carried: Vec<(K, Carried)>) {
        self.next = (!carried.is_empty()).then(|| self.layout.first_open(watermark));
        for (key, panes) in carried {
            self.active.entry(key.clone()).or_default();
            for (last, sketch) in panes {
                self.open(key.clone(), last, sketch);
            }
        }
    }
}
