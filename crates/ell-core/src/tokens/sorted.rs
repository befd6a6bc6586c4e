//! Uniting ascending runs of tokens.

use super::VACANT;
use crate::cpu::kernel;
use crate::lanes::count_below;

/// Each token of the shorter run is compared with this many of the longer at once.
const LANES: usize = 8;

kernel! {
    /// Both runs are strictly ascending, and so is the result.
    pub(crate) fn union(left: &[u32], right: &[u32]) -> Vec<u32> {
        let (long, short) = if left.len() < right.len() { (right, left) } else { (left, right) };
        let mut united = vec![0; long.len() + short.len() + 2 * LANES];
        // Each step waits for the one before, so the lower and the upper halves take turns.
        let short_middle = short.len() / 2;
        let long_middle = short
            .get(short_middle)
            .map_or(0, |middle| long.partition_point(|token| token < middle));
        let upper_start = long_middle + short_middle + LANES;
        let (lower_out, upper_out) = united.split_at_mut(upper_start);
        let mut lower = Progress::new(&long[..long_middle], &short[..short_middle], lower_out);
        let mut upper = Progress::new(&long[long_middle..], &short[short_middle..], upper_out);
        while lower.step() && upper.step() {}
        let (lower, upper) = (lower.finish(), upper.finish());
        united.copy_within(upper_start..upper_start + upper, lower);
        united.truncate(lower + upper);
        united
    }
}

/// What is left of two runs, and their union so far.
struct Progress<'a> {
    long: &'a [u32],
    short: &'a [u32],
    /// With room for [`LANES`] more than both runs.
    united: &'a mut [u32],
    len: usize,
}

impl<'a> Progress<'a> {
    #[inline(always)]
    fn new(long: &'a [u32], short: &'a [u32], united: &'a mut [u32]) -> Self {
        Self {
            long,
            short,
            united,
            len: 0,
        }
    }

    /// Returns `false`, and does nothing, near the end of a run.
    #[inline(always)]
    fn step(&mut self) -> bool {
        let (Some(next), false) = (self.long.first_chunk(), self.short.is_empty()) else {
            return false;
        };
        self.take(next);
        true
    }

    /// Returns the length of the union.
    #[inline(always)]
    fn finish(mut self) -> usize {
        while self.step() {}
        while !self.long.is_empty() && !self.short.is_empty() {
            let mut padded = [VACANT; LANES];
            padded[..self.long.len()].copy_from_slice(self.long);
            self.take(&padded);
        }
        let rest = if self.long.is_empty() {
            self.short
        } else {
            self.long
        };
        self.united[self.len..][..rest.len()].copy_from_slice(rest);
        self.len + rest.len()
    }

    /// Takes those of the longer run's `next` tokens that come before the shorter run's first, and
    /// then that one unless they were all of them. Free of branches, which would mispredict.
    #[inline(always)]
    fn take(&mut self, next: &[u32; LANES]) {
        let token = self.short[0];
        // No token is the greatest `u32`.
        let (below, not_above) = (count_below(next, token), count_below(next, token + 1));
        // What is written past the token is written over by the next step.
        let out = &mut self.united[self.len..self.len + LANES + 1];
        out[..LANES].copy_from_slice(next);
        out[below] = token;
        let is_placed = usize::from(below < LANES);
        self.long = &self.long[not_above..];
        self.short = &self.short[is_placed..];
        self.len += below + is_placed;
    }
}
