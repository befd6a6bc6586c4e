//! Holds parsers to their promise of checking lengths before they allocate.

use std::alloc::System;

use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

/// Runs `parse`, and panics if the process allocated more than `limit` bytes in all meanwhile.
#[track_caller]
pub(crate) fn allocating_at_most<T>(limit: usize, parse: impl FnOnce() -> T) -> T {
    let region = Region::new(ALLOCATOR);
    let parsed = parse();
    let allocated = region.change().bytes_allocated;
    assert!(
        allocated <= limit,
        "{allocated} bytes were allocated, and the limit is {limit}"
    );
    parsed
}

/// Serde reserves up to a mebibyte for each level of sequences, on the word of their lengths.
pub(crate) const RESERVED_BYTES: usize = 4 << 20;
