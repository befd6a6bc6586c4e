//! The parts of a Parquet file that a decoder needs, and no others.

use std::io::{self, Read};
use std::ops::Range;
use std::sync::{Arc, Mutex};

use bytes::Bytes;
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::reader::{ChunkReader, Length};

use crate::notes::lock;
use crate::place::Place;
use crate::place::blocks::{BLOCK_BYTES, Blocks};

/// Where a column chunk is, unless its footer is damaged.
pub(super) fn range_of(chunk: &ColumnChunkMetaData, file_size: u64) -> Option<Range<u64>> {
    let start = (chunk.dictionary_page_offset()).unwrap_or(chunk.data_page_offset());
    let (start, length) = (u64::try_from(start).ok()?, chunk.compressed_size());
    let end = start.checked_add(length.try_into().ok()?)?;
    (end <= file_size).then_some(start..end)
}

/// Small chunks that lie side by side come in one request.
pub(super) fn joined(place: &Place, chunks: impl Iterator<Item = Range<u64>>) -> Vec<Blocks> {
    let mut ranges: Vec<Range<u64>> = Vec::new();
    for chunk in chunks {
        let reaches = |last: &&mut Range<u64>| {
            // Some writers put a copy of a chunk's metadata after it.
            let gap = chunk.start.checked_sub(last.end);
            gap.is_some_and(|it| it <= (chunk.end - chunk.start) / 8)
                && chunk.end - last.start <= BLOCK_BYTES
        };
        match ranges.last_mut().filter(reaches) {
            Some(last) => last.end = chunk.end,
            None => ranges.push(chunk),
        }
    }
    let blocks = |range| Blocks::new(place, range, None);
    ranges.into_iter().map(blocks).collect()
}

#[derive(Clone)]
pub(super) enum Ranges {
    /// The end of a file of this size.
    Tail(Bytes, u64),
    /// Some column chunks, in order.
    Chunks(Arc<Mutex<Vec<Blocks>>>),
    Disk(Arc<std::fs::File>),
}

impl Ranges {
    pub(super) fn of_chunks(mut chunks: Vec<Blocks>) -> Self {
        chunks.retain(|it| !it.range.is_empty());
        chunks.sort_by_key(|it| it.range.start);
        Self::Chunks(Arc::new(Mutex::new(chunks)))
    }

    /// Asks for the first bytes of each chunk, and says how many those are.
    pub(super) fn start(&self) -> u64 {
        match self {
            Self::Chunks(chunks) => lock(chunks).iter_mut().map(Blocks::start).sum(),
            _ => 0,
        }
    }

    fn bytes_at(&self, position: u64) -> io::Result<Bytes> {
        match self {
            Self::Tail(bytes, size) => {
                let left = size
                    .checked_sub(position)
                    .filter(|&it| it <= bytes.len() as u64);
                Ok(bytes.slice(bytes.len() - left.unwrap_or(0) as usize..))
            }
            Self::Chunks(chunks) => {
                let mut chunks = lock(chunks);
                let after = chunks.partition_point(|it| it.range.start <= position);
                let chunk = chunks[..after].last_mut();
                chunk.map_or(Ok(Bytes::new()), |it| it.bytes_at(position))
            }
            Self::Disk(_) => Ok(Bytes::new()),
        }
    }
}

impl Length for Ranges {
    fn len(&self) -> u64 {
        match self {
            Self::Tail(_, size) => *size,
            Self::Chunks(chunks) => lock(chunks).last().map_or(0, |it| it.range.end),
            Self::Disk(file) => file.len(),
        }
    }
}

impl ChunkReader for Ranges {
    type T = Box<dyn Read>;

    fn get_read(&self, start: u64) -> Result<Self::T> {
        Ok(match self {
            Self::Disk(file) => Box::new(file.get_read(start)?),
            _ => Box::new(Cursor(self.clone(), start, Bytes::new())),
        })
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes> {
        if let Self::Disk(file) = self {
            return file.get_bytes(start, length);
        }
        let first = self.bytes_at(start)?;
        if first.len() >= length {
            return Ok(first.slice(..length));
        }
        let mut bytes = Vec::with_capacity(length.min(8 * BLOCK_BYTES as usize));
        (self.get_read(start)?.take(length as u64)).read_to_end(&mut bytes)?;
        match bytes.len() == length {
            true => Ok(bytes.into()),
            false => Err(ParquetError::EOF("a page runs past its column".to_owned())),
        }
    }
}

/// A position, and the bytes that are at hand there.
struct Cursor(Ranges, u64, Bytes);

impl Read for Cursor {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Self(ranges, position, bytes) = self;
        if bytes.is_empty() {
            *bytes = ranges.bytes_at(*position)?;
        }
        let length = (&bytes[..]).read(buffer)?;
        bytes::Buf::advance(bytes, length);
        *position += length as u64;
        Ok(length)
    }
}
