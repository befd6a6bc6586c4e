//! One bucket of SpikeSketch: a ring of levels, and a flag for each cell but the last.

use std::array::from_fn;

pub(super) const CELLS: usize = 20;
pub(super) const FLAGGED_CELLS: usize = CELLS - 1;
/// The largest level that the packed form holds.
pub(super) const TOP_LEVEL: u8 = 15;
const TALLEST_SPIKE: u8 = 5;
const ALL_FLAGS: u32 = (1 << FLAGGED_CELLS) - 1;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Ring {
    pub(super) levels: [u8; CELLS],
    flags: u32,
}

fn neighbours(cell: usize) -> [usize; 2] {
    [(cell + CELLS - 1) % CELLS, (cell + 1) % CELLS]
}

impl Ring {
    pub(super) const EMPTY: Self = Self {
        levels: [0; CELLS],
        flags: ALL_FLAGS,
    };

    pub(super) fn is_flagged(&self, cell: usize) -> bool {
        self.flags >> cell & 1 == 1
    }

    /// Whether a neighbour is higher, and so may have lifted it.
    pub(super) fn is_covered(&self, cell: usize) -> bool {
        let [left, right] = neighbours(cell).map(|at| self.levels[at]);
        left.max(right) > self.levels[cell]
    }

    /// Whether its level is known to be a rank that it saw.
    pub(super) fn is_genuine(&self, cell: usize) -> bool {
        !self.is_covered(cell) || self.is_flagged(cell)
    }

    /// The rank that its flag stands for.
    fn flag_rank(&self, cell: usize) -> i16 {
        i16::from(self.levels[cell]) - i16::from(!self.is_covered(cell))
    }

    fn set_flag(&mut self, cell: usize, set: bool) {
        self.flags = (self.flags & !(1 << cell) | u32::from(set) << cell) & ALL_FLAGS;
    }

    #[inline]
    pub(super) fn record(&mut self, cell: usize, rank: u8) {
        let level = self.levels[cell];
        if rank > level {
            let next_above_genuine = rank == level + 1 && self.is_genuine(cell);
            self.levels[cell] = rank;
            self.lift();
            self.set_flag(cell, next_above_genuine || self.is_covered(cell));
        } else if rank + 1 >= level && i16::from(rank) == self.flag_rank(cell) {
            self.set_flag(cell, true);
        }
    }

    /// Raises cells until neighbours differ by at most 1, except at spikes.
    fn lift(&mut self) {
        loop {
            let before = self.levels;
            for cell in 0..CELLS {
                let ([left, right], level) = (neighbours(cell), self.levels[cell]);
                for (one, other) in [(left, right), (right, left)] {
                    let foot = self.levels[one].max(level.saturating_sub(TALLEST_SPIKE));
                    let least = foot.min(level.saturating_sub(1));
                    if self.levels[other] < least {
                        self.levels[other] = least;
                        self.set_flag(other, false);
                    }
                }
            }
            if self.levels == before {
                return;
            }
        }
    }

    fn is_known_to_have_seen(&self, cell: usize, rank: i16) -> bool {
        (self.is_genuine(cell) && rank == i16::from(self.levels[cell]))
            || (self.is_flagged(cell) && rank == self.flag_rank(cell))
    }

    /// The levels are those of the joint stream. The paper leaves the flags open: here one is set
    /// if either side is known to have seen its rank.
    pub(super) fn merged(&self, other: &Self) -> Self {
        let mut both = Self {
            levels: from_fn(|cell| self.levels[cell].max(other.levels[cell])),
            flags: 0,
        };
        both.lift();
        for cell in 0..FLAGGED_CELLS {
            let seen_by = |side: &Self| side.is_known_to_have_seen(cell, both.flag_rank(cell));
            both.set_flag(cell, seen_by(self) || seen_by(other));
        }
        both
    }

    /// From the top: the cell at which the walk starts, which is no spike; its level; two bits for
    /// each step round the ring; and the flags.
    pub(super) fn packed(&self) -> u64 {
        let start = usize::from(self.levels[0] > self.levels[1] + 1);
        let mut bits = (start as u64) << 4 | u64::from(self.levels[start]);
        for step in start..start + CELLS {
            let [from, to] = [step, step + 1].map(|cell| i64::from(self.levels[cell % CELLS]));
            let code = match to - from {
                2.. => 3,
                rise @ -1..=1 => rise + 1,
                fall => -fall - 2,
            };
            bits = bits << 2 | code as u64;
        }
        bits << FLAGGED_CELLS | u64::from(self.flags)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;

    fn unpacked(bits: u64) -> Ring {
        let (start, mut level) = ((bits >> 63) as usize, (bits >> 59 & 15) as u8);
        let code = |step: usize| (bits >> (57 - 2 * step) & 3) as u8;
        let (mut levels, mut step) = ([0; CELLS], 0);
        while step < CELLS {
            if code(step) == 3 {
                step += 1;
                levels[(start + step) % CELLS] = level + code(step) + 2;
            } else {
                level = level + code(step) - 1;
            }
            step += 1;
            levels[(start + step) % CELLS] = level;
        }
        let flags = bits as u32 & ALL_FLAGS;
        Ring { levels, flags }
    }

    fn random_ranks(random: &mut Random) -> Vec<(usize, u8)> {
        let rank = |bits: u64| (bits as usize % CELLS, 1 + (bits >> 32) as u8 % TOP_LEVEL);
        let count = random.bits() as usize % 30;
        random.hashes(count).into_iter().map(rank).collect()
    }

    fn ring_of<'a>(ranks: impl IntoIterator<Item = &'a (usize, u8)>) -> Ring {
        let mut ring = Ring::EMPTY;
        for &(cell, rank) in ranks {
            ring.record(cell, rank);
        }
        ring
    }

    #[test]
    fn every_ring_fits_in_64_bits() {
        let mut random = Random::new(1);
        for _ in 0..2000 {
            let ring = ring_of(&random_ranks(&mut random));
            assert_eq!(unpacked(ring.packed()), ring);
        }
    }

    #[test]
    fn levels_depend_on_neither_order_nor_merging() {
        let mut random = Random::new(2);
        for _ in 0..2000 {
            let ranks = random_ranks(&mut random);
            let (levels, (early, late)) = (ring_of(&ranks).levels, ranks.split_at(ranks.len() / 2));
            assert_eq!(ring_of(ranks.iter().rev()).levels, levels);
            assert_eq!(ring_of(early).merged(&ring_of(late)).levels, levels);
        }
    }

    #[test]
    fn only_a_spike_too_tall_lifts_its_neighbours() {
        assert_eq!(ring_of(&[(3, 5)]).levels[..7], [0, 0, 0, 5, 0, 0, 0]);
        assert_eq!(ring_of(&[(3, 7)]).levels[..7], [0, 1, 2, 7, 2, 1, 0]);
    }
}
