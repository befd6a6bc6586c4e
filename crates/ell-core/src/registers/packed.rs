//! Registers as they are stored: register i starts at bit i·w, little-endian.

use super::sixes::{are_sixes_at_most, merge_sixes, pack_sixes, unpack_sixes};
use super::{Registers, Word, Words, with_constant_d};
use crate::cpu::{Cpu, kernel, prefetch};
use crate::{Error, Params};

/// Packed registers that have passed every check.
#[derive(Clone, Copy)]
pub(crate) struct Packed<'a> {
    params: Params,
    bytes: &'a [u8],
}

impl<'a> Packed<'a> {
    pub(crate) fn new(cpu: Cpu, params: Params, bytes: &'a [u8]) -> Result<Self, Error> {
        let refuse = |cause: String| Err(Error::InvalidBytes(cause));
        let expected = params.register_bytes();
        if bytes.len() != expected {
            let fault = if bytes.len() < expected {
                "cut short"
            } else {
                "too long"
            };
            return refuse(format!(
                "the registers are {fault}: {params} needs {expected} bytes, and there are {}",
                bytes.len()
            ));
        }
        let used_bits = (params.register_count() * params.register_bits() as usize % 8) as u32;
        if used_bits > 0 && bytes[expected - 1] >> used_bits != 0 {
            return refuse("the spare bits after the last register are not zero".into());
        }

        let packed = Self { params, bytes };
        let (d, max_value) = (params.d().into(), params.max_update_value());
        let is_valid = match packed.aligned() {
            Some(words) => all_possible(cpu, words, d, max_value),
            None => packed.has_sixes() && are_sixes_at_most(cpu, bytes, max_value),
        };
        if is_valid {
            return Ok(packed);
        }
        match packed
            .values()
            .enumerate()
            .find(|(_, value)| !value.is_possible(d, max_value))
        {
            Some((index, value)) => refuse(format!(
                "register {index} holds {value:#x}, which no set of hashes can produce"
            )),
            None => Ok(packed),
        }
    }

    pub(crate) fn is_untouched(self) -> bool {
        self.bytes.iter().all(|&byte| byte == 0)
    }

    pub(crate) fn unpack(self) -> Registers {
        match self.aligned() {
            Some(words) => {
                let words = words.iter().map(|&word| u32::from_le_bytes(word));
                Registers::of_words(self.params, Words::U32(words.collect()))
            }
            None if self.has_sixes() => Registers::of_bytes(self.params, unpack_sixes(self.bytes)),
            None => Registers::from_values(self.params, self.values()),
        }
    }

    /// The registers as words, where they are 32 bits wide.
    fn aligned(self) -> Option<&'a [[u8; 4]]> {
        (self.params.register_bits() == 32).then_some(self.bytes.as_chunks().0)
    }

    fn has_sixes(self) -> bool {
        self.params.register_bits() == 6
    }

    fn values(self) -> impl Iterator<Item = u64> + 'a {
        let width = self.params.register_bits() as usize;
        (0..self.params.register_count()).map(move |index| {
            let rest = &self.bytes[index * width / 8..];
            let window = rest.first_chunk().copied().unwrap_or_else(|| {
                let mut padded = [0; 16];
                padded[..rest.len()].copy_from_slice(rest);
                padded
            });
            (u128::from_le_bytes(window) >> (index * width % 8)) as u64 & (u64::MAX >> (64 - width))
        })
    }
}

impl Registers {
    /// As [`Self::merge`]. With equal parameters of the default width, or of HyperLogLog, it does not allocate.
    pub(crate) fn merge_packed(&mut self, cpu: Cpu, other: Packed<'_>) {
        match (&mut self.words, other.aligned()) {
            (Words::U32(into), Some(from)) if self.params == other.params => {
                merge_stored_words(cpu, into, from, self.params.d().into());
            }
            (Words::U8(into), _) if self.params == other.params && other.has_sixes() => {
                merge_sixes(cpu, into, other.bytes);
            }
            _ => self.merge(cpu, &other.unpack()),
        }
    }

    pub(crate) fn pack_into(&self, bytes: &mut Vec<u8>) {
        let width = self.params.register_bits();
        match (width, &self.words) {
            (32, Words::U32(words)) => {
                return bytes.extend(words.iter().flat_map(|word| word.to_le_bytes()));
            }
            (6, Words::U8(words)) => return pack_sixes(words, bytes),
            _ => {}
        }
        let (mut pending, mut pending_bits) = (0u128, 0);
        for value in self.values() {
            pending |= u128::from(value) << pending_bits;
            pending_bits += width;
            if pending_bits >= 64 {
                bytes.extend((pending as u64).to_le_bytes());
                pending >>= 64;
                pending_bits -= 64;
            }
        }
        bytes.extend(&pending.to_le_bytes()[..pending_bits.div_ceil(8) as usize]);
    }
}

kernel! {
    /// [`Word::is_possible`] of each, with no early exit.
    fn all_possible(words: &[[u8; 4]], d: u32, max_update_value: u32) -> bool {
        let (mut faults, mut highest) = (0, 0);
        with_constant_d!(d, for &word in words {
            let word = u32::from_le_bytes(word);
            faults |= word.impossible_bits(d);
            highest = highest.max(word);
        });
        faults == 0 && highest.maximum(d) <= max_update_value
    }
}

kernel! {
    fn merge_stored_words(into: &mut [u32], from: &[[u8; 4]], d: u32) {
        const WORDS_IN_A_LINE: usize = 16;
        let sketch_bytes = size_of_val(from);
        let (into_lines, into_rest) = into.as_chunks_mut::<WORDS_IN_A_LINE>();
        let (from_lines, from_rest) = from.as_chunks::<WORDS_IN_A_LINE>();
        with_constant_d!(d, for (into, from) in into_lines.iter_mut().zip(from_lines) {
            // In a column, the next sketch to be checked lies just after this one.
            prefetch(from.as_ptr().wrapping_byte_add(sketch_bytes));
            merge_each(into, from, d);
        });
        merge_each(into_rest, from_rest, d);
    }
}

#[inline(always)]
fn merge_each(into: &mut [u32], from: &[[u8; 4]], d: u32) {
    for (into, &from) in into.iter_mut().zip(from) {
        *into = into.merged(u32::from_le_bytes(from), d);
    }
}

#[cfg(test)]
mod tests {
    use std::cmp::Ordering;

    use super::*;
    use crate::testing::Random;

    #[test]
    fn the_checks_of_wide_registers_follow_the_specification() {
        let mut random = Random(1);
        for t in 0..=3 {
            let (d, most) = (26 - t, (65 - 11 - t) << t);
            for _ in 0..5_000 {
                let history =
                    (random.next() as u32).unbounded_shl(random.below(33) as u32) % (1 << d);
                let word = (random.below(64 << t) as u32 >> random.below(4)) << d | history;
                // Bit j of the history stands for the value maximum − d + j.
                let maximum = word >> d;
                let expected = maximum <= most
                    && (0..d).all(|j| match (maximum + j).cmp(&d) {
                        Ordering::Less => word >> j & 1 == 0,
                        Ordering::Equal => word >> j & 1 == 1,
                        Ordering::Greater => true,
                    });
                assert_eq!(u64::from(word).is_possible(d, most), expected, "{word:#x}");
                let mut words = [[0; 4]; 67];
                words[random.below(67)] = word.to_le_bytes();
                for cpu in Cpu::supported() {
                    assert_eq!(
                        all_possible(cpu, &words, d, most),
                        expected,
                        "{word:#x} {cpu:?}"
                    );
                }
            }
        }
    }
}
