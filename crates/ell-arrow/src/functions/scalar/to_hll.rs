use std::sync::Arc;

use arrow_array::{ArrayRef, BinaryViewArray};
use arrow_schema::DataType;
use ell_core::HashKind;

use super::{Argument, Call, Manual, ScalarFunction};
use crate::Error;

pub(super) const FUNCTION: ScalarFunction = ScalarFunction {
    argument_count: 1..=2,
    arguments: &[Argument::Sketch, Argument::Text],
    result: |_| Ok(DataType::BinaryView),
    evaluate,
    manual: Manual {
        name: "ell_to_hll",
        syntax: "ell_to_hll(sketch [, options])",
        description: "A sketch from `ell_from_hll` or `ell_sketch_like`, as bytes that its system reads and \
            merges as its own. `options` are for a PostgreSQL column that is not the default: its type, as \
            `'hll(11, 6, 0, 1)'`, or what differs, as `'regwidth=6, expthresh=0'`. NULL gives NULL, and so does \
            the union of no sketches, which belongs to no system.",
        example: "SELECT encode(ell_to_hll(ell_sketch_like(origin, 'datasketches')), 'hex') AS airports FROM flights",
    },
};

fn evaluate(call: &Call) -> Result<ArrayRef, Error> {
    let (sketches, options) = (call.sketches(0)?, call.texts(1)?);
    let exported: BinaryViewArray = call.each_row(|row| match sketches.get(row)? {
        Some(sketch) if !sketch.is_empty() || sketch.hash_kind() != HashKind::Standard => {
            let bytes = options.get(row).map(|it| sketch.to_hll_with(it));
            bytes.transpose()
        }
        _ => Ok(None),
    })?;
    Ok(Arc::new(exported))
}
