//! Encodings 2 and 3 of the stored format. `docs/compression.md` specifies them.

mod model;
mod rans;
mod registers;
mod tokens;

use crate::format::{HEADER_BYTES, Header, append_leb128, token_count};
use crate::registers::Registers;
use crate::sketch::State;
use crate::{Encoding, Error, Sketch};

const CHECKSUM_BYTES: usize = 4;

impl Sketch {
    /// The stored form, compressed without loss to a little over half the size. Where that would be
    /// no shorter, it is the same as [`to_bytes`](Self::to_bytes).
    ///
    /// Whatever reads a stored sketch reads this too.
    ///
    /// ```
    /// use ell_core::Sketch;
    ///
    /// let sketch: Sketch = (0..1_000_000).collect();
    /// let stored = sketch.to_compressed_bytes();
    /// assert!(stored.len() < 4_700);
    /// assert_eq!(Sketch::from_bytes(&stored)?, sketch);
    /// # Ok::<(), ell_core::Error>(())
    /// ```
    pub fn to_compressed_bytes(&self) -> Vec<u8> {
        self.compressed_if_shorter()
            .unwrap_or_else(|| self.to_bytes())
    }

    fn compressed_if_shorter(&self) -> Option<Vec<u8>> {
        let mut bytes;
        let plain_length;
        match &self.state {
            State::Tokens(set) => {
                bytes = Vec::with_capacity(HEADER_BYTES + 3 * set.len() + 2 * CHECKSUM_BYTES);
                bytes.extend(self.header(Encoding::CompressedTokens));
                append_leb128(&mut bytes, set.len() as u64);
                plain_length = bytes.len() + 4 * set.len();
                set.with_sorted(|sorted| tokens::encode(sorted, &mut bytes));
            }
            State::Registers(registers) => {
                plain_length = HEADER_BYTES + self.params.register_bytes();
                bytes = Vec::with_capacity(plain_length / 8 * 5);
                bytes.extend(self.header(Encoding::CompressedRegisters));
                let values: Vec<u64> = registers.values().collect();
                registers::encode(self.params, &values, plain_length, &mut bytes)?;
            }
        }
        bytes.extend(crc32c::crc32c(&bytes).to_le_bytes());
        (bytes.len() < plain_length).then_some(bytes)
    }
}

/// Reads a whole stored sketch, whose header names one of the compressed encodings.
pub(crate) fn expand(header: &Header, bytes: &[u8]) -> Result<Sketch, Error> {
    let refuse = |fault: Fault| Error::InvalidBytes(format!("its {} {fault}", header.encoding));
    let body = checked_body(bytes).map_err(refuse)?;
    if header.encoding == Encoding::CompressedTokens {
        let (count, stream) = token_count(header.params, body)?;
        let tokens = tokens::decode(count, stream).map_err(refuse)?;
        let mut sketch = Sketch::with_hash_kind(header.params, header.hash_kind);
        sketch.insert_tokens(&tokens);
        Ok(sketch)
    } else {
        let values = registers::decode(header.params, body).map_err(refuse)?;
        let registers = Registers::from_values(header.params, values);
        Ok(Sketch::of_registers(registers, header.hash_kind))
    }
}

/// What lies between the header and the checksum.
fn checked_body(bytes: &[u8]) -> Result<&[u8], Fault> {
    let (checked, checksum) = bytes
        .split_last_chunk::<CHECKSUM_BYTES>()
        .ok_or(Fault::Short)?;
    let body = checked.get(HEADER_BYTES..).ok_or(Fault::Short)?;
    if crc32c::crc32c(checked) != u32::from_le_bytes(*checksum) {
        return Err(Fault::Checksum);
    }
    Ok(body)
}

/// What is wrong with compressed tokens or registers.
#[derive(Clone, Copy, Debug, thiserror::Error)]
enum Fault {
    #[error("do not match their checksum: the bytes were changed, cut short or added to")]
    Checksum,
    #[error("are cut short")]
    Short,
    #[error("are too long: bits are left over after the last")]
    Overlong,
    #[error("are not a stream that an encoder writes")]
    CoderState,
    #[error("include one that no hash can produce")]
    ImpossibleToken,
    #[error("are not in ascending order")]
    UnorderedTokens,
}
