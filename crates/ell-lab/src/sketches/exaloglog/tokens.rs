//! ExaLogLog's hash tokens, at any width.

use std::collections::HashSet;

use anyhow::Result;
use foldhash::fast::FixedState;

use super::SeenCells;
use crate::registers::{Buckets, pack};
use crate::sketch::{Shortcut, Sketch, same_kind};

const ZEROS_BITS: u32 = 6;

/// The set of distinct tokens. Each keeps the low v bits of a hash and its leading zeros. The set
/// grows without bound, though only with the logarithm of the count once that is far above 2^v.
#[derive(Clone)]
pub(crate) struct Tokens {
    buckets: Buckets,
    set: HashSet<u32, FixedState>,
    cells: SeenCells,
}

impl Tokens {
    const WIDEST: u32 = 26;

    pub(crate) fn new(v: u32) -> Self {
        Self {
            buckets: Buckets::new(1 << v),
            set: HashSet::default(),
            cells: SeenCells::new(1),
        }
    }

    /// The widest tokens that are expected to hold `count` values in `bytes`.
    pub(crate) fn fitting(bytes: usize, count: f64) -> Self {
        let expected_bits = |v: u32| {
            let load = count / f64::from(v).exp2();
            let seen = (1..64).map(|rank| -(-load / f64::from(rank).exp2()).exp_m1());
            seen.sum::<f64>() * f64::from(v).exp2() * f64::from(v + ZEROS_BITS)
        };
        let fits = |&v: &u32| expected_bits(v) <= 8.0 * bytes as f64;
        Self::new((1..=Self::WIDEST).rev().find(fits).unwrap_or(1))
    }

    fn add(&mut self, token: u32) {
        if self.set.insert(token) {
            let zeros = token % (1 << ZEROS_BITS);
            let exponent = (self.buckets.index_bits() + 1 + zeros).min(64);
            self.cells.add(exponent, 1);
        }
    }
}

impl Sketch for Tokens {
    fn insert(&mut self, hash: u64) {
        let low_bits = self.buckets.index(hash) as u32;
        self.add((low_bits << ZEROS_BITS) | (self.buckets.rank(hash) - 1));
    }

    fn estimate(&self) -> f64 {
        self.cells.most_likely_load()
    }

    fn to_bytes(&self) -> Vec<u8> {
        let mut tokens: Vec<u32> = self.set.iter().copied().collect();
        tokens.sort_unstable();
        pack(tokens, self.buckets.index_bits() + ZEROS_BITS)
    }

    fn merge(&mut self, other: &dyn Sketch) -> Result<()> {
        let other: &Self = same_kind(other)?;
        self.buckets.check_same(other.buckets)?;
        other.set.iter().for_each(|&token| self.add(token));
        Ok(())
    }

    fn shortcut(&self) -> Shortcut {
        match self.buckets.index_bits() {
            bits @ ..=12 => Shortcut::Cells { bits, after: 0 },
            _ => Shortcut::None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;

    #[test]
    fn the_widest_tokens_estimate_as_the_library_does() {
        let hashes = Random::new(1).hashes(1000);
        let (mut tokens, mut core) = (Tokens::new(26), ell_core::Sketch::default());
        tokens.insert_all(&hashes);
        core.insert_hashes(&hashes);
        assert!((tokens.estimate() / core.unrounded_estimate() - 1.0).abs() < 1e-9);
        assert!(core.to_bytes().ends_with(&tokens.to_bytes()));
    }
}
