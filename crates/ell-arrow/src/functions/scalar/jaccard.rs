use std::sync::Arc;

use arrow_array::{ArrayRef, Float64Array};
use arrow_schema::DataType;

use super::{Argument, Call, Manual, ScalarFunction};
use crate::Error;

pub(super) const FUNCTION: ScalarFunction = ScalarFunction {
    argument_count: 2..=2,
    arguments: &[Argument::Sketch],
    result: |_| Ok(DataType::Float64),
    evaluate,
    manual: Manual {
        name: "ell_jaccard",
        syntax: "ell_jaccard(a, b)",
        description: "Estimates the share of two sketches' values that are in both, from 0 to 1. \
            Two empty sketches give 1, and NULL gives NULL.",
        example: "SELECT round(ell_jaccard(ell_sketch(tailnum) FILTER (WHERE origin = 'JFK'), \
            ell_sketch(tailnum) FILTER (WHERE origin = 'LGA')), 2) AS similarity FROM flights",
    },
};

fn evaluate(call: &Call) -> Result<ArrayRef, Error> {
    let shares: Float64Array = call.each_overlap(|overlap| overlap.jaccard())?;
    Ok(Arc::new(shares))
}
