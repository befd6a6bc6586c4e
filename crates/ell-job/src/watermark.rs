//! An input's watermark: its greatest trusted time so far, less the allowed delay.

use serde::{Deserialize, Serialize};

/// How many rows in a row it takes to bear out a jump in time.
const WITNESSES: usize = 10;

/// The settings, in milliseconds. Without a delay the watermark never moves.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Policy {
    pub(crate) delay: Option<i64>,
    pub(crate) max_skew: Option<i64>,
}

/// Depends only on the times seen and their order, never on how they were batched.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Watermark {
    greatest: Option<i64>,
    /// The latest rows, all too far ahead of `greatest` to move it yet.
    suspects: Vec<i64>,
    /// Rows that jumped ahead and were never borne out.
    pub(crate) skewed_rows: u64,
    pub(crate) furthest_skewed: Option<i64>,
}

impl Watermark {
    pub(crate) fn get(&self, policy: Policy) -> i64 {
        match (self.greatest, policy.delay) {
            (Some(greatest), Some(delay)) => greatest.saturating_sub(delay),
            _ => i64::MIN,
        }
    }

    pub(crate) fn greatest(&self) -> Option<i64> {
        self.greatest
    }

    pub(crate) fn observe(&mut self, time: i64, policy: Policy) {
        let Some(max_skew) = policy.max_skew else {
            return self.trust(time);
        };
        self.judge(time, max_skew);
        if self.suspects.len() == WITNESSES {
            self.trust_earliest_suspect(max_skew);
        }
    }

    /// Counts a row as skewed if it is a jump, whatever its company, and says whether it is.
    pub(crate) fn refuses(&mut self, time: i64, policy: Policy) -> bool {
        let is_jump = policy.max_skew.is_some_and(|it| self.is_jump(time, it));
        if is_jump {
            self.skewed_rows += 1;
            self.furthest_skewed = self.furthest_skewed.max(Some(time));
        }
        is_jump
    }

    /// Moves to `time` with no need of witnesses, as when following the wall clock.
    pub(crate) fn trust(&mut self, time: i64) {
        self.greatest = self.greatest.max(Some(time));
    }

    /// Reports the rows that the input ended too soon to bear out.
    pub(crate) fn finish(&mut self, policy: Policy) {
        if let (None, Some(max_skew)) = (self.greatest, policy.max_skew) {
            self.trust_earliest_suspect(max_skew);
        }
        self.report_suspects(policy.max_skew.unwrap_or(0));
    }

    fn judge(&mut self, time: i64, max_skew: i64) {
        if self.is_jump(time, max_skew) {
            self.suspects.push(time);
        } else {
            self.trust(time);
            self.report_suspects(max_skew);
        }
    }

    fn is_jump(&self, time: i64, max_skew: i64) -> bool {
        self.greatest
            .is_none_or(|greatest| time > greatest.saturating_add(max_skew))
    }

    /// All the suspects agree that time has reached the earliest of them. The others are judged
    /// again from there, so that a wrong clock among them gains nothing from its company.
    fn trust_earliest_suspect(&mut self, max_skew: i64) {
        let suspects = std::mem::take(&mut self.suspects);
        self.greatest = self.greatest.max(suspects.iter().copied().min());
        for time in suspects {
            self.judge(time, max_skew);
        }
    }

    fn report_suspects(&mut self, max_skew: i64) {
        while let Some(time) = self.suspects.pop() {
            if self.is_jump(time, max_skew) {
                self.skewed_rows += 1;
                self.furthest_skewed = self.furthest_skewed.max(Some(time));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const GUARDED: Policy = Policy {
        delay: Some(0),
        max_skew: Some(60),
    };

    fn after(times: impl IntoIterator<Item = i64>, policy: Policy) -> Watermark {
        let mut watermark = Watermark::default();
        for time in times {
            watermark.observe(time, policy);
        }
        watermark
    }

    #[test]
    fn trails_the_greatest_time_by_the_delay() {
        let policy = Policy {
            delay: Some(5),
            max_skew: None,
        };
        assert_eq!(after([], policy).get(policy), i64::MIN);
        assert_eq!(after([-20, 30, 7], policy).get(policy), 25);
        assert_eq!(after([i64::MIN + 1], policy).get(policy), i64::MIN);
    }

    #[test]
    fn stands_still_without_a_delay() {
        let policy = Policy::default();
        assert_eq!(after([1, 2, 3], policy).get(policy), i64::MIN);
    }

    #[test]
    fn the_first_row_needs_ten() {
        assert_eq!(after(100..109, GUARDED).get(GUARDED), i64::MIN);
        assert_eq!(after(100..110, GUARDED).get(GUARDED), 109);
    }

    #[test]
    fn only_the_outlier_of_a_short_input_is_reported() {
        let mut watermark = after([100, 101, 9_000_000, 102, 103], GUARDED);
        watermark.finish(GUARDED);
        assert_eq!(watermark.skewed_rows, 1);
        assert_eq!(watermark.furthest_skewed, Some(9_000_000));
    }

    #[test]
    fn a_wrong_first_row_moves_nothing() {
        let watermark = after([9_000_000].into_iter().chain(100..120), GUARDED);
        assert_eq!((watermark.get(GUARDED), watermark.skewed_rows), (119, 1));
    }

    #[test]
    fn nine_wrong_rows_at_a_time_never_move_it() {
        let wrong = || 5000..5009;
        let times = (0..10).chain(wrong()).chain([10]).chain(wrong());
        let watermark = after(times.chain([11]), GUARDED);
        assert_eq!((watermark.get(GUARDED), watermark.skewed_rows), (11, 18));
    }

    #[test]
    fn a_real_gap_is_borne_out_but_not_a_wrong_row_after_it() {
        let times = (0..10).chain(5000..5009).chain([9_000_000]);
        let mut watermark = after(times, GUARDED);
        assert_eq!(watermark.get(GUARDED), 5008);
        watermark.observe(5009, GUARDED);
        assert_eq!((watermark.get(GUARDED), watermark.skewed_rows), (5009, 1));
    }

    #[test]
    fn a_sparse_input_still_advances() {
        let watermark = after((0..30).map(|row| row * 1000), GUARDED);
        assert_eq!((watermark.get(GUARDED), watermark.skewed_rows), (20_000, 0));
    }
}
