//! Packed registers of six bits, as HyperLogLog has. Sixteen fill three words, and the work is on
//! whole words, since the compiler shuffles those far better than bytes.

use crate::cpu::{Cpu, kernel, prefetch};

type Packed = [u8; 12];
/// Four registers to a word, in a byte each.
type Unpacked = [u32; 4];

const EACH_BYTE: u32 = 0x0101_0101;
const TOP_BITS: u32 = 0x80 * EACH_BYTE;

/// Registers in a byte each.
pub(crate) fn unpack_sixes(packed: &[u8]) -> Vec<u8> {
    let mut registers = vec![0; packed.len() / 3 * 4];
    merge_sixes(Cpu::best(), &mut registers, packed);
    registers
}

pub(crate) fn pack_sixes(registers: &[u8], bytes: &mut Vec<u8>) {
    let start = bytes.len();
    bytes.resize(start + registers.len() / 4 * 3, 0);
    narrow(Cpu::best(), registers, &mut bytes[start..]);
}

#[inline(always)]
fn word(bytes: &[u8], index: usize) -> u32 {
    u32::from_le_bytes(bytes.as_chunks().0[index])
}

#[inline(always)]
fn unpack(packed: &Packed) -> Unpacked {
    let (a, b, c) = (word(packed, 0), word(packed, 1), word(packed, 2));
    [
        spread(a),
        spread(a >> 24 | b << 8),
        spread(b >> 16 | c << 16),
        spread(c >> 8),
    ]
}

#[inline(always)]
fn spread(bits: u32) -> u32 {
    bits & 0x3f | bits << 2 & 0x3f00 | bits << 4 & 0x3f_0000 | bits << 6 & 0x3f00_0000
}

#[inline(always)]
fn gather(bytes: u32) -> u32 {
    bytes & 0x3f | bytes >> 2 & 0xfc0 | bytes >> 4 & 0x3_f000 | bytes >> 6 & 0xfc_0000
}

/// For fewer than sixteen registers.
#[inline(always)]
fn padded<const N: usize>(rest: &[u8]) -> [u8; N] {
    let mut bytes = [0; N];
    bytes[..rest.len()].copy_from_slice(rest);
    bytes
}

/// So they are, short of billions of values, and their top bits can be tested without unpacking.
#[inline(always)]
fn are_all_below_32(packed: &[u8]) -> bool {
    static TOPS: [[u8; 3]; 1024] = [[0x20, 0x08, 0x82]; 1024];
    let tops = TOPS.as_flattened();
    let of_part =
        |part: &[u8]| (part.iter().zip(tops)).fold(0, |any, (byte, top)| any | byte & top);
    packed.chunks(tops.len()).all(|part| of_part(part) == 0)
}

kernel! {
    pub(super) fn are_sixes_at_most(packed: &[u8], most: u32) -> bool {
        if most >= 31 && are_all_below_32(packed) {
            return true;
        }
        let (sixteens, rest) = packed.as_chunks();
        let slack = (127 - most) * EACH_BYTE;
        let excess = |[a, b, c, d]: Unpacked| (a + slack) | (b + slack) | (c + slack) | (d + slack);
        let mut all = excess(unpack(&padded(rest)));
        for sixteen in sixteens {
            all |= excess(unpack(sixteen));
        }
        all & TOP_BITS == 0
    }
}

kernel! {
    pub(super) fn merge_sixes(into: &mut [u8], packed: &[u8]) {
        const REGISTERS: usize = 1024;
        let mut buffer = [[0; 16]; REGISTERS / 16];
        for (into, part) in into.chunks_mut(REGISTERS).zip(packed.chunks(REGISTERS / 4 * 3)) {
            // In a column, the next sketch to be checked lies just after this one.
            for offset in (0..part.len()).step_by(64) {
                prefetch(part.as_ptr().wrapping_add(packed.len() + offset));
            }
            let (sixteens, rest) = part.as_chunks();
            if !rest.is_empty() {
                store(&mut buffer[0], &unpack(&padded(rest)));
            }
            for (bytes, sixteen) in buffer.iter_mut().zip(sixteens) {
                store(bytes, &unpack(sixteen));
            }
            for (into, &from) in into.iter_mut().zip(buffer.as_flattened()) {
                *into = from.max(*into);
            }
        }
    }
}

#[inline(always)]
fn store(bytes: &mut [u8], words: &[u32]) {
    for (bytes, word) in bytes.as_chunks_mut().0.iter_mut().zip(words) {
        *bytes = word.to_le_bytes();
    }
}

#[inline(always)]
fn pack(registers: &[u8; 16]) -> [u32; 3] {
    let (a, b) = (gather(word(registers, 0)), gather(word(registers, 1)));
    let (c, d) = (gather(word(registers, 2)), gather(word(registers, 3)));
    [a | b << 24, b >> 8 | c << 16, c >> 16 | d << 8]
}

kernel! {
    fn narrow(registers: &[u8], packed: &mut [u8]) {
        let ((sixteens, rest), (into, into_rest)) = (registers.as_chunks(), packed.as_chunks_mut::<12>());
        for (into, sixteen) in into.iter_mut().zip(sixteens) {
            store(into, &pack(sixteen));
        }
        let mut last = Packed::default();
        store(&mut last, &pack(&padded(rest)));
        into_rest.copy_from_slice(&last[..into_rest.len()]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::Random;

    #[test]
    fn one_register_that_is_too_high_is_found_in_any_place() {
        for (cpu, place) in Cpu::supported()
            .into_iter()
            .flat_map(|it| (0..512).map(move |at| (it, at)))
        {
            let (mut registers, mut packed) = ([31; 512], [0; 384]);
            registers[place] = 32;
            narrow(cpu, &registers, &mut packed);
            assert_eq!(
                [31, 32].map(|most| are_sixes_at_most(cpu, &packed, most)),
                [false, true]
            );
        }
    }

    #[test]
    fn every_build_follows_the_plain_packing() {
        let mut random = Random(1);
        for (cpu, count) in Cpu::supported()
            .into_iter()
            .flat_map(|it| [4, 8, 16, 4096].map(|n| (it, n)))
        {
            let mut draw = || Vec::from_iter((0..count).map(|_| random.below(50) as u8));
            let (mut registers, mut union) = (draw(), draw());
            registers[random.below(count)] = 63;
            let bit = |at: usize| (registers[at / 6] >> (at % 6) & 1) << (at % 8);
            let expected = Vec::from_iter(
                (0..count / 4 * 3).map(|it| (8 * it..8 * it + 8).map(bit).sum::<u8>()),
            );

            let mut packed = vec![0; expected.len()];
            narrow(cpu, &registers, &mut packed);
            assert_eq!(packed, expected);
            assert_eq!(
                [62, 63].map(|most| are_sixes_at_most(cpu, &packed, most)),
                [false, true]
            );
            let greater = Vec::from_iter(union.iter().zip(&registers).map(|(a, b)| *a.max(b)));
            merge_sixes(cpu, &mut union, &packed);
            assert_eq!(union, greater);
        }
    }
}
