//! Strings in Arrow's view layout: a 32-bit length, then either up to 12 bytes of data, or 32 bits
//! each of prefix, buffer index and offset.

use std::ops::Deref;

use super::classes::{
    Lengths, Place, each_of_class, finish_long_classes, hash_evenly_spaced, hash_place,
};
use super::short::{self, word_at};
use crate::cpu::{Cpu, kernel, prefetch_ahead, prefetch_beyond};
use crate::lanes::{BLOCK, SetBits};

/// As bytes, since the compiler does not vectorise loops over `u128`.
type View = [u8; 16];

const INLINE_BYTES: usize = 12;

/// Writes the hash of each view to `hashes`, up to the shorter length. A view that points outside
/// the buffers hashes as an empty string.
pub fn hash_views<B: Deref<Target = [u8]>>(views: &[View], buffers: &[B], hashes: &mut [u64]) {
    hash_views_on(Cpu::best(), views, buffers, hashes);
}

pub(crate) trait Buffer: Deref<Target = [u8]> {}
impl<B: Deref<Target = [u8]>> Buffer for B {}

kernel! {
    pub(crate) fn hash_views_on<B: Buffer>(views: &[View], buffers: &[B], hashes: &mut [u64]) {
        let rows = hashes.len().min(views.len());
        let (view_blocks, last_views) = views[..rows].as_chunks::<BLOCK>();
        let (hash_blocks, last_hashes) = hashes[..rows].as_chunks_mut::<BLOCK>();
        for (views, hashes) in view_blocks.iter().zip(hash_blocks) {
            prefetch_ahead(views);
            if !hash_nine_to_twelve(views, hashes) && !hash_one_length(views, buffers, hashes) {
                hash_mixed_lengths(views, buffers, hashes);
            }
        }
        for (hash, view) in last_hashes.iter_mut().zip(last_views) {
            *hash = hash_view(view, buffers);
        }
    }
}

#[inline(always)]
fn length(view: &View) -> u32 {
    word_at(view, 0) as u32
}

#[inline(always)]
fn place<'a>(view: &View, buffers: &'a [impl Buffer]) -> Place<'a> {
    let (index, start) = (
        word_at(view, 8) as u32 as usize,
        (word_at(view, 8) >> 32) as usize,
    );
    let Some(buffer) = buffers.get(index) else {
        std::hint::cold_path();
        return (&[], 0, 0);
    };
    // Strings usually follow one another in their buffer, so those of later rows lie ahead.
    prefetch_beyond(buffer.as_ptr().wrapping_add(start));
    (buffer, start, length(view) as usize)
}

#[inline(always)]
fn hash_view(view: &View, buffers: &[impl Buffer]) -> u64 {
    match length(view) as usize {
        length @ ..=INLINE_BYTES => super::bytes(&view[4..4 + length]),
        _ => hash_place(place(view, buffers)),
    }
}

/// For a string of 9 to 12 bytes.
#[inline(always)]
fn inline_sum(view: &View, length: u32) -> u64 {
    // This is `length - 4`, written so that the compiler sees its range.
    let last = word_at(view, (length.wrapping_sub(9) as usize & 3) + 5);
    short::sum_of_two_words(word_at(view, 4), last, length.into())
}

/// A block whose length the compiler cannot see, so that it vectorises loops over it instead of
/// unrolling them.
#[inline(always)]
fn opaque(views: &[View; BLOCK]) -> &[View] {
    &views[..std::hint::black_box(BLOCK)]
}

/// Ids that all have 9 to 12 bytes, and so lie in their views. Returns whether the block is such.
/// It checks the lengths as it goes, which is faster than sorting them into classes first.
#[inline(always)]
fn hash_nine_to_twelve(views: &[View; BLOCK], hashes: &mut [u64; BLOCK]) -> bool {
    let excess = |all: u32, view: &View| all | length(view).wrapping_sub(9);
    if views[..8].iter().fold(0, excess) > 3 {
        return false;
    }
    let mut all = 0;
    for (sum, view) in hashes.iter_mut().zip(views) {
        all = excess(all, view);
        *sum = inline_sum(view, length(view));
    }
    short::finish_sums(hashes);
    all <= 3
}

