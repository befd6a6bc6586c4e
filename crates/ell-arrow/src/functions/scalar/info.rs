use std::sync::Arc;

use arrow_array::{ArrayRef, Float64Array, Int64Array, StringArray, StructArray};
use arrow_schema::{DataType, Field, Fields};
use ell_core::{Encoding, HashKind, Params, Sketch};

use super::{Argument, Call, Manual, ScalarFunction};
use crate::Error;

pub(super) const FUNCTION: ScalarFunction = ScalarFunction {
    argument_count: 1..=1,
    arguments: &[Argument::Sketch],
    result: |_| Ok(DataType::Struct(fields())),
    evaluate,
    manual: Manual {
        name: "ell_info",
        syntax: "ell_info(sketch)",
        description: "A struct of the parameters `precision`, `t` and `d`; the `hash` (`standard`, `custom`, or the format of `ell_from_hll`); \
            the `encoding` (`tokens`, `registers`, `compressed tokens` or `compressed registers`); \
            the stored size in `bytes`; and `relative_error`, the relative standard error of a large count.",
        example: "SELECT ell_info(ell_sketch(tailnum)) AS info FROM flights",
    },
};

fn fields() -> Fields {
    let fields = [
        ("precision", DataType::Int64),
        ("t", DataType::Int64),
        ("d", DataType::Int64),
        ("hash", DataType::Utf8),
        ("encoding", DataType::Utf8),
        ("bytes", DataType::Int64),
        ("relative_error", DataType::Float64),
    ];
    fields
        .into_iter()
        .map(|(name, data_type)| Field::new(name, data_type, true))
        .collect()
}

struct Info {
    params: Params,
    hash_kind: HashKind,
    encoding: Encoding,
    bytes: usize,
}

fn evaluate(call: &Call) -> Result<ArrayRef, Error> {
    let sketches = call.sketches(0)?;
    let rows: Vec<Option<Info>> = call.each_row(|row| {
        let Some(bytes) = sketches.bytes(row) else {
            return Ok(None);
        };
        let sketch = Sketch::from_bytes(bytes)?;
        Ok(Some(Info {
            params: sketch.params(),
            hash_kind: sketch.hash_kind(),
            encoding: Encoding::of(bytes)?,
            bytes: bytes.len(),
        }))
    })?;

    let infos = || rows.iter().map(Option::as_ref);
    let integers =
        |of: fn(&Info) -> i64| Arc::new(infos().map(|info| info.map(of)).collect::<Int64Array>());
    let texts = |of: fn(&Info) -> String| {
        Arc::new(infos().map(|info| info.map(of)).collect::<StringArray>())
    };
    let errors: Float64Array = infos()
        .map(|info| info.map(|info| info.params.relative_error()))
        .collect();
    let columns: Vec<ArrayRef> = vec![
        integers(|info| info.params.precision().into()),
        integers(|info| info.params.t().into()),
        integers(|info| info.params.d().into()),
        texts(|info| info.hash_kind.to_string()),
        texts(|info| info.encoding.to_string()),
        integers(|info| info.bytes as i64),
        Arc::new(errors),
    ];
    let nulls = rows.iter().map(Option::is_some).collect();
    Ok(Arc::new(StructArray::new(fields(), columns, Some(nulls))))
}
