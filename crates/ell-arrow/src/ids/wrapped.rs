//! What SQL's `ell_id` returns: a union of ids, wrapped in a struct that hashes as its one field.
//!
//! An engine passes the result through kernels that would miscount a bare union. It has no validity
//! of its own, so `CASE` and outer joins cannot make its rows NULL, and a cast keeps one child and
//! drops the rest. A struct has validity and no such cast. A dictionary has validity too, but a sort
//! copies all of its values into every batch.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Int64Type, UInt64Type};
use arrow_array::{
    Array, ArrayRef, Int64Array, StructArray, UnionArray, downcast_integer_array, new_empty_array,
    new_null_array,
};
use arrow_schema::{DataType, Field};
use arrow_select::take::take;

use super::{id_array, union};
use crate::Error;

const FIELD_NAME: &str = "ell.id";

/// As [`id_array`], in a type that no engine coerces to another. Text, integers, dates and UUIDs
/// all give one type, so that they can meet in a column.
pub fn wrap_ids(array: &dyn Array) -> Result<ArrayRef, Error> {
    if is_wrapped(array.data_type()) {
        return id_array(array);
    }
    let ids = as_union(array)?;
    let field = Field::new(FIELD_NAME, ids.data_type().clone(), true);
    let wrapped = StructArray::try_new(
        [field].into_iter().collect(),
        vec![ids],
        array.logical_nulls(),
    );
    Ok(Arc::new(wrapped?))
}

/// The type that [`wrap_ids`] gives for arrays of this type.
pub fn wrapped_id_type(data_type: &DataType) -> Result<DataType, Error> {
    Ok(wrap_ids(&new_empty_array(data_type))?.data_type().clone())
}

/// The union inside a result of [`wrap_ids`], or `None` for any other array. A row that is NULL in
/// the wrapper may hold anything in the union.
pub fn unwrap_ids(array: &dyn Array) -> Option<&ArrayRef> {
    is_wrapped(array.data_type()).then(|| array.as_struct().column(0))
}

pub(crate) fn is_wrapped(data_type: &DataType) -> bool {
    let DataType::Struct(fields) = data_type else {
        return false;
    };
    matches!(&fields[..], [field]
        if field.name() == FIELD_NAME && matches!(field.data_type(), DataType::Union(..)))
}

fn as_union(array: &dyn Array) -> Result<ArrayRef, Error> {
    let ids = match array.data_type() {
        DataType::Dictionary(_, values) if !values.is_string() && !values.is_nested() => {
            let dictionary = array.as_any_dictionary();
            return as_union(&take(dictionary.values(), dictionary.keys(), None)?);
        }
        _ => id_array(array)?,
    };
    match ids.data_type() {
        same if *same == *union::TYPE => Ok(ids),
        DataType::Null => {
            union::of_one_form(union::INTEGER, new_null_array(&DataType::Int64, ids.len()))
        }
        DataType::Int64 => union::of_one_form(union::INTEGER, ids),
        DataType::UInt64 => unsigned(&ids),
        DataType::FixedSizeBinary(16) => union::of_one_form(union::UUID, ids),
        DataType::Date32 => union::of_one_form(union::DATE, ids),
        _ => {
            let narrow = ids.as_ref();
            #[allow(clippy::unnecessary_cast)]
            let wide: Int64Array = downcast_integer_array! {
                narrow => narrow.unary(|number| number as i64),
                _ => return other(ids)
            };
            union::of_one_form(union::INTEGER, Arc::new(wide))
        }
    }
}

/// Equal numbers go to the same child, so that SQL's `DISTINCT` agrees with the sketch.
fn unsigned(array: &dyn Array) -> Result<ArrayRef, Error> {
    let numbers = array.as_primitive::<UInt64Type>();
    if numbers.values().iter().fold(0, |all, number| all | number) >> 63 == 0 {
        let signed = numbers.unary::<_, Int64Type>(|number| number as i64);
        return union::of_one_form(union::INTEGER, Arc::new(signed));
    }
    let mut ids = union::Builder::new(numbers.len())?;
    for number in numbers {
        match number {
            Some(number) => ids.integer(number.into()),
            None => ids.null(),
        }
    }
    ids.finish()
}

/// A union of one child, which keeps a float from being coerced to a decimal, say.
fn other(values: ArrayRef) -> Result<ArrayRef, Error> {
    let field = Arc::new(Field::new("value", values.data_type().clone(), true));
    let (fields, type_ids) = ([(0, field)].into_iter().collect(), vec![0; values.len()]);
    let union = UnionArray::try_new(fields, type_ids.into(), None, vec![values])?;
    Ok(Arc::new(union))
}
