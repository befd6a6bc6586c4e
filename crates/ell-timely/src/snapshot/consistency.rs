//! Refuses a state that has a right checksum, but that no job can have reached.
//!
//! Windows are not held to their exact boundaries, which a new time zone database may move.

use std::ops::Range;

use crate::config::SketchKind;
use crate::state::{Carried, Clock, Saved, Sketches};
use crate::time::{END_OF_TIME, LONGEST, Layout, Pane};
use crate::{TIME_RANGE, Window};

/// Where the window of a row can reach, with room for a calendar's slack.
const REACH: Range<i64> = TIME_RANGE.start - 2 * LONGEST..TIME_RANGE.end + 2 * LONGEST;

const BAD_WATERMARK: &str = "its watermark does not fit its state";

/// `watermark` is the one in the snapshot's header.
pub(super) fn check<K>(
    state: &mut Saved<K>,
    watermark: i64,
    layout: &Layout,
    kind: SketchKind,
) -> Result<(), String> {
    if state.clock.watermark != watermark {
        return Err(BAD_WATERMARK.to_owned());
    }
    check_clock(state.clock, !state.carried.is_empty())?;
    let check_sketches = |window: Window, sketches: &Sketches| {
        if sketches.len() != kind.columns {
            return Err(format!("{window} has {} columns", sketches.len()));
        }
        (sketches.iter().try_for_each(|sketch| kind.admits(sketch)))
            .map_err(|reason| format!("the sketch of {window} cannot be merged: {reason}"))
    };
    for partial in &state.pending {
        let Pane { first, last } = partial.pane;
        let fits = first.end != END_OF_TIME && is_window_of(layout, last) && last.start < first.end;
        check_window(layout, first, fits)?;
        check_sketches(first, &partial.sketches)?;
    }
    for (_, carried) in &mut state.carried {
        match (layout, carried) {
            (Layout::Sliding(sizes), Carried::History(history)) => {
                history.check(kind, sizes)?;
                let is_past = |pane| (REACH.start..watermark).contains(&pane);
                if history.newest() >= watermark || !history.panes().all(is_past) {
                    return Err(BAD_WATERMARK.to_owned());
                }
            }
            (Layout::Cumulative(_), Carried::Total(None)) => {}
            (Layout::Cumulative(_), Carried::Total(Some(total))) => {
                check_window(layout, total.window, total.window.start < watermark)?;
                check_sketches(total.window, &total.sketches)?;
            }
            _ => return Err("it has the state of another shape of window".to_owned()),
        }
    }
    Ok(())
}

pub(super) fn check_clock(clock: Clock, has_keys: bool) -> Result<(), String> {
    let is_possible = clock.watermark < TIME_RANGE.end || clock.watermark == END_OF_TIME;
    if !is_possible || (has_keys && !REACH.contains(&clock.watermark)) {
        return Err(BAD_WATERMARK.to_owned());
    }
    if clock.horizon != i64::MIN && !REACH.contains(&clock.horizon) {
        return Err("its last window is out of range".to_owned());
    }
    Ok(())
}

pub(super) fn check_window(layout: &Layout, window: Window, fits: bool) -> Result<(), String> {
    match fits && is_window_of(layout, window) {
        true => Ok(()),
        false => Err(format!("the window {window} cannot be open in it")),
    }
}

fn is_window_of(layout: &Layout, Window { start, end }: Window) -> bool {
    let is_bounded = REACH.contains(&end);
    REACH.contains(&start)
        && start < end
        && match layout {
            // A day lasted 48 hours where a zone crossed the date line.
            Layout::Sliding(sizes) => is_bounded && end - start <= 3 * sizes.longest(),
            Layout::Cumulative(_) => is_bounded || end == END_OF_TIME,
            Layout::Sessions { .. } => is_bounded,
        }
}
