use super::{Sketch, State};
use crate::cpu::{Cpu, kernel};
use crate::format::{self, Body};
use crate::tokens::hash_of;
use crate::{Error, HashKind, Params};

impl Sketch {
    /// Adds the values that `other` has seen, giving exactly the sketch of both sets of values.
    ///
    /// The result has the smaller precision and the smaller d. An empty sketch changes nothing, whatever its
    /// parameters. Otherwise t and the kind of hash must agree, and for the hashes of Redis and
    /// PostgreSQL the precision too.
    ///
    /// ```
    /// use ell_core::{Params, Sketch};
    ///
    /// let record = |p, values| -> Result<Sketch, ell_core::Error> {
    ///     let mut sketch = Sketch::new(Params::with_precision(p)?);
    ///     sketch.extend(values);
    ///     Ok(sketch)
    /// };
    /// let mut union = record(12, 4_001..=10_000)?;
    /// union.merge(&record(10, 1..=6_000)?)?;
    /// assert_eq!(union, record(10, 1..=10_000)?);
    /// # Ok::<(), ell_core::Error>(())
    /// ```
    pub fn merge(&mut self, other: &Self) -> Result<(), Error> {
        if self.is_empty() && !other.is_empty() {
            self.clone_from(other);
            return Ok(());
        }
        self.make_common(other.params, other.hash_kind, other.is_empty())?;
        match &other.state {
            State::Tokens(tokens) => tokens.with_unsorted(|tokens| self.insert_tokens(tokens)),
            State::Registers(registers) => self.registers_mut().merge(Cpu::best(), registers),
        }
        Ok(())
    }

    /// As [`merge`](Self::merge), straight from stored bytes, which are checked in full first.
    pub fn merge_bytes(&mut self, bytes: &[u8]) -> Result<(), Error> {
        let stored = format::decode(bytes)?;
        match stored.body {
            Body::Tokens(tokens) if self.is_empty() && !tokens.is_empty() => {
                (self.params, self.hash_kind) = (stored.params, stored.hash_kind);
                self.state = State::Tokens(format::stored_set(tokens));
            }
            Body::Tokens(tokens) => {
                self.make_common(stored.params, stored.hash_kind, tokens.is_empty())?;
                self.insert_tokens(tokens);
            }
            Body::Registers(packed) => {
                self.make_common(stored.params, stored.hash_kind, false)?;
                self.registers_mut().merge_packed(Cpu::best(), packed);
            }
            Body::Expanded(other) => self.merge(&other)?,
        }
        Ok(())
    }

    /// The sketch that the same values would have given with a smaller precision or `d`. Asking for more
    /// than it has leaves that parameter as it is.
    ///
    /// ```
    /// use ell_core::Sketch;
    ///
    /// let sketch: Sketch = (0..100_000).collect();
    /// assert_eq!(sketch.reduce(8, 24)?.to_bytes().len(), 6 + 1024);
    /// assert_eq!(sketch.reduce(14, 24)?, sketch);
    /// # Ok::<(), ell_core::Error>(())
    /// ```
    pub fn reduce(&self, precision: impl Into<i64>, d: impl Into<i64>) -> Result<Self, Error> {
        let asked = Params::new(precision, 0, d)?;
        let (d, p) = (
            asked.d().min(self.params.d()),
            asked.precision().min(self.params.precision()),
        );
        self.check_precision(p)?;
        let mut reduced = self.clone();
        reduced.set_params(Params::new(p, self.params.t(), d)?);
        Ok(reduced)
    }

    /// The same values at exactly this precision. Tokens can be raised to any, but
    /// registers can only be reduced: coarser ones are an error.
    pub fn into_precision(mut self, precision: impl Into<i64>) -> Result<Self, Error> {
        let params = Params::new(precision, self.params.t(), self.params.d())?;
        self.check_precision(params.precision())?;
        if matches!(self.state, State::Registers(_)) && params.precision() > self.params.precision()
        {
            return Err(Error::TooCoarse {
                actual: self.params.precision(),
                wanted: params.precision(),
            });
        }
        self.set_params(params);
        Ok(self)
    }

