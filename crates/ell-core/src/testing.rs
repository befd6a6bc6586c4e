//! What the unit tests share.

use crate::Params;

/// SplitMix64.
pub(crate) struct Random(pub(crate) u64);

impl Random {
    pub(crate) fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mut mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ (mixed >> 31)
    }

    pub(crate) fn below(&mut self, bound: usize) -> usize {
        (self.next() % bound as u64) as usize
    }

    pub(crate) fn hashes(&mut self, count: usize) -> Vec<u64> {
        (0..count).map(|_| self.next()).collect()
    }
}

/// Cases for property tests.
impl Random {
    /// Any valid parameters up to this precision, most often ones of the default width.
    pub(crate) fn params(&mut self, t: u8, max_precision: usize) -> Params {
        let d = match self.below(3) {
            0 => 26 - t,
            _ => self.below(59 - usize::from(t)) as u8,
        };
        Params::new(2 + self.below(max_precision - 1) as u8, t, d).unwrap()
    }

    /// Hashes with repeats, and with far more long runs of leading zeros than chance would give,
    /// so that some reach the top level.
    pub(crate) fn awkward_hashes(&mut self, count: usize) -> Vec<u64> {
        let rare_share = [0, 2, 50, 100][self.below(4)];
        let mut hashes = Vec::new();
        while hashes.len() < count {
            let hash = match self.next() {
                _ if !hashes.is_empty() && self.below(10) == 0 => hashes[self.below(hashes.len())],
                hash if self.below(100) < rare_share => hash.unbounded_shr(self.below(65) as u32),
                hash => hash,
            };
            hashes.push(hash);
        }
        hashes
    }
}
