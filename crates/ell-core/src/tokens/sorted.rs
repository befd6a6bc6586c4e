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
        let mut united = vec![0; long.len() + short.len() + LANES];
        let mut at = Progress::default();
        while let (Some(next), Some(&token)) = (long[at.long..].first_chunk(), short.get(at.short)) {
            at.step(next, token, &mut united);
        }
        while at.long < long.len() && at.short < short.len() {
            let mut padded = [VACANT; LANES];
            padded[..long.len() - at.long].copy_from_slice(&long[at.long..]);
            at.step(&padded, short[at.short], &mut united);
        }
        united.truncate(at.united);
        united.extend_from_slice(&long[at.long..]);
        united.extend_from_slice(&short[at.short..]);
        united
    }
}

/// How many tokens of each run are done.
#[derive(Default)]
struct Progress {
    long: usize,
    short: usize,
    united: usize,
}

impl Progress {
    /// Takes those of the longer run's `next` tokens that come before `token`, and then `token`
    /// unless that was all of them. Free of branches, which would mispredict.
    #[inline(always)]
    fn step(&mut self, next: &[u32; LANES], token: u32, united: &mut [u32]) {
        // No token is the greatest `u32`.
        let (below, not_above) = (count_below(next, token), count_below(next, token + 1));
        // What is written past the token is written over by the next step.
        let out = &mut united[self.united..][..=LANES];
        out[..LANES].copy_from_slice(next);
        out[below.min(LANES)] = token;
        let is_placed = usize::from(below < LANES);
        self.long += not_above;
        self.short += is_placed;
        self.united += below + is_placed;
    }
}
