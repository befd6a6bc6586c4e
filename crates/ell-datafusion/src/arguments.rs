//! Checks of argument types, and errors that name the function.

use std::fmt::Display;

use arrow::datatypes::{DataType, FieldRef};
use datafusion_common::{DataFusionError, Result, exec_datafusion_err, plan_err};
use ell_arrow::SketchColumn;

/// What a function takes in one position. Each kind takes a bare NULL too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Kind {
    Value,
    Hash,
    Sketch,
    /// A list of sketches will do, if it is the only argument.
    SketchOrList,
    SetExpression,
    Integer,
    Number,
}

/// Checks the fields against the kinds, one for one.
pub(crate) fn check(
    function: &str,
    fields: &[FieldRef],
    kinds: impl IntoIterator<Item = Kind>,
) -> Result<()> {
    for ((position, field), kind) in (1..).zip(fields).zip(kinds) {
        let data_type = field.data_type();
        let plain_type = match data_type {
            DataType::Dictionary(_, values) => values,
            other => other,
        };
        let (kind, data_type, plain_type) = match (kind, item_type(data_type)) {
            (Kind::SketchOrList, Some(item)) if fields.len() == 1 => (Kind::Sketch, item, item),
            (Kind::SketchOrList, _) => (Kind::Sketch, data_type, plain_type),
            _ => (kind, data_type, plain_type),
        };
        let wanted = match kind {
            _ if data_type.is_null() => continue,
            Kind::Value if ell_arrow::is_sketch_field(field) => {
                return plan_err!(
                    "{function}: `{}` holds sketches, and this would count the sketches themselves; \
                     unite them with ell_merge, and count with ell_estimate(ell_merge(...))",
                    field.name()
                );
            }
            Kind::Hash if !matches!(data_type, DataType::Int64 | DataType::UInt64) => {
                "a 64-bit hash (BIGINT or BIGINT UNSIGNED)"
            }
            Kind::Sketch if plain_type.is_string() => {
                "a sketch (binary; for hex text, write decode(x, 'hex'))"
            }
            Kind::Sketch if !SketchColumn::accepts(data_type) => {
                "a sketch (binary; ell_sketch makes one)"
            }
            Kind::SetExpression if !plain_type.is_string() => "an expression, such as 'a & !b'",
            Kind::Integer if !plain_type.is_integer() => "an integer",
            Kind::Number if !plain_type.is_numeric() => "a number",
            _ => continue,
        };
        return plan_err!(
            "{function}: argument {position} must be {wanted}, but is {}",
            field.data_type()
        );
    }
    Ok(())
}

/// `None` unless it is a list.
pub(crate) fn item_type(data_type: &DataType) -> Option<&DataType> {
    use DataType::*;
    match data_type {
        List(item)
        | LargeList(item)
        | FixedSizeList(item, _)
        | ListView(item)
        | LargeListView(item) => Some(item.data_type()),
        _ => None,
    }
}

/// An error while a query runs.
pub(crate) fn failure(function: &str, cause: impl Display) -> DataFusionError {
    exec_datafusion_err!("{function}: {cause}")
}

/// As [`failure`], without the row, whose position in a batch would mean nothing to the user.
pub(crate) fn column_failure(function: &str, error: ell_arrow::Error) -> DataFusionError {
    match error {
        ell_arrow::Error::Sketch { cause, .. } => failure(function, cause),
        other => failure(function, other),
    }
}
