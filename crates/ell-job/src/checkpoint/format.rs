//! The bytes of a checkpoint's files. Numbers are little-endian.
//!
//! The file `checkpoint` is the magic, a `u32` version, sections of a `u64` length and that many
//! bytes, and a CRC-32C of all that went before. The first section is the manifest, as JSON. In
//! version 1 each further one is a worker's snapshot. In version 2 the snapshots are the sections of
//! the files of state that the manifest lists.

use std::io::{self, Read, Write};

use crc32c::Crc32cWriter;

use super::Manifest;

const MAGIC: &[u8; 8] = b"ELLCKPT\n";
const VERSION: u32 = 2;

pub(crate) fn write(manifest: &Manifest, out: impl Write) -> io::Result<()> {
    let mut out = Crc32cWriter::new(out);
    out.write_all(MAGIC)?;
    out.write_all(&VERSION.to_le_bytes())?;
    write_section(&serde_json::to_vec(manifest)?, &mut out)?;
    let checksum = out.crc32c();
    out.write_all(&checksum.to_le_bytes())?;
    out.flush()
}

/// Also gives the sections that follow the manifest. The error completes the sentence "the checkpoint …".
pub(crate) fn read(bytes: &[u8]) -> Result<(Manifest, &[u8]), String> {
    let cut_short = || "is damaged: it is cut short".to_owned();
    let (checked, checksum) = bytes.split_last_chunk().ok_or_else(cut_short)?;
    let (magic, rest) = checked.split_first_chunk().ok_or_else(cut_short)?;
    if magic != MAGIC {
        return Err("is damaged, or was not written by ell: its first bytes are wrong".to_owned());
    }
    if crc32c::crc32c(checked) != u32::from_le_bytes(*checksum) {
        return Err("is damaged: its checksum does not match".to_owned());
    }
    let (version, mut rest) = rest.split_first_chunk().ok_or_else(cut_short)?;
    let version = u32::from_le_bytes(*version);
    if !(1..=VERSION).contains(&version) {
        return Err(format!(
            "has format version {version}, and this ell reads up to version {VERSION}"
        ));
    }
    let manifest = read_section(&mut rest).map_err(|_| cut_short())?;
    let manifest = serde_json::from_slice(&manifest)
        .map_err(|error| format!("is damaged: its manifest cannot be read: {error}"))?;
    Ok((manifest, rest))
}

pub(crate) fn write_section(section: &[u8], out: &mut impl Write) -> io::Result<()> {
    out.write_all(&(section.len() as u64).to_le_bytes())?;
    out.write_all(section)
}

pub(crate) fn read_section(reader: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut length = [0; 8];
    reader.read_exact(&mut length)?;
    let length = u64::from_le_bytes(length);
    // Grows with what arrives, so that a wrong length cannot exhaust memory.
    let mut bytes = Vec::new();
    match reader.take(length).read_to_end(&mut bytes)? as u64 == length {
        true => Ok(bytes),
        false => Err(io::ErrorKind::UnexpectedEof.into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_flipped_bit_and_every_truncation_is_refused() {
        let mut bytes = Vec::new();
        write(&Manifest::default(), &mut bytes).unwrap();
        assert!(read(&bytes).is_ok());
        for bit in 0..bytes.len() * 8 {
            let mut flipped = bytes.clone();
            flipped[bit / 8] ^= 1 << (bit % 8);
            assert!(read(&flipped).unwrap_err().contains("damaged"));
            assert!(read(&bytes[..bit / 8]).unwrap_err().contains("damaged"));
        }
    }

    #[test]
    fn a_later_version_is_named() {
        let mut bytes = [&MAGIC[..], &3u32.to_le_bytes()].concat();
        bytes.extend(crc32c::crc32c(&bytes).to_le_bytes());
        assert!(read(&bytes).unwrap_err().contains("version 3"));
    }
}
