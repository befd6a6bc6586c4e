//! Columns to stored sketches.

use arrow::array::{Array, AsArray, LargeBinaryArray};
use arrow::datatypes::DataType;
use ell_arrow::SketchBuilder;
use ell_arrow::internal::{decode_hex, decode_hex_or_base64};
use ell_core::internal::check_compatible;
use ell_core::{Error, HllFormat, Params, Sketch};

use super::columns::Columns;
use crate::error::{Cause, Fault};
use crate::format::DataFile;
use crate::format::cells::Column;
use crate::schema::{conform, is_text};

/// The stored sketches in a column of bytes or of text.
pub(super) fn read_sketches(
    column: &Column,
    name: &str,
    wanted: &Columns,
    file: &DataFile,
    faults: &mut Vec<Fault>,
) -> Result<LargeBinaryArray, Cause> {
    let mut fault = |row, error: Error| faults.push(Fault::new(row, Some(name), error.to_string()));
    let mut sketches = match column {
        Column::Array(array) if !is_text(array.data_type()) => {
            conform(array, &DataType::LargeBinary)?.as_binary().clone()
        }
        _ if wanted.sketch_format.is_some() => {
            column.with_texts(|texts| decode_hex_or_base64(texts.iter()))?
        }
        _ => column.with_texts(|texts| decode_hex(texts.iter()))?,
    };
    if let Some(format) = wanted.sketch_format {
        sketches = import(&sketches, format, &mut fault);
    }
    let mut coarsest = u8::MAX;
    for (row, bytes) in sketches.iter().enumerate() {
        match bytes.map(Sketch::from_bytes) {
            Some(Err(error)) => fault(row, error),
            Some(Ok(sketch)) if !sketch.is_empty() => {
                let own = sketch.params();
                coarsest = coarsest.min(own.precision());
                // The results will be reduced, which not every hash allows.
                if let Some(less) = wanted.precision.filter(|&it| it < own.precision()) {
                    let reduced = Params::new(less, own.t(), own.d())?;
                    check_compatible(&sketch, reduced, sketch.hash_kind())?;
                }
            }
            _ => {}
        }
    }
    if let Some(least) = wanted.precision.filter(|&least| coarsest < least) {
        file.warn(format!(
            "it has sketches of precision {coarsest}, so their results are coarser than ⟨precision⟩ {least}"
        ));
    }
    Ok(sketches)
}

fn import(
    theirs: &LargeBinaryArray,
    format: HllFormat,
    fault: &mut impl FnMut(usize, Error),
) -> LargeBinaryArray {
    let mut ours = SketchBuilder::with_capacity(theirs.len(), 0);
    for (row, bytes) in theirs.iter().enumerate() {
        let sketch = bytes.map(|it| Sketch::from_hll(it, format)).transpose();
        let sketch = sketch.unwrap_or_else(|error| {
            if error != Error::UndefinedHll {
                fault(row, error);
            }
            None
        });
        ours.append_option(sketch.as_ref());
    }
    ours.finish()
}
