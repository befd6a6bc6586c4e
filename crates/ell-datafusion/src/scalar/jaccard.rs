use std::sync::Arc;

use arrow::array::{ArrayRef, Float64Array};
use arrow::datatypes::DataType;
use datafusion_common::Result;

use super::{Call, Definition, Kind, Manual};

pub(crate) const FUNCTION: Definition = Definition {
    name: "ell_jaccard",
    argument_count: 2..=2,
    arguments: &[Kind::Sketch],
    result: |_| Ok(DataType::Float64),
    evaluate,
    manual: Manual {
        syntax: "ell_jaccard(a, b)",
        description: "Estimates the share of two sketches' values that are in both, from 0 to 1. \
            Two empty sketches give 1, and NULL gives NULL.",
        example: "SELECT round(ell_jaccard(ell_sketch(tailnum) FILTER (WHERE origin = 'JFK'), \
            ell_sketch(tailnum) FILTER (WHERE origin = 'LGA')), 2) AS similarity FROM flights",
    },
};

fn evaluate(call: &Call) -> Result<ArrayRef> {
    let shares: Float64Array = call.each_overlap(|overlap| overlap.jaccard())?;
    Ok(Arc::new(shares))
}
