//! Notices when a guessed type makes two spellings one value, as a float does of `1.1` and `1.10`.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use ell_core::hash;
use foldhash::HashMap;

use crate::notes::lock;

/// How many values are remembered. Past that, a random half is dropped, for good and in all rows
/// alike, so a fault that touches more than a few values in a million is still found.
const MOST_VALUES: usize = 900_000;

/// The spelling of each value so far, in all the columns of a table.
#[derive(Debug, Default)]
pub(super) struct Spellings {
    /// By the hashes of both.
    known: Mutex<HashMap<u64, u64>>,
    /// A value is remembered if its hash ends in this many zeros.
    halvings: AtomicU32,
}

impl Spellings {
    /// Takes each cell of a column with the hash of its value, and returns the first row whose value
    /// has been spelled otherwise.
    pub(super) fn find_second<'a>(
        &self,
        column: &str,
        cells: impl Iterator<Item = (usize, u64, &'a [u8])>,
    ) -> Option<usize> {
        let (column, halvings) = (hash::bytes(column.as_bytes()), self.halvings.load(Relaxed));
        let sampled = cells.filter(|(_, value, _)| (value ^ column).trailing_zeros() >= halvings);
        let sampled: Vec<_> = sampled
            .map(|(row, value, cell)| (row, value ^ column, hash::bytes(cell)))
            .collect();
        let mut known = lock(&self.known);
        sampled.into_iter().find_map(|(row, value, spelling)| {
            if known.len() >= MOST_VALUES {
                let halvings = self.halvings.fetch_add(1, Relaxed) + 1;
                known.retain(|value, _| value.trailing_zeros() >= halvings);
            }
            (*known.entry(value).or_insert(spelling) != spelling).then_some(row)
        })
    }
}
