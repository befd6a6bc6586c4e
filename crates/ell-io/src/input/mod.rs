//! The one reader that every command shares.
//!
//! [`Input`] gives chosen columns as hashes, keys and times, for counting. [`Table`] gives all
//! columns with Arrow types, for SQL. Both read Parquet, Arrow, delimited text and JSON, plain or
//! compressed, and guess how each file is written unless [`Options`] say so.
//!
//! Inside, a file is a series of *parts* (chunks of whole records, or row groups) that are cheap
//! to take in order. All parsing happens after that, on any thread.

mod agreement;
mod batch;
mod bytes;
mod cells;
mod columnar;
mod error;
mod file;
#[doc(hidden)]
pub mod fuzzing;
mod key;
mod names;
mod nesting;
mod number;
mod options;
mod ordered;
mod parallel;
mod partition;
mod parts;
mod paths;
mod plan;
mod position;
mod reader;
mod report;
mod rows;
mod table;
mod text;
mod time;
mod values;

pub use self::agreement::ValueForms;
pub use self::batch::Batch;
pub use self::error::{Error, Result};
pub use self::key::{Cell, Key, key_columns};
pub use self::nesting::{MAX_TYPE_DEPTH, check_type_depth};
pub use self::options::{Columns, Delimiter, Encoding, Format, Options, TimeFormat, ValueType};
pub use self::ordered::Batches;
pub use self::position::Position;
pub use self::reader::Input;
pub use self::table::{Table, TableFile};
