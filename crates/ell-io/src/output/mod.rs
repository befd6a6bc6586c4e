//! The one way out: results as text, and files that appear whole or not at all.

mod aligned;
mod atomic;
mod csv;
mod json;
mod record;
mod results;
mod row_file;
mod show;
mod sink;
mod sketch_file;
mod sketch_merge;
mod sketch_rows;
mod sketch_stored;
mod sketch_table;
mod upload;

pub use atomic::AtomicFile;
pub use csv::needs_quotes;
pub use record::record_kinds;
pub use results::{OutputFormat, ResultWriter};
pub use row_file::RowFile;
pub use show::printable;
pub use sink::{Draft, Sink, Staged};
pub use sketch_file::{IfExists, SketchFile, SketchFileOptions};
pub use sketch_table::Partitioning;
pub use upload::check_bucket;
