//! Durations, calendars, and where a time falls among the windows.

mod grid;
mod layout;
mod sliding;
mod span;
mod zone;

use std::fmt;
use std::ops::Range;

use chrono::{DateTime, SecondsFormat};
use serde::{Deserialize, Serialize};

pub(crate) use grid::Grid;
pub(crate) use layout::{Layout, Located, StepLayout};
pub(crate) use sliding::{SlidingSizes, WindowList};
pub use span::Span;
pub(crate) use span::{LONGEST, Length};
pub(crate) use zone::Zone;

/// The times that a row may have, in milliseconds since 1970: the years 0000 to 9999 in UTC.
///
/// A watermark past this range ends the stream.
pub const TIME_RANGE: Range<i64> = -62_167_219_200_000..253_402_300_800_000;

/// The watermark of a stream that has ended.
pub(crate) const END_OF_TIME: i64 = i64::MAX;

pub(crate) const DAY: i64 = 86_400_000;

/// Keeps calendar arithmetic in range by treating every watermark after the last time alike.
pub(crate) fn clamp_watermark(watermark: i64) -> i64 {
    if watermark < TIME_RANGE.end {
        watermark
    } else {
        END_OF_TIME
    }
}

/// A half-open stretch of event time, in milliseconds since 1970. Windows sort by end, then start.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Window {
    /// The first instant inside the window.
    pub start: i64,
    /// The first instant after the window.
    pub end: i64,
}

impl Ord for Window {
    #[inline]
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        (self.end, self.start).cmp(&(other.end, other.start))
    }
}

impl PartialOrd for Window {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Window {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = |time| match DateTime::from_timestamp_millis(time) {
            Some(utc) => utc.to_rfc3339_opts(SecondsFormat::AutoSi, true),
            None => time.to_string(),
        };
        write!(f, "[{}, {})", text(self.start), text(self.end))
    }
}

/// The rows that belong to the same windows: `first`, `last` and all between them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Pane {
    pub(crate) first: Window,
    pub(crate) last: Window,
}

impl Pane {
    /// The pane of rows that belong to one window only.
    pub(crate) fn only(window: Window) -> Self {
        Self {
            first: window,
            last: window,
        }
    }
}

/// The greatest `n` with `rising(n) <= limit`, for a function that never falls. The cost grows
/// with the logarithm of the guess's error.
fn last_at_most(limit: i64, guess: i64, rising: impl Fn(i64) -> i64) -> i64 {
    let (mut low, mut high, mut reach) = (guess, guess + 1, 1);
    while rising(low) > limit {
        (low, high, reach) = (low - reach, low, reach * 2);
    }
    while rising(high) <= limit {
        (low, high, reach) = (high, high + reach, reach * 2);
    }
    while high - low > 1 {
        let middle = low + (high - low) / 2;
        if rising(middle) <= limit {
            low = middle
        } else {
            high = middle
        }
    }
    low
}
