//! The checksums in a Parquet file of sketches. They lie just before the footer, where no other reader
//! looks, and so they are gone from a file that another tool has written again.
//!
//! In order: the hash of each block of each column chunk, the hash of the footer, and [`MARK`].

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader};
use parquet::file::properties::DEFAULT_CREATED_BY;
use xxhash_rust::xxh3::xxh3_64;

use super::ranges::range_of;
use crate::error::{Cause, Error, Result};
use crate::place::Place;
use crate::place::blocks::{Blocks, Checks};

const MARK: &[u8; 8] = b"ELLSEAL1";
const BLOCK_BYTES: u64 = 1 << 20;
/// How `created_by` ends, so that damage to the mark cannot pass for a file with no seal.
const WRITER: &str = " (build ell)";

/// The footer's hash and the mark.
pub(super) const END_BYTES: u64 = 16;

/// The `created_by` of a file that will be sealed.
pub(crate) fn created_by() -> String {
    format!("{DEFAULT_CREATED_BY}{WRITER}")
}

fn chunks(footer: &ParquetMetaData, size: u64) -> Option<Vec<Range<u64>>> {
    let chunks = footer.row_groups().iter().flat_map(|group| group.columns());
    chunks.map(|chunk| range_of(chunk, size)).collect()
}

/// Seals a finished file.
pub(crate) fn add(file: &mut File) -> Result<(), Cause> {
    let mut reader = ParquetMetaDataReader::new();
    reader.try_parse(&*file)?;
    let length = reader.metadata_size().ok_or("its footer has no size")?;
    let (size, mut seal, mut bytes) = (file.metadata()?.len(), Vec::new(), Vec::new());
    let mut hash = |range: Range<u64>| -> io::Result<()> {
        bytes.resize((range.end - range.start) as usize, 0);
        file.seek(SeekFrom::Start(range.start))?;
        file.read_exact(&mut bytes)?;
        seal.extend(xxh3_64(&bytes).to_le_bytes());
        Ok(())
    };
    for chunk in chunks(&reader.finish()?, size).ok_or("a column lies outside it")? {
        let mut starts = chunk.clone().step_by(BLOCK_BYTES as usize);
        starts.try_for_each(|start| hash(start..chunk.end.min(start + BLOCK_BYTES)))?;
    }
    hash(size - length as u64..size)?;
    file.seek(SeekFrom::End(-(length as i64)))?;
    Ok(file.write_all(&[&seal[..], MARK, &bytes].concat())?)
}

fn damaged(place: &Place) -> Error {
    let problem = "it is damaged: its footer does not match its checksum";
    (place.check_was_read().err()).unwrap_or_else(|| Error::at(&place.name, problem))
}

/// Whether the file is sealed, given what lies `before` its footer. Fails if the seal does not fit.
pub(super) fn check_footer(place: &Place, before: &[u8], footer: &[u8]) -> Result<bool> {
    match before.strip_suffix(MARK) {
        Some(hash) if hash != xxh3_64(footer).to_le_bytes() => Err(damaged(place)),
        hash => Ok(hash.is_some()),
    }
}

/// The range of each column chunk, row group by row group, with the hashes of its blocks.
#[derive(Debug)]
pub(super) struct Seal(Vec<(Range<u64>, Vec<u64>)>);

impl Seal {
    /// `end` is where the hashes of the blocks end, if the file has the mark.
    pub(super) fn read(
        place: &Place,
        footer: &ParquetMetaData,
        end: Option<u64>,
    ) -> Result<Option<Self>> {
        let Some(end) = end else {
            let is_due =
                (footer.file_metadata().created_by()).is_some_and(|it| it.ends_with(WRITER));
            return if is_due {
                Err(damaged(place))
            } else {
                Ok(None)
            };
        };
        let chunks = chunks(footer, end).ok_or_else(|| damaged(place))?;
        let blocks = |chunk: &Range<u64>| (chunk.end - chunk.start).div_ceil(BLOCK_BYTES);
        let start = end.checked_sub(8 * chunks.iter().map(blocks).sum::<u64>());
        let bytes = place.tail(start.ok_or_else(|| damaged(place))?)?;
        let mut hashes = bytes.as_chunks().0.iter().map(|it| u64::from_le_bytes(*it));
        let with_hashes = |chunk| {
            let own = hashes.by_ref().take(blocks(&chunk) as usize).collect();
            (chunk, own)
        };
        Ok(Some(Self(chunks.into_iter().map(with_hashes).collect())))
    }

    /// One chunk, by its number in the file. Each block is checked before it is handed on.
    pub(super) fn chunk(&self, place: &Place, number: usize) -> Blocks {
        let (range, expected) = self.0[number].clone();
        let checks = Checks {
            block_bytes: BLOCK_BYTES,
            hash: xxh3_64,
            expected,
        };
        Blocks::new(place, range, Some(checks))
    }
}
