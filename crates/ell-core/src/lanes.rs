//! Loops over lanes, and from vector compares to bits and counts.

/// Kernels work on this many rows at a time, so that a `u64` holds one bit for each.
pub(crate) const BLOCK: usize = 64;

/// A bit for each of up to [`BLOCK`] items that passes the test.
#[inline(always)]
pub(crate) fn mask_of<T: Copy>(items: &[T], test: impl Fn(T) -> bool) -> u64 {
    let mut mask = 0;
    for (position, &item) in items.iter().enumerate().take(BLOCK) {
        mask |= u64::from(test(item)) << position;
    }
    mask
}

/// For work so light that the loop itself would be much of the cost.
#[inline(always)]
pub(crate) fn for_each_unrolled<T: Copy>(items: &[T], mut visit: impl FnMut(T)) {
    let (eights, rest) = items.as_chunks::<8>();
    for items in eights {
        for &item in items {
            visit(item);
        }
    }
    for &item in rest {
        visit(item);
    }
}

/// The positions of a mask's set bits, ascending.
#[derive(Clone, Copy)]
pub(crate) struct SetBits(pub(crate) u64);

impl Iterator for SetBits {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        if self.0 == 0 {
            return None;
        }
        let position = self.0.trailing_zeros() as usize;
        self.0 &= self.0 - 1;
        Some(position)
    }
}

#[cfg(all(
    target_arch = "aarch64",
    target_endian = "little",
    target_feature = "neon"
))]
pub(crate) use neon::{count_below, position_of, top_bits};
#[cfg(not(any(
    target_arch = "x86_64",
    all(
        target_arch = "aarch64",
        target_endian = "little",
        target_feature = "neon"
    )
)))]
pub(crate) use portable::{count_below, position_of, top_bits};
#[cfg(target_arch = "x86_64")]
pub(crate) use sse2::{count_below, position_of, top_bits};

/// Other machines use these, and the tests hold the twins below to them.
#[allow(dead_code)]
mod portable {
    /// The top bit of each byte. One multiply gathers those of eight.
    #[inline(always)]
    pub(crate) fn top_bits(bytes: &[u8; super::BLOCK]) -> u64 {
        let mut mask = 0;
        for (index, &bytes) in bytes.as_chunks().0.iter().enumerate() {
            let tops = u64::from_le_bytes(bytes) & 0x8080_8080_8080_8080;
            mask |= tops.wrapping_mul(0x0002_0408_1020_4081) >> 56 << (8 * index);
        }
        mask
    }

    /// How many of the numbers, which ascend, are below the bound.
    #[inline(always)]
    pub(crate) fn count_below(numbers: &[u32; 8], bound: u32) -> usize {
        numbers.iter().filter(|&&number| number < bound).count()
    }

    /// Where the number first is, or 8.
    #[inline(always)]
    pub(crate) fn position_of(numbers: &[u32; 8], wanted: u32) -> usize {
        (super::mask_of(numbers, |number| number == wanted) | 1 << 8).trailing_zeros() as usize
    }
}

/// The same with the mask instruction of x86, which the compiler does not find by itself.
#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
mod sse2 {
    use std::arch::x86_64::*;

    #[inline(always)]
    pub(crate) fn top_bits(bytes: &[u8; super::BLOCK]) -> u64 {
        let mut mask = 0;
        for (index, bytes) in bytes.as_chunks::<16>().0.iter().enumerate() {
            // SAFETY: every x86-64 CPU has SSE2, and this unaligned load reads just the 16 bytes.
            let bits = unsafe { _mm_movemask_epi8(_mm_loadu_si128(bytes.as_ptr().cast())) };
            mask |= u64::from(bits as u16) << (16 * index);
        }
        mask
    }

    #[inline(always)]
    pub(crate) fn count_below(numbers: &[u32; 8], bound: u32) -> usize {
        // SAFETY: every x86-64 CPU has SSE2, and the unaligned loads read the array's two halves.
        let two_bits_each = unsafe {
            // The compare is signed, so both sides have their top bit flipped.
            let top = _mm_set1_epi32(i32::MIN);
            let bound = _mm_xor_si128(_mm_set1_epi32(bound as i32), top);
            let low = _mm_xor_si128(_mm_loadu_si128(numbers.as_ptr().cast()), top);
            let high = _mm_xor_si128(_mm_loadu_si128(numbers[4..].as_ptr().cast()), top);
            _mm_movemask_epi8(_mm_packs_epi32(
                _mm_cmpgt_epi32(bound, low),
                _mm_cmpgt_epi32(bound, high),
            ))
        };
        two_bits_each.count_ones() as usize / 2
    }

