//! The sketches of "ExaLogLog: Space-Efficient and Practical Approximate Distinct Counting up to
//! the Exa-Scale", and the rivals that it measures.

mod datasketches_cpc;
mod datasketches_hll;
mod hyperlogloglog;
mod library;
mod martingale;
mod seen_cells;
mod spike;
mod tokens;

pub(crate) use datasketches_cpc::DataSketchesCpc;
pub(crate) use datasketches_hll::DataSketchesHll;
pub(crate) use hyperlogloglog::HyperLogLogLog;
pub(crate) use library::{ExaLogLog, params};
pub(crate) use martingale::Martingale;
pub(crate) use seen_cells::SeenCells;
pub(crate) use spike::SpikeSketch;
pub(crate) use tokens::Tokens;

/// Which of its two estimates a DataSketches sketch gives.
#[derive(Clone, Copy)]
pub(crate) enum Reading {
    /// From the state alone, as after a merge.
    Mergeable,
    /// Its running (HIP) estimate, which it gives until it is merged.
    OneStream,
}
