//! The stored form of a sliding sketch. `docs/format.md` specifies it.

use super::SlidingSketch;
use crate::format::{self, HEADER_BYTES, MAGIC, SLIDING_MAGIC, append_leb128};
use crate::tokens::{MAX_LEVEL, level_of};
use crate::{Encoding, Error};

/// More than the cells of the finest sketch, and few enough for a pane's position.
const MAX_TOKENS: u64 = 1 << 31;

impl SlidingSketch {
    /// The stored form, which every later release can read. Unlike a sketch's, it depends on the
    /// order in which the values came.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(self.stored_size());
        bytes.extend(self.blank().header(Encoding::Tokens));
        bytes[0] = SLIDING_MAGIC;
        bytes.extend(self.horizon.to_le_bytes());
        append_leb128(&mut bytes, self.log.pane_count() as u64);
        append_leb128(&mut bytes, self.log.dense_panes() as u64);
        let mut previous = self.horizon;
        for (pane, positions) in self.log.panes() {
            append_leb128(&mut bytes, pane.abs_diff(previous));
            append_leb128(&mut bytes, positions.end - positions.start);
            (self.log.tokens(positions)).for_each(|token| bytes.extend(token.to_le_bytes()));
            previous = pane;
        }
        append_leb128(&mut bytes, self.newest.abs_diff(previous));
        bytes
    }

    /// Reads the stored form. Bytes that are not one give an error with the cause.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let mut rest = Rest(bytes);
        let mut header = *rest.take::<HEADER_BYTES>()?;
        if header[0] != SLIDING_MAGIC {
            let first = header[0];
            return refuse(&format!(
                "it starts with {first:#04x}, and a sliding sketch with {SLIDING_MAGIC:#04x}"
            ));
        }
        header[0] = MAGIC;
        let header = format::header(&header)?;
        if header.encoding != Encoding::Tokens {
            return refuse("a sliding sketch has no such encoding");
        }
        let mut sliding = Self::with_hash_kind(header.params, header.hash_kind);
        sliding.forget_before(i64::from_le_bytes(*rest.take()?));
        let (panes, dense_panes) = (rest.number()?, rest.number()?);
        if dense_panes > panes {
            return refuse("it has more dense panes than panes");
        }
        let mut tokens = Vec::new();
        for index in 0..panes {
            let pane = rest.pane_after(sliding.newest)?;
            if index > 0 && pane == sliding.newest {
                return refuse(&format!("it has pane {pane} twice"));
            }
            sliding.newest = pane;
            let count = rest.number()?;
            if count > MAX_TOKENS - sliding.log.end() {
                return refuse("it has too many tokens");
            }
            tokens.clear();
            for _ in 0..count {
                tokens.push(u32::from_le_bytes(*rest.take()?));
            }
            if let Some(token) = tokens.iter().find(|&&token| level_of(token) > MAX_LEVEL) {
                return refuse(&format!("no hash can produce the token {token:#x}"));
            }
            (sliding.log).append(pane, &tokens, index < dense_panes, header.params);
        }
        sliding.newest = rest.pane_after(sliding.newest)?;
        match rest.0.len() {
            0 => Ok(sliding),
            more => refuse(&format!("it is too long, by {more} bytes")),
        }
    }

    /// About the length of [`Self::to_bytes`].
    pub(crate) fn stored_size(&self) -> usize {
        let tokens = (self.log.end() - self.log.start_of(0)) as usize;
        HEADER_BYTES + 12 + 4 * (self.log.pane_count() + tokens)
    }
}

fn refuse<T>(cause: &str) -> Result<T, Error> {
    Err(Error::InvalidBytes(cause.to_owned()))
}

/// The bytes that are yet to be read.
struct Rest<'a>(&'a [u8]);

impl<'a> Rest<'a> {
    #[inline]
    fn take<const N: usize>(&mut self) -> Result<&'a [u8; N], Error> {
        let Some((taken, rest)) = self.0.split_first_chunk() else {
            return refuse("it is cut short");
        };
        self.0 = rest;
        Ok(taken)
    }

    fn number(&mut self) -> Result<u64, Error> {
        let mut number = 0u128;
        for shift in (0..64).step_by(7) {
            let [byte] = *self.take()?;
            number |= u128::from(byte & 0x7f) << shift;
            if let (0..0x80, Ok(number)) = (byte, u64::try_from(number)) {
                return Ok(number);
            }
        }
        refuse("a number has more than 64 bits")
    }

    fn pane_after(&mut self, previous: i64) -> Result<i64, Error> {
        let pane = previous.checked_add_unsigned(self.number()?);
        pane.map_or_else(|| refuse("a pane's number is out of range"), Ok)
    }
}
