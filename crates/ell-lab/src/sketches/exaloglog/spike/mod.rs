//! SpikeSketch (Du, Huang, Sun, Li, Zhang and Gao): ranks in base 4, smoothed so that 20 of them
//! fit in 64 bits.

mod estimate;
mod ring;

use std::f64::consts::FRAC_1_SQRT_2;

use anyhow::{Result, ensure};

use crate::random::mix;
use crate::sketch::{Shortcut, Sketch, same_kind};
use ring::{CELLS, Ring, TOP_LEVEL};

const GROUPS: usize = 4;

fn group_of(cell: usize) -> usize {
    cell / (CELLS / GROUPS)
}

/// The share of its values that a group records. The steps fill the gaps between powers of 4.
fn acceptance(group: usize) -> f64 {
    [FRAC_1_SQRT_2 / 2.0, 0.5, FRAC_1_SQRT_2, 1.0][group]
}

#[derive(Clone)]
pub(crate) struct SpikeSketch {
    rings: Vec<Ring>,
}

impl SpikeSketch {
    pub(crate) fn new(buckets: usize) -> Self {
        Self {
            rings: vec![Ring::EMPTY; buckets],
        }
    }
}

impl Sketch for SpikeSketch {
    #[inline]
    fn insert(&mut self, hash: u64) {
        // The rank is from the upper half alone.
        let bits = mix(u64::from(hash as u32));
        let place = (((bits >> 32) * (self.rings.len() * CELLS) as u64) >> 32) as usize;
        let (bucket, cell) = (place / CELLS, place % CELLS);
        let rank = (1 + hash.leading_zeros() as u8 / 2).min(TOP_LEVEL);
        let ring = &mut self.rings[bucket];
        let is_accepted = || f64::from(bits as u32) < acceptance(group_of(cell)) * 2f64.powi(32);
        if rank + 1 >= ring.levels[cell] && is_accepted() {
            ring.record(cell, rank);
        }
    }

    fn estimate(&self) -> f64 {
        estimate::estimate(&self.rings)
    }

    fn to_bytes(&self) -> Vec<u8> {
        let words = self.rings.iter().map(Ring::packed);
        words.flat_map(u64::to_le_bytes).collect()
    }

    fn merge(&mut self, other: &dyn Sketch) -> Result<()> {
        let other: &Self = same_kind(other)?;
        ensure!(
            self.rings.len() == other.rings.len(),
            "sketches of different sizes cannot be merged"
        );
        for (ours, theirs) in self.rings.iter_mut().zip(&other.rings) {
            *ours = ours.merged(theirs);
        }
        Ok(())
    }

    fn shortcut(&self) -> Shortcut {
        let least = self.rings.iter().flat_map(|ring| ring.levels).min();
        Shortcut::Floor(2 * u32::from(least.unwrap_or(0).saturating_sub(2)))
    }
}
