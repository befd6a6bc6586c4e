//! What Parquet and Arrow files share.

use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};

use arrow::datatypes::SchemaRef;

use super::nesting;
use crate::error::{Error, Result};
use crate::place::Place;

/// What a columnar file says of itself.
#[derive(Clone, Debug)]
pub(crate) struct Description {
    pub schema: SchemaRef,
    pub metadata_keys: Vec<String>,
    /// It is Parquet that any reader makes the same rows of.
    pub is_plain_parquet: bool,
    /// It has checksums, which other readers ignore.
    pub is_sealed: bool,
}

/// Runs a decoder, and names the file if it fails. Arrow's decoders panic on some damaged files.
pub(crate) fn decode<T, E: Display>(
    place: &Place,
    decoder: impl FnOnce() -> Result<T, E>,
) -> Result<T> {
    let cause = match catch_unwind(AssertUnwindSafe(decoder)) {
        Ok(Ok(decoded)) => return Ok(decoded),
        Ok(Err(error)) => error.to_string(),
        Err(_) => "its decoder gave up".to_owned(),
    };
    place.check_was_read()?;
    if cause.contains("DepthLimitReached") || cause.contains("depth limit reached") {
        return Err(nesting::too_deep(&place.name));
    }
    let problem = format!("it is truncated, damaged or not readable here ({cause})");
    Err(Error::at(&place.name, problem))
}
