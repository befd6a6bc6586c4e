//! The portable rule for ids, applied to arrays.

mod nested;
mod union;
pub(crate) mod wrapped;

use arrow_array::cast::AsArray;
use arrow_array::{AnyDictionaryArray, RunArray, UInt64Array, types::RunEndIndexType};
use arrow_array::{Array, ArrayRef, downcast_run_array, make_array, new_empty_array};
use arrow_schema::DataType;
use arrow_select::take::take;

use crate::Error;

/// The same values under the portable rule for ids, as SQL's `ell_id` counts them: text that is a
/// whole number, a UUID or a date becomes that value. See [`ell_core::hash::id`].
///
/// Text at any depth becomes a union of `Int64`, `UInt64`, `FixedSizeBinary(16)`, `Date32` and
/// `LargeUtf8`, and so does dictionary or run-end encoded text. Every other value, and every NULL,
/// stays as it is. The result's type depends only on the array's type.
///
/// Count the result as it is: kernels that add NULLs, such as `nullif`, cannot add them to a union.
///
/// ```
/// use arrow_array::{Int32Array, StringArray};
/// use ell_arrow::{hash_array, id_array};
///
/// let text = StringArray::from(vec![Some("7"), None]);
/// let numbers = Int32Array::from(vec![Some(7), None]);
/// assert_eq!(hash_array(&id_array(&text)?)?, hash_array(&numbers)?);
/// # Ok::<(), ell_arrow::Error>(())
/// ```
pub fn id_array(array: &dyn Array) -> Result<ArrayRef, Error> {
    match array.data_type() {
        other if !holds_text(other) => Ok(make_array(array.to_data())),
        text if text.is_string() => union::of_text(array, (0..array.len()).map(Some)),
        ids if *ids == *union::TYPE => union::of_ids(array.as_union()),
        DataType::Dictionary(..) => dictionary(array.as_any_dictionary()),
        _ => downcast_run_array! {
            array => runs(array),
            _ => nested::id_array(array)
        },
    }
}

/// The type that [`id_array`] gives for arrays of this type.
pub fn id_type(data_type: &DataType) -> DataType {
    // Asking `id_array` itself leaves no second list of types to drift from it.
    let ids = holds_text(data_type).then(|| id_array(&new_empty_array(data_type)).ok());
    (ids.flatten().as_ref())
        .map_or(data_type, |ids| ids.data_type())
        .clone()
}

fn holds_text(data_type: &DataType) -> bool {
    use DataType as D;
    match data_type {
        D::Dictionary(_, values) => holds_text(values),
        D::Struct(fields) => fields.iter().any(|field| holds_text(field.data_type())),
        D::Union(fields, _) => (fields.iter()).any(|(_, field)| holds_text(field.data_type())),
        D::List(item)
        | D::LargeList(item)
        | D::ListView(item)
        | D::LargeListView(item)
        | D::FixedSizeList(item, _)
        | D::Map(item, _)
        | D::RunEndEncoded(_, item) => holds_text(item.data_type()),
        other => other.is_string(),
    }
}

/// Goes by rows, since batches often share a dictionary that is far larger than any one of them.
fn dictionary(dictionary: &dyn AnyDictionaryArray) -> Result<ArrayRef, Error> {
    let (keys, values) = (dictionary.keys(), dictionary.values());
    if !values.data_type().is_string() {
        // A union has no validity of its own, so only the keys can say that a row is NULL.
        return Ok(dictionary.with_values(id_array(values)?));
    }
    if values.is_empty() {
        return union::of_text(values, (0..keys.len()).map(|_| None));
    }
    let nulls = keys.nulls();
    let is_valid = |row| nulls.is_none_or(|nulls| nulls.is_valid(row));
    let positions = dictionary.normalized_keys().into_iter().enumerate();
    union::of_text(
        values,
        positions.map(|(row, key)| is_valid(row).then_some(key)),
    )
}

fn runs<R: RunEndIndexType>(runs: &RunArray<R>) -> Result<ArrayRef, Error> {
    let positions = (0..runs.len()).map(|row| runs.get_physical_index(row));
    if runs.values().data_type().is_string() {
        return union::of_text(runs.values(), positions.map(Some));
    }
    let positions = UInt64Array::from_iter_values(positions.map(|position| position as u64));
    id_array(&take(runs.values(), &positions, None)?)
}
