//! The sketch through its public API.

mod accuracy;
mod ids;
mod merging;
mod reading;
#[path = "../../src/testing.rs"]
mod testing;
mod vectors;

// `testing` finds it here, as it does in the library.
use ell_core::Params;
