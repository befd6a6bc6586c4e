//! The sketch of a sliding frame.
//!
//! Values leave in the order that they came, so a token or a cell stays until the position at
//! which it last came has left. That position is all that is kept of it.

use super::planes::CellTable;
use super::recent::RecentTokens;
use super::seen::SeenCells;
use crate::cells::Cell;
use crate::estimate::RunningCount;
use crate::tokens::{hash_of, token_of};
use crate::{Error, HashKind, Params, Sketch};

/// A sketch of a queue of values, such as a sliding frame in SQL: they leave in the order that
/// they came.
///
/// Its count and its bytes are exactly those of a fresh [`Sketch`] of the values in the frame,
/// also when the count falls back under the token limit. It does not keep the queue: its memory is
/// bounded by the sketch's cells, and the caller says which values leave.
///
/// ```
/// use ell_core::{FrameSketch, Params, Value};
///
/// let rows = ["p", "p", "q", "q", "q"].map(|row| row.stable_hash());
/// let mut frame = FrameSketch::new(Params::DEFAULT);
/// let mut counts = Vec::new();
/// for row in 0..rows.len() {
///     frame.push_hashes(&[rows[row]]);
///     if row >= 2 {
///         frame.pop_hashes(&[rows[row - 2]])?;
///     }
///     counts.push(frame.estimate());
/// }
/// assert_eq!(counts, [1, 1, 2, 1, 1]);
/// # Ok::<(), ell_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct FrameSketch {
    params: Params,
    hash_kind: HashKind,
    /// The frame is the values at the positions `start..end`, counted from the first ever pushed.
    start: u64,
    end: u64,
    tokens: RecentTokens,
    /// Present whenever the frame is over the token limit, and for a while after.
    cells: Option<Box<FrameCells>>,
}

#[derive(Clone, Debug)]
struct FrameCells {
    /// One more than the position at which a cell last came, or 0 if it is not in the frame.
    ends: CellTable,
    seen: SeenCells,
    count: RunningCount,
}

impl FrameSketch {
    /// An empty frame. It allocates nothing.
    pub fn new(params: Params) -> Self {
        Self::with_hash_kind(params, HashKind::Standard)
    }

    /// An empty frame whose sketches record which hash function feeds it.
    pub fn with_hash_kind(params: Params, hash_kind: HashKind) -> Self {
        Self {
            params,
            hash_kind,
            start: 0,
            end: 0,
            tokens: RecentTokens::new(params.token_limit()),
            cells: None,
        }
    }

    /// The parameters that it was made with.
    pub fn params(&self) -> Params {
        self.params
    }

    /// Whether the frame holds no value.
    pub fn is_empty(&self) -> bool {
        self.start == self.end
    }

    /// Adds the values with these [`hash`](crate::hash)es to the end of the frame, in order.
    pub fn push_hashes(&mut self, hashes: &[u64]) {
        for &hash in hashes {
            self.tokens.push(token_of(hash), self.end);
            match &mut self.cells {
                Some(cells) => cells.push(hash, self.end),
                None if !self.tokens.fit(self.start) => self.cells = Some(self.cells_of_tokens()),
                None => {}
            }
            self.end += 1;
        }
    }

    /// Removes the oldest values of the frame. `hashes` must be theirs, oldest first.
    ///
    /// # Errors
    /// If the frame has fewer values, or one of these cannot be at its place in the frame. The
    /// frame is then unchanged. Not every wrong hash can be noticed.
    pub fn pop_hashes(&mut self, hashes: &[u64]) -> Result<(), Error> {
        for (&hash, position) in hashes.iter().zip(self.start..) {
            if !self.may_hold(hash, position) {
                return Err(Error::NotOldest(hash));
            }
        }
        for &hash in hashes {
            self.tokens.pop(token_of(hash), self.start);
            if let Some(cells) = &mut self.cells {
                cells.pop(hash, self.start);
            }
            self.start += 1;
        }
        // Well under the limit, so that a count that hovers there does not rebuild the cells often.
        if self.tokens.fit(self.start) && self.tokens.len() <= self.params.token_limit() / 2 {
            self.cells = None;
        }
        Ok(())
    }

    /// The [`Sketch::estimate`] of the frame. It reads no registers, and keeps some of its work for
    /// the next call.
    pub fn estimate(&mut self) -> i64 {
        match &mut self.cells {
            Some(cells) if !self.tokens.fit(self.start) => {
                cells.count.of(self.params, cells.seen.tally())
            }
            _ => self.tokens.tally().rounded(self.tokens.len()),
        }
    }

    /// The sketch that recording the frame's values would give.
    pub fn to_sketch(&self) -> Sketch {
        match &self.cells {
            Some(cells) if !self.tokens.fit(self.start) => cells.seen.to_sketch(self.hash_kind),
            _ => {
                let tokens: Vec<u32> = self.tokens.iter().map(|(token, _)| token).collect();
                let mut sketch = Sketch::with_hash_kind(self.params, self.hash_kind);
                sketch.insert_tokens(&tokens);
                sketch
            }
        }
    }

    /// The bytes that it takes in memory, itself included.
    pub fn memory_size(&self) -> usize {
        let cells = self.cells.as_ref().map_or(0, |cells| {
            size_of::<FrameCells>() + cells.ends.heap_size() + cells.seen.heap_size()
        });
        size_of::<Self>() + self.tokens.heap_size() + cells
    }

    #[inline]
    fn may_hold(&self, hash: u64, position: u64) -> bool {
        self.tokens.may_hold(token_of(hash), position)
            && self
                .cells
                .as_ref()
                .is_none_or(|cells| cells.ends.get(Cell::of_hash(self.params, hash)) > position)
    }

    #[cold]
    fn cells_of_tokens(&self) -> Box<FrameCells> {
        let mut cells = Box::new(FrameCells {
            ends: CellTable::new(self.params),
            seen: SeenCells::new(self.params),
            count: RunningCount::default(),
        });
        for (token, position) in self.tokens.iter() {
            cells.push(hash_of(token), position);
        }
        cells
    }
}

impl FrameCells {
    #[inline]
    fn push(&mut self, hash: u64, position: u64) {
        let cell = Cell::of_hash(self.seen.params(), hash);
        if self.ends.update(cell, |end| end.max(position + 1)) == 0 {
            self.seen.add(cell);
        }
    }

    #[inline]
    fn pop(&mut self, hash: u64, position: u64) {
        let cell = Cell::of_hash(self.seen.params(), hash);
        if self.ends.get(cell) == position + 1 {
            self.ends.update(cell, |_| 0);
            self.seen.remove(cell);
        }
    }
}
