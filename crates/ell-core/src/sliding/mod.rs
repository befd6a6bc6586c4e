//! One state for the sliding windows of every length.
//!
//! It is a log of tokens, by pane. A token is dropped once it would change no sketch of the later
//! ones, since every window that holds it holds those too. So a register keeps about d cells, and a
//! few more for each doubling of the horizon.

mod cells;
mod log;
mod registers;
mod stored;
#[cfg(test)]
mod tests;
mod tokens;
mod view;

use self::cells::tokens_of_cells;
use self::log::Log;
use self::view::View;
use crate::cpu::Cpu;
use crate::registers::with_words;
use crate::sketch::State;
use crate::tokens::{hash_of, token_of};
use crate::{Error, HashKind, Params, Sketch, Value};

/// A window of so few tokens is counted afresh each time, and so needs no memory of its own.
const FEW_TOKENS: u64 = 16;
/// Past this many lengths of window, the others are counted afresh.
const MAX_VIEWS: usize = 32;

/// The distinct values of a stream since any point in its past.
///
/// The stream is cut into **panes**, such as minutes, which the caller numbers in rising order.
/// For each thing that a sketch would remember, only the last pane that saw it is kept. That gives
/// every window that ends with the newest pane, with exactly the bytes of a fresh [`Sketch`] of its
/// values, in far less memory than a sketch for each pane.
///
/// Each length of window that is asked for as it slides costs only what came and went since the
/// last time, which is why asking needs `&mut self`.
///
/// ```
/// use ell_core::{Params, SlidingSketch};
///
/// let mut users = SlidingSketch::new(Params::DEFAULT);
/// for minute in 0..2_000 {
///     users.insert(minute, minute % 700)?;
///     users.forget_before(minute - 1_439);
/// }
/// assert_eq!(users.estimate_since(2_000 - 5)?, 5);
/// assert_eq!(users.estimate_since(2_000 - 1_440)?, 700);
/// assert!(users.estimate_since(0).is_err());
///
/// let mut stored = SlidingSketch::from_bytes(&users.to_bytes())?;
/// assert_eq!(stored.sketch_since(1_940)?, (540..600).collect());
/// # Ok::<(), ell_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct SlidingSketch {
    params: Params,
    hash_kind: HashKind,
    /// The panes before this one have been forgotten.
    horizon: i64,
    /// No earlier pane may come now.
    newest: i64,
    log: Log,
    views: Vec<View>,
}

impl Default for SlidingSketch {
    fn default() -> Self {
        Self::new(Params::DEFAULT)
    }
}

impl SlidingSketch {
    /// One that has seen nothing. It allocates nothing.
    pub fn new(params: Params) -> Self {
        Self::with_hash_kind(params, HashKind::Standard)
    }

    /// An empty one whose sketches record which hash function feeds it.
    pub fn with_hash_kind(params: Params, hash_kind: HashKind) -> Self {
        Self {
            params,
            hash_kind,
            horizon: i64::MIN,
            newest: i64::MIN,
            log: Log::default(),
            views: Vec::new(),
        }
    }

    /// The parameters that it was made with.
    pub fn params(&self) -> Params {
        self.params
    }

    /// Which hash function feeds it.
    pub fn hash_kind(&self) -> HashKind {
        self.hash_kind
    }

    /// The earliest pane at which a window can start.
    pub fn horizon(&self) -> i64 {
        self.horizon
    }

