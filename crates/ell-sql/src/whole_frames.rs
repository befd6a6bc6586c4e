//! Keeps `ell_merge(…) OVER ()` within a limit on memory.
//!
//! DataFusion holds all the input of such a frame, and counts none of it. An aggregate that is joined
//! back to the rows gives the same result, and spills.

use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNodeRecursion};
use datafusion::common::{Column, Result};
use datafusion::logical_expr::expr::AggregateFunction;
use datafusion::logical_expr::{
    Expr, JoinType, LogicalPlan, LogicalPlanBuilder, Operator, Window, WindowFunctionDefinition,
    binary_expr,
};

pub(crate) fn join_whole_frames(plan: LogicalPlan) -> Result<LogicalPlan> {
    let rewrite = |plan| match &plan {
        LogicalPlan::Window(window)
            if window
                .window_expr
                .iter()
                .any(|it| as_aggregate(it).is_some())
                && repeats(&window.input)? =>
        {
            joined(window).map(Transformed::yes)
        }
        _ => Ok(Transformed::no(plan)),
    };
    plan.transform_up_with_subqueries(rewrite).data()
}

/// One of our aggregates and its keys, if its frame is the whole partition.
fn as_aggregate(expr: &Expr) -> Option<(Expr, &[Expr])> {
    let call = match expr {
        Expr::Alias(alias) => return as_aggregate(&alias.expr),
        Expr::WindowFunction(call) => call,
        _ => return None,
    };
    let (WindowFunctionDefinition::AggregateUDF(function), params) = (&call.fun, &call.params)
    else {
        return None;
    };
    let is_whole = params.window_frame.start_bound.is_unbounded()
        && params.window_frame.end_bound.is_unbounded();
    let is_ours = function.name().starts_with("ell_") || function.name() == "approx_distinct_ell";
    let (arguments, filter) = (params.args.clone(), params.filter.clone());
    let aggregate =
        AggregateFunction::new_udf(function.clone(), arguments, false, filter, Vec::new(), None);
    (is_whole && is_ours && !expr.is_volatile())
        .then_some((Expr::AggregateFunction(aggregate), &params.partition_by))
}

/// Whether a plan gives the same rows each time that it runs.
fn repeats(plan: &LogicalPlan) -> Result<bool> {
    let walk = plan.apply_with_subqueries(|node| {
        let may_vary = matches!(node, LogicalPlan::Limit(_))
            || node.expressions().iter().any(Expr::is_volatile);
        Ok(if may_vary {
            TreeNodeRecursion::Stop
        } else {
            TreeNodeRecursion::Continue
        })
    });
    Ok(walk? != TreeNodeRecursion::Stop)
}

fn joined(window: &Window) -> Result<LogicalPlan> {
    let input = || LogicalPlanBuilder::from(window.input.clone());
    let others: Vec<_> = window
        .window_expr
        .iter()
        .filter(|it| as_aggregate(it).is_none())
        .cloned()
        .collect();
    let mut rows = if others.is_empty() {
        input()
    } else {
        input().window(others)?
    };
    for expr in &window.window_expr {
        let (Some((aggregate, keys)), name) = (as_aggregate(expr), expr.schema_name().to_string())
        else {
            continue;
        };
        let key_name = |index: usize| format!("key {index} of {name}");
        let named_keys = (0..)
            .zip(keys)
            .map(|(index, key)| key.clone().alias(key_name(index)));
        let groups = input().aggregate(named_keys, [aggregate.alias(&name)])?;
        let is_same = |(index, key): (usize, &Expr)| {
            binary_expr(
                Column::from_name(key_name(index)).into(),
                Operator::IsNotDistinctFrom,
                key.clone(),
            )
        };
        rows = match keys {
            [] => groups.cross_join(rows.build()?)?,
            _ => groups.join_on(rows.build()?, JoinType::Inner, (0..).zip(keys).map(is_same))?,
        };
    }
    rows.project(window.schema.columns().into_iter().map(Expr::Column))?
        .build()
}
