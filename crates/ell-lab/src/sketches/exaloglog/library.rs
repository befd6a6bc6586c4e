//! ExaLogLog as `ell-core` ships it. HyperLogLog, ExtendedHyperLogLog, UltraLogLog and
//! HyperMinHash are choices of its t and d.

use anyhow::Result;
use ell_core::Params;

use crate::sketch::{Shortcut, Sketch, same_kind};

/// For parameters that the lab itself chose.
pub(crate) fn params(t: u8, d: u8, p: u8) -> Params {
    Params::new(p, t, d).expect("the lab uses only valid parameters")
}

#[derive(Clone)]
pub(crate) struct ExaLogLog {
    pub(crate) inner: ell_core::Sketch,
    compressed: bool,
    skips_tokens: bool,
}

impl ExaLogLog {
    pub(crate) fn new(params: Params) -> Self {
        Self {
            inner: ell_core::Sketch::new(params),
            compressed: false,
            skips_tokens: false,
        }
    }

    /// The same in memory, and smaller when stored.
    pub(crate) fn compressed(params: Params) -> Self {
        Self {
            compressed: true,
            ..Self::new(params)
        }
    }

    /// With registers from the first value, as in the paper's experiments.
    pub(crate) fn without_tokens(params: Params) -> Self {
        Self {
            skips_tokens: true,
            ..Self::new(params)
        }
    }

    fn leave_tokens(&mut self) {
        self.inner = std::mem::take(&mut self.inner).into_register_form();
        self.skips_tokens = self.inner.is_empty();
    }
}

impl Sketch for ExaLogLog {
    #[inline]
    fn insert(&mut self, hash: u64) {
        self.inner.insert_hash(hash);
        if self.skips_tokens {
            self.leave_tokens();
        }
    }

    fn insert_all(&mut self, hashes: &[u64]) {
        self.inner.insert_hashes(hashes);
        if self.skips_tokens {
            self.leave_tokens();
        }
    }

    fn estimate(&self) -> f64 {
        self.inner.unrounded_estimate()
    }

    fn to_bytes(&self) -> Vec<u8> {
        if self.compressed {
            self.inner.to_compressed_bytes()
        } else {
            self.inner.to_bytes()
        }
    }

    fn memory(&self) -> usize {
        self.inner.memory_size()
    }

    fn merge(&mut self, other: &dyn Sketch) -> Result<()> {
        Ok(self.inner.merge(&same_kind::<Self>(other)?.inner)?)
    }

    fn shortcut(&self) -> Shortcut {
        // Tokens tell apart hashes of one cell, so they must be well behind.
        let params = self.inner.params();
        Shortcut::Cells {
            bits: (params.precision() + params.t()).into(),
            after: 2 * params.token_limit() as u32 + 16,
        }
    }
}
