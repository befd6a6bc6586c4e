use std::sync::Arc;

use arrow::array::{ArrayRef, Int64Array};
use arrow::datatypes::DataType;
use datafusion_common::Result;

use super::{Call, Definition, Kind, Manual};

pub(crate) const FUNCTION: Definition = Definition {
    name: "ell_intersection_count",
    argument_count: 2..=2,
    arguments: &[Kind::Sketch],
    result: |_| Ok(DataType::Int64),
    evaluate,
    manual: Manual {
        syntax: "ell_intersection_count(a, b)",
        description: "Estimates how many values two sketches share, by joint maximum likelihood. \
            It is never negative, and never above the smaller count. NULL gives NULL.",
        example: "SELECT ell_intersection_count(ell_sketch(tailnum) FILTER (WHERE origin = 'JFK'), \
            ell_sketch(tailnum) FILTER (WHERE origin = 'LGA')) AS shared FROM flights",
    },
};

fn evaluate(call: &Call) -> Result<ArrayRef> {
    let counts: Int64Array = call.each_overlap(|overlap| overlap.both())?;
    Ok(Arc::new(counts))
}
