use std::sync::Arc;

use arrow::array::{ArrayRef, Int64Array};
use arrow::datatypes::DataType;
use datafusion_common::Result;

use super::{Call, Definition, Kind, Manual};

pub(crate) const FUNCTION: Definition = Definition {
    name: "ell_estimate",
    argument_count: 1..=1,
    arguments: &[Kind::Sketch],
    result: |_| Ok(DataType::Int64),
    evaluate,
    manual: Manual {
        syntax: "ell_estimate(sketch)",
        description: "The BIGINT that `approx_distinct_ell` gives for the same values. NULL gives NULL.",
        example: "SELECT ell_estimate(ell_sketch(tailnum)) AS aircraft FROM flights",
    },
};

fn evaluate(call: &Call) -> Result<ArrayRef> {
    let sketches = call.sketches(0)?;
    let counts: Int64Array =
        call.each_row(|row| Ok(sketches.get(row)?.map(|sketch| sketch.estimate())))?;
    Ok(Arc::new(counts))
}
