//! What an operator is told: windows, sketch parameters, and a state to start from.

use std::fmt;
use std::sync::Arc;

use ell_core::internal::check_compatible;
use ell_core::{HashKind, Params, Sketch};

use crate::snapshot::combine;
use crate::state::{Saved, Sketches};
use crate::{Key, Result, Snapshot, Windows};

/// The settings of a windowed count. [`Windows`] alone convert into one with default parameters.
///
/// ```
/// use ell_core::Params;
/// use ell_timely::{Span, WindowConfig, Windows};
///
/// let hourly = Windows::tumbling(Span::hours(1))?;
/// let config = WindowConfig::<String>::new(hourly).with_params(Params::with_precision(14)?);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct WindowConfig<K> {
    pub(crate) windows: Windows,
    pub(crate) kind: SketchKind,
    /// The state of all keys, shared by the workers of a process until each has taken its own.
    pub(crate) saved: Arc<Saved<K>>,
}

impl<K: Key> WindowConfig<K> {
    /// Counts in these windows with the default parameters, from nothing.
    pub fn new(windows: Windows) -> Self {
        Self {
            windows,
            kind: SketchKind::DEFAULT,
            saved: Arc::default(),
        }
    }

    /// Sets the parameters of the sketches that values are counted in.
    ///
    /// Ready-made sketches keep their own precision, but must have this `t`.
    ///
    /// # Panics
    /// If called after [`Self::restore`], which checks the parameters.
    #[must_use]
    pub fn with_params(self, params: Params) -> Self {
        let kind = SketchKind {
            params,
            ..self.kind
        };
        self.with_kind(kind)
    }

    /// Says which hash function made the hashes or sketches that will be counted, if not the
    /// standard one.
    ///
    /// # Panics
    /// If called after [`Self::restore`], which checks the hash.
    #[must_use]
    pub fn with_hash_kind(self, hash: HashKind) -> Self {
        let kind = SketchKind { hash, ..self.kind };
        self.with_kind(kind)
    }

    /// Counts so many columns of values at once, in the same windows: see
    /// [`estimates_by_column`](crate::Windowed::estimates_by_column).
    ///
    /// # Panics
    /// If there are none, or if called after [`Self::restore`], which checks their number.
    #[must_use]
    pub fn with_columns(self, columns: usize) -> Self {
        assert!(columns > 0, "there must be a column to count");
        let kind = SketchKind {
            columns,
            ..self.kind
        };
        self.with_kind(kind)
    }

    fn with_kind(self, kind: SketchKind) -> Self {
        let is_fresh = self.saved.pending.is_empty() && self.saved.carried.is_empty();
        assert!(
            is_fresh || kind == self.kind,
            "describe the sketches before restoring"
        );
        Self { kind, ..self }
    }

    /// Goes on from the snapshots that all workers took of one epoch, with any number of workers.
    ///
    /// Every worker needs the whole set, and copies the keys that it owns; the rest is freed with
    /// the last clone of this. Epochs count from 0 again.
    /// No window is emitted twice: a row is late for the snapshots' watermark too.
    ///
    /// If newer time zone data has moved a boundary, each open window moves to the nearest new one
    /// with all its rows. One whose end thus falls behind that watermark is still emitted.
    ///
    /// # Errors
    /// If a worker's snapshot is missing, or they are of different epochs, or of other windows,
    /// parameters or keys.
    pub fn restore(self, snapshots: &[Snapshot]) -> Result<Self> {
        combine(snapshots, self)
    }

    /// The text by which a snapshot knows its job. It is stored, so it must not change.
    pub(crate) fn job_name(&self) -> String {
        let SketchKind {
            params,
            hash,
            columns,
        } = self.kind;
        let columns = match columns {
            1 => String::new(),
            several => format!(", {several} columns"),
        };
        let hash = match hash {
            HashKind::Standard => String::new(),
            other => format!(", {other} hash"),
        };
        format!(
            "{}, t={} d={} p={}{hash}{columns}",
            self.windows,
            params.t(),
            params.d(),
            params.precision()
        )
    }
}

impl<K: Key> From<Windows> for WindowConfig<K> {
    fn from(windows: Windows) -> Self {
        Self::new(windows)
    }
}

impl<K> fmt::Debug for WindowConfig<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("WindowConfig")
            .field("windows", &self.windows)
            .field("sketches", &self.kind)
            .finish_non_exhaustive()
    }
}

/// The header of the sketches that a job makes, and how many a result has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct SketchKind {
    params: Params,
    hash: HashKind,
    pub(crate) columns: usize,
}

impl SketchKind {
    pub(crate) const DEFAULT: Self = Self {
        params: Params::DEFAULT,
        hash: HashKind::Standard,
        columns: 1,
    };

    pub(crate) fn blank(self) -> Sketch {
        Sketch::with_hash_kind(self.params, self.hash)
    }

    #[inline]
    pub(crate) fn blanks(self) -> Sketches {
        (0..self.columns).map(|_| self.blank()).collect()
    }

    /// Judges a sketch against the configuration, not against its neighbours, so that which
    /// sketches are refused never depends on their order or their workers.
    pub(crate) fn admits(self, sketch: &Sketch) -> Result<(), String> {
        match sketch.is_empty() {
            true => Ok(()),
            false => self.admits_header(sketch.params(), sketch.hash_kind()),
        }
    }

    pub(crate) fn admits_header(self, params: Params, hash: HashKind) -> Result<(), String> {
        let t = params.t();
        if (t, hash) == (self.params.t(), self.hash) {
            check_compatible(&self.blank(), params, hash).map_err(|error| error.to_string())
        } else if hash == self.hash {
            Err(format!(
                "it has t={t}, and these windows count with t={}",
                self.params.t()
            ))
        } else {
            Err(format!(
                "it was made with a {hash} hash, and these windows count with a {} hash",
                self.hash
            ))
        }
    }
}
