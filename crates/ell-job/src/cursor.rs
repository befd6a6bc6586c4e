//! How far one process has come in its input, and the judging of the rows that move it on.

use ell_io::{Batch, Position};
use ell_timely::Windows;
use serde::{Deserialize, Serialize};

use crate::Counts;
use crate::jumps::Jumps;
use crate::watermark::{Policy, Watermark};

/// How many times of the last rows are kept.
const RECENT_ROWS: usize = 16;

/// Stored in checkpoints, by the names of its fields.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Cursor {
    pub(crate) position: Option<Position>,
    pub(crate) watermark: Watermark,
    pub(crate) ended: bool,
    pub(crate) rows: u64,
    late_rows: u64,
    untimed_rows: u64,
    bad_rows: u64,
    #[serde(default)]
    filtered_rows: u64,
    #[serde(default)]
    pub(crate) jumps: Jumps,
    #[serde(default)]
    recent_times: Vec<i64>,
}

/// What the watermark means for the rows of one batch.
#[derive(Default)]
pub(crate) struct Verdict {
    /// For each row with a time, the watermark when it arrived. None if there is no watermark.
    pub(crate) watermarks: Option<Vec<i64>>,
    pub(crate) late_rows: Vec<u32>,
    pub(crate) has_jumped: bool,
}

/// The reader's times are in nanoseconds, and those of windows in milliseconds.
pub(crate) fn to_millis(nanos: i64) -> i64 {
    nanos.div_euclid(1_000_000)
}

fn median(mut numbers: Vec<i64>) -> Option<i64> {
    numbers.sort_unstable();
    numbers.get(numbers.len().saturating_sub(1) / 2).copied()
}

impl Cursor {
    pub(crate) fn watermark(&self, policy: Policy) -> i64 {
        if self.ended {
            i64::MAX
        } else {
            self.watermark.get(policy)
        }
    }

    /// The time that the input had reached.
    pub(crate) fn latest(&self) -> Option<i64> {
        (self.watermark.greatest()).or(self.recent_times.last().copied())
    }

    /// About the time of its last rows, whatever a few of them say.
    pub(crate) fn recent_time(&self) -> Option<i64> {
        median(self.recent_times.clone())
    }

    /// The usual time from one of them to the next.
    pub(crate) fn spacing(&self) -> i64 {
        let steps = self.recent_times.windows(2).map(|it| (it[1] - it[0]).abs());
        median(steps.collect()).unwrap_or(0)
    }

    /// `now` is the wall clock.
    pub(crate) fn pass(
        &mut self,
        batch: &Batch,
        end: Position,
        windows: &Windows,
        policy: Policy,
        now: i64,
    ) -> Verdict {
        let mut verdict = Verdict::default();
        let timed_rows = batch.arrivals().map(|(row, time)| (row, to_millis(time)));
        if self.ended {
            verdict
                .late_rows
                .extend(timed_rows.filter_map(|(row, _)| row));
        } else if let Some(delay) = policy.delay {
            self.jumps.see_clocks(self.watermark.greatest(), now);
            let watermarks = verdict.watermarks.insert(Vec::with_capacity(batch.len()));
            for (row, time) in timed_rows {
                let watermark = self.watermark.get(policy);
                // A filtered row only moves the watermark.
                if let Some(row) = row {
                    if time < watermark && windows.is_late(time, watermark) {
                        verdict.late_rows.push(row);
                    }
                    watermarks.push(watermark);
                }
                if self.jumps.distrusts(time) && self.watermark.refuses(time, policy) {
                    continue;
                }
                self.jumps.see_row(time);
                let before = self.watermark.greatest();
                self.watermark.observe(time, policy);
                if let Some((from, to)) = before.zip(self.watermark.greatest()) {
                    verdict.has_jumped |= self.jumps.see_step(from, to, delay, now);
                }
            }
        }
        if batch.filtered_rows() > 0 {
            (self.recent_times).extend(batch.arrivals().map(|(_, time)| to_millis(time)));
        } else {
            let last_rows = (batch.times().iter()).skip(batch.len().saturating_sub(RECENT_ROWS));
            self.recent_times.extend(last_rows.flatten().map(to_millis));
        }
        (self.recent_times).drain(..self.recent_times.len().saturating_sub(RECENT_ROWS));
        self.position = Some(end);
        self.rows += (batch.len() + batch.filtered_rows()) as u64;
        self.filtered_rows += batch.filtered_rows() as u64;
        self.late_rows += verdict.late_rows.len() as u64;
        self.untimed_rows += arrow::array::Array::null_count(batch.times()) as u64;
        self.bad_rows += batch.skipped_rows();
        verdict
    }

    pub(crate) fn add_to(&self, counts: &mut Counts) {
        counts.rows += self.rows;
        counts.late_rows += self.late_rows;
        counts.untimed_rows += self.untimed_rows;
        counts.filtered_rows += self.filtered_rows;
        counts.bad_rows += self.bad_rows;
        counts.skewed_rows += self.watermark.skewed_rows;
        counts.furthest_skewed = counts.furthest_skewed.max(self.watermark.furthest_skewed);
    }
}
