//! The constant arguments after the first, such as `precision, t, d`.

use std::sync::Arc;

use arrow::array::RecordBatch;
use arrow::datatypes::DataType;
use datafusion_common::tree_node::TreeNode;
use datafusion_common::{Result, ScalarValue, plan_err};
use datafusion_expr::function::AccumulatorArgs;
use datafusion_expr::{ColumnarValue, Expr};
use ell_arrow::functions::{AggregateFunction, Aggregation, Argument};

use crate::error::refusal;

const FORMAT: &str = "the format must be a constant such as 'datasketches'";
const PRECISION: &str = "precision must be a constant between 2 and 20";
const T: &str = "t must be a constant between 0 and 3";
const D: &str = "d must be a constant between 0 and 58 - t";

pub(super) fn of_physical(
    function: &str,
    definition: &AggregateFunction,
    args: &AccumulatorArgs,
) -> Result<Aggregation> {
    let constants = args.exprs.get(1..).unwrap_or_default();
    if constants.is_empty() {
        return call(function, definition, &[]);
    }
    // A constant may be a cast or an expression. On no rows a `CASE` gives a scalar whatever it
    // reads, but a column among its parts does not.
    let no_rows = RecordBatch::new_empty(Arc::new(args.schema.clone()));
    let values = constants.iter().map(|constant| {
        let varies = constant.exists(|part| {
            Ok(matches!(
                part.evaluate(&no_rows),
                Ok(ColumnarValue::Array(_))
            ))
        })?;
        match constant.evaluate(&no_rows)? {
            ColumnarValue::Scalar(value) if !varies => Ok(Some(value)),
            _ => Ok(None),
        }
    });
    call(function, definition, &values.collect::<Result<Vec<_>>>()?)
}

/// Gives the error of [`of_physical`] at planning, where that is already certain.
pub(super) fn check_logical(
    function: &str,
    definition: &AggregateFunction,
    args: &[Expr],
) -> Result<()> {
    let literals: Option<Vec<_>> = args
        .iter()
        .skip(1)
        .map(|arg| arg.as_literal().cloned().map(Some))
        .collect();
    literals.map_or(Ok(()), |literals| {
        call(function, definition, &literals).map(drop)
    })
}

/// A value is `None` if it varies by row.
fn call(
    function: &str,
    definition: &AggregateFunction,
    values: &[Option<ScalarValue>],
) -> Result<Aggregation> {
    let (ranges, hint): (&[&str], _) = match definition.argument(1) {
        Argument::HllFormat => (&[FORMAT, PRECISION, D], ""),
        _ => (
            &[PRECISION, T, D],
            "; to count several columns, write struct(a, b)",
        ),
    };
    let mut constants = Vec::new();
    for (value, &range) in values.iter().zip(ranges) {
        let Some(value) = value else {
            return plan_err!("{function}: {range}, but it varies by row{hint}");
        };
        constants.push(
            match (value.try_as_str(), value.cast_to(&DataType::Int64)) {
                (Some(Some(text)), _) => text.into(),
                (_, Ok(ScalarValue::Int64(Some(number)))) => number.into(),
                _ => return plan_err!("{function}: {range}, but is {value}"),
            },
        );
    }
    definition
        .bind(&constants)
        .map_err(|cause| refusal(function, cause))
}
