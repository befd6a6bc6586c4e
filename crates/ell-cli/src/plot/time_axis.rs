//! Ticks at round times of a zone's calendar. All times are microseconds since the epoch.

use std::ops::Range;

use chrono::{DateTime, Datelike, FixedOffset, NaiveDate, NaiveDateTime, NaiveTime};
use ell_io::Zone;

const MILLISECOND: i64 = 1000;
const SECOND: i64 = 1000 * MILLISECOND;
const MINUTE: i64 = 60 * SECOND;
const HOUR: i64 = 60 * MINUTE;
const DAY: i64 = 24 * HOUR;
const MONTH: i64 = 2_629_746 * SECOND;
const YEAR: i64 = 12 * MONTH;
const FIRST_MONDAY: i64 = 4 * DAY;

/// Each unit, its round multiples, and how a tick is written.
const STEPS: [(i64, &[i64], &str); 7] = [
    (
        MILLISECOND,
        &[1, 2, 5, 10, 20, 50, 100, 200, 500],
        "%H:%M:%S%.3f",
    ),
    (SECOND, &[1, 2, 5, 10, 15, 30], "%H:%M:%S"),
    (MINUTE, &[1, 2, 5, 10, 15, 30], "%H:%M"),
    (HOUR, &[1, 2, 3, 6, 12], "%-d %b %H:%M"),
    (DAY, &[1, 2, 3, 7, 14], "%-d %b"),
    (MONTH, &[1, 2, 3, 6], "%b %Y"),
    (YEAR, &[1, 2, 5, 10, 20, 50, 100], "%Y"),
];

pub(super) struct TimeAxis {
    pub(super) ticks: Vec<i64>,
    zone: Zone,
    pattern: &'static str,
}

impl TimeAxis {
    pub(super) fn new(span: &Range<i64>, zone: &Zone, max_ticks: i64) -> Self {
        let (step, pattern) = STEPS
            .iter()
            .flat_map(|&(unit, multiples, pattern)| {
                multiples.iter().map(move |n| (unit * n, pattern))
            })
            .find(|(step, _)| (span.end - span.start) / step < max_ticks)
            .unwrap_or((100 * YEAR, "%Y"));

        let start = local(span.start, zone).naive_local();
        let mut ticks: Vec<i64> = (0..2 * max_ticks)
            .filter_map(|index| round_time(start, step, index))
            .map(|time| {
                time.and_utc().timestamp_micros() - i64::from(zone.offset_at(time)) * SECOND
            })
            .collect();
        ticks.retain(|tick| (span.start..=span.end).contains(tick));
        // An hour that the clock skips falls on the next.
        ticks.dedup();
        Self {
            ticks,
            zone: zone.clone(),
            pattern,
        }
    }

    pub(super) fn label(&self, time: i64) -> String {
        local(time, &self.zone).format(self.pattern).to_string()
    }

    /// The dates of a span, which the ticks alone may not tell.
    pub(super) fn describe(&self, span: &Range<i64>) -> String {
        let [first, last] = [span.start, span.end].map(|time| local(time, &self.zone).date_naive());
        let dates = if first == last {
            first.to_string()
        } else {
            format!("{first} to {last}")
        };
        format!("{dates}, {}", self.zone.name())
    }
}

/// The multiple of `step` that is `index` steps after the last one at or before `start`.
fn round_time(start: NaiveDateTime, step: i64, index: i64) -> Option<NaiveDateTime> {
    let floor = |value: i64, step: i64| (value.div_euclid(step) + index) * step;
    if step < MONTH {
        let time = floor(start.and_utc().timestamp_micros() - FIRST_MONDAY, step) + FIRST_MONDAY;
        return Some(DateTime::from_timestamp_micros(time)?.naive_utc());
    }
    let month = floor(
        i64::from(start.year()) * 12 + i64::from(start.month0()),
        step / MONTH,
    );
    let date = NaiveDate::from_ymd_opt((month / 12) as i32, (month % 12) as u32 + 1, 1)?;
    Some(date.and_time(NaiveTime::MIN))
}

fn local(time: i64, zone: &Zone) -> DateTime<FixedOffset> {
    zone.show(DateTime::from_timestamp_micros(time).unwrap_or_default())
}
