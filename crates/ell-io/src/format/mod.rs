//! Bytes to rows: what each file is, and how it is decoded.

pub(crate) mod cells;
mod columnar;
mod file;
mod files;
mod footer;
mod ipc;
pub(crate) mod messages;
mod nesting;
mod parquet;
pub(crate) mod pieces;
mod projection;
mod ranges;
mod resume;
mod row_groups;
pub(crate) mod rows;
pub(crate) mod seal;
mod statistics;
pub(crate) mod text;

pub(crate) use self::file::{DataFile, Layout};
pub(crate) use self::files::Files;
pub use self::files::Listing;
pub(crate) use self::footer::{bare_entry, with_file_metadata};
pub use self::nesting::{MAX_TYPE_DEPTH, check_type_depth};
pub(crate) use self::projection::{FieldPath, Projection};
pub(crate) use self::statistics::SharedTest;
pub use self::statistics::{GroupStatistics, GroupTest};
