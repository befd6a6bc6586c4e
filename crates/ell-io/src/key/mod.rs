//! The values of the columns that rows are grouped by.

mod cell;
mod columns;
mod group;

pub use self::cell::Key;
pub use self::columns::{key_columns, unite_keys};
pub(crate) use self::columns::{key_type, narrow, to_keys};
pub(crate) use self::group::group;
