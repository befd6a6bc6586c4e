//! Files to Arrow record batches and back, for the ell command.
//!
//! A row comes in through a [`Source`] and passes each step once: place, bytes, format, schema, ids
//! and keys. [`Input`] gives it as hashes, keys and times, and [`Table`] as typed columns for SQL.
//! What is written goes out through a [`Sink`].
//!
//! A message that points to an option names it as `⟨time_format⟩`, for a front to spell its own way.
//!
//! What stays stable is the command line, and the files that it reads and writes. The items here are
//! not an API.

mod count;
mod error;
mod format;
#[doc(hidden)]
pub mod fuzzing;
mod key;
mod kinds;
mod names;
mod notes;
mod number;
mod options;
mod output;
mod place;
mod position;
mod schema;
mod source;
mod store;
mod table;
mod threads;
mod time;
mod topic;
mod zone;

pub use count::{Batch, Columns, Figure, Filter, Input, NamedCount};
pub use error::{Error, Result};
pub use format::{GroupStatistics, GroupTest, Listing, MAX_TYPE_DEPTH, check_type_depth};
pub use key::{Key, key_columns, unite_keys};
pub use kinds::{Clash, Cure, KindsByCount, ValueKinds};
pub use names::{Named, find_name};
pub use options::{ColumnType, Delimiter, Encoding, Format, Options, Quote, TimeFormat, ValueType};
pub use output::{
    AtomicFile, Draft, IfExists, OutputFormat, Partitioning, ResultWriter, RowFile, Sink,
    SketchFile, SketchFileOptions, Staged, check_bucket, needs_quotes, printable, record_kinds,
};
pub use place::folder::{files_in, remove_file, resolved};
pub use place::is_in_delta_table;
pub use place::partition::NULL_PARTITION;
pub use place::paths::STANDARD_INPUT;
pub use position::Position;
pub use schema::UnitedSchema;
pub use source::{Batches, Piece, Pieces, Source, Split};
#[cfg(feature = "object-store")]
pub use store::cloud::object_store_of;
pub use store::{check_url, escaped_url, is_url, without_secrets};
pub use table::{Selection, Table};
pub use topic::{
    Alert, Bookmark, Bookmarks, Listener, Mark, Settings, Start, Topic, TopicAddress, TopicOptions,
    is_topic,
};
pub use zone::Zone;
