//! Finds the few bytes that give text its structure, 64 bytes at a time.
//!
//! Fields are a handful of bytes long, so a call to `memchr` for each would cost more than the
//! search itself.

use wide::u8x16;

pub(crate) const BOM: &[u8] = b"\xef\xbb\xbf";

/// The positions of any of `N` bytes in a text, in order.
#[derive(Clone, Copy)]
pub(crate) struct Marks<'a, const N: usize> {
    text: &'a [u8],
    wanted: [u8; N],
    /// Where the current block starts, and a bit for each mark in it that is still to come.
    block: usize,
    bits: u64,
}

impl<'a, const N: usize> Marks<'a, N> {
    pub(crate) fn new(text: &'a [u8], wanted: [u8; N]) -> Self {
        let bits = block_bits(text, wanted);
        Self {
            text,
            wanted,
            block: 0,
            bits,
        }
    }

    /// The next mark, or the length of the text when there are no more.
    #[inline(always)]
    pub(crate) fn advance(&mut self) -> usize {
        while self.bits == 0 {
            self.block += 64;
            if self.block >= self.text.len() {
                return self.text.len();
            }
            self.bits = block_bits(&self.text[self.block..], self.wanted);
        }
        let position = self.block + self.bits.trailing_zeros() as usize;
        self.bits &= self.bits - 1;
        position
    }

    /// Passes over the marks before `position`, which is after the last one that was taken.
    #[inline(always)]
    pub(crate) fn skip_to(&mut self, position: usize) {
        if position >= self.block + 64 {
            self.block = position;
            self.bits = block_bits(&self.text[position.min(self.text.len())..], self.wanted);
        } else {
            self.bits &= u64::MAX << position.saturating_sub(self.block);
        }
    }
}

/// A bit for each of the first 64 bytes that is wanted.
#[inline]
fn block_bits<const N: usize>(text: &[u8], wanted: [u8; N]) -> u64 {
    let Some(block) = text.first_chunk::<64>() else {
        let push = |bits, byte| bits << 1 | u64::from(wanted.contains(byte));
        return text.iter().rev().fold(0, push);
    };
    let mut bits = 0;
    for (index, &sixteen) in block.as_chunks().0.iter().enumerate() {
        let hits = wanted.map(|byte| u8x16::from_array(sixteen).simd_eq(u8x16::splat(byte)));
        let any = hits.into_iter().fold(u8x16::ZERO, |all, more| all | more);
        bits |= u64::from(any.to_bitmask()) << (16 * index);
    }
    bits
}

/// The first byte from `at` on that `is_wanted` marks. A text of under 16 bytes is not searched.
#[inline(always)]
pub(super) fn find_near(
    text: &[u8],
    mut at: usize,
    is_wanted: impl Fn(u8x16) -> u8x16,
) -> Option<usize> {
    let marks = |&bytes: &[u8; 16]| is_wanted(u8x16::from_array(bytes)).to_bitmask();
    while let Some(bytes) = text[at..].first_chunk() {
        match marks(bytes) {
            0 => at += 16,
            bits => return Some(at + bits.trailing_zeros() as usize),
        }
    }
    let bits = marks(text.last_chunk()?) >> (16 - (text.len() - at));
    (bits != 0).then(|| at + bits.trailing_zeros() as usize)
}

pub(crate) fn is_line_end(byte: u8) -> bool {
    byte == b'\n' || byte == b'\r'
}

/// How many lines end in `text`, with LF, CR LF or CR.
pub(crate) fn count_lines(text: &[u8]) -> u64 {
    let feeds = memchr::memchr_iter(b'\n', text).count() as u64;
    if memchr::memchr(b'\r', text).is_none() {
        return feeds;
    }
    let blocks = text.chunks(128).zip(text[1..].chunks(128));
    let lone_returns = blocks.map(|(bytes, following)| {
        let pairs = bytes.iter().zip(following);
        let lone = pairs.map(|(&byte, &next)| u8::from((byte == b'\r') & (next != b'\n')));
        u64::from(lone.fold(0, u8::wrapping_add))
    });
    feeds + lone_returns.sum::<u64>() + u64::from(text.ends_with(b"\r"))
}
