use std::sync::Arc;

use arrow_array::{ArrayRef, Int64Array};
use arrow_schema::DataType;

use super::{Argument, Call, Manual, ScalarFunction};
use crate::Error;

pub(super) const FUNCTION: ScalarFunction = ScalarFunction {
    argument_count: 1..=1,
    arguments: &[Argument::Sketch],
    result: |_| Ok(DataType::Int64),
    evaluate,
    manual: Manual {
        name: "ell_estimate",
        syntax: "ell_estimate(sketch)",
        description: "The BIGINT that `approx_distinct_ell` gives for the same values. NULL gives NULL.",
        example: "SELECT ell_estimate(ell_sketch(tailnum)) AS aircraft FROM flights",
    },
};

fn evaluate(call: &Call) -> Result<ArrayRef, Error> {
    let sketches = call.sketches(0)?;
    let counts: Int64Array =
        call.each_row(|row| Ok(sketches.get(row)?.map(|sketch| sketch.estimate())))?;
    Ok(Arc::new(counts))
}
