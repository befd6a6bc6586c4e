use std::sync::Arc;

use arrow_array::types::Int64Type;
use arrow_array::{Array, ArrayRef, LargeBinaryArray};
use arrow_schema::DataType;

use super::{Argument, Call, Manual, ScalarFunction};
use crate::Error;

pub(super) const FUNCTION: ScalarFunction = ScalarFunction {
    argument_count: 2..=3,
    arguments: &[Argument::Sketch, Argument::Integer],
    result: |_| Ok(DataType::LargeBinary),
    evaluate,
    manual: Manual {
        name: "ell_reduce",
        syntax: "ell_reduce(sketch, precision [, d])",
        description: "The sketch that the same values would have given with a smaller `precision` or `d`. \
            Asking for more than it has leaves that parameter as it is.",
        example: "SELECT ell_info(ell_reduce(ell_sketch(tailnum), 8))['bytes'] AS bytes FROM flights",
    },
};

/// No sketch has a greater d, so asking for it changes none.
const GREATEST_D: i64 = 58;

fn evaluate(call: &Call) -> Result<ArrayRef, Error> {
    let sketches = call.sketches(0)?;
    let (p, d) = (
        call.numbers::<Int64Type>(1, 0)?,
        call.numbers::<Int64Type>(2, GREATEST_D)?,
    );
    let reduced: LargeBinaryArray = call.each_row(|row| match sketches.get(row)? {
        Some(sketch) if p.is_valid(row) && d.is_valid(row) => {
            Ok(Some(sketch.reduce(p.value(row), d.value(row))?.to_bytes()))
        }
        _ => Ok(None),
    })?;
    Ok(Arc::new(reduced))
}
