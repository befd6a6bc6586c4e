use std::sync::Arc;

use arrow::array::ArrayRef;
use arrow::datatypes::DataType;
use datafusion_common::Result;
use ell_arrow::internal::unite_each_row;

use super::{Call, Definition, Kind, Manual};
use crate::arguments::column_failure;

pub(crate) const FUNCTION: Definition = Definition {
    name: "ell_union",
    argument_count: 1..=usize::MAX,
    arguments: &[Kind::Sketch],
    result: |_| Ok(DataType::LargeBinary),
    evaluate,
    manual: Manual {
        syntax: "ell_union(a, b, ...)",
        description: "The union of the sketches within a row, at the smallest of their precisions. \
            NULLs are skipped, and only NULLs give the empty sketch.",
        example: "SELECT ell_estimate(ell_union(ell_sketch(origin), ell_sketch(dest))) AS airports FROM flights",
    },
};

fn evaluate(call: &Call) -> Result<ArrayRef> {
    let columns = call.sketches_from(0)?;
    let unions = unite_each_row(call.rows(), |row| {
        columns.iter().map(move |column| column.bytes(row))
    });
    Ok(Arc::new(
        unions.map_err(|error| column_failure(FUNCTION.name, error))?,
    ))
}
