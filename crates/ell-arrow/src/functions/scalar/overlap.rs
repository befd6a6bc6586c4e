use std::sync::Arc;

use arrow_array::ArrayRef;
use arrow_schema::DataType;

use super::structs::OVERLAP;
use super::{Argument, Call, Manual, ScalarFunction};
use crate::Error;

pub(super) const FUNCTION: ScalarFunction = ScalarFunction {
    argument_count: 2..=2,
    arguments: &[Argument::Sketch],
    result: |_| Ok(DataType::Struct(OVERLAP.fields())),
    evaluate,
    manual: Manual {
        name: "ell_overlap",
        syntax: "ell_overlap(a, b)",
        description: "A struct of `both`, `only_a` and `only_b`, each with 95 % bounds such as \
            `both_lower` and `both_upper`. If `both_lower` is 0, the overlap cannot be told from noise. \
            NULL gives NULL.",
        example: "SELECT ell_overlap(ell_sketch(dest) FILTER (WHERE origin = 'JFK'), \
            ell_sketch(dest) FILTER (WHERE origin = 'LGA')) AS destinations FROM flights",
    },
};

fn evaluate(call: &Call) -> Result<ArrayRef, Error> {
    let rows: Vec<_> = call.each_overlap(|overlap| OVERLAP.row(overlap))?;
    Ok(Arc::new(OVERLAP.column(&rows)))
}
