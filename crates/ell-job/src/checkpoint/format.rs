//! The bytes of a checkpoint, version 1.
//!
//! The magic, a `u32` version, sections of a `u64` length and that many bytes, and a CRC-32C of
//! all that went before. Numbers are little-endian. The first section is the manifest, as JSON;
//! each further one is a worker's snapshot.

use std::io::{self, Write};

use crc32c::Crc32cWriter;

use super::Checkpoint;

const MAGIC: &[u8; 8] = b"ELLCKPT\n";
const VERSION: u32 = 1;

pub(crate) fn write(checkpoint: &Checkpoint, out: impl Write) -> io::Result<()> {
    let mut out = Crc32cWriter::new(out);
    out.write_all(MAGIC)?;
    out.write_all(&VERSION.to_le_bytes())?;
    let manifest = serde_json::to_vec(&checkpoint.manifest)?;
    for section in [&manifest].into_iter().chain(&checkpoint.snapshots) {
        out.write_all(&(section.len() as u64).to_le_bytes())?;
        out.write_all(section)?;
    }
    let checksum = out.crc32c();
    out.write_all(&checksum.to_le_bytes())?;
    out.flush()
}

/// The error completes the sentence "the checkpoint …".
pub(crate) fn read(bytes: &[u8]) -> Result<Checkpoint, String> {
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
    if version != VERSION {
        return Err(format!(
            "has format version {version}, and this ell reads version {VERSION}"
        ));
    }

    let mut sections = Vec::new();
    while !rest.is_empty() {
        let (length, tail) = rest.split_first_chunk().ok_or_else(cut_short)?;
        let length = usize::try_from(u64::from_le_bytes(*length)).unwrap_or(usize::MAX);
        let (section, tail) = tail.split_at_checked(length).ok_or_else(cut_short)?;
        sections.push(section);
        rest = tail;
    }
    let (manifest, snapshots) = sections.split_first().ok_or_else(cut_short)?;
    Ok(Checkpoint {
        manifest: serde_json::from_slice(manifest)
            .map_err(|error| format!("is damaged: its manifest cannot be read: {error}"))?,
        snapshots: snapshots.iter().map(|section| section.to_vec()).collect(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sample() -> Vec<u8> {
        let checkpoint = Checkpoint {
            manifest: Default::default(),
            snapshots: vec![vec![1, 2, 3], vec![]],
        };
        let mut bytes = Vec::new();
        write(&checkpoint, &mut bytes).unwrap();
        bytes
    }

    #[test]
    fn snapshots_come_back() {
        assert_eq!(read(&sample()).unwrap().snapshots, [vec![1, 2, 3], vec![]]);
    }

    #[test]
    fn every_flipped_bit_and_every_truncation_is_refused() {
        let bytes = sample();
        for bit in 0..bytes.len() * 8 {
            let mut flipped = bytes.clone();
            flipped[bit / 8] ^= 1 << (bit % 8);
            assert!(read(&flipped).unwrap_err().contains("damaged"));
            assert!(read(&bytes[..bit / 8]).unwrap_err().contains("damaged"));
        }
    }

    #[test]
    fn a_later_version_is_named() {
        let mut bytes = [&MAGIC[..], &2u32.to_le_bytes()].concat();
        bytes.extend(crc32c::crc32c(&bytes).to_le_bytes());
        assert!(read(&bytes).unwrap_err().contains("version 2"));
    }
}
