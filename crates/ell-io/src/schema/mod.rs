//! How the columns of several files, runs or processes become one set of columns.

mod cast;
mod types;

use std::sync::Arc;

use arrow::array::{ArrayRef, RecordBatch, RecordBatchOptions};
use arrow::datatypes::{FieldRef, Schema, SchemaRef};
use arrow::error::ArrowError;

pub(crate) use self::cast::{conform, conform_noting_loss, descend, plain};
pub(crate) use self::types::{
    UUID, common_type, flatten, is_binary, is_instant, is_text, map_leaves, nanoseconds_in,
    plain_type, with_nullable_fields,
};

/// The columns of several members, matched by name, each with a type that holds all its values.
#[derive(Debug)]
pub struct UnitedSchema {
    pub(crate) fields: Vec<FieldRef>,
    /// For each member, where each of its columns is.
    pub(crate) places: Vec<Vec<usize>>,
}

impl UnitedSchema {
    /// Unites the columns of `members`. Any may be NULL, since some member may lack it.
    pub fn of(members: &[impl AsRef<[FieldRef]>]) -> Self {
        let (fields, places) = types::unite_fields(members);
        Self { fields, places }
    }

    /// The united columns.
    pub fn schema(&self) -> SchemaRef {
        Arc::new(Schema::new(self.fields.clone()))
    }
}

/// A member's rows in a united schema, with NULL in the columns that it lacks.
pub(crate) fn arrange(rows: &RecordBatch, schema: &SchemaRef) -> Result<RecordBatch, ArrowError> {
    let (own, count) = (rows.schema_ref().fields(), rows.num_rows());
    let columns = cast::by_name(own, rows.columns(), schema.fields(), count, &mut false)?;
    record_batch(schema.clone(), columns, count)
}

/// A batch of `rows` rows, which may have no columns.
pub(crate) fn record_batch(
    schema: SchemaRef,
    columns: Vec<ArrayRef>,
    rows: usize,
) -> Result<RecordBatch, ArrowError> {
    let options = RecordBatchOptions::new().with_row_count(Some(rows));
    RecordBatch::try_new_with_options(schema, columns, &options)
}
