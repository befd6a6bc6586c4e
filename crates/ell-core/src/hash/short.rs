//! XXH3-64 for one class of short lengths at a time.
//!
//! The library's entry point branches on the length, which stops vectorising and mispredicts on
//! mixed columns. Tests hold these equal to it. Each function needs an input of its own class.

use crate::lanes::BLOCK;

/// The first 128 bytes of XXH3's default secret, as little-endian words.
const SECRET: [u64; 16] = [
    0xbe4b_a423_396c_feb8,
    0x1cad_21f7_2c81_017c,
    0xdb97_9083_e96d_d4de,
    0x1f67_b3b7_a4a4_4072,
    0x78e5_c0cc_4ee6_79cb,
    0x2172_ffcc_7dd0_5a82,
    0x8e24_43f7_7446_08b8,
    0x4c26_3a81_e690_35e0,
    0xcb00_c391_bb52_283c,
    0xa32e_531b_8b65_d088,
    0x4ef9_0da2_9748_6471,
    0xd8ac_dea9_46ef_1938,
    0x3f34_9ce3_3f76_faa8,
    0x1d4f_0bc7_c7bb_dcf9,
    0x3159_b4cd_4be0_518a,
    0x6473_78d9_c97e_9fc8,
];

/// From the first, the middle and the last byte, which need not be cut to size.
#[inline(always)]
pub(super) fn mix_of_1_to_3([first, middle, last]: [u32; 3], length: u32) -> u64 {
    u64::from((first & 255) << 16 | middle << 24 | last & 255 | length << 8)
}

#[inline(always)]
pub(super) fn mix_of_bytes(input: &[u8]) -> u64 {
    let places = [0, input.len() / 2, input.len() - 1];
    mix_of_1_to_3(places.map(|it| input[it].into()), input.len() as u32)
}

/// The hash, from [`mix_of_1_to_3`].
#[inline(always)]
pub(super) fn one_to_three(mix: u64) -> u64 {
    let state = mix ^ u64::from(SECRET[0] as u32 ^ (SECRET[0] >> 32) as u32);
    let state = state.wrapping_mul(0xc2b2_ae3d_27d4_eb4f);
    let state = (state ^ (state >> 29)).wrapping_mul(0x1656_67b1_9e37_79f9);
    state ^ (state >> 32)
}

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
    let half = |start| u64::from(u32::from_le_bytes(bytes_at(input, start)));
    (half(0) << 32) | half(input.len() - 4)
}

/// By value, since a reference to the last bytes would cost a test for null.
#[inline(always)]
fn bytes_at<const N: usize>(input: &[u8], start: usize) -> [u8; N] {
    let mut bytes = [0; N];
    bytes.copy_from_slice(&input[start..start + N]);
    bytes
}

/// The eight bytes from `start` on.
#[inline(always)]
pub(super) fn word_at(input: &[u8], start: usize) -> u64 {
    u64::from_le_bytes(bytes_at(input, start))
}

#[inline(always)]
pub(super) fn sum_of_9_to_16(input: &[u8]) -> u64 {
    let length = input.len();
    sum_of_two_words(word_at(input, 0), word_at(input, length - 8), length as u64)
}

/// From the first and the last eight bytes.
#[inline(always)]
pub(super) fn sum_of_two_words(first: u64, last: u64, length: u64) -> u64 {
    let (first, last) = (first ^ SECRET[3] ^ SECRET[4], last ^ SECRET[5] ^ SECRET[6]);
    length
        .wrapping_add(first.swap_bytes())
        .wrapping_add(last)
        .wrapping_add(folded_product(first, last))
}

#[inline(always)]
pub(super) fn sum_of_17_to_32(input: &[u8]) -> u64 {
    (input.len() as u64)
        .wrapping_mul(0x9e37_79b1_85eb_ca87)
        .wrapping_add(stripe(input, 0, 0))
        .wrapping_add(stripe(input, input.len() - 16, 2))
}

#[inline(always)]
pub(super) fn sum_of_33_to_64(input: &[u8]) -> u64 {
    sum_of_17_to_32(input)
        .wrapping_add(stripe(input, 16, 4))
        .wrapping_add(stripe(input, input.len() - 32, 6))
}

#[inline(always)]
pub(super) fn sum_of_65_to_96(input: &[u8]) -> u64 {
    sum_of_33_to_64(input)
        .wrapping_add(stripe(input, 32, 8))
        .wrapping_add(stripe(input, input.len() - 48, 10))
}

#[inline(always)]
pub(super) fn sum_of_97_to_128(input: &[u8]) -> u64 {
    sum_of_65_to_96(input)
        .wrapping_add(stripe(input, 48, 12))
        .wrapping_add(stripe(input, input.len() - 64, 14))
}

#[inline(always)]
fn stripe(input: &[u8], start: usize, secret_word: usize) -> u64 {
    let words = u128::from_le_bytes(bytes_at(input, start));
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

/// Turns the sums of strings of 9 to 128 bytes into their hashes. As a pass of its own this
/// vectorises, and shortens the chain of steps that each row waits for.
#[inline(always)]
pub(super) fn finish_sums(sums: &mut [u64; BLOCK]) {
    for sum in sums {
        let state = (*sum ^ (*sum >> 37)).wrapping_mul(0x1656_6791_9e37_79f9);
        *sum = state ^ (state >> 32);
    }
}
