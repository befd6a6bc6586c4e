//! Tests for stored windows that do not fit inside the periods that a query rolls them into.

use arrow::datatypes::DataType;
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{Column, DFSchema, ExprSchema, ScalarValue};
use datafusion::logical_expr::{Expr, cast, lit};

use crate::calls::as_call;

/// What is true of a row whose window crosses from one value of `key` into another. `None` unless
/// the key is a period that is worked out from `window_start`.
pub(crate) fn misfit_test(key: &Expr, input: &DFSchema) -> Option<Expr> {
    let key = key.clone().unalias();
    let start = key
        .column_refs()
        .into_iter()
        .find(|it| it.name == "window_start")?
        .clone();
    let end = Column::new(start.relation.clone(), "window_end");
    let time_type = |column| {
        let data_type = input.field_from_column(column).ok()?.data_type();
        matches!(data_type, DataType::Timestamp(..)).then(|| data_type.clone())
    };
    let data_type = time_type(&start).filter(|it| time_type(&end).as_ref() == Some(it))?;
    let key_at = |time: Expr| {
        let moved = key
            .clone()
            .transform_up(|expr| match expr.try_as_col() == Some(&start) {
                true => Ok(Transformed::yes(time.clone())),
                false => Ok(Transformed::no(expr)),
            });
        Some(moved.ok()?.data)
    };
    let has = |test: fn(&Expr) -> bool| key.exists(|it| Ok(test(it))).unwrap_or(false);
    let last = key_at(Expr::Column(end.clone()) - lit(ScalarValue::new_interval_dt(0, 1)))?;
    let crosses = key.clone().not_eq(last.clone());
    if has(|it| matches!(as_call(it), Some(("date_trunc" | "date_bin", _)))) {
        return Some(crosses);
    }
    // A key that changes twice within a window is only its label.
    let half = |column: &Column| cast(column.clone().into(), DataType::Int64) / lit(2i64);
    let middle = key_at(cast(half(&start) + half(&end), data_type))?;
    has(may_name_period).then(|| crosses.and(middle.clone().eq(key.clone()).or(middle.eq(last))))
}

fn may_name_period(expr: &Expr) -> bool {
    match expr {
        Expr::Cast(cast) => matches!(cast.field.data_type(), DataType::Date32 | DataType::Date64),
        _ => matches!(
            as_call(expr),
            Some(("date_part" | "to_char" | "to_date", _))
        ),
    }
}
