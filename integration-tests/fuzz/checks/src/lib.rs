//! What each fuzz target asserts, and its seeds. `../README.md` says how to run the fuzzers.

mod allocation;
mod checkpoint;
mod dataflow;
mod duration;
mod handshake;
mod sketch;
mod sniffer;
mod target;
mod time;

pub use checkpoint::CHECKPOINT;
pub use duration::DURATION;
pub use handshake::HANDSHAKE;
pub use sketch::SKETCH;
pub use sniffer::SNIFFER;
pub use target::{Outcome, Target};
pub use time::TIME;
