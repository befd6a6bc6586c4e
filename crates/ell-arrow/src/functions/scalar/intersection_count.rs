use std::sync::Arc;

use arrow_array::{ArrayRef, Int64Array};
use arrow_schema::DataType;

use super::{Argument, Call, Manual, ScalarFunction};
use crate::Error;

pub(super) const FUNCTION: ScalarFunction = ScalarFunction {
    argument_count: 2..=2,
    arguments: &[Argument::Sketch],
    result: |_| Ok(DataType::Int64),
    evaluate,
    manual: Manual {
        name: "ell_intersection_count",
        syntax: "ell_intersection_count(a, b)",
        description: "Estimates how many values two sketches share, by joint maximum likelihood. \
            It is never negative, and never above the smaller count. NULL gives NULL.",
        example: "SELECT ell_intersection_count(ell_sketch(tailnum) FILTER (WHERE origin = 'JFK'), \
            ell_sketch(tailnum) FILTER (WHERE origin = 'LGA')) AS shared FROM flights",
    },
};

fn evaluate(call: &Call) -> Result<ArrayRef, Error> {
    let counts: Int64Array = call.each_overlap(|overlap| overlap.both())?;
    Ok(Arc::new(counts))
}
