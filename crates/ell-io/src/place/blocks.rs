//! A stretch of a place, fetched in blocks a little ahead of its reader.

use std::collections::BTreeMap;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;

use bytes::Bytes;

use super::bytes::Place;
use crate::store::Pending;

/// Large enough that a request is not mostly waiting.
pub(crate) const BLOCK_BYTES: u64 = 2 << 20;
const MOST_AHEAD: u64 = 4;

/// What each block of a stretch must hash to.
pub(crate) struct Checks {
    pub block_bytes: u64,
    pub hash: fn(&[u8]) -> u64,
    pub expected: Vec<u64>,
}

pub(crate) struct Blocks {
    place: Place,
    pub range: Range<u64>,
    checks: Option<Checks>,
    /// By their number in the stretch.
    asked: BTreeMap<u64, Pending>,
    current: Option<(u64, Bytes)>,
    /// It grows while the reader goes straight on, so that a glance fetches little.
    ahead: u64,
}

impl Blocks {
    pub(crate) fn new(place: &Place, range: Range<u64>, checks: Option<Checks>) -> Self {
        Self {
            place: place.clone(),
            range,
            checks,
            asked: BTreeMap::new(),
            current: None,
            ahead: 0,
        }
    }

    /// Asks for the first block, for a reader that is sure to come. Says how large that is.
    pub(crate) fn start(&mut self) -> u64 {
        self.ahead = 1;
        self.ask(0);
        self.block_bytes().min(self.range.end - self.range.start)
    }

    /// The bytes from `position` to the end of its block, which are none outside the stretch.
    pub(crate) fn bytes_at(&mut self, position: u64) -> io::Result<Bytes> {
        if !self.range.contains(&position) {
            return Ok(Bytes::new());
        }
        let offset = position - self.range.start;
        let number = offset / self.block_bytes();
        let block = match self.current.take() {
            Some((current, block)) if current == number => block,
            before => {
                if before.is_some_and(|(before, _)| before + 1 == number) {
                    self.ahead = (2 * self.ahead).clamp(1, MOST_AHEAD);
                }
                (self.wait_for(number)).inspect_err(|fault| self.place.note_fault(fault))?
            }
        };
        self.current = Some((number, block.clone()));
        Ok(block.slice((offset % self.block_bytes()) as usize..))
    }

    fn block_bytes(&self) -> u64 {
        (self.checks.as_ref()).map_or(BLOCK_BYTES, |checks| checks.block_bytes)
    }

    fn ask(&mut self, number: u64) {
        let start = self.range.start + number * self.block_bytes();
        let range = start..self.range.end.min(start + self.block_bytes());
        if !range.is_empty() {
            (self.asked.entry(number)).or_insert_with(|| self.place.fetch(range));
        }
    }

    fn wait_for(&mut self, number: u64) -> io::Result<Bytes> {
        let wanted = number..=number + self.ahead;
        self.asked.retain(|number, _| wanted.contains(number));
        wanted.for_each(|number| self.ask(number));
        let block = self.asked.remove(&number).expect("it was just asked for")()?;
        match &self.checks {
            Some(it) if it.expected.get(number as usize) != Some(&(it.hash)(&block)) => {
                let start = self.range.start + number * it.block_bytes;
                let end = start + block.len() as u64;
                Err(io::Error::other(format!(
                    "it is damaged: bytes {start} to {end} do not match their checksum"
                )))
            }
            _ => Ok(block),
        }
    }
}

/// An object as if it were a file.
pub(super) struct ObjectReader {
    /// What guesses look at, and all of a small object.
    head: Bytes,
    rest: Blocks,
    position: u64,
}

impl ObjectReader {
    pub(super) fn new(place: &Place, head: Bytes, reads_all: bool) -> Self {
        let mut rest = Blocks::new(place, head.len() as u64..place.size, None);
        if reads_all {
            rest.start();
        }
        Self {
            head,
            rest,
            position: 0,
        }
    }
}

impl Read for ObjectReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let bytes = match self.position < self.rest.range.start {
            true => self.head.slice(self.position as usize..),
            false => self.rest.bytes_at(self.position)?,
        };
        let length = (&bytes[..]).read(buffer)?;
        self.position += length as u64;
        Ok(length)
    }
}

impl Seek for ObjectReader {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(step) => self.rest.range.end.checked_add_signed(step),
            SeekFrom::Current(step) => self.position.checked_add_signed(step),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
