//! The limit on how deep the types of Parquet and Arrow columns nest.
//!
//! The Parquet decoder follows a schema by recursion, and a stack overflow cannot be caught. So the
//! depth is first read here from the footer, which is in Thrift's compact encoding.

use arrow::datatypes::{DataType, Schema};
use thrift::protocol::{TCompactInputProtocol, TInputProtocol, TType};

use crate::error::{Error, Result};
use crate::place::Place;

/// How deep a column's type may nest. Arrow's own decoder of schemas stops just past this.
pub const MAX_TYPE_DEPTH: usize = 60;
/// A list or a map is two groups in Parquet, and the schema itself is one.
const MAX_GROUPS: usize = 2 * MAX_TYPE_DEPTH + 1;

pub(crate) fn too_deep(file: &str) -> Error {
    let problem = format!("a column's type nests deeper than the limit of {MAX_TYPE_DEPTH}");
    Error::at(file, problem)
}

/// Refuses the schema of a file that is past [`MAX_TYPE_DEPTH`].
pub fn check_type_depth(file: &str, schema: &Schema) -> Result<()> {
    match (schema.fields().iter()).any(|field| depth(field.data_type()) > MAX_TYPE_DEPTH) {
        true => Err(too_deep(file)),
        false => Ok(()),
    }
}

fn depth(data_type: &DataType) -> usize {
    use DataType::*;
    match data_type {
        Struct(fields) => 1 + (fields.iter().map(|it| depth(it.data_type())).max()).unwrap_or(0),
        List(item)
        | LargeList(item)
        | ListView(item)
        | LargeListView(item)
        | FixedSizeList(item, _)
        | Map(item, _) => 1 + depth(item.data_type()),
        _ => 0,
    }
}

/// A footer that makes no sense passes, for the decoder to describe.
pub(super) fn check_parquet_footer(place: &Place, footer: &[u8]) -> Result<()> {
    match nests_too_deep(footer) {
        Ok(true) => Err(too_deep(&place.name)),
        _ => Ok(()),
    }
}

/// The schema is a list of its nodes, depth first, each with its number of children.
fn nests_too_deep(footer: &[u8]) -> thrift::Result<bool> {
    const SCHEMA_FIELD: i16 = 2;
    const CHILDREN_FIELD: i16 = 5;
    let footer = &mut TCompactInputProtocol::new(footer);
    footer.read_struct_begin()?;
    find_field(footer, SCHEMA_FIELD)?;
    let mut children_to_come: Vec<i32> = Vec::new();
    for _ in 0..footer.read_list_begin()?.size {
        while children_to_come.pop_if(|left| *left <= 0).is_some() {}
        children_to_come
            .last_mut()
            .into_iter()
            .for_each(|left| *left -= 1);
        footer.read_struct_begin()?;
        while find_field(footer, CHILDREN_FIELD)? {
            children_to_come.extend(Some(footer.read_i32()?).filter(|&count| count > 0));
        }
        footer.read_struct_end()?;
        if children_to_come.len() > MAX_GROUPS {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Goes to a field of the current struct, or else to its end.
fn find_field(footer: &mut impl TInputProtocol, id: i16) -> thrift::Result<bool> {
    loop {
        match footer.read_field_begin()? {
            field if field.field_type == TType::Stop => return Ok(false),
            field if field.id == Some(id) => return Ok(true),
            field => footer.skip(field.field_type)?,
        }
    }
}
