//! The counting sketch: a count for each cell.

use super::planes::CellTable;
use super::seen::SeenCells;
use crate::cells::Cell;
use crate::{Error, HashKind, Params, Sketch, Value, estimate};

/// A sketch from which values can be removed in any order.
///
/// It counts the values in each cell, so after any inserts and removals its registers are exactly
/// those of a fresh [`Sketch`] of what remains. It is small while it holds few values, and never
/// has more counters than the sketch has cells.
///
/// Remove only what was inserted. The sketch does not keep values, so it notices the removal of
/// any other only if that value's cell is empty.
///
/// ```
/// use ell_core::{CountingSketch, Params};
///
/// let mut users = CountingSketch::new(Params::DEFAULT);
/// for user in ["ann", "ann", "bob"] {
///     users.insert(user);
/// }
/// users.remove("ann")?;
/// users.remove("bob")?;
/// assert_eq!(users.estimate(), 1);
/// assert!(users.remove("bob").is_err());
/// # Ok::<(), ell_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct CountingSketch {
    counts: CellTable,
    seen: SeenCells,
    hash_kind: HashKind,
}

impl CountingSketch {
    /// An empty sketch. It allocates nothing.
    pub fn new(params: Params) -> Self {
        Self::with_hash_kind(params, HashKind::Standard)
    }

    /// An empty sketch that records which hash function feeds it.
    pub fn with_hash_kind(params: Params, hash_kind: HashKind) -> Self {
        Self {
            counts: CellTable::new(params),
            seen: SeenCells::new(params),
            hash_kind,
        }
    }

    /// The parameters that it was made with.
    pub fn params(&self) -> Params {
        self.seen.params()
    }

    /// Adds one copy of a value.
    pub fn insert(&mut self, value: impl Value) {
        self.insert_hash(value.stable_hash());
    }

    /// Adds one copy of the value with this [`hash`](crate::hash).
    #[inline]
    pub fn insert_hash(&mut self, hash: u64) {
        let cell = Cell::of_hash(self.params(), hash);
        if self.counts.update(cell, |count| count + 1) == 0 {
            self.seen.add(cell);
        }
    }

    /// Takes one copy of a value away.
    ///
    /// # Errors
    /// If the value's cell is empty. The sketch is then unchanged.
    pub fn remove(&mut self, value: impl Value) -> Result<(), Error> {
        self.remove_hash(value.stable_hash())
    }

    /// Takes away one copy of the value with this [`hash`](crate::hash).
    ///
    /// # Errors
    /// If the value's cell is empty. The sketch is then unchanged.
    #[inline]
    pub fn remove_hash(&mut self, hash: u64) -> Result<(), Error> {
        let cell = Cell::of_hash(self.params(), hash);
        match self.counts.update(cell, |count| count.saturating_sub(1)) {
            0 => return Err(Error::NotInserted(hash)),
            1 => self.seen.remove(cell),
            _ => {}
        }
        Ok(())
    }

    /// Whether every value that was inserted has been removed.
    pub fn is_empty(&self) -> bool {
        self.seen.is_empty()
    }

    /// The estimated number of distinct values that remain.
    ///
    /// It is that of [`to_sketch`](Self::to_sketch), but reads no registers.
    pub fn estimate(&self) -> i64 {
        estimate::rounded(self.seen.estimate())
    }

    /// An ordinary sketch of the values that remain, to store or merge.
    ///
    /// Cells cannot give tokens back, so it is in register form at any count.
    pub fn to_sketch(&self) -> Sketch {
        self.seen.to_sketch(self.hash_kind)
    }

    /// The bytes in use, on the heap and in the struct.
    pub fn memory_size(&self) -> usize {
        size_of::<Self>() + self.counts.heap_size() + self.seen.heap_size()
    }
}

impl Default for CountingSketch {
    fn default() -> Self {
        Self::new(Params::DEFAULT)
    }
}
