//! One object, as it was when it was found.

use std::collections::VecDeque;
use std::io;
use std::ops::Range;
use std::sync::{Arc, Mutex, Weak};

use bytes::Bytes;

use super::{Entry, Pending, Store, replaced};
use crate::notes::lock;

/// An object this small costs little more than one request, so it is fetched whole.
const SMALL: u64 = 64 << 10;
/// Enough for most footers.
const TAIL: u64 = 16 << 10;
const MOST_KEPT: usize = 64 << 20;

/// Some bytes, and where they start.
type Block = (u64, Bytes);

/// The heads and footers that were last fetched, and their size. Each guess looks at them again.
static RECENT: Mutex<(VecDeque<Arc<Block>>, usize)> = Mutex::new((VecDeque::new(), 0));

#[derive(Debug)]
pub(crate) struct Object {
    store: Arc<dyn Store>,
    pub entry: Entry,
    kept: Mutex<Vec<Weak<Block>>>,
}

impl Object {
    pub(super) fn new(store: Arc<dyn Store>, entry: Entry) -> Self {
        let kept = Mutex::default();
        Self { store, entry, kept }
    }

    /// Asks for some bytes, unless they are at hand.
    pub(crate) fn fetch(&self, range: Range<u64>) -> Pending {
        match self.at_hand(&range) {
            Some(bytes) => Box::new(|| Ok(bytes)),
            None => self.store.fetch(&self.entry, range),
        }
    }

    /// Its first bytes, which are kept for a while.
    pub(crate) fn head(&self) -> io::Result<Bytes> {
        self.keep(0..self.entry.size.min(SMALL))
    }

    /// Its bytes from `start` on, which are kept for a while, with some before them.
    pub(crate) fn tail(&self, start: u64) -> io::Result<Bytes> {
        let size = self.entry.size;
        let first = if size <= SMALL { 0 } else { size - TAIL };
        let mut bytes = self.keep(first..size)?;
        if start < first {
            bytes = [self.keep(start..first)?, bytes].concat().into();
        }
        Ok(bytes.slice(start.saturating_sub(first) as usize..))
    }

    pub(crate) fn check_unchanged(&self) -> io::Result<()> {
        let now = self.store.find(&self.entry.key)?;
        (now.filter(|now| now.tag == self.entry.tag).map(drop)).ok_or_else(replaced)
    }

    fn at_hand(&self, range: &Range<u64>) -> Option<Bytes> {
        if range.is_empty() {
            return Some(Bytes::new());
        }
        let kept = lock(&self.kept);
        kept.iter().filter_map(Weak::upgrade).find_map(|block| {
            let start = range.start.checked_sub(block.0)? as usize;
            let end = (range.end - block.0) as usize;
            (end <= block.1.len()).then(|| block.1.slice(start..end))
        })
    }

    fn keep(&self, range: Range<u64>) -> io::Result<Bytes> {
        if let Some(bytes) = self.at_hand(&range) {
            return Ok(bytes);
        }
        // A copy does not hold on to the connection's larger buffer.
        let bytes = Bytes::copy_from_slice(&self.store.fetch(&self.entry, range.clone())()?);
        let block = Arc::new((range.start, bytes.clone()));
        let mut kept = lock(&self.kept);
        kept.retain(|block| block.strong_count() > 0);
        kept.push(Arc::downgrade(&block));
        let (blocks, size) = &mut *lock(&RECENT);
        *size += bytes.len();
        blocks.push_back(block);
        while let Some(oldest) = blocks.pop_front_if(|_| *size > MOST_KEPT) {
            *size -= oldest.1.len();
        }
        Ok(bytes)
    }
}
