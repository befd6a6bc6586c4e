//! Moves a state's open windows to where today's time zone data puts them.
//!
//! Left where older data put it, a day would be emitted twice, each time with part of its rows, or
//! be merged into the next.

use crate::Window;
use crate::state::Saved;
use crate::time::{Layout, Pane, StepLayout};

/// Changes nothing in a state whose windows are those of `layout`.
pub(super) fn realign<K>(state: &mut Saved<K>, layout: &Layout) {
    let mut first_end = i64::MAX;
    for partial in &mut state.pending {
        if let Some(pane) = moved_pane(layout, partial.pane) {
            partial.pane = pane;
            first_end = first_end.min(pane.first.end);
            state.horizon = state.horizon.max(pane.last.end);
        }
    }
    for (last, _) in state.carried.iter_mut().flat_map(|(_, carried)| carried) {
        if let Some(window) = moved(layout, *last).filter(|moved| moved.start < state.watermark) {
            *last = window;
            first_end = first_end.min(window.end);
            state.horizon = state.horizon.max(window.end);
        }
    }
    // A window whose end has moved behind the watermark must still be emitted.
    if first_end <= state.watermark {
        state.watermark = first_end - 1;
    }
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
