//! XXH3-64 for one class of short lengths at a time.
//!
//! The library's entry point branches on the length, which stops vectorising and mispredicts on
//! mixed columns. Tests hold these equal to it.

use crate::lanes::BLOCK;

/// The first 64 bytes of XXH3's default secret, as little-endian words.
const SECRET: [u64; 8] = [
    0xbe4b_a423_396c_feb8,
    0x1cad_21f7_2c81_017c,
    0xdb97_9083_e96d_d4de,
    0x1f67_b3b7_a4a4_4072,
    0x78e5_c0cc_4ee6_79cb,
    0x2172_ffcc_7dd0_5a82,
    0x8e24_43f7_7446_08b8,
    0x4c26_3a81_e690_35e0,
];

/// `ends` holds the first four bytes in its high half, and the last four in its low half.
#[inline(always)]
pub(super) fn four_to_eight(ends: u64, length: u64, seed: u64) -> u64 {
    second_half(first_half(ends, seed), length)
}

/// [`four_to_eight`] of a block, where `ends` gets each row and what `hashes` holds for it. Two
/// passes keep more of its long chains of multiplies in flight.
#[inline(always)]
pub(super) fn four_to_eight_each(
    hashes: &mut [u64; BLOCK],
    seed: u64,
    ends: impl Fn(usize, u64) -> u64,
    length: impl Fn(usize) -> u64,
) {
    for (row, hash) in hashes.iter_mut().enumerate() {
        *hash = first_half(ends(row, *hash), seed);
    }
    // Otherwise the compiler joins the passes again.
    std::hint::black_box(&mut *hashes);
    for (row, hash) in hashes.iter_mut().enumerate() {
        *hash = second_half(*hash, length(row));
    }
}

const MULTIPLIER: u64 = 0x9fb2_1c65_1e98_df25;

#[inline(always)]
fn first_half(ends: u64, seed: u64) -> u64 {
    let seed = seed ^ (u64::from((seed as u32).swap_bytes()) << 32);
    let state = ends ^ (SECRET[1] ^ SECRET[2]).wrapping_sub(seed);
    (state ^ state.rotate_left(49) ^ state.rotate_left(24)).wrapping_mul(MULTIPLIER)
}

#[inline(always)]
fn second_half(state: u64, length: u64) -> u64 {
    let state = (state ^ (state >> 35).wrapping_add(length)).wrapping_mul(MULTIPLIER);
    state ^ (state >> 28)
}

/// The argument of [`four_to_eight`], from a word whose low `length` bytes are the input.
#[inline(always)]
pub(super) fn ends_of_word(word: u64, length: u64) -> u64 {
    (word << 32)
        | (word.wrapping_shr((length as u32).wrapping_sub(4).wrapping_mul(8)) & 0xffff_ffff)
}

/// The argument of [`four_to_eight`], from 4 to 8 bytes.
#[inline(always)]
pub(super) fn ends_of_bytes(input: &[u8]) -> u64 {
    let half = |bytes: Option<&[u8; 4]>| bytes.map_or(0, |bytes| u32::from_le_bytes(*bytes));
    (u64::from(half(input.first_chunk())) << 32) | u64::from(half(input.last_chunk()))
}

#[inline(always)]
pub(super) fn nine_to_sixteen(input: &[u8]) -> u64 {
    let word = |bytes: Option<&[u8; 8]>| bytes.map_or(0, |bytes| u64::from_le_bytes(*bytes));
    nine_to_sixteen_of(
        word(input.first_chunk()),
        word(input.last_chunk()),
        input.len() as u64,
    )
}

/// From the first and the last eight bytes.
#[inline(always)]
pub(super) fn nine_to_sixteen_of(first: u64, last: u64, length: u64) -> u64 {
    let (first, last) = (first ^ SECRET[3] ^ SECRET[4], last ^ SECRET[5] ^ SECRET[6]);
    let sum = length
        .wrapping_add(first.swap_bytes())
        .wrapping_add(last)
        .wrapping_add(folded_product(first, last));
    avalanche(sum)
}

#[inline(always)]
pub(super) fn seventeen_to_thirty_two(input: &[u8]) -> u64 {
    avalanche(outer_stripes(input))
}

#[inline(always)]
pub(super) fn thirty_three_to_sixty_four(input: &[u8]) -> u64 {
    let second = input.first_chunk::<32>().and_then(|head| head.last_chunk());
    let second_last = input.last_chunk::<32>().and_then(|tail| tail.first_chunk());
    let sum = outer_stripes(input)
        .wrapping_add(stripe(second, 4))
        .wrapping_add(stripe(second_last, 6));
    avalanche(sum)
}

#[inline(always)]
fn outer_stripes(input: &[u8]) -> u64 {
    (input.len() as u64)
        .wrapping_mul(0x9e37_79b1_85eb_ca87)
        .wrapping_add(stripe(input.first_chunk(), 0))
        .wrapping_add(stripe(input.last_chunk(), 2))
}

#[inline(always)]
fn stripe(bytes: Option<&[u8; 16]>, secret_word: usize) -> u64 {
    let words = bytes.map_or(0, |bytes| u128::from_le_bytes(*bytes));
    folded_product(
        words as u64 ^ SECRET[secret_word],
        (words >> 64) as u64 ^ SECRET[secret_word + 1],
    )
}

#[inline(always)]
fn folded_product(left: u64, right: u64) -> u64 {
    let product = u128::from(left) * u128::from(right);
    product as u64 ^ (product >> 64) as u64
}

#[inline(always)]
fn avalanche(mut state: u64) -> u64 {
    state ^= state >> 37;
    state = state.wrapping_mul(0x1656_6791_9e37_79f9);
    state ^ (state >> 32)
}
