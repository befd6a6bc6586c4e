use std::sync::Arc;

use arrow::array::ArrayRef;
use arrow::datatypes::DataType;
use datafusion_common::Result;
use ell_arrow::internal::OVERLAP;

use super::{Call, Definition, Kind, Manual};

pub(crate) const FUNCTION: Definition = Definition {
    name: "ell_overlap",
    argument_count: 2..=2,
    arguments: &[Kind::Sketch],
    result: |_| Ok(DataType::Struct(OVERLAP.fields())),
    evaluate,
    manual: Manual {
        syntax: "ell_overlap(a, b)",
        description: "A struct of `both`, `only_a` and `only_b`, each with 95 % bounds such as \
            `both_lower` and `both_upper`. If `both_lower` is 0, the overlap cannot be told from noise. \
            NULL gives NULL.",
        example: "SELECT ell_overlap(ell_sketch(dest) FILTER (WHERE origin = 'JFK'), \
            ell_sketch(dest) FILTER (WHERE origin = 'LGA')) AS destinations FROM flights",
    },
};

fn evaluate(call: &Call) -> Result<ArrayRef> {
    let rows: Vec<_> = call.each_overlap(|overlap| OVERLAP.row(overlap))?;
    Ok(Arc::new(OVERLAP.column(&rows)))
}
