//! Finds the few bytes that give text its structure, 64 bytes at a time.
//!
//! Fields are a handful of bytes long, so a call to `memchr` for each would cost more than the
//! search itself.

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

/// A bit for each of the first 64 bytes that is wanted. Written so that it vectorises.
#[inline]
fn block_bits<const N: usize>(text: &[u8], wanted: [u8; N]) -> u64 {
    let Some(block) = text.first_chunk::<64>() else {
        let push = |bits, byte| bits << 1 | u64::from(wanted.contains(byte));
        return text.iter().rev().fold(0, push);
    };
    let mut flags = [0u8; 64];
    for byte in wanted {
        for index in 0..64 {
            flags[index] |= u8::from(block[index] == byte);
        }
    }
    let mut bits = 0;
    for (index, eight) in flags.as_chunks::<8>().0.iter().enumerate() {
        // The product gathers the low bit of each byte in its top byte.
        let packed = u64::from_le_bytes(*eight).wrapping_mul(0x0102_0408_1020_4080) >> 56;
        bits |= packed << (8 * index);
    }
    bits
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
