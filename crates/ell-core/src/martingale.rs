use std::fmt;

use crate::estimate::{rounded, unseen_mass};
use crate::registers::Registers;
use crate::{HashKind, Params, Sketch, Value};

/// A sketch of one stream that keeps a running estimate, which is unbiased, free to read, and has
/// about a tenth less error than [`Sketch::estimate`].
///
/// The estimate depends on the order of the values, and survives neither merging nor storing.
///
/// ```
/// use ell_core::{MartingaleSketch, Params};
///
/// let mut sketch = MartingaleSketch::new(Params::DEFAULT);
/// for user in 0..100_000 {
///     sketch.insert(user);
/// }
/// assert!(sketch.estimate().abs_diff(100_000) < 3_000);
/// ```
#[derive(Clone)]
pub struct MartingaleSketch {
    registers: Registers,
    hash_kind: HashKind,
    /// How many of the 2<sup>64</sup> hashes would change a register.
    changing_hashes: u128,
    estimate: f64,
}

const ALL_HASHES: u128 = 1 << 64;

impl MartingaleSketch {
    /// An empty sketch. It has registers from the start.
    pub fn new(params: Params) -> Self {
        Self::with_hash_kind(params, HashKind::Standard)
    }

    /// An empty sketch that records which hash function feeds it.
    pub fn with_hash_kind(params: Params, hash_kind: HashKind) -> Self {
        Self {
            registers: Registers::new(params),
            hash_kind,
            changing_hashes: ALL_HASHES,
            estimate: 0.0,
        }
    }

    /// Counts a value.
    #[inline]
    pub fn insert(&mut self, value: impl Value) {
        self.insert_hash(value.stable_hash());
    }

    /// Counts a value by its hash, which must be of this sketch's [`HashKind`].
    #[inline]
    pub fn insert_hash(&mut self, hash: u64) {
        let params = self.registers.params();
        let (index, _) = params.cell(hash);
        let before = self.registers.get(index);
        self.registers.insert_hash(hash);
        let after = self.registers.get(index);
        if after != before {
            self.estimate += ALL_HASHES as f64 / self.changing_hashes as f64;
            self.changing_hashes -=
                u128::from(unseen_mass(params, before) - unseen_mass(params, after));
        }
    }

    /// The running estimate, rounded as [`Sketch::estimate`] is.
    pub fn estimate(&self) -> i64 {
        rounded(self.estimate)
    }

    /// The running estimate.
    pub fn unrounded_estimate(&self) -> f64 {
        self.estimate
    }

    /// The mergeable sketch of the same values, in register form.
    pub fn to_sketch(&self) -> Sketch {
        Sketch::of_registers(self.registers.clone(), self.hash_kind)
    }
}

impl fmt::Debug for MartingaleSketch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MartingaleSketch")
            .field("params", &self.registers.params())
            .field("estimate", &self.estimate)
            .finish_non_exhaustive()
    }
}
