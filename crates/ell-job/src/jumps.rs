//! Notices when an input's time jumps far ahead, and whether the rows after it follow.
//!
//! A jump closes every open window, so a checkpoint is kept from just before it until it is borne out.

use serde::{Deserialize, Serialize};

/// A shorter step, beyond the watermark's delay, is never a jump.
const SHORTEST: i64 = 30 * 60_000;
/// However long the gaps that rows have followed, such as one from 1970, twice this is a jump.
const LONGEST_USUAL: i64 = 31 * 86_400_000;
/// So many rows speak for a jump or against it.
const WITNESSES: u64 = 10;
/// So many rows that follow, if they are the most, bear it out.
const ROWS_TO_BEAR_OUT: u64 = 1_000;

/// Stored in checkpoints, by the names of its fields. Times are in milliseconds.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Jumps {
    /// The longest jump that rows have followed, such as a night. The like of it is no news.
    usual: i64,
    latest: Option<Jump>,
    /// No number of rows can make this jump again, until the input is half way there.
    undone: Option<Jump>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Jump {
    pub(crate) from: i64,
    pub(crate) to: i64,
    /// Where the last of its steps began.
    last_from: i64,
    rows: u64,
    /// The rows since that were nearer to where that step began, and to where it ended.
    behind: u64,
    ahead: u64,
    is_in_future: bool,
}

impl Jump {
    fn is_in_doubt(&self) -> bool {
        self.is_in_future || self.behind >= self.ahead
    }

    fn step(&self) -> i64 {
        self.to - self.last_from
    }

    /// Whether a time is on the far side of it.
    pub(crate) fn is_followed_by(&self, time: i64) -> bool {
        time >= self.last_from.midpoint(self.to)
    }
}

impl Jumps {
    pub(crate) fn is_watching(&self) -> bool {
        self.latest.is_some()
    }

    pub(crate) fn in_doubt(&self) -> Option<Jump> {
        self.latest.filter(Jump::is_in_doubt)
    }

    /// The latest jump, if there is good reason to take it for a wrong clock.
    pub(crate) fn refuted(&self) -> Option<Jump> {
        (self.in_doubt()).filter(|it| it.is_in_future || it.behind >= WITNESSES)
    }

    /// Whether a gap is like those that rows have followed.
    pub(crate) fn is_usual(&self, gap: i64) -> bool {
        let followed = self
            .latest
            .filter(|it| !it.is_in_doubt())
            .map(|it| it.step());
        let mut known = followed.into_iter().chain([self.usual]);
        known.any(|usual| usual < LONGEST_USUAL && (usual / 2..=2 * usual).contains(&gap))
    }

    pub(crate) fn distrust(&mut self, jump: Jump) {
        self.undone = Some(jump);
    }

    #[inline]
    pub(crate) fn distrusts(&self, time: i64) -> bool {
        (self.undone).is_some_and(|jump| (time - jump.to).abs() <= jump.step() / 4)
    }

    /// `greatest` is the input's time, and `now` the wall clock.
    pub(crate) fn see_clocks(&mut self, greatest: Option<i64>, now: i64) {
        if let Some(jump) = &mut self.latest {
            jump.is_in_future &= jump.to > now + SHORTEST;
        }
        (self.undone).take_if(|jump| greatest.is_some_and(|it| jump.is_followed_by(it)));
    }

    #[inline]
    pub(crate) fn see_row(&mut self, time: i64) {
        // Earlier rows may be those that a source sends again.
        if let Some(jump) = self.latest.as_mut().filter(|jump| time > jump.from) {
            jump.rows += 1;
            match jump.is_followed_by(time) {
                true => jump.ahead += 1,
                false => jump.behind += 1,
            }
            if jump.ahead >= ROWS_TO_BEAR_OUT {
                self.settle();
            }
        }
    }

    /// Says whether a step of the greatest time is a new jump. One that follows close on another
    /// is part of it, so that both can be undone.
    #[inline]
    pub(crate) fn see_step(&mut self, from: i64, to: i64, delay: i64, now: i64) -> bool {
        if to - from <= SHORTEST.saturating_add(delay) {
            return false;
        }
        let usual = self.usual.max(self.latest.map_or(0, |it| it.step()));
        let is_unusual = to - from > 2 * usual.min(LONGEST_USUAL);
        // An input that keeps up with the wall clock cannot have a usual gap past it.
        let is_current = from.abs_diff(now) <= SHORTEST as u64;
        let is_in_future = to > now + SHORTEST && (is_current || (from < now && is_unusual));
        if !is_unusual && !is_in_future {
            return false;
        }
        if self.latest.is_some_and(|it| it.rows >= WITNESSES) {
            self.settle();
        }
        let earlier = self.latest;
        self.latest = Some(Jump {
            from: earlier.map_or(from, |it| it.from),
            to,
            last_from: from,
            rows: earlier.map_or(0, |it| it.rows),
            behind: earlier.map_or(0, |it| it.behind),
            ahead: 0,
            is_in_future: is_in_future || earlier.is_some_and(|it| it.is_in_future),
        });
        earlier.is_none()
    }

    /// Ends the watch on a jump that most rows have followed.
    pub(crate) fn settle(&mut self) {
        if let Some(jump) = self.latest.take_if(|jump| !jump.is_in_doubt()) {
            self.usual = self.usual.max(jump.step());
        }
    }
}

#[cfg(test)]
mod tests {
    use std::iter::repeat_n;

    use super::*;

    const HOUR: i64 = 3_600_000;
    const FAR_OFF: i64 = 1 << 50;

    /// The hours at which new jumps end, and that from which a refuted one started.
    fn after(hours: impl IntoIterator<Item = i64>, now: i64) -> (Vec<i64>, Option<i64>) {
        let (mut jumps, mut greatest, mut found) = (Jumps::default(), 0, Vec::new());
        for (hour, row) in hours.into_iter().zip(1..) {
            let time = hour * HOUR + row;
            jumps.see_clocks(Some(greatest), now);
            jumps.see_row(time);
            if jumps.see_step(greatest, time.max(greatest), 0, now) {
                found.push(hour);
            }
            greatest = greatest.max(time);
        }
        (found, jumps.refuted().map(|it| it.from / HOUR))
    }

    #[test]
    fn gaps_like_earlier_ones_are_no_jumps() {
        let hours = (1..100).map(|day| day * 24).chain([9_000]);
        assert_eq!(after(hours, FAR_OFF), (vec![24, 9_000], None));
    }

    #[test]
    fn rows_that_stay_behind_refute_all_the_wrong_rows_before_them() {
        assert_eq!(after([9_000].into_iter().chain([0; 9]), FAR_OFF).1, None);
        for wrong in [
            &[9_000][..],
            &[9_000, 9_002],
            &[9_000, 70_000],
            &[1, 9_000],
            &[9_000; 10],
        ] {
            let hours = wrong.iter().copied().chain([0; 10]);
            assert_eq!(
                after(hours, FAR_OFF),
                (vec![wrong[0]], Some(0)),
                "{wrong:?}"
            );
        }
    }

    #[test]
    fn a_first_row_from_1970_does_not_make_a_year_usual() {
        let hours = repeat_n(470_000, 20).chain([479_000]).chain([470_000; 10]);
        assert_eq!(
            after(hours, FAR_OFF),
            (vec![470_000, 479_000], Some(470_000))
        );
    }

    #[test]
    fn no_number_of_rows_bears_out_a_jump_past_the_wall_clock() {
        assert_eq!(after(repeat_n(2, 5_000), 0).1, Some(0));
        assert_eq!(after([2], 2 * HOUR).1, None);
    }
}
