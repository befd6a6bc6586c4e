//! Warns of rows that are being lost, while the job runs and something can still be done.

use std::collections::{BTreeMap, BTreeSet};

use arrow::array::Array;
use ell_io::Batch;

use crate::cursor::{Cursor, Verdict, to_millis};
use crate::jumps::{Jump, Jumps};
use crate::{Job, Notice};

/// A resumed pipe has left a gap if its rows start this much later, and ten times their usual spacing.
const SHORTEST_GAP: i64 = 30_000;

pub(crate) struct Watch {
    job: Job,
    is_checkpointed: bool,
    /// By partition, if there are any.
    late: BTreeMap<Option<i32>, Streak>,
    /// For the time and each column that is counted, by name.
    blanks: Vec<(String, Streak)>,
    warned_jumps: BTreeSet<(i64, i64)>,
    /// The file of the last rows, until a warning about the order of files has been given.
    file: Option<String>,
    has_warned_of_order: bool,
    /// For a pipe that has had no row since it resumed: the checkpoint's time, and the most to allow.
    resumed_at: Option<(i64, i64)>,
    /// A resumed pipe is asked to send rows again, so those up to here may well be late.
    replayed_until: Option<i64>,
}

/// Rows one after another that have the same fault.
struct Streak {
    length: u64,
    /// It grows past each streak that has ended, so that what is usual for an input is told once.
    warn_at: u64,
}

impl Streak {
    fn of(warn_at: u64) -> Self {
        Self { length: 0, warn_at }
    }

    /// Takes the faulty rows of a batch, ascending. Gives the length that a streak has reached and
    /// the row at which it did, if that needs a warning.
    fn follow(&mut self, faulty: impl Iterator<Item = usize>, rows: usize) -> Option<(u64, usize)> {
        let (mut found, mut next) = (None, 0);
        for row in faulty {
            self.end_unless(row == next);
            (self.length, next) = (self.length + 1, row + 1);
            found = found.or((self.length == self.warn_at).then_some((self.length, row)));
        }
        self.end_unless(next == rows);
        found
    }

    fn end_unless(&mut self, goes_on: bool) {
        if !goes_on && std::mem::take(&mut self.length) >= self.warn_at {
            self.warn_at = self.warn_at.saturating_mul(10);
        }
    }
}

impl Watch {
    pub(crate) fn new(job: &Job, cursor: &Cursor, is_checkpointed: bool) -> Self {
        let columns = &job.columns;
        let counted = columns
            .value_names()
            .map(str::to_owned)
            .chain(columns.sketch.clone());
        let reads_pipe = job.is_live() && !job.reads_topic();
        let watched = [columns.time.join(" ")].into_iter().chain(counted);
        let is_resumed = cursor.position.is_some() && !job.is_live();
        let allowed = |latest| {
            (
                latest,
                SHORTEST_GAP.max(cursor.spacing().saturating_mul(10)),
            )
        };
        Self {
            job: job.clone(),
            late: BTreeMap::new(),
            is_checkpointed,
            blanks: watched.map(|name| (name, Streak::of(1_000))).collect(),
            replayed_until: cursor.recent_time().filter(|_| reads_pipe),
            warned_jumps: BTreeSet::new(),
            file: is_resumed.then(|| "the files that the checkpoint has".to_owned()),
            has_warned_of_order: false,
            resumed_at: cursor.latest().filter(|_| reads_pipe).map(allowed),
        }
    }

    /// Tells of a jump that has been refuted, once in each run.
    pub(crate) fn jump(&mut self, jumps: &Jumps) -> Option<Notice> {
        let Jump { from, to, .. } = jumps.refuted()?;
        self.warned_jumps
            .insert((from, to))
            .then_some(Notice::Jumped {
                from,
                to,
                can_be_undone: self.is_checkpointed,
            })
    }

    pub(crate) fn batch<P>(
        &mut self,
        batch: &Batch,
        verdict: &Verdict,
        [cursor_before, cursor]: [&Cursor<P>; 2],
    ) -> Vec<Notice> {
        let skewed = (cursor.watermark.furthest_skewed)
            .filter(|_| cursor_before.watermark.furthest_skewed.is_none());
        let found = [
            skewed.map(|time| Notice::Skewed { time }),
            self.gap(batch, cursor_before),
            self.jump(&cursor.jumps),
            self.order(batch, verdict, cursor),
            self.late_rows(batch, verdict, cursor),
        ];
        let of_sketches = batch.sketches().map(Array::nulls);
        let validity = [batch.times().nulls()]
            .into_iter()
            .chain(batch.value_nulls())
            .chain(of_sketches);
        let blanks = self.blanks.iter_mut().zip(validity).map(|((column, streak), valid)| {
            let nulls = valid.filter(|it| it.null_count() > 0).map(|it| !it.inner());
            let (length, row) = streak.follow(nulls.iter().flat_map(|it| it.set_indices()), batch.len())?;
            Some(Notice::Warning(format!(
                "{}: the column {column:?} has had no value for {length} rows in a row, so they are not counted by it; has it been renamed?",
                batch.place(row)
            )))
        });
        found.into_iter().chain(blanks).flatten().collect()
    }

    fn gap<P>(&mut self, batch: &Batch, cursor: &Cursor<P>) -> Option<Notice> {
        self.resumed_at?;
        let to = to_millis(batch.arrivals().map(|(_, time)| time).min()?);
        let (from, allowed) = self.resumed_at.take()?;
        (to - from > allowed && !cursor.jumps.is_usual(to - from))
            .then_some(Notice::Gap { from, to })
    }

    fn order<P>(&mut self, batch: &Batch, verdict: &Verdict, cursor: &Cursor<P>) -> Option<Notice> {
        if batch.is_empty() || self.file.as_deref() == Some(batch.file()) {
            return None;
        }
        let (file, previous) = (batch.file(), self.file.replace(batch.file().to_owned())?);
        let is_explained = self.has_warned_of_order || cursor.jumps.refuted().is_some();
        (2 * verdict.late_rows.len() > batch.len() && !is_explained).then(|| {
            self.has_warned_of_order = true;
            Notice::Warning(format!(
                "{file} is read after {previous} but starts with older rows, so the order of the files is making rows late; \
                 name them oldest first, or leave out ⟨watermark_delay⟩"
            ))
        })
    }

    fn late_rows<P>(
        &mut self,
        batch: &Batch,
        verdict: &Verdict,
        cursor: &Cursor<P>,
    ) -> Option<Notice> {
        let is_new = |row: &usize| Some(to_millis(batch.times().value(*row))) > self.replayed_until;
        let late = verdict
            .late_rows
            .iter()
            .map(|&row| row as usize)
            .filter(is_new);
        let first = Streak::of(if self.job.is_live() { 100 } else { 1_000 });
        let streak = self.late.entry(batch.partition()).or_insert(first);
        let (rows, row) = streak.follow(late, batch.len())?;
        let is_explained =
            self.has_warned_of_order || cursor.jumps.refuted().is_some() || cursor.ended;
        (!is_explained).then(|| Notice::AllLate {
            place: batch.place(row),
            rows,
            watermark: cursor.watermark(self.job.policy()),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_streak_spans_batches_and_the_next_must_be_longer() {
        let mut streak = Streak::of(3);
        assert_eq!(streak.follow([0, 2, 3].into_iter(), 4), None);
        assert_eq!(streak.follow(0..0, 0), None);
        assert_eq!(streak.follow(0..5, 6), Some((3, 0)));
        assert_eq!(streak.follow(0..29, 29), None);
        assert_eq!(streak.follow(0..9, 9), Some((30, 0)));
    }
}
