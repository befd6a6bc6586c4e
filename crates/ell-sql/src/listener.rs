//! What a runner tells its caller.

use std::time::Duration;

use arrow::array::RecordBatch;
use arrow::datatypes::SchemaRef;

use crate::progress::ScanProgress;

/// Receives what statements give, on the thread that runs them. An error ends the script.
pub trait Listener {
    /// A statement has been planned. It has a `schema` if it gives rows.
    fn start(&mut self, schema: Option<SchemaRef>, reading: ScanProgress);

    /// Takes its next rows.
    fn rows(&mut self, batch: &RecordBatch) -> ell_io::Result<()>;

    /// Ends a statement, whether or not it got as far as starting. One that succeeded has its time.
    fn end(&mut self, elapsed: Option<Duration>) -> ell_io::Result<()>;

    /// Hears of something that the user should check. Each warning comes once.
    fn warn(&mut self, warning: &str);
}
