//! Arrow arrays from Python, without a copy.

use arrow_array::{ArrayRef, make_array};
use arrow_data::ArrayData;
use arrow_pyarrow::FromPyArrow;
use arrow_schema::{ArrowError, DataType};
use pyo3::prelude::*;

use crate::error::value_error;

pub(crate) fn import_array(array: &Bound<'_, PyAny>) -> PyResult<ArrayRef> {
    to_array(ArrayData::from_pyarrow_bound(array)?).map_err(value_error)
}

/// For data that has come through Arrow's C interface.
pub(crate) fn to_array(mut data: ArrayData) -> Result<ArrayRef, ArrowError> {
    if holds_struct(&data) {
        data = slice(&data, 0, data.len())?;
    }
    Ok(make_array(data))
}

/// Slices, and leaves no offset on or just above a struct: `make_array` would apply it twice.
fn slice(data: &ArrayData, start: usize, len: usize) -> Result<ArrayData, ArrowError> {
    if !holds_struct(data) {
        return Ok(data.slice(start, len));
    }
    let offset = data.offset() + start;
    let items_per_row = match data.data_type() {
        DataType::Struct(_) => Some(1),
        DataType::FixedSizeList(_, size) => Some(*size as usize),
        _ => None,
    };
    let children = data.child_data().iter().map(|child| match items_per_row {
        Some(items) => slice(child, offset * items, len * items),
        None => slice(child, 0, child.len()),
    });
    ArrayData::builder(data.data_type().clone())
        .len(len)
        .offset(if items_per_row.is_some() { 0 } else { offset })
        .nulls(data.nulls().map(|nulls| nulls.slice(start, len)))
        .buffers(data.buffers().to_vec())
        .child_data(children.collect::<Result<_, _>>()?)
        .build()
}

fn holds_struct(data: &ArrayData) -> bool {
    matches!(data.data_type(), DataType::Struct(_)) || data.child_data().iter().any(holds_struct)
}
