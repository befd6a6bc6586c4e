//! Notices when an input's time jumps far ahead, and whether the rows after it follow.
//!
//! A jump closes every open window, so a checkpoint is kept from just before it until it is borne out.

use serde::{Deserialize, Serialize};

/// A shorter step, beyond the watermark's delay, is never a jump.
const SHORTEST: i64 = 30 * 60_000;
/// So many rows that stay behind, if they are the most, show a jump to be wrong.
const ROWS_TO_REFUTE: u64 = 10;
/// So many rows that follow, if they are the most, bear it out.
const ROWS_TO_BEAR_OUT: u64 = 1_000;

/// Stored in checkpoints, by the names of its fields. Times are in milliseconds.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Jumps {
    /// The longest jump that rows have followed, such as a night. The like of it is no news.
    usual: i64,
    latest: Option<Jump>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Jump {
    pub(crate) from: i64,
    pub(crate) to: i64,
    /// The rows since that were nearer to where it began, and to where it ended.
    behind: u64,
    ahead: u64,
    is_in_future: bool,
}

impl Jump {
    fn is_in_doubt(&self) -> bool {
        self.behind >= self.ahead
    }
}

impl Jumps {
    pub(crate) fn latest(&self) -> Option<Jump> {
        self.latest
    }

    pub(crate) fn is_in_doubt(&self) -> bool {
        self.latest.as_ref().is_some_and(Jump::is_in_doubt)
    }

    /// The latest jump, if there is good reason to take it for a wrong clock.
    pub(crate) fn refuted(&self) -> Option<Jump> {
        let is_refuted = |it: &Jump| it.is_in_future || it.behind >= ROWS_TO_REFUTE;
        self.latest.filter(Jump::is_in_doubt).filter(is_refuted)
    }

    #[inline]
    pub(crate) fn see_row(&mut self, time: i64) {
        if let Some(jump) = &mut self.latest {
            match time < jump.from.midpoint(jump.to) {
                true => jump.behind += 1,
                false => jump.ahead += 1,
            }
            if jump.ahead >= ROWS_TO_BEAR_OUT {
                self.settle();
            }
        }
    }

    /// Says whether a step of the greatest time is a new jump. A live input has a wall clock.
    #[inline]
    pub(crate) fn see_step(&mut self, from: i64, to: i64, delay: i64, now: Option<i64>) -> bool {
        if to - from <= SHORTEST.saturating_add(delay) || self.is_in_doubt() {
            return false;
        }
        self.settle();
        let is_in_future = now.is_some_and(|now| from <= now + SHORTEST && to > now + SHORTEST);
        let jump = Jump {
            from,
            to,
            behind: 0,
            ahead: 0,
            is_in_future,
        };
        self.latest = (is_in_future || to - from > 2 * self.usual).then_some(jump);
        self.latest.is_some()
    }

    /// Ends the watch on a jump that most rows have followed.
    pub(crate) fn settle(&mut self) {
        if let Some(jump) = self.latest.take_if(|jump| !jump.is_in_doubt()) {
            self.usual = self.usual.max(jump.to - jump.from);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The hours at which new jumps end, and the watch after them.
    fn after(hours: impl IntoIterator<Item = i64>, now: Option<i64>) -> (Vec<i64>, Jumps) {
        let (mut jumps, mut greatest, mut found) = (Jumps::default(), 0, Vec::new());
        for time in hours.into_iter().map(|hour| hour * 3_600_000) {
            jumps.see_row(time);
            if jumps.see_step(greatest, time.max(greatest), 0, now) {
                found.push(time / 3_600_000);
            }
            greatest = greatest.max(time);
        }
        (found, jumps)
    }

    #[test]
    fn gaps_like_earlier_ones_are_no_jumps() {
        let (found, jumps) = after((1..100).map(|day| day * 24).chain([9_000]), None);
        assert_eq!((found, jumps.refuted()), (vec![24, 9_000], None));
    }

    #[test]
    fn rows_that_stay_behind_refute_a_jump_and_a_second_does_not_hide_it() {
        let hours = [9_000].into_iter().chain([0; 9]);
        assert_eq!(after(hours.clone(), None).1.refuted(), None);
        let (found, jumps) = after(hours.chain([20_000, 0]), None);
        assert_eq!((found, jumps.refuted().unwrap().from), (vec![9_000], 0));
    }

    #[test]
    fn the_wall_clock_refutes_one_at_once() {
        assert!(after([2], Some(0)).1.refuted().is_some());
        assert!(after([2], Some(7_000_000)).1.refuted().is_none());
    }
}
