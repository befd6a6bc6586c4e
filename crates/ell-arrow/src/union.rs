//! Unions of stored sketches.

use arrow_array::LargeBinaryArray;
use ell_core::Sketch;

use crate::{Error, SketchBuilder};

/// The union of stored sketches, each with the row that an error names. NULLs are skipped, and
/// nothing gives the default empty sketch.
pub(crate) fn unite<'a>(
    parts: impl Iterator<Item = (usize, Option<&'a [u8]>)>,
) -> Result<Sketch, Error> {
    // Starting from an empty sketch would lower the parameters of a union of empty ones.
    let mut union: Option<Sketch> = None;
    for (row, bytes) in parts {
        match (bytes, &mut union) {
            (None, _) => Ok(()),
            (Some(bytes), Some(union)) => union.merge_bytes(bytes),
            (Some(bytes), None) => Sketch::from_bytes(bytes).map(|first| union = Some(first)),
        }
        .map_err(|cause| Error::Sketch { row, cause })?;
    }
    Ok(union.unwrap_or_default())
}

/// A column of the union of each row's parts. The rows are asked for in order.
pub(crate) fn unite_each_row<'a, P: IntoIterator<Item = Option<&'a [u8]>>>(
    rows: usize,
    mut parts_of: impl FnMut(usize) -> P,
) -> Result<LargeBinaryArray, Error> {
    let mut unions = SketchBuilder::with_capacity(rows, 0);
    for row in 0..rows {
        unions.append(&unite(parts_of(row).into_iter().map(|bytes| (row, bytes)))?);
    }
    Ok(unions.finish())
}
