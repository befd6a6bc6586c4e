//! Strings that lie between offsets in one buffer.

use super::classes::{Lengths, each_of_class, finish_long_classes, hash_evenly_spaced, hash_place};
use super::short;
use crate::cpu::{Cpu, DISTANCE, kernel, prefetch_ahead, prefetch_beyond};
use crate::lanes::{BLOCK, SetBits};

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
        let place = |start: O, end: O| {
            let (start, end) = (start.into() as usize, end.into() as usize);
            (data, start, end.wrapping_sub(start))
        };
        let (blocks, last_hashes) = hashes[..rows].as_chunks_mut::<BLOCK>();
        for (row, hash) in (blocks.len() * BLOCK..).zip(last_hashes) {
            *hash = hash_place(place(offsets[row], offsets[row + 1]));
        }
        for (block, hashes) in blocks.iter_mut().enumerate() {
            let offsets = &offsets[block * BLOCK..][..=BLOCK];
            prefetch_ahead(offsets);
            // The compiler would rather shuffle the starts than load them again as ends.
            let ends = &std::hint::black_box(offsets)[1..=BLOCK];
            let mut lengths = [0u32; BLOCK];
            for (row, length) in lengths.iter_mut().enumerate() {
                *length = (ends[row].into() as u32).wrapping_sub(offsets[row].into() as u32);
            }
            let span = offsets[0].into() as usize..offsets[BLOCK].into() as usize;
            let whole = data.get(span).unwrap_or_default();
            let even_length = whole.len() / BLOCK;
            let differences = |all: u32, length: &u32| all | (length ^ even_length as u32);
            if lengths[0] as usize == even_length && lengths.iter().fold(0, differences) == 0 {
                hash_evenly_spaced(whole, even_length, hashes);
                continue;
            }
            let is_long = whole.len() > DISTANCE;
            if !is_long {
                prefetch_ahead(whole);
            }
            let lengths = Lengths::new(&lengths);
            let place = |row: usize| {
                if is_long {
                    prefetch_beyond(data.as_ptr().wrapping_add(offsets[row].into() as usize));
                }
                place(offsets[row], offsets[row + 1])
            };
            let (over_3, over_8, over_16) = (lengths.over(3), lengths.over(8), lengths.over(16));
            let tiny = lengths.over(0) & !over_3;
            if tiny == u64::MAX && each_of_class::<1, 3>(tiny, hashes, place, short::mix_of_bytes) == 0 {
                hashes.iter_mut().for_each(|it| *it = short::one_to_three(*it));
                continue;
            }
            let mut left = !over_3;
            left |= each_of_class::<9, 16>(over_8 & !over_16, hashes, place, short::sum_of_9_to_16);
            left |= finish_long_classes(&lengths, hashes, place);
            left |= each_of_class::<4, 8>(over_3 & !over_8, hashes, place, |input| {
                short::four_to_eight(short::ends_of_bytes(input), input.len() as u64, 0)
            });
            for row in SetBits(left) {
                hashes[row] = hash_place(place(row));
            }
        }
    }
}
