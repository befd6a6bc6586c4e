//! Picking out the hashes that have enough leading zeros to matter.

use crate::lanes::{BLOCK, SetBits, mask_of};

/// Gives `visit` every hash with at least `level` leading zeros, and maybe others.
#[inline(always)]
pub(crate) fn each_from_level(hashes: &[u64], level: u32, mut visit: impl FnMut(u64)) {
    let mut unsifted = hashes;
    if level > 0 {
        let blocks;
        (blocks, unsifted) = hashes.as_chunks::<BLOCK>();
        let leading_bits = !(u64::MAX >> level);
        for block in blocks {
            for row in SetBits(mask_of(block, |hash| hash & leading_bits == 0)) {
                visit(block[row]);
            }
        }
    }
    for &hash in unsifted {
        visit(hash);
    }
}
