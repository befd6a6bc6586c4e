//! What each fuzz target asserts, and its seeds. `../README.md` says how to run the fuzzers.

mod allocation;
mod checkpoint;
mod control;
mod dataflow;
mod duration;
mod handshake;
mod hll;
mod sketch;
mod sliding;
mod sniffer;
mod target;
mod time;

pub use checkpoint::CHECKPOINT;
pub use control::CONTROL;
pub use duration::DURATION;
pub use handshake::HANDSHAKE;
pub use hll::HLL;
pub use sketch::SKETCH;
pub use sliding::SLIDING;
pub use sniffer::SNIFFER;
pub use target::{Outcome, Target};
pub use time::TIME;