    /// As [`merge`](Self::merge), into a new sketch. Tokens are united in order, which is the
    /// fastest way for sketches that [`sort_tokens`](Self::sort_tokens) has prepared.
    pub(crate) fn union(&self, other: &Self) -> Result<Self, Error> {
        let (copied, added) = match (&self.state, &other.state) {
            (State::Tokens(own), State::Tokens(others))
                if (self.params, self.hash_kind) == (other.params, other.hash_kind) =>
            {
                let mut union = Self::with_hash_kind(self.params, self.hash_kind);
                union.state = State::Tokens(own.union(others));
                union.keep_token_limit();
                return Ok(union);
            }
            (State::Tokens(_), State::Registers(_)) => (other, self),
            _ => (self, other),
        };
        let mut union = copied.clone();
        union.merge(added)?;
        Ok(union)
    }

    #[inline(always)]
    pub(crate) fn has_tokens(&self) -> bool {
        matches!(self.state, State::Tokens(_))
    }

    pub(crate) fn sort_tokens(&mut self) {
        if let State::Tokens(tokens) = &mut self.state {
            tokens.sort();
        }
    }

    /// Takes on the header that a merge with such a sketch has.
    #[inline]
    fn make_common(
        &mut self,
        params: Params,
        hash_kind: HashKind,
        empty: bool,
    ) -> Result<(), Error> {
        if (self.params, self.hash_kind) == (params, hash_kind) {
            return Ok(());
        }
        match (self.is_empty(), empty) {
            (true, true) => {
                self.params = self.params.common(params);
                self.hash_kind = self.hash_kind.min(hash_kind);
            }
            (true, false) => (self.params, self.hash_kind) = (params, hash_kind),
            (false, true) => {}
            (false, false) => {
                self.check_compatible(params, hash_kind)?;
                self.set_params(self.params.common(params));
            }
        }
        Ok(())
    }

    pub(crate) fn check_compatible(
        &self,
        params: Params,
        hash_kind: HashKind,
    ) -> Result<(), Error> {
        let is_foreign = self.hash_kind.is_foreign() || hash_kind.is_foreign();
        let is_t_alike = self.params.t() == params.t();
        // Another system's t differs too, but is not the cause.
        if self.hash_kind != hash_kind && (is_t_alike || is_foreign) {
            return Err(Error::DifferentHash(self.hash_kind, hash_kind));
        } else if !is_t_alike {
            return Err(Error::DifferentT(self.params.t(), params.t()));
        }
        hash_kind.check_precisions(self.params.precision(), params.precision())
    }

    fn check_precision(&self, wanted: u8) -> Result<(), Error> {
        match self.is_empty() {
            true => Ok(()),
            false => (self.hash_kind).check_precisions(self.params.precision(), wanted),
        }
    }

    /// Registers must keep their t, and can only get a smaller d or p.
    pub(crate) fn set_params(&mut self, params: Params) {
        if params == self.params {
            return;
        }
        self.params = params;
        match &mut self.state {
            State::Registers(registers) => *registers = registers.reduced(params),
            State::Tokens(_) => self.keep_token_limit(),
        }
    }

    fn keep_token_limit(&mut self) {
        if matches!(&self.state, State::Tokens(tokens) if tokens.len() > self.params.token_limit())
        {
            self.registers_mut();
        }
    }

    /// Adds tokens, which are distinct.
    pub(crate) fn insert_tokens(&mut self, tokens: &[impl StoredToken]) {
        if tokens.is_empty() {
            return;
        }
        if let State::Tokens(own) = &mut self.state {
            // Growing midway would rehash twice, but tiny sketches must not allocate for repeats.
            let shared = if tokens.len() < 16 {
                own.len().min(tokens.len())
            } else {
                0
            };
            own.reserve((own.len() + tokens.len() - shared).min(self.params.token_limit()));
        }
        insert_each_token(Cpu::best(), self, tokens);
    }
}

/// A token in memory or in stored bytes.
pub(crate) trait StoredToken: Copy {
    fn token(self) -> u32;
}

impl StoredToken for u32 {
    #[inline(always)]
    fn token(self) -> u32 {
        self
    }
}

impl StoredToken for [u8; 4] {
    #[inline(always)]
    fn token(self) -> u32 {
        u32::from_le_bytes(self)
    }
}

kernel! {
    fn insert_each_token<T: StoredToken>(sketch: &mut Sketch, tokens: &[T]) {
        let mut tokens = tokens.iter().map(|token| token.token());
        if let State::Tokens(own) = &mut sketch.state {
            let limit = sketch.params.token_limit();
            let Some(one_too_many) = tokens.find(|&token| !own.insert(token, limit)) else {
                return;
            };
            sketch.registers_mut().insert_hash(hash_of(one_too_many));
        }
        sketch.registers_mut().insert_tokens(tokens);
    }
}
