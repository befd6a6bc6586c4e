//! A block of strings is hashed one length class after another, so that no branch depends on a row's
//! length. Both of Arrow's layouts share this.

use super::short;
use crate::cpu::{prefetch_ahead, prefetch_beyond};
use crate::lanes::{BLOCK, SetBits, top_bits};

/// The lengths of a block's strings. Those over 127 count as 127, and may be wrong from 2 GiB up.
pub(super) struct Lengths([u8; BLOCK]);

impl Lengths {
    #[inline(always)]
    pub(super) fn new(lengths: &[u32; BLOCK]) -> Self {
        let mut narrow = [0; BLOCK];
        for (narrow, &length) in narrow.iter_mut().zip(lengths) {
            *narrow = (length as i32).clamp(0, 127) as u8;
        }
        // Otherwise the compiler narrows them again for each class.
        std::hint::black_box(&mut narrow);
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
            prefetch_beyond(input.as_ptr());
            *hash = of(input);
            rest = after;
        }
    }
    match length {
        8 => {
            if let Some(words) = data.as_chunks().0.first_chunk::<BLOCK>() {
                prefetch_ahead(words);
                let ends = |row: usize, _| u64::from_le_bytes(words[row]).rotate_left(32);
                short::four_to_eight_each(hashes, 0, ends, |_| 8);
            }
        }
        1..=3 => {
            each(data, length, hashes, short::mix_of_bytes);
            hashes
                .iter_mut()
                .for_each(|it| *it = short::one_to_three(*it));
        }
        4..=7 => {
            each(data, length, hashes, short::ends_of_bytes);
            short::four_to_eight_each(hashes, 0, |_, ends| ends, |_| length as u64);
        }
        9..=16 => each(data, length, hashes, short::sum_of_9_to_16),
        17..=32 => each(data, length, hashes, short::sum_of_17_to_32),
        33..=64 => each(data, length, hashes, short::sum_of_33_to_64),
        65..=96 => each(data, length, hashes, short::sum_of_65_to_96),
        97..=128 => each(data, length, hashes, short::sum_of_97_to_128),
        _ => each(data, length, hashes, super::bytes),
    }
    if (9..=128).contains(&length) {
        short::finish_sums(hashes);
    }
}

/// Hashes the rows of 9 to 128 bytes, given the sums of those up to 16. It spoils all other rows, so
/// they must come after. Returns the rows over 16 bytes that it has left.
#[inline(always)]
pub(super) fn finish_long_classes<'a>(
    lengths: &Lengths,
    hashes: &mut [u64; BLOCK],
    place: impl Fn(usize) -> Place<'a> + Copy,
) -> u64 {
    let (over_16, over_32) = (lengths.over(16), lengths.over(32));
    let mut left =
        each_of_class::<17, 32>(over_16 & !over_32, hashes, place, short::sum_of_17_to_32);
    if over_32 != 0 {
        let (over_64, over_96) = (lengths.over(64), lengths.over(96));
        left |= each_of_class::<33, 64>(over_32 & !over_64, hashes, place, short::sum_of_33_to_64);
        left |= each_of_class::<65, 96>(over_64 & !over_96, hashes, place, short::sum_of_65_to_96);
        let longest = lengths.over(126);
        left |= longest
            | each_of_class::<97, 126>(over_96 & !longest, hashes, place, short::sum_of_97_to_128);
    }
    short::finish_sums(hashes);
    left
}

/// Writes what `of` makes of each of these rows. Returns those that it has left, since they are not
/// within their buffer or have another length after all.
#[inline(always)]
pub(super) fn each_of_class<'a, const SHORTEST: usize, const LONGEST: usize>(
    rows: u64,
    results: &mut [u64; BLOCK],
    place: impl Fn(usize) -> Place<'a>,
    of: impl Fn(&[u8]) -> u64,
) -> u64 {
    let mut left = 0;
    for row in SetBits(rows) {
        let (buffer, start, length) = place(row);
        // The test also tells the compiler the range, which removes the other bounds checks.
        if (SHORTEST..=LONGEST).contains(&length)
            && let Some(end) = start.checked_add(length)
            && end <= buffer.len()
        {
            if LONGEST > 64 {
                prefetch_beyond(buffer.as_ptr().wrapping_add(start + 64));
            }
            results[row] = of(&buffer[start..end]);
        } else {
            std::hint::cold_path();
            left |= 1 << row;
        }
    }
    left
}

/// A buffer, and the start and the length of a string in it.
pub(super) type Place<'a> = (&'a [u8], usize, usize);

/// A string that is not within its buffer hashes as an empty one.
#[inline(always)]
pub(super) fn hash_place((buffer, start, length): Place<'_>) -> u64 {
    super::bytes(
        buffer
            .get(start..start.wrapping_add(length))
            .unwrap_or_default(),
    )
}
