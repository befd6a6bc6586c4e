//! Chosen columns as hashes, keys and times, for counting.

mod batch;
mod columns;
mod filter;
mod input;
mod plan;
mod setup;
mod sieve;
mod values;

pub use self::batch::Batch;
pub use self::columns::Columns;
pub use self::filter::Filter;
pub use self::input::Input;