    #[inline(always)]
    pub(crate) fn position_of(numbers: &[u32; 8], wanted: u32) -> usize {
        // SAFETY: every x86-64 CPU has SSE2, and the unaligned loads read the array's two halves.
        let two_bits_each = unsafe {
            let wanted = _mm_set1_epi32(wanted as i32);
            _mm_movemask_epi8(_mm_packs_epi32(
                _mm_cmpeq_epi32(wanted, _mm_loadu_si128(numbers.as_ptr().cast())),
                _mm_cmpeq_epi32(wanted, _mm_loadu_si128(numbers[4..].as_ptr().cast())),
            ))
        };
        (two_bits_each | 1 << 16).trailing_zeros() as usize / 2
    }
}

/// The same for Arm, which has no mask instruction, and so adds or narrows its lanes.
#[cfg(all(
    target_arch = "aarch64",
    target_endian = "little",
    target_feature = "neon"
))]
#[allow(unsafe_code)]
mod neon {
    use std::arch::aarch64::*;

    #[inline(always)]
    pub(crate) fn top_bits(bytes: &[u8; super::BLOCK]) -> u64 {
        // SAFETY: this build has NEON, and the load reads just the 64 bytes.
        unsafe {
            let places = vreinterpretq_u8_u64(vdupq_n_u64(0x8040_2010_0804_0201));
            let bits = |part| vandq_u8(vcltzq_s8(vreinterpretq_s8_u8(part)), places);
            let uint8x16x4_t(a, b, c, d) = vld1q_u8_x4(bytes.as_ptr());
            let fours = vpaddq_u8(vpaddq_u8(bits(a), bits(b)), vpaddq_u8(bits(c), bits(d)));
            vgetq_lane_u64::<0>(vreinterpretq_u64_u8(vpaddq_u8(fours, fours)))
        }
    }

    #[inline(always)]
    pub(crate) fn count_below(numbers: &[u32; 8], bound: u32) -> usize {
        // SAFETY: this build has NEON, and the load reads just the array.
        let minus_one_each = unsafe {
            let (uint32x4x2_t(low, high), bound) =
                (vld1q_u32_x2(numbers.as_ptr()), vdupq_n_u32(bound));
            vaddvq_u32(vaddq_u32(vcltq_u32(low, bound), vcltq_u32(high, bound)))
        };
        minus_one_each.wrapping_neg() as usize
    }

    #[inline(always)]
    pub(crate) fn position_of(numbers: &[u32; 8], wanted: u32) -> usize {
        // SAFETY: this build has NEON, and the load reads just the array.
        let a_byte_each = unsafe {
            let (uint32x4x2_t(low, high), wanted) =
                (vld1q_u32_x2(numbers.as_ptr()), vdupq_n_u32(wanted));
            let halves = vmovn_high_u32(vmovn_u32(vceqq_u32(low, wanted)), vceqq_u32(high, wanted));
            vget_lane_u64::<0>(vreinterpret_u64_u8(vmovn_u16(halves)))
        };
        a_byte_each.trailing_zeros() as usize / 8
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::Random;

    #[test]
    fn both_builds_give_the_plain_answers() {
        let mut random = Random(1);
        for _ in 0..1_000 {
            let bytes: [u8; BLOCK] = std::array::from_fn(|_| random.next() as u8);
            let expected = mask_of(&bytes, |byte| byte >= 128);
            assert_eq!(
                [top_bits(&bytes), portable::top_bits(&bytes)],
                [expected; 2]
            );

            let mut numbers: [u32; 8] = std::array::from_fn(|_| random.next() as u32);
            numbers.sort_unstable();
            let bound = numbers[random.below(8)].wrapping_add(random.below(2) as u32);
            let expected = numbers.partition_point(|&number| number < bound);
            let counts = [
                count_below(&numbers, bound),
                portable::count_below(&numbers, bound),
            ];
            assert_eq!(counts, [expected; 2]);

            let few = numbers.map(|number| number % 5);
            let expected = few.iter().position(|&number| number == 1).unwrap_or(8);
            let positions = [position_of(&few, 1), portable::position_of(&few, 1)];
            assert_eq!(positions, [expected; 2]);
        }
    }
}
