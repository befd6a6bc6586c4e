//! Moves a state's open windows to where today's time zone data puts them.
//!
//! Left where older data put it, a day would be emitted twice, each time with part of its rows, or
//! be merged into the next.

use foldhash::HashMap;

use crate::Window;
use crate::state::{Carried, Saved};
use crate::time::{Layout, Pane, StepLayout};

/// Changes nothing in a state whose windows are those of `layout`.
pub(super) fn realign<K>(state: &mut Saved<K>, layout: &Layout) {
    let (clock, mut first_end, mut has_moved) = (&mut state.clock, i64::MAX, false);
    // Many keys have the same panes, and the calendar is slow.
    let mut panes = HashMap::default();
    for partial in &mut state.pending {
        let old = partial.pane;
        let moved = panes
            .entry([old.first, old.last])
            .or_insert_with(|| moved_pane(layout, old));
        if let Some(pane) = *moved {
            (partial.pane, has_moved) = (pane, has_moved || pane != old);
            first_end = first_end.min(pane.first.end);
            clock.horizon = clock.horizon.max(pane.last.end);
        }
    }
    let mut windows = HashMap::default();
    let mut move_carried = |last: Window| {
        *windows.entry(last).or_insert_with(|| {
            let window = moved(layout, last).filter(|moved| moved.start < clock.watermark);
            window.map_or(last, |window| {
                first_end = first_end.min(window.end);
                clock.horizon = clock.horizon.max(window.end);
                window
            })
        })
    };
    for (_, carried) in &mut state.carried {
        match (layout, carried) {
            (Layout::Sliding(sizes), Carried::History(history)) => {
                let length = sizes.longest();
                let mut number = |start| {
                    move_carried(Window {
                        start,
                        end: start + length,
                    })
                    .start
                };
                if history.panes().any(|pane| number(pane) != pane) {
                    history.renumber(number);
                    has_moved = true;
                }
            }
            (_, Carried::Total(Some(total))) => {
                let old = total.window;
                total.window = move_carried(old);
                has_moved |= total.window != old;
            }
            _ => {}
        }
    }
    // A window whose end has moved behind the watermark must still be emitted.
    if first_end <= clock.watermark {
        (clock.watermark, has_moved) = (first_end - 1, true);
    }
    state.can_be_followed &= !has_moved;
}

fn moved_pane(layout: &Layout, pane: Pane) -> Option<Pane> {
    let last = moved(layout, pane.last)?;
    let first = match layout {
        Layout::Cumulative(steps) => {
            let in_step = (pane.first.end - 1).max(last.start).min(last.end - 1);
            steps.locate(in_step).pane.first
        }
        _ => moved(layout, pane.first)?,
    };
    (last.start < first.end).then_some(Pane { first, last })
}

/// The nearest window or period. Sessions and endless counts lose nothing by staying as they are.
fn moved(layout: &Layout, window: Window) -> Option<Window> {
    match layout {
        Layout::Sliding(sliding) => sliding.nearest(window),
        Layout::Cumulative(steps @ StepLayout::Periodic { .. }) => {
            Some(steps.locate(window.start.midpoint(window.end)).pane.last)
        }
        Layout::Cumulative(StepLayout::Endless { .. }) | Layout::Sessions { .. } => None,
    }
}
