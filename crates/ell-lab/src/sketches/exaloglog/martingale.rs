//! ExaLogLog with the martingale estimator, as `ell-core` ships it.

use ell_core::{MartingaleSketch, Params};

use crate::sketch::{Shortcut, Sketch};

#[derive(Clone)]
pub(crate) struct Martingale {
    inner: MartingaleSketch,
    params: Params,
}

impl Martingale {
    pub(crate) fn new(params: Params) -> Self {
        Self {
            inner: MartingaleSketch::new(params),
            params,
        }
    }
}

impl Sketch for Martingale {
    #[inline]
    fn insert(&mut self, hash: u64) {
        self.inner.insert_hash(hash);
    }

    fn estimate(&self) -> f64 {
        self.inner.unrounded_estimate()
    }

    /// The library does not store the running estimate. This is what doing so would take.
    fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = self.inner.to_sketch().to_bytes();
        bytes.extend(self.estimate().to_le_bytes());
        bytes
    }

    fn memory(&self) -> usize {
        let sketch = self.inner.to_sketch().memory_size();
        sketch + size_of::<f64>() + size_of::<u128>()
    }

    fn shortcut(&self) -> Shortcut {
        Shortcut::Cells {
            bits: (self.params.precision() + self.params.t()).into(),
            after: 0,
        }
    }
}
