//! A block of strings is hashed one length class after another, so that no branch depends on a row's
//! length. Both of Arrow's layouts share this.

use super::short;
use crate::lanes::{BLOCK, SetBits, top_bits};

/// The lengths of a block's strings. Those over 127 count as 127.
pub(super) struct Lengths([u8; BLOCK]);

impl Lengths {
    #[inline(always)]
    pub(super) fn new(lengths: &[u32; BLOCK]) -> Self {
        let mut narrow = [0; BLOCK];
        for (narrow, &length) in narrow.iter_mut().zip(lengths) {
            *narrow = length.min(127) as u8;
        }
        Self(narrow)
    }

    /// A bit for each row that is longer than `limit`, which is under 127.
    #[inline(always)]
    pub(super) fn over(&self, limit: u8) -> u64 {
        let mut sums = self.0;
        for sum in &mut sums {
            *sum = sum.wrapping_add(127 - limit);
        }
        top_bits(&sums)
    }
}

/// Hashes [`BLOCK`] strings of one length that follow one another in `data`.
#[inline(always)]
pub(super) fn hash_evenly_spaced(data: &[u8], length: usize, hashes: &mut [u64; BLOCK]) {
    #[inline(always)]
    fn each(data: &[u8], length: usize, hashes: &mut [u64; BLOCK], of: impl Fn(&[u8]) -> u64) {
        let mut rest = data;
        for hash in hashes {
            let Some((input, after)) = rest.split_at_checked(length) else {
                return;
            };
            *hash = of(input);
            rest = after;
        }
    }
    match length {
        8 => {
            if let Some(words) = data.as_chunks().0.first_chunk::<BLOCK>() {
                let ends = |row: usize, _| u64::from_le_bytes(words[row]).rotate_left(32);
                short::four_to_eight_each(hashes, 0, ends, |_| 8);
            }
        }
        4..=7 => {
            each(data, length, hashes, short::ends_of_bytes);
            short::four_to_eight_each(hashes, 0, |_, ends| ends, |_| length as u64);
        }
        9..=16 => each(data, length, hashes, short::nine_to_sixteen),
        17..=32 => each(data, length, hashes, short::seventeen_to_thirty_two),
        33..=64 => each(data, length, hashes, short::thirty_three_to_sixty_four),
        _ => each(data, length, hashes, super::bytes),
    }
}

/// Hashes the rows that are longer than 16 bytes.
#[inline(always)]
pub(super) fn hash_long_classes<'a>(
    lengths: &Lengths,
    hashes: &mut [u64; BLOCK],
    bytes: impl Fn(usize) -> Option<&'a [u8]> + Copy,
) {
    let (over_16, over_32) = (lengths.over(16), lengths.over(32));
    hash_class::<17, 32>(over_16 & !over_32, hashes, bytes);
    if over_32 != 0 {
        let over_64 = lengths.over(64);
        hash_class::<33, 64>(over_32 & !over_64, hashes, bytes);
        hash_class::<65, { usize::MAX }>(over_64, hashes, bytes);
    }
}

#[inline(always)]
pub(super) fn hash_class<'a, const SHORTEST: usize, const LONGEST: usize>(
    rows: u64,
    hashes: &mut [u64; BLOCK],
    bytes: impl Fn(usize) -> Option<&'a [u8]>,
) {
    for row in SetBits(rows) {
        // The test also tells the compiler the range, which removes the bounds checks.
        let Some(input) = bytes(row).filter(|input| (SHORTEST..=LONGEST).contains(&input.len()))
        else {
            hashes[row] = any_length(bytes(row));
            continue;
        };
        hashes[row] = match LONGEST {
            8 => short::four_to_eight(short::ends_of_bytes(input), input.len() as u64, 0),
            16 => short::nine_to_sixteen(input),
            32 => short::seventeen_to_thirty_two(input),
            64 => short::thirty_three_to_sixty_four(input),
            _ => super::bytes(input),
        };
    }
}

#[cold]
#[inline(never)]
fn any_length(input: Option<&[u8]>) -> u64 {
    super::bytes(input.unwrap_or_default())
}
