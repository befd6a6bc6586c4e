//! The stored format: six bytes of header, then a body. `docs/format.md` specifies it.

mod decode;
pub(crate) mod foreign;
mod serde;

use std::fmt;

pub(crate) use decode::{Body, Header, decode, header, token_count};

use crate::cpu::Cpu;
use crate::registers::Packed;
use crate::sketch::{State, registers_of};
use crate::tokens::TokenSet;
use crate::{Error, HashKind, Params, Sketch};

pub(crate) const MAGIC: u8 = 0xe1;
pub(crate) const SLIDING_MAGIC: u8 = 0xe2;
const VERSION: u8 = 1;
pub(crate) const HEADER_BYTES: usize = 6;

/// How the body of a stored sketch is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Encoding {
    /// Four bytes for each distinct value.
    Tokens = 0,
    /// The packed registers.
    Registers = 1,
    /// Tokens, compressed without loss.
    CompressedTokens = 2,
    /// Registers, compressed without loss.
    CompressedRegisters = 3,
}

impl Encoding {
    /// The encoding that a stored sketch's header names. The body is not checked.
    pub fn of(bytes: &[u8]) -> Result<Self, Error> {
        decode::header(bytes).map(|header| header.encoding)
    }
}

impl Params {
    /// The parameters that a stored sketch's header names. The body is not checked.
    pub fn of(bytes: &[u8]) -> Result<Self, Error> {
        decode::header(bytes).map(|header| header.params)
    }
}

impl fmt::Display for Encoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Tokens => "tokens",
            Self::Registers => "registers",
            Self::CompressedTokens => "compressed tokens",
            Self::CompressedRegisters => "compressed registers",
        })
    }
}

impl Sketch {
    /// The stored form, which every later release can read.
    ///
    /// ```
    /// use ell_core::Sketch;
    ///
    /// let sketch: Sketch = ["ada"].into_iter().collect();
    /// assert_eq!(sketch.to_bytes().len(), 11);
    /// ```
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.append_bytes(&mut bytes);
        bytes
    }

    /// Appends [`to_bytes`](Self::to_bytes) to a buffer.
    pub fn append_bytes(&self, bytes: &mut Vec<u8>) {
        match &self.state {
            State::Tokens(tokens) => tokens.with_sorted(|tokens| {
                bytes.reserve(HEADER_BYTES + 3 + size_of_val(tokens));
                bytes.extend(self.header(Encoding::Tokens));
                append_leb128(bytes, tokens.len() as u64);
                bytes.extend(tokens.iter().flat_map(|token| token.to_le_bytes()));
            }),
            State::Registers(registers) => {
                bytes.reserve(HEADER_BYTES + self.params.register_bytes());
                bytes.extend(self.header(Encoding::Registers));
                registers.pack_into(bytes);
            }
        }
    }

    /// Reads a stored sketch in any encoding. Bytes that are not one give an error with the cause.
    ///
    /// ```
    /// use ell_core::Sketch;
    ///
    /// let error = Sketch::from_bytes(b"e1010002180b00").unwrap_err();
    /// assert!(error.to_string().contains("hex"));
    /// ```
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let stored = decode(bytes)?;
        let mut sketch = Self::with_hash_kind(stored.params, stored.hash_kind);
        match stored.body {
            Body::Tokens(tokens) => sketch.state = State::Tokens(stored_set(tokens)),
            Body::Registers(packed) => sketch.state = State::Registers(packed.unpack()),
            Body::Expanded(expanded) => sketch = *expanded,
        }
        Ok(sketch)
    }

    /// The bare packed registers, as the implementation that came with the paper stores a sketch.
    pub fn to_registers(&self) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(self.params.register_bytes());
        match &self.state {
            State::Tokens(tokens) => registers_of(tokens, self.params).pack_into(&mut bytes),
            State::Registers(registers) => registers.pack_into(&mut bytes),
        }
        bytes
    }

    /// Reads bare packed registers. Nothing says how their values were hashed, so the sketch is
    /// marked [`HashKind::Custom`].
    ///
    /// ```
    /// use ell_core::{HashKind, Sketch};
    ///
    /// let sketch: Sketch = (0..5_000).collect();
    /// let imported = Sketch::from_registers(sketch.params(), &sketch.to_registers())?;
    /// assert_eq!(imported.estimate(), sketch.estimate());
    /// assert_eq!(imported.hash_kind(), HashKind::Custom);
    /// # Ok::<(), ell_core::Error>(())
    /// ```
    pub fn from_registers(params: Params, packed: &[u8]) -> Result<Self, Error> {
        let registers = Packed::new(Cpu::best(), params, packed)?.unpack();
        Ok(Self::of_registers(registers, HashKind::Custom))
    }

    /// About the length of [`Self::to_bytes`].
    #[inline]
    pub(crate) fn stored_size(&self) -> usize {
        match &self.state {
            State::Tokens(tokens) => HEADER_BYTES + 1 + 4 * tokens.len(),
            State::Registers(_) => HEADER_BYTES + self.params.register_bytes(),
        }
    }

    pub(crate) fn header(&self, encoding: Encoding) -> [u8; HEADER_BYTES] {
        let mode = ((self.hash_kind as u8) << 4) | encoding as u8;
        let params = self.params;
        [
            MAGIC,
            VERSION,
            mode,
            params.t(),
            params.d(),
            params.precision(),
        ]
    }
}

#[inline]
pub(crate) fn stored_set(tokens: &[[u8; 4]]) -> TokenSet {
    TokenSet::of_sorted(tokens.iter().map(|&token| u32::from_le_bytes(token)))
}

pub(crate) fn append_leb128(bytes: &mut Vec<u8>, mut number: u64) {
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
}