/// Codes and ids, which are all of one length. Returns whether the block is such.
#[inline(always)]
fn hash_one_length(
    views: &[View; BLOCK],
    buffers: &[impl Buffer],
    hashes: &mut [u64; BLOCK],
) -> bool {
    let wanted = length(&views[0]);
    if (length(&views[1]) ^ wanted) | (length(&views[BLOCK - 1]) ^ wanted) != 0 {
        return false;
    }
    let mut lengths_differ = 0;
    if wanted == 8 {
        for (ends, view) in hashes.iter_mut().zip(opaque(views)) {
            lengths_differ |= word_at(view, 0) ^ 8;
            *ends = (word_at(view, 0) & !0xffff_ffff) | (word_at(view, 8) & 0xffff_ffff);
        }
        if lengths_differ as u32 == 0 {
            short::four_to_eight_each(hashes, 0, |_, ends| ends, |_| 8);
        }
        return lengths_differ as u32 == 0;
    }
    if wanted as usize <= INLINE_BYTES {
        return false;
    }
    // The second word of a view is its offset, above the index of its buffer.
    let (first, step) = (word_at(&views[0], 8), u64::from(wanted) << 32);
    let (mut expected, mut gaps) = (first, 0);
    for view in opaque(views) {
        lengths_differ |= word_at(view, 0) ^ u64::from(wanted);
        gaps |= word_at(view, 8) ^ expected;
        expected = expected.wrapping_add(step);
    }
    let whole = buffers
        .get(first as u32 as usize)
        .and_then(|buffer| {
            buffer
                .as_ref()
                .get((first >> 32) as usize..(expected >> 32) as usize)
        })
        .filter(|whole| whole.len() / BLOCK == wanted as usize);
    match whole {
        Some(whole) if lengths_differ as u32 == 0 && gaps == 0 => {
            hash_evenly_spaced(whole, wanted as usize, hashes);
            true
        }
        _ => false,
    }
}

#[inline(always)]
fn hash_mixed_lengths(views: &[View; BLOCK], buffers: &[impl Buffer], hashes: &mut [u64; BLOCK]) {
    let mut wide = [0u32; BLOCK];
    for (wide, view) in wide.iter_mut().zip(views) {
        *wide = length(view);
    }
    let lengths = Lengths::new(&wide);
    let (over_3, over_8) = (lengths.over(3), lengths.over(8));
    if over_3 & !over_8 == u64::MAX {
        for (hash, view) in hashes.iter_mut().zip(views) {
            *hash = word_at(view, 4);
        }
        let length = |row: usize| u64::from(wide[row]);
        let ends = |row, word| short::ends_of_word(word, length(row));
        return short::four_to_eight_each(hashes, 0, ends, length);
    }

    if lengths.over(0) & !over_3 == u64::MAX {
        for (hash, view) in hashes.iter_mut().zip(opaque(views)) {
            let (length, bytes) = (length(view), (word_at(view, 0) >> 32) as u32);
            let ends = [0, length / 2, length.wrapping_sub(1)];
            let mix = short::mix_of_1_to_3(
                ends.map(|it| bytes.wrapping_shr(it.wrapping_mul(8))),
                length,
            );
            *hash = short::one_to_three(mix);
        }
        return;
    }

    let (over_12, over_16) = (lengths.over(INLINE_BYTES as u8), lengths.over(16));
    for row in SetBits(over_8 & !over_12) {
        hashes[row] = inline_sum(&views[row], wide[row]);
    }
    let place = |row: usize| place(&views[row], buffers);
    let mut left = !over_3;
    left |= each_of_class::<13, 16>(over_12 & !over_16, hashes, place, short::sum_of_9_to_16);
    left |= finish_long_classes(&lengths, hashes, place);
    for row in SetBits(over_3 & !over_8) {
        let length = wide[row].into();
        let ends = short::ends_of_word(word_at(&views[row], 4), length);
        hashes[row] = short::four_to_eight(ends, length, 0);
    }
    for row in SetBits(left) {
        hashes[row] = hash_view(&views[row], buffers);
    }
}
