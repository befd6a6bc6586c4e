//! Chosen columns as hashes, keys and times, for counting.

mod batch;
mod columns;
mod decoder;
mod filter;
mod input;
mod named;
mod plan;
mod setup;
mod sieve;
mod sketches;
mod values;

pub use self::batch::Batch;
pub use self::columns::{Columns, Figure};
pub use self::filter::Filter;
pub use self::input::Input;
pub use self::named::NamedCount;
