//! Checks of argument types.

use std::sync::Arc;

use arrow_array::Array;
use arrow_schema::{DataType, Field, FieldRef};

use crate::{Error, SketchColumn};

/// What a function takes in one position. Each takes the type of a bare NULL too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Argument {
    /// A value of any type. An engine must not cast it, which could change its hash.
    Value,
    /// The caller's own hash, as `Int64` or `UInt64`.
    Hash,
    /// A stored sketch, in any binary type.
    Sketch,
    /// A stored sketch or, if it is the only argument, a list of them.
    SketchOrList,
    /// Text such as `a & !b`.
    SetExpression,
    /// An integer of any width.
    Integer,
    /// A number of any type.
    Number,
    /// Another system's HyperLogLog, in any binary type or as hex text.
    Hll,
    /// Text that names an [`HllFormat`](ell_core::HllFormat).
    HllFormat,
    /// Any other text.
    Text,
}

pub(super) fn field_of(array: &dyn Array) -> FieldRef {
    Arc::new(Field::new("", array.data_type().clone(), true))
}

/// Checks the fields against the kinds, one for one.
pub(super) fn check(
    fields: &[FieldRef],
    kinds: impl IntoIterator<Item = Argument>,
) -> Result<(), Error> {
    for ((position, field), kind) in (1..).zip(fields).zip(kinds) {
        let data_type = field.data_type();
        let plain_type = match data_type {
            DataType::Dictionary(_, values) => values,
            other => other,
        };
        let (kind, data_type, plain_type) = match (kind, item_type(data_type)) {
            (Argument::SketchOrList, Some(item)) if fields.len() == 1 => {
                (Argument::Sketch, item, item)
            }
            (Argument::SketchOrList, _) => (Argument::Sketch, data_type, plain_type),
            _ => (kind, data_type, plain_type),
        };
        let wanted = match kind {
            _ if data_type.is_null() => continue,
            Argument::Value if crate::is_sketch_field(field) => {
                return Err(Error::InvalidCall(format!(
                    "`{}` holds sketches, and this would count the sketches themselves; \
                     unite them with ell_merge, and count with ell_estimate(ell_merge(...))",
                    field.name()
                )));
            }
            Argument::Hash if !matches!(data_type, DataType::Int64 | DataType::UInt64) => {
                "a 64-bit hash (BIGINT or BIGINT UNSIGNED)"
            }
            Argument::Sketch if plain_type.is_string() => {
                "a sketch (binary; for hex text, write decode(x, 'hex'))"
            }
            Argument::Sketch if !SketchColumn::accepts(data_type) => {
                "a sketch (binary; ell_sketch makes one)"
            }
            Argument::SetExpression if !plain_type.is_string() => "an expression, such as 'a & !b'",
            Argument::Hll if !plain_type.is_string() && !SketchColumn::accepts(data_type) => {
                "a HyperLogLog (binary, or hex text)"
            }
            Argument::HllFormat if !plain_type.is_string() => "a format, such as 'datasketches'",
            Argument::Text if !plain_type.is_string() => "text",
            Argument::Integer if !plain_type.is_integer() => "an integer",
            Argument::Number if !plain_type.is_numeric() => "a number",
            _ => continue,
        };
        return Err(Error::InvalidCall(format!(
            "argument {position} must be {wanted}, but is {}",
            field.data_type()
        )));
    }
    Ok(())
}

/// `None` unless it is a list.
pub(super) fn item_type(data_type: &DataType) -> Option<&DataType> {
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
