//! Looks at what passes into a query's sketches, and changes nothing.

use std::hash::{Hash, Hasher};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use arrow::array::AsArray;
use arrow::datatypes::{DataType, FieldRef};
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::common::{Column, ExprSchema, Result, ScalarValue};
use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::{
    Aggregate, ColumnarValue, Expr, LogicalPlan, ReturnFieldArgs, ScalarFunctionArgs, ScalarUDF,
    ScalarUDFImpl, Signature, Volatility, lit,
};
use ell_io::ValueKinds;

/// A function that gives back its first argument.
#[derive(Debug)]
pub(crate) struct Watcher {
    signature: Signature,
    /// What messages call the values, if their kinds are watched.
    column: Option<String>,
    pub(crate) kinds: Mutex<ValueKinds>,
    /// Whether a further argument was ever true: a stored window did not fit in its group.
    pub(crate) saw_misfit: AtomicBool,
}

impl Watcher {
    fn call(column: Option<String>, arguments: Vec<Expr>) -> Expr {
        let (signature, kinds) = (
            Signature::variadic_any(Volatility::Immutable),
            Mutex::default(),
        );
        ScalarUDF::from(Self {
            signature,
            column,
            kinds,
            saw_misfit: false.into(),
        })
        .call(arguments)
    }
}

impl PartialEq for Watcher {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl Eq for Watcher {}

impl Hash for Watcher {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.column.hash(state);
    }
}

impl ScalarUDFImpl for Watcher {
    fn name(&self) -> &str {
        "ell_watch"
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn return_type(&self, arguments: &[DataType]) -> Result<DataType> {
        Ok(arguments[0].clone())
    }

    fn return_field_from_args(&self, arguments: ReturnFieldArgs) -> Result<FieldRef> {
        Ok(Arc::clone(&arguments.arg_fields[0]))
    }

    fn invoke_with_args(&self, mut call: ScalarFunctionArgs) -> Result<ColumnarValue> {
        if let Some(column) = &self.column {
            let seen = ValueKinds::of_array(QUERY, column, &call.args[0].to_array(1)?);
            if let Ok(mut kinds) = self.kinds.lock() {
                kinds.add(&seen);
            }
        }
        for misfits in call.args.split_off(1) {
            self.saw_misfit
                .fetch_or(misfits.to_array(1)?.as_boolean().true_count() > 0, Relaxed);
        }
        Ok(call.args.remove(0))
    }
}

/// What messages call the origin of the values that a statement counts.
pub(crate) const QUERY: &str = "the query";

/// The name and the arguments of an aggregate or a scalar function.
pub(crate) fn as_call(expr: &Expr) -> Option<(&str, &[Expr])> {
    match expr {
        Expr::ScalarFunction(call) => Some((call.name(), &call.args)),
        Expr::AggregateFunction(call) => Some((call.func.name(), &call.params.args)),
        Expr::WindowFunction(call) => Some((call.fun.name(), &call.params.args)),
        _ => None,
    }
}

/// The columns that an expression reads, for a message.
pub(crate) fn columns_of(expr: &Expr) -> String {
    let mut names: Vec<_> = expr
        .column_refs()
        .iter()
        .map(|column| column.name.as_str())
        .collect();
    names.sort_unstable();
    if names.is_empty() {
        expr.human_display().to_string()
    } else {
        names.join(", ")
    }
}

/// Puts a watcher on the argument of each `ell_sketch`, and of each `ell_merge` that rolls windows up.
pub(crate) fn add_watchers(plan: LogicalPlan) -> Result<LogicalPlan> {
    let watch = |plan: LogicalPlan| {
        let misfits = match &plan {
            LogicalPlan::Aggregate(aggregate) => misfits(aggregate)?,
            LogicalPlan::Window(_) => Vec::new(),
            _ => return Ok(Transformed::no(plan)),
        };
        let names = NamePreserver::new(&plan);
        plan.map_expressions(|mut expr| {
            let (name, watched) = (
                names.save(&expr),
                match as_call(&expr) {
                    Some(("ell_sketch", [value, ..])) => {
                        Watcher::call(Some(columns_of(value)), vec![value.clone()])
                    }
                    Some(("ell_merge", [sketch, ..])) if !misfits.is_empty() => {
                        Watcher::call(None, [std::slice::from_ref(sketch), &misfits].concat())
                    }
                    _ => return Ok(Transformed::no(expr)),
                },
            );
            match &mut expr {
                Expr::AggregateFunction(call) => call.params.args[0] = watched,
                Expr::WindowFunction(call) => call.params.args[0] = watched,
                _ => {}
            }
            Ok(Transformed::yes(name.restore(expr)))
        })
    };
    plan.transform_up_with_subqueries(watch).data()
}

/// For each key that is worked out from `window_start`, whether a window's last moment gives another.
fn misfits(aggregate: &Aggregate) -> Result<Vec<Expr>> {
    let is_time = |column: &Column| {
        let field = aggregate.input.schema().field_from_column(column);
        field.is_ok_and(|field| matches!(field.data_type(), DataType::Timestamp(..)))
    };
    let to_last_moment = |expr: Expr| {
        let start = expr
            .try_as_col()
            .filter(|it| it.name == "window_start" && is_time(it));
        Ok(
            match start
                .map(|it| Column::new(it.relation.clone(), "window_end"))
                .filter(is_time)
            {
                Some(end) => {
                    Transformed::yes(Expr::Column(end) - lit(ScalarValue::new_interval_dt(0, 1)))
                }
                None => Transformed::no(expr),
            },
        )
    };
    let mut misfits = Vec::new();
    for key in datafusion::logical_expr::utils::grouping_set_to_exprlist(&aggregate.group_expr)? {
        let key = key.clone().unalias();
        let at_end = key.clone().transform_up(to_last_moment)?;
        if at_end.transformed && rounds_down(&key) {
            misfits.push(key.not_eq(at_end.data));
        }
    }
    Ok(misfits)
}

/// Whether an expression names a period, and does not just move or spell an instant.
fn rounds_down(key: &Expr) -> bool {
    let rounds = |expr: &Expr| match expr {
        Expr::Cast(cast) => Ok(matches!(
            cast.field.data_type(),
            DataType::Date32 | DataType::Date64
        )),
        _ => Ok(matches!(
            as_call(expr),
            Some((
                "date_trunc" | "date_bin" | "date_part" | "to_char" | "to_date",
                _
            ))
        )),
    };
    key.exists(rounds).unwrap_or(false)
}
