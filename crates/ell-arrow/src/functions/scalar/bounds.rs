use std::sync::Arc;

use arrow_array::types::Float64Type;
use arrow_array::{Array, ArrayRef};
use arrow_schema::DataType;

use super::structs::BOUNDS;
use super::{Argument, Call, Manual, ScalarFunction};
use crate::Error;

pub(super) const FUNCTION: ScalarFunction = ScalarFunction {
    argument_count: 1..=2,
    arguments: &[Argument::Sketch, Argument::Number],
    result: |_| Ok(DataType::Struct(BOUNDS.fields())),
    evaluate,
    manual: Manual {
        name: "ell_bounds",
        syntax: "ell_bounds(sketch [, confidence])",
        description: "A struct of `lower` and `upper`, which hold the true count with the given \
            confidence, 0.95 by default. They are tight while the sketch holds tokens.",
        example: "SELECT ell_bounds(ell_sketch(tailnum)) AS aircraft, \
            ell_bounds(ell_sketch(dest), 0.99) AS destinations FROM flights",
    },
};

fn evaluate(call: &Call) -> Result<ArrayRef, Error> {
    let (sketches, confidence) = (call.sketches(0)?, call.numbers::<Float64Type>(1, 0.95)?);
    let rows: Vec<_> = call.each_row(|row| match sketches.get(row)? {
        Some(sketch) if confidence.is_valid(row) => {
            Ok(Some(BOUNDS.row(&sketch.bounds(confidence.value(row))?)))
        }
        _ => Ok(None),
    })?;
    Ok(Arc::new(BOUNDS.column(&rows)))
}
