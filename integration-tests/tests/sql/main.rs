//! The SQL functions in a real DataFusion session. One binary, since each takes long to link.

mod accumulators;
mod frames;
mod hashes;
mod manual;
mod memory;
mod optimizer;
mod partitions;
mod scripts;
mod support;
