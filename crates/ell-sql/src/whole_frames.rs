//! Keeps `ell_merge(…) OVER ()` within a limit on memory.
//!
//! DataFusion holds all the input of such a frame, and counts none of it. An aggregate whose one row
//! is joined back to the input gives the same result, and holds nothing.

use datafusion::common::Result;
use datafusion::common::tree_node::{Transformed, TransformedResult};
use datafusion::logical_expr::expr::AggregateFunction;
use datafusion::logical_expr::{
    Expr, LogicalPlan, LogicalPlanBuilder, Window, WindowFunctionDefinition,
};

use crate::calls::{has_node, is_ours};

pub(crate) fn join_whole_frames(plan: LogicalPlan) -> Result<LogicalPlan> {
    // The rows of a recursion can be read only once.
    if has_node(&plan, |node| matches!(node, LogicalPlan::RecursiveQuery(_))) {
        return Ok(plan);
    }
    let may_vary = |node: &LogicalPlan| {
        matches!(node, LogicalPlan::Limit(_)) || node.expressions().iter().any(Expr::is_volatile)
    };
    let rewrite = |plan| match &plan {
        LogicalPlan::Window(window)
            if window
                .window_expr
                .iter()
                .filter_map(as_aggregate)
                .any(|it| is_ours(it.func.name()))
                && !has_node(&window.input, may_vary) =>
        {
            joined(window).map(Transformed::yes)
        }
        _ => Ok(Transformed::no(plan)),
    };
    plan.transform_up_with_subqueries(rewrite).data()
}

/// The aggregate that gives the same, if the frame is all the rows and their order plays no part.
fn as_aggregate(expr: &Expr) -> Option<AggregateFunction> {
    let call = match expr {
        Expr::Alias(alias) => return as_aggregate(&alias.expr),
        Expr::WindowFunction(call) => call,
        _ => return None,
    };
    let (WindowFunctionDefinition::AggregateUDF(function), params) = (&call.fun, &call.params)
    else {
        return None;
    };
    let is_whole = params.partition_by.is_empty()
        && params.window_frame.start_bound.is_unbounded()
        && params.window_frame.end_bound.is_unbounded();
    let is_unordered =
        is_ours(function.name()) || ["count", "min", "max"].contains(&function.name());
    let (arguments, filter) = (params.args.clone(), params.filter.clone());
    (is_whole && is_unordered && !expr.is_volatile()).then(|| {
        AggregateFunction::new_udf(
            function.clone(),
            arguments,
            params.distinct,
            filter,
            Vec::new(),
            None,
        )
    })
}

fn joined(window: &Window) -> Result<LogicalPlan> {
    let input = || LogicalPlanBuilder::from(window.input.clone());
    let (mut aggregates, mut others) = (Vec::new(), Vec::new());
    for expr in &window.window_expr {
        match as_aggregate(expr) {
            Some(call) => {
                aggregates.push(Expr::AggregateFunction(call).alias(expr.schema_name().to_string()))
            }
            None => others.push(expr.clone()),
        }
    }
    let rows = if others.is_empty() {
        input()
    } else {
        input().window(others)?
    };
    let totals = input().aggregate(Vec::<Expr>::new(), aggregates)?;
    let columns = window.schema.columns().into_iter().map(Expr::Column);
    totals.cross_join(rows.build()?)?.project(columns)?.build()
}
