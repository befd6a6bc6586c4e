//! Brings a column to the type that it shares with others.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, ListArray, StringArray, StructArray, new_null_array};
use arrow::compute::{CastOptions, cast, cast_with_options, is_null, nullif};
use arrow::datatypes::{DataType, FieldRef, Fields};
use arrow::error::ArrowError;
use arrow::util::display::ArrayFormatter;

use super::types::{UUID, is_binary, is_text, plain_type};
use crate::names;

type Result<T> = std::result::Result<T, ArrowError>;

pub(crate) fn plain(array: &ArrayRef) -> Result<ArrayRef> {
    cast(array, plain_type(array.data_type()))
}

/// Casts a column. A value that does not fit is an error, never a NULL.
pub(crate) fn conform(column: &ArrayRef, to: &DataType) -> Result<ArrayRef> {
    conform_noting_loss(column, to, &mut false)
}

/// As [`conform`], and sets `rounded` if some integer has no float of its own.
pub(crate) fn conform_noting_loss(
    column: &ArrayRef,
    to: &DataType,
    rounded: &mut bool,
) -> Result<ArrayRef> {
    use DataType::*;
    let rows = column.len();
    Ok(match (column.data_type(), to) {
        (from, _) if from == to && !to.is_nested() => column.clone(),
        (from, _) if from != to && column.logical_null_count() == rows => new_null_array(to, rows),
        (Struct(own), Struct(fields)) => {
            let children = (0..own.len()).map(|index| descend(column, &[index]));
            let children = children.collect::<Result<Vec<_>>>()?;
            let children = by_name(own, &children, fields, rows, rounded)?;
            let nulls = column.nulls().cloned();
            Arc::new(StructArray::try_new_with_length(
                fields.clone(),
                children,
                nulls,
                rows,
            )?)
        }
        (List(own) | LargeList(own), List(item)) => {
            let lists = cast(column, &List(own.clone()))?;
            let (_, offsets, items, nulls) = lists.as_list::<i32>().clone().into_parts();
            let items = conform_noting_loss(&items, item.data_type(), rounded)?;
            Arc::new(ListArray::try_new(item.clone(), offsets, items, nulls)?)
        }
        (from, Utf8) if from.is_nested() => display(column)?,
        (from, Utf8) if *plain_type(from) == UUID => {
            let spell = |bytes: &[u8]| uuid::Uuid::from_slice(bytes).ok().map(|it| it.to_string());
            let uuids = plain(column)?;
            let uuids = uuids.as_fixed_size_binary().iter();
            Arc::new(uuids.map(|it| spell(it?)).collect::<StringArray>())
        }
        // Arrow would give the bytes in which a number is stored.
        (from, _) if is_binary(to) && !is_binary(from) && !is_text(from) => {
            cast(&conform(column, &Utf8)?, to)?
        }
        (from, _) => {
            let strict = CastOptions {
                safe: false,
                ..Default::default()
            };
            let result = cast_with_options(column, to, &strict)?;
            *rounded |=
                from.is_integer() && to.is_floating() && cast(&result, from)? != column.clone();
            result
        }
    })
}

/// The columns of the fields `own`, as those of `fields`.
pub(super) fn by_name(
    own: &Fields,
    columns: &[ArrayRef],
    fields: &Fields,
    rows: usize,
    rounded: &mut bool,
) -> Result<Vec<ArrayRef>> {
    let lists = [fields, own].map(|fields| fields.iter().map(|it| it.name().as_str()).collect());
    let mut found = vec![None; fields.len()];
    for ((place, field), column) in names::unite(&lists).1[1].iter().zip(own).zip(columns) {
        let name = field.name();
        let new = || ArrowError::SchemaError(format!("the column {name:?} is new"));
        *found.get_mut(*place).ok_or_else(new)? = Some(column);
    }
    let column = |(found, field): (Option<&ArrayRef>, &FieldRef)| match found {
        Some(column) => conform_noting_loss(column, field.data_type(), rounded),
        None => Ok(new_null_array(field.data_type(), rows)),
    };
    found.into_iter().zip(fields).map(column).collect()
}

/// The field of a struct column that `path` leads to. It is NULL wherever a struct above it is.
pub(crate) fn descend(column: &ArrayRef, path: &[usize]) -> Result<ArrayRef> {
    path.iter().try_fold(column.clone(), |parent, &index| {
        let child = parent.as_struct().column(index);
        // These types have no room for NULLs of their own.
        let can_be_masked = !matches!(
            child.data_type(),
            DataType::Null | DataType::Union(..) | DataType::RunEndEncoded(..)
        );
        match parent.null_count() > 0 && can_be_masked {
            true => nullif(child, &is_null(&parent)?),
            false => Ok(child.clone()),
        }
    })
}

/// Values of any type as the text that Arrow prints for them.
fn display(array: &ArrayRef) -> Result<ArrayRef> {
    let formatter = ArrayFormatter::try_new(array, &Default::default())?;
    let nulls = array.logical_nulls();
    let text = |row| {
        let is_valid = nulls.as_ref().is_none_or(|nulls| nulls.is_valid(row));
        (is_valid.then(|| formatter.value(row).try_to_string())).transpose()
    };
    Ok(Arc::new(
        (0..array.len())
            .map(text)
            .collect::<Result<StringArray>>()?,
    ))
}
