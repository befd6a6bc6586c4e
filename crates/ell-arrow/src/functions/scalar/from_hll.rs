use std::sync::Arc;

use arrow_array::ArrayRef;
use arrow_array::cast::AsArray;
use arrow_cast::cast;
use arrow_schema::DataType;
use ell_core::Sketch;

use super::{Argument, Call, Manual, ScalarFunction};
use crate::column::decode_hex_or_base64;
use crate::{Error, SketchBuilder, SketchColumn};

pub(super) const FUNCTION: ScalarFunction = ScalarFunction {
    argument_count: 2..=2,
    arguments: &[Argument::Hll, Argument::HllFormat],
    result: |_| Ok(DataType::LargeBinary),
    evaluate,
    manual: Manual {
        name: "ell_from_hll",
        syntax: "ell_from_hll(bytes, format)",
        description: "Another system's HyperLogLog, as binary, hex or base64, as a sketch with the same \
            registers. The `format` is `datasketches`, `datasketches-utf16`, `redis` or `postgresql`. \
            A sketch of ours with that hash passes through. NULL gives NULL.",
        example: "SELECT ell_estimate(ell_from_hll('\\x128b7f8895a3f5af28cafe', 'postgresql')) AS n",
    },
};

fn evaluate(call: &Call) -> Result<ArrayRef, Error> {
    let mut stored = call.values(0)?;
    if !SketchColumn::accepts(stored.data_type()) {
        let texts = cast(&stored, &DataType::BinaryView)?;
        stored = Arc::new(decode_hex_or_base64(texts.as_binary_view()));
    }
    let (stored, formats) = (SketchColumn::new(&stored)?, call.texts(1)?);
    let mut sketches = SketchBuilder::with_capacity(call.rows, 0);
    call.each_row::<(), ()>(|row| {
        let (Some(bytes), Some(format)) = (stored.bytes(row), formats.get(row)) else {
            sketches.append_null();
            return Ok(());
        };
        match Sketch::from_hll(bytes, format.parse()?) {
            Err(ell_core::Error::UndefinedHll) => sketches.append_null(),
            sketch => sketches.append(&sketch?),
        }
        Ok(())
    })?;
    Ok(Arc::new(sketches.finish()))
}
