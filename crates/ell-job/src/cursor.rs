//! How far one process has come in its input, and the judging of the rows that move it on.

use std::collections::BTreeMap;

use ell_io::{Batch, Bookmark, Bookmarks, Mark, Position};
use ell_timely::Windows;
use serde::{Deserialize, Serialize};

use crate::Counts;
use crate::jumps::Jumps;
use crate::watermark::{Policy, Watermark};

/// How many times of the last rows are kept.
const RECENT_ROWS: usize = 16;

/// Stored in checkpoints, by the names of its fields.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Cursor<P = Option<Partitions>> {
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
    /// Once a topic has shown them. They then have the rows, and `watermark` is what they come to.
    #[serde(default)]
    pub(crate) partitions: P,
}

pub(crate) type Partitions = BTreeMap<i32, Partition>;

/// Each judges its own rows, so that it does not matter how they interleave.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Partition {
    pub(crate) bookmark: Bookmark,
    pub(crate) cursor: Cursor<()>,
    /// For runs that pause at the end: when the one began that read its last row.
    pub(crate) silent_since: Option<i64>,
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

/// The wall clock.
pub(crate) fn now() -> i64 {
    chrono::Utc::now().timestamp_millis()
}

fn median(mut numbers: Vec<i64>) -> Option<i64> {
    numbers.sort_unstable();
    numbers.get(numbers.len().saturating_sub(1) / 2).copied()
}

impl<P> Cursor<P> {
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
        self.rows += (batch.len() + batch.filtered_rows()) as u64;
        self.filtered_rows += batch.filtered_rows() as u64;
        self.late_rows += verdict.late_rows.len() as u64;
        self.untimed_rows += arrow::array::Array::null_count(batch.times()) as u64;
        self.bad_rows += batch.skipped_rows();
        verdict
    }

    /// Moves the watermark on to this, with no need of rows.
    pub(crate) fn raise(&mut self, watermark: i64, policy: Policy) {
        if let Some(delay) = policy
            .delay
            .filter(|_| ell_timely::TIME_RANGE.contains(&watermark))
        {
            self.watermark.trust(watermark.saturating_add(delay));
        }
    }

    fn own_counts(&self) -> Counts {
        Counts {
            rows: self.rows,
            late_rows: self.late_rows,
            untimed_rows: self.untimed_rows,
            filtered_rows: self.filtered_rows,
            bad_rows: self.bad_rows,
            skewed_rows: self.watermark.skewed_rows,
            furthest_skewed: self.watermark.furthest_skewed,
        }
    }

    fn end_own(&mut self, policy: Policy) {
        self.watermark.finish(policy);
        self.jumps.settle();
        self.ended = true;
    }
}

impl Cursor {
    fn each_partition(&self) -> impl Iterator<Item = (&i32, &Partition)> {
        self.partitions.iter().flatten()
    }

    pub(crate) fn counts(&self) -> Counts {
        let mut counts = self.own_counts();
        (self.each_partition()).for_each(|(_, it)| counts.add(&it.cursor.own_counts()));
        counts
    }

    pub(crate) fn bookmarks(&self) -> Option<Bookmarks> {
        let partitions = self.partitions.as_ref()?.iter();
        Some(
            partitions
                .map(|(&number, it)| (number, it.bookmark))
                .collect(),
        )
    }

    /// Lets the next run of a topic go on to the offsets that there are then.
    pub(crate) fn forget_ends(&mut self) {
        for (_, partition) in self.partitions.iter_mut().flatten() {
            partition.bookmark = partition.bookmark.without_end();
        }
    }

    /// Whether a run of a topic has closed windows as if nothing followed certain offsets.
    pub(crate) fn is_of_backfill(&self) -> bool {
        self.each_partition().any(|(_, it)| it.bookmark.has_end())
    }

    /// Its own and its partitions'.
    pub(crate) fn all_jumps(&self) -> impl Iterator<Item = &Jumps> {
        (self.each_partition().map(|(_, it)| &it.cursor.jumps)).chain([&self.jumps])
    }

    /// Distrusts each jump that a later cursor has in doubt.
    pub(crate) fn distrust_as(&mut self, later: &Self) {
        (later.jumps.in_doubt().into_iter()).for_each(|jump| self.jumps.distrust(jump));
        for (number, own) in self.partitions.iter_mut().flatten() {
            let later = later.partitions.as_ref().and_then(|it| it.get(number));
            let jump = later.and_then(|it| it.cursor.jumps.in_doubt());
            jump.into_iter()
                .for_each(|jump| own.cursor.jumps.distrust(jump));
        }
    }

    /// A partition that is new, or has been idle, goes on from the process's watermark.
    pub(crate) fn partition(&mut self, number: i32, policy: Policy) -> &mut Partition {
        let (reached, ended) = (self.watermark.get(policy), self.ended);
        let partition = self
            .partitions
            .get_or_insert_default()
            .entry(number)
            .or_default();
        partition.cursor.raise(reached, policy);
        partition.cursor.ended = ended;
        partition
    }

    /// Takes a mark for each partition that there is.
    pub(crate) fn mark_all(&mut self, marks: &[Mark], policy: Policy) {
        for mark in marks {
            self.partition(mark.partition, policy).bookmark = mark.bookmark;
        }
        let partitions = self.partitions.get_or_insert_default();
        let is_gone = |number: &i32| {
            marks
                .binary_search_by_key(number, |it| it.partition)
                .is_err()
        };
        for (_, gone) in partitions.extract_if(.., |number, _| is_gone(number)) {
            self.rows += gone.cursor.rows;
            self.late_rows += gone.cursor.late_rows;
            self.untimed_rows += gone.cursor.untimed_rows;
            self.filtered_rows += gone.cursor.filtered_rows;
            self.bad_rows += gone.cursor.bad_rows;
        }
    }

    pub(crate) fn end(&mut self, policy: Policy) {
        self.end_own(policy);
        (self.partitions.iter_mut().flatten()).for_each(|(_, it)| it.cursor.end_own(policy));
    }
}
