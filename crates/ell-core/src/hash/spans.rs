//! Strings that lie between offsets in one buffer.

use super::classes::{Lengths, hash_class, hash_evenly_spaced, hash_long_classes};
use crate::cpu::{Cpu, kernel, prefetch_ahead};
use crate::lanes::BLOCK;

/// Writes the hash of `data[offsets[i]..offsets[i + 1]]` to `hashes[i]`, for as many as there are
/// of both. A span that is not within `data` hashes as an empty one.
pub fn hash_spans<O: Copy + Into<i64>>(data: &[u8], offsets: &[O], hashes: &mut [u64]) {
    hash_spans_on(Cpu::best(), data, offsets, hashes);
}

pub(crate) trait Offset: Copy + Into<i64> {}
impl<O: Copy + Into<i64>> Offset for O {}

kernel! {
    pub(crate) fn hash_spans_on<O: Offset>(data: &[u8], offsets: &[O], hashes: &mut [u64]) {
        let rows = hashes.len().min(offsets.len().saturating_sub(1));
        let span = |start: O, end: O| data.get(start.into() as usize..end.into() as usize);
        let (blocks, last_hashes) = hashes[..rows].as_chunks_mut::<BLOCK>();
        for (row, hash) in (blocks.len() * BLOCK..).zip(last_hashes) {
            *hash = super::bytes(span(offsets[row], offsets[row + 1]).unwrap_or_default());
        }
        for (block, hashes) in blocks.iter_mut().enumerate() {
            let offsets = &offsets[block * BLOCK..][..=BLOCK];
            let whole = span(offsets[0], offsets[BLOCK]).unwrap_or_default();
            prefetch_ahead(offsets);
            prefetch_ahead(whole);
            let even_length = whole.len() / BLOCK;
            let (mut lengths, mut uneven) = ([0u32; BLOCK], 0);
            for (row, length) in lengths.iter_mut().enumerate() {
                *length = offsets[row + 1].into().wrapping_sub(offsets[row].into()) as u32;
                uneven |= *length ^ even_length as u32;
            }
            if uneven == 0 {
                hash_evenly_spaced(whole, even_length, hashes);
                continue;
            }
            let lengths = Lengths::new(&lengths);
            let bytes = |row: usize| span(offsets[row], offsets[row + 1]);
            let (over_3, over_8, over_16) = (lengths.over(3), lengths.over(8), lengths.over(16));
            hash_class::<0, 3>(!over_3, hashes, bytes);
            hash_class::<4, 8>(over_3 & !over_8, hashes, bytes);
            hash_class::<9, 16>(over_8 & !over_16, hashes, bytes);
            hash_long_classes(&lengths, hashes, bytes);
        }
    }
}
