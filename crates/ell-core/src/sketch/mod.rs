mod grouped;
mod insert;
mod merge;
mod traits;

#[cfg(test)]
pub(crate) use grouped::insert_by_group;
pub use grouped::{Targets, insert_grouped, insert_scattered};

use crate::cpu::{Cpu, kernel};
use crate::estimate::{self, Tally};
use crate::registers::Registers;
use crate::tokens::TokenSet;
use crate::{Bounds, Error, HashKind, Params};

/// An ExaLogLog sketch: an approximate count of distinct values that can be merged and stored.
///
/// It starts with a token for each value, which makes small counts all but exact, and turns into
/// registers of a fixed size once it passes [`Params::token_limit`].
///
/// ```
/// use ell_core::{Params, Sketch};
///
/// let mut sketch = Sketch::new(Params::DEFAULT);
/// for user in 0..100_000 {
///     sketch.insert(user % 50_000);
/// }
/// let bounds = sketch.bounds(0.99)?;
/// assert!(bounds.lower <= 50_000 && 50_000 <= bounds.upper);
/// assert!(sketch.estimate().abs_diff(50_000) < 1_000);
/// # Ok::<(), ell_core::Error>(())
/// ```
#[derive(Clone)]
pub struct Sketch {
    pub(crate) params: Params,
    pub(crate) hash_kind: HashKind,
    pub(crate) state: State,
}

#[derive(Clone)]
pub(crate) enum State {
    /// At most the token limit of them.
    Tokens(TokenSet),
    /// With the sketch's parameters, and never all zero.
    Registers(Registers),
}

impl Sketch {
    /// An empty sketch. It allocates nothing until it has seen a few values.
    pub const fn new(params: Params) -> Self {
        Self::with_hash_kind(params, HashKind::Standard)
    }

    /// An empty sketch that records which hash function feeds it.
    ///
    /// ```
    /// use ell_core::{HashKind, Params, Sketch};
    ///
    /// let mut theirs = Sketch::with_hash_kind(Params::DEFAULT, HashKind::Custom);
    /// theirs.insert_hash(0x9e37_79b9_7f4a_7c15);
    /// let mut ours: Sketch = [1, 2, 3].into_iter().collect();
    /// assert!(ours.merge(&theirs).is_err());
    /// ```
    pub const fn with_hash_kind(params: Params, hash_kind: HashKind) -> Self {
        Self {
            params,
            hash_kind,
            state: State::Tokens(TokenSet::EMPTY),
        }
    }

    /// A sketch in register form, or the empty one if they are all zero.
    pub(crate) fn of_registers(registers: Registers, hash_kind: HashKind) -> Self {
        let mut sketch = Self::with_hash_kind(registers.params(), hash_kind);
        if !registers.is_untouched() {
            sketch.state = State::Registers(registers);
        }
        sketch
    }

    /// Its parameters.
    pub fn params(&self) -> Params {
        self.params
    }

    /// Which hash function fed it.
    pub fn hash_kind(&self) -> HashKind {
        self.hash_kind
    }

    /// Whether it has seen no value.
    #[inline]
    pub fn is_empty(&self) -> bool {
        matches!(&self.state, State::Tokens(tokens) if tokens.is_empty())
    }

    /// The estimated number of distinct values, as SQL's `ell_estimate` gives it: rounded, and at
    /// most `i64::MAX`.
    #[inline]
    pub fn estimate(&self) -> i64 {
        match &self.state {
            State::Tokens(tokens) if tokens.len() <= estimate::EXACT_TOKEN_COUNT => {
                tokens.len() as i64
            }
            _ => estimate::rounded(self.unrounded_estimate()),
        }
    }

    /// The maximum-likelihood estimate, corrected for bias. It is infinite if every register is
    /// saturated, and never NaN.
    pub fn unrounded_estimate(&self) -> f64 {
        match &self.state {
            State::Tokens(tokens) => estimate::from_tokens(tokens.iter()),
            State::Registers(registers) => {
                estimate::from_registers(self.params, &Tally::of(Cpu::best(), registers))
            }
        }
    }

    /// Bounds that hold the true count with this probability, such as 0.95.
    pub fn bounds(&self, confidence: f64) -> Result<Bounds, Error> {
        match &self.state {
            State::Tokens(tokens) => {
                Bounds::of_tokens(tokens.len(), self.unrounded_estimate(), confidence)
            }
            State::Registers(_) => {
                Bounds::of_registers(self.params, self.unrounded_estimate(), confidence)
            }
        }
    }

    /// The bytes that it takes in memory, itself included.
    #[inline]
    pub fn memory_size(&self) -> usize {
        size_of::<Self>() + self.heap_size()
    }

    #[inline(always)]
    pub(crate) fn heap_size(&self) -> usize {
        match &self.state {
            State::Tokens(tokens) => tokens.heap_size(),
            State::Registers(registers) => registers.heap_size(),
        }
    }

    /// The same sketch with its tokens turned into registers. It then equals a sketch of the same
    /// values that never had tokens, such as that of an [`AtomicSketch`](crate::AtomicSketch).
    pub fn into_register_form(mut self) -> Self {
        if !self.is_empty() {
            self.registers_mut();
        }
        self
    }

    /// Turns tokens into registers if need be. The caller must not leave them all zero.
    pub(crate) fn registers_mut(&mut self) -> &mut Registers {
        if let State::Tokens(tokens) = &self.state {
            self.state = State::Registers(registers_of(tokens, self.params));
        }
        match &mut self.state {
            State::Registers(registers) => registers,
            State::Tokens(_) => unreachable!("the tokens were just replaced"),
        }
    }
}

/// The registers that the tokens' hashes would have given.
pub(crate) fn registers_of(tokens: &TokenSet, params: Params) -> Registers {
    let mut registers = Registers::new(params);
    tokens.with_unsorted(|tokens| record_tokens(Cpu::best(), &mut registers, tokens));
    registers
}

kernel! {
    fn record_tokens(registers: &mut Registers, tokens: &[u32]) {
        registers.insert_tokens(tokens.iter().copied());
    }
}
