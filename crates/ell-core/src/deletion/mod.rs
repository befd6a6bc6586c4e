//! Sketches that values can leave.
//!
//! They count the values in each cell, and a cell is seen while its count is positive. There are at
//! most 2^(p + t) · (65 − p − t) cells.

mod bitmap;
mod counting;
mod frame;
mod planes;
mod recent;
mod seen;
#[cfg(test)]
mod tests;

pub use counting::CountingSketch;
pub use frame::FrameSketch;

/// The bytes that a hash table has allocated: an entry and a control byte for each bucket.
pub(crate) fn table_size<Entry>(capacity: usize) -> usize {
    match capacity {
        0 => 0,
        capacity => (capacity + 1).next_power_of_two() * (size_of::<Entry>() + 1),
    }
}
