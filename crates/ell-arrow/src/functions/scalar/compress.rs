use std::sync::Arc;

use arrow_array::{ArrayRef, LargeBinaryArray};
use arrow_schema::DataType;

use super::{Argument, Call, Manual, ScalarFunction};
use crate::Error;

pub(super) const FUNCTION: ScalarFunction = ScalarFunction {
    argument_count: 1..=1,
    arguments: &[Argument::Sketch],
    result: |_| Ok(DataType::LargeBinary),
    evaluate,
    manual: Manual {
        name: "ell_compress",
        syntax: "ell_compress(sketch)",
        description: "The same sketch in fewer bytes, without loss, for storing. Every function reads \
            it as it does any sketch. Where it would be no shorter, it stays in its plain form.",
        example: "SELECT ell_info(ell_compress(ell_sketch(tailnum)))['bytes'] AS bytes FROM flights",
    },
};

fn evaluate(call: &Call) -> Result<ArrayRef, Error> {
    let sketches = call.sketches(0)?;
    let compressed: LargeBinaryArray = call.each_row(|row| {
        Ok(sketches
            .get(row)?
            .map(|sketch| sketch.to_compressed_bytes()))
    })?;
    Ok(Arc::new(compressed))
}
