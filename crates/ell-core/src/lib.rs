//! The ExaLogLog sketch: approximate distinct counts in half the memory of HyperLogLog.
//!
//! The same set of values gives the same bytes on every machine, in any order, however it is split
//! and merged.
//!
//! ```toml
//! [dependencies]
//! ell-core = { git = "<this repository>" }
//! ```
//!
//! ```
//! use ell_core::Sketch;
//!
//! let mut monday: Sketch = ["ada", "grace"].into_iter().collect();
//! let tuesday: Sketch = ["grace", "edsger"].into_iter().collect();
//! monday.merge(&tuesday)?;
//! assert_eq!(monday.estimate(), 3);
//!
//! let stored = monday.to_bytes();
//! assert_eq!(Sketch::from_bytes(&stored)?, monday);
//! # Ok::<(), ell_core::Error>(())
//! ```

mod atomic;
mod cells;
mod compress;
mod cpu;
mod deletion;
mod error;
mod estimate;
mod format;
pub mod hash;
#[cfg(feature = "hll")]
mod hll;
#[doc(hidden)]
pub mod internal;
#[cfg(test)]
mod kernel_tests;
mod lanes;
mod martingale;
mod merge_queue;
mod overlap;
mod params;
mod recorder;
mod registers;
mod sift;
mod sketch;
#[cfg(test)]
mod sliced_tests;
mod sliding;
#[cfg(test)]
mod testing;
mod tokens;
mod venn;

pub use atomic::AtomicSketch;
pub use deletion::{CountingSketch, FrameSketch};
pub use error::Error;
pub use estimate::Bounds;
pub use format::Encoding;
pub use hash::ids::Id;
pub use hash::{HashKind, Nullable, Value};
#[cfg(feature = "hll")]
pub use hll::{HllFormat, HllValue};
pub use martingale::MartingaleSketch;
pub use merge_queue::MergeQueue;
pub use overlap::Overlap;
pub use params::Params;
pub use recorder::Recorder;
pub use sketch::Sketch;
pub use sliding::SlidingSketch;
pub use venn::{SetCount, Venn};
