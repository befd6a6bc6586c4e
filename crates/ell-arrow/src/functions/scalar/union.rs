use std::sync::Arc;

use arrow_array::ArrayRef;
use arrow_schema::DataType;

use super::{Argument, Call, Manual, ScalarFunction};
use crate::Error;
use crate::union::unite_each_row;

pub(super) const FUNCTION: ScalarFunction = ScalarFunction {
    argument_count: 1..=usize::MAX,
    arguments: &[Argument::Sketch],
    result: |_| Ok(DataType::LargeBinary),
    evaluate,
    manual: Manual {
        name: "ell_union",
        syntax: "ell_union(a, b, ...)",
        description: "The union of the sketches within a row, at the smallest of their precisions. \
            NULLs are skipped, and only NULLs give the empty sketch.",
        example: "SELECT ell_estimate(ell_union(ell_sketch(origin), ell_sketch(dest))) AS airports FROM flights",
    },
};

fn evaluate(call: &Call) -> Result<ArrayRef, Error> {
    let columns = call.sketches_from(0)?;
    let unions = unite_each_row(call.rows, |row| {
        columns.iter().map(move |column| column.bytes(row))
    });
    Ok(Arc::new(unions?))
}
