use super::{Sketch, State};
use crate::Value;
use crate::cpu::{Cpu, kernel};
use crate::tokens::{TokenSet, token_of};

impl Sketch {
    /// Counts a value.
    ///
    /// # Panics
    /// If the sketch has another system's hash, where the value would count twice. Those take `insert_like`.
    #[inline]
    pub fn insert(&mut self, value: impl Value) {
        self.assert_takes_values();
        self.insert_hash(value.stable_hash());
    }

    #[inline]
    pub(super) fn assert_takes_values(&self) {
        assert!(
            !self.hash_kind.is_foreign(),
            "this sketch has another system's hash, so count with insert_like"
        );
    }

    /// Counts a value by its hash, which must be of this sketch's [`HashKind`](crate::HashKind).
    #[inline(always)]
    pub fn insert_hash(&mut self, hash: u64) {
        match &mut self.state {
            State::Registers(registers) => registers.insert_over_floor(hash),
            State::Tokens(tokens) => {
                if !tokens.insert(token_of(hash), self.params.token_limit()) {
                    self.outgrow_tokens(hash);
                }
            }
        }
    }

    #[cold]
    fn outgrow_tokens(&mut self, hash: u64) {
        self.registers_mut().insert_hash(hash);
    }

    /// Counts many hashes, on the vector path.
    ///
    /// ```
    /// use ell_core::{Sketch, hash};
    ///
    /// let mut hashes = [0; 4];
    /// hash::integers(&[7, 8, 7, 9], &mut hashes);
    /// let mut sketch = Sketch::default();
    /// sketch.insert_hashes(&hashes);
    /// assert_eq!(sketch.estimate(), 3);
    /// ```
    pub fn insert_hashes(&mut self, hashes: &[u64]) {
        self.insert_hashes_on(Cpu::best(), hashes);
    }

    pub(crate) fn insert_hashes_on(&mut self, cpu: Cpu, mut hashes: &[u64]) {
        if let State::Tokens(tokens) = &mut self.state {
            hashes = &hashes[insert_tokens(cpu, tokens, hashes, self.params.token_limit())..];
        }
        if !hashes.is_empty() {
            self.registers_mut().insert_hashes(cpu, hashes);
        }
    }
}

kernel! {
    /// Returns how many of the hashes were taken before the set was full.
    fn insert_tokens(tokens: &mut TokenSet, hashes: &[u64], limit: usize) -> usize {
        for (row, &hash) in hashes.iter().enumerate() {
            if !tokens.insert(token_of(hash), limit) {
                return row;
            }
        }
        hashes.len()
    }
}
