use std::fmt;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicU64};

use crate::registers::{Registers, Word};
use crate::{HashKind, Params, Sketch, Value};

/// A sketch that many threads insert into at once, without locks.
///
/// An insert writes only if it changes a register, so a warm sketch is shared without contention.
///
/// ```
/// use ell_core::{AtomicSketch, Params, Sketch};
///
/// let shared = AtomicSketch::new(Params::DEFAULT);
/// std::thread::scope(|scope| {
///     scope.spawn(|| (0..6_000).for_each(|user| shared.insert(user)));
///     scope.spawn(|| (4_000..10_000).for_each(|user| shared.insert(user)));
/// });
/// assert_eq!(shared.to_sketch(), (0..10_000).collect::<Sketch>());
/// ```
pub struct AtomicSketch {
    params: Params,
    hash_kind: HashKind,
    words: AtomicWords,
}

enum AtomicWords {
    Narrow(Box<[AtomicU32]>),
    Wide(Box<[AtomicU64]>),
}

impl AtomicSketch {
    /// An empty sketch. It has registers from the start.
    pub fn new(params: Params) -> Self {
        Self::with_hash_kind(params, HashKind::Standard)
    }

    /// An empty sketch that records which hash function feeds it.
    pub fn with_hash_kind(params: Params, hash_kind: HashKind) -> Self {
        let indices = 0..params.register_count();
        let words = if params.register_bits() <= 32 {
            AtomicWords::Narrow(indices.map(|_| AtomicU32::new(0)).collect())
        } else {
            AtomicWords::Wide(indices.map(|_| AtomicU64::new(0)).collect())
        };
        Self {
            params,
            hash_kind,
            words,
        }
    }

    /// Counts a value.
    #[inline]
    pub fn insert(&self, value: impl Value) {
        self.insert_hash(value.stable_hash());
    }

    /// Counts a value by its hash, which must be of this sketch's [`HashKind`].
    #[inline]
    pub fn insert_hash(&self, hash: u64) {
        fn changed<W: Word>(word: W, update_value: u32, d: u8) -> Option<W> {
            Some(word.updated(update_value, d.into())).filter(|&updated| updated != word)
        }
        let (index, value) = self.params.cell(hash);
        let d = self.params.d();
        // Registers are independent and only grow, so no ordering between them is needed.
        match &self.words {
            AtomicWords::Narrow(words) => {
                _ = words[index].fetch_update(Relaxed, Relaxed, |word| changed(word, value, d));
            }
            AtomicWords::Wide(words) => {
                _ = words[index].fetch_update(Relaxed, Relaxed, |word| changed(word, value, d));
            }
        }
    }

    /// The sketch so far, in register form. It has every insert that happened before the call, and
    /// may have some that run beside it.
    pub fn to_sketch(&self) -> Sketch {
        let values = (0..self.params.register_count()).map(|index| match &self.words {
            AtomicWords::Narrow(words) => words[index].load(Relaxed).into(),
            AtomicWords::Wide(words) => words[index].load(Relaxed),
        });
        Sketch::of_registers(Registers::from_values(self.params, values), self.hash_kind)
    }
}

impl fmt::Debug for AtomicSketch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("AtomicSketch")
            .field(&self.to_sketch())
            .finish()
    }
}
