//! Hashes of many integers at once, on the vector path.

use crate::cpu::{Cpu, kernel, prefetch_ahead};
use crate::lanes::BLOCK;

/// Writes [`integer`](super::integer) of each value to `hashes`, up to the shorter length.
///
/// ```
/// use ell_core::hash;
///
/// let mut hashes = [0; 2];
/// hash::integers(&[7, 8], &mut hashes);
/// assert_eq!(hashes, [hash::integer(7), hash::integer(8)]);
/// ```
pub fn integers(values: &[i64], hashes: &mut [u64]) {
    hash_integers(Cpu::best(), values, hashes);
}

kernel! {
    pub(crate) fn hash_integers(values: &[i64], hashes: &mut [u64]) {
        let rows = hashes.len().min(values.len());
        let (value_blocks, last_values) = values[..rows].as_chunks::<BLOCK>();
        let (hash_blocks, last_hashes) = hashes[..rows].as_chunks_mut::<BLOCK>();
        for (hashes, values) in hash_blocks.iter_mut().zip(value_blocks) {
            prefetch_ahead(values);
            let ends = |row: usize, _| (values[row] as u64).rotate_left(32);
            super::short::four_to_eight_each(hashes, super::INTEGER_SEED, ends, |_| 8);
        }
        for (hash, &value) in last_hashes.iter_mut().zip(last_values) {
            *hash = super::integer(value);
        }
    }
}
