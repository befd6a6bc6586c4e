//! Refuses a state that has a right checksum, but that no job can have reached.
//!
//! Windows are not held to their exact boundaries, which a new time zone database may move.

use std::ops::Range;

use crate::state::Saved;
use crate::time::{END_OF_TIME, LONGEST, Layout, Pane};
use crate::{TIME_RANGE, Window, WindowConfig};

/// Where the window of a row can reach, with room for a calendar's slack.
const REACH: Range<i64> = TIME_RANGE.start - 2 * LONGEST..TIME_RANGE.end + 2 * LONGEST;

/// `watermark` is the one in the snapshot's header.
pub(super) fn check<K>(
    state: &Saved<K>,
    watermark: i64,
    config: &WindowConfig<K>,
) -> Result<(), String> {
    let is_possible = watermark < TIME_RANGE.end || watermark == END_OF_TIME;
    let suits_keys = state.carried.is_empty() || REACH.contains(&watermark);
    if state.watermark != watermark || !is_possible || !suits_keys {
        return Err("its watermark does not fit its state".to_owned());
    }
    if state.horizon != i64::MIN && !REACH.contains(&state.horizon) {
        return Err("its last window is out of range".to_owned());
    }

    let layout = config.windows.layout();
    let check_sketch = |window: Window, fits: bool, sketch| {
        if !fits || !is_window_of(&layout, window) {
            return Err(format!("the window {window} cannot be open in it"));
        }
        (config.kind.admits(sketch))
            .map_err(|reason| format!("the sketch of {window} cannot be merged: {reason}"))
    };
    // A pane off the grid can outwait its first window. It then joins the carried keys' next one.
    let may_be_overdue = matches!(layout, Layout::Sliding(_)) && !state.carried.is_empty();
    for partial in &state.pending {
        let Pane { first, last } = partial.pane;
        let is_open = (watermark < first.end || may_be_overdue) && first.end != END_OF_TIME;
        let fits = is_open && is_window_of(&layout, last) && last.start < first.end;
        check_sketch(first, fits, &partial.sketch)?;
    }
    for (last, sketch) in state.carried.iter().flat_map(|(_, carried)| carried) {
        check_sketch(*last, last.start < watermark, sketch)?;
    }
    Ok(())
}

fn is_window_of(layout: &Layout, Window { start, end }: Window) -> bool {
    let is_bounded = REACH.contains(&end);
    REACH.contains(&start)
        && start < end
        && match layout {
            // A day lasted 48 hours where a zone crossed the date line.
            Layout::Sliding(sliding) => is_bounded && end - start <= 3 * sliding.size.typical(),
            Layout::Cumulative(_) => is_bounded || end == END_OF_TIME,
            Layout::Sessions { .. } => is_bounded,
        }
}