    /// The panes that it still needs, oldest first. A window that starts between two of them equals
    /// the one that starts at the later.
    pub fn panes(&self) -> impl Iterator<Item = i64> + '_ {
        self.log.panes().map(|(pane, _)| pane)
    }

    /// Counts a value in a pane.
    ///
    /// # Errors
    /// If a later pane has come already, or this one has been forgotten.
    pub fn insert(&mut self, pane: i64, value: impl Value) -> Result<(), Error> {
        self.insert_hash(pane, value.stable_hash())
    }

    /// As [`insert`](Self::insert), by a hash of this one's [`HashKind`].
    pub fn insert_hash(&mut self, pane: i64, hash: u64) -> Result<(), Error> {
        self.enter(pane)?;
        self.append(&[token_of(hash)], false);
        Ok(())
    }

    /// Counts the values of a sketch in a pane.
    ///
    /// # Errors
    /// As [`insert`](Self::insert), and if the sketch has values, and other parameters or another
    /// kind of hash. [`Sketch::reduce`] mends a finer one.
    pub fn push(&mut self, pane: i64, sketch: &Sketch) -> Result<(), Error> {
        if sketch.is_empty() {
            return self.enter(pane);
        } else if sketch.hash_kind != self.hash_kind {
            return Err(Error::DifferentHash(self.hash_kind, sketch.hash_kind));
        } else if sketch.params != self.params {
            return Err(Error::DifferentParams(self.params, sketch.params));
        }
        self.enter(pane)?;
        match &sketch.state {
            State::Tokens(tokens) => tokens.with_unsorted(|tokens| self.append(tokens, false)),
            State::Registers(registers) => {
                let tokens = with_words!(registers.words(), |words| {
                    tokens_of_cells(Cpu::best(), words, self.params)
                });
                self.append(&tokens, true);
            }
        }
        Ok(())
    }

    /// Frees what only the windows that start before this pane need.
    pub fn forget_before(&mut self, pane: i64) {
        self.horizon = self.horizon.max(pane);
        self.newest = self.newest.max(pane);
        let first = self.log.first_pane_from(pane);
        if first > 0 {
            let (log, start) = (&self.log, self.log.start_of(first));
            self.views.retain_mut(|view| view.leave_before(start, log));
            self.log.forget(first);
        }
    }

    /// The [`Sketch::estimate`] of the values in this pane and all later ones.
    ///
    /// # Errors
    /// If the pane has been forgotten.
    pub fn estimate_since(&mut self, pane: i64) -> Result<i64, Error> {
        self.answer(pane, |sketch| sketch.estimate(), View::estimate)
    }

    /// The sketch of the values in this pane and all later ones.
    ///
    /// # Errors
    /// If the pane has been forgotten.
    pub fn sketch_since(&mut self, pane: i64) -> Result<Sketch, Error> {
        let blank = self.blank();
        self.answer(pane, |sketch| sketch, |view| view.fill(blank))
    }

    /// The bytes that it takes in memory, itself included.
    pub fn memory_size(&self) -> usize {
        size_of::<Self>()
            + self.log.heap_size()
            + self.views.capacity() * size_of::<View>()
            + self.views.iter().map(View::heap_size).sum::<usize>()
    }

    fn blank(&self) -> Sketch {
        Sketch::with_hash_kind(self.params, self.hash_kind)
    }

    fn enter(&mut self, pane: i64) -> Result<(), Error> {
        if pane < self.newest {
            let least = self.newest;
            return Err(Error::PaneTooOld { pane, least });
        }
        self.newest = pane;
        Ok(())
    }

    fn append(&mut self, tokens: &[u32], is_dense: bool) {
        let before = (self.log.end() - self.log.start_of(0)) as usize;
        // A window that has about as many values as the log shows that there is little to drop.
        let is_lean = |view: &View| view.least_values() >= before - before / 8;
        if self.log.append(self.newest, tokens, is_dense, self.params)
            && !(tokens.len() < before && self.views.iter().any(is_lean))
        {
            self.log.compact(self.params);
            self.views.clear();
        }
    }

    fn answer<A>(
        &mut self,
        pane: i64,
        of_sketch: impl FnOnce(Sketch) -> A,
        of_view: impl FnOnce(&mut View) -> A,
    ) -> Result<A, Error> {
        if pane < self.horizon {
            let least = self.horizon;
            return Err(Error::PaneTooOld { pane, least });
        }
        let first = self.log.first_pane_from(pane);
        let start = self.log.start_of(first);
        if self.log.end() - start <= FEW_TOKENS && !self.log.is_dense(first) {
            let mut sketch = self.blank();
            let tokens = self.log.tokens(start..self.log.end());
            tokens.for_each(|token| sketch.insert_hash(hash_of(token)));
            return Ok(of_sketch(sketch));
        }

        // Windows slide forwards, so the nearest view behind was last asked for this length.
        let behind = self.views.iter_mut().filter(|view| view.start() <= start);
        if let Some(view) = behind.max_by_key(|view| view.start()) {
            if !view.slide(first, &mut self.log) {
                *view = View::new(first, &mut self.log, self.params);
            }
            return Ok(of_view(view));
        }
        let mut view = View::new(first, &mut self.log, self.params);
        let answer = of_view(&mut view);
        if self.views.len() < MAX_VIEWS {
            self.views.reserve_exact(1);
            self.views.push(view);
        }
        Ok(answer)
    }
}
