//! Makes one aggregate of `ell_estimate(ell_merge(…))`, so that the union is never turned into bytes.

use std::sync::Arc;

use datafusion_common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion_common::{Column, Result};
use datafusion_expr::expr_rewriter::NamePreserver;
use datafusion_expr::{Aggregate, Expr, LogicalPlan, Projection, Window, WindowFunctionDefinition};
use datafusion_optimizer::optimizer::ApplyOrder;
use datafusion_optimizer::{OptimizerConfig, OptimizerRule};

use crate::{aggregate, scalar};

#[derive(Debug)]
pub(crate) struct EstimateOfMerge;

impl OptimizerRule for EstimateOfMerge {
    fn name(&self) -> &str {
        "ell_estimate_of_merge"
    }

    fn apply_order(&self) -> Option<ApplyOrder> {
        Some(ApplyOrder::BottomUp)
    }

    fn rewrite(
        &self,
        plan: LogicalPlan,
        _: &dyn OptimizerConfig,
    ) -> Result<Transformed<LogicalPlan>> {
        Ok(match fuse(&plan)? {
            Some(fused) => Transformed::yes(fused),
            None => Transformed::no(plan),
        })
    }
}

fn fuse(plan: &LogicalPlan) -> Result<Option<LogicalPlan>> {
    let LogicalPlan::Projection(projection) = plan else {
        return Ok(None);
    };
    let input = projection.input.as_ref();
    let mut calls = match input {
        LogicalPlan::Aggregate(groups) => groups.aggr_expr.clone(),
        LogicalPlan::Window(frames) => frames.window_expr.clone(),
        _ => return Ok(None),
    };
    // A subquery could read a union where we do not look.
    if plan.apply_subqueries(|_| Ok(TreeNodeRecursion::Stop))? == TreeNodeRecursion::Stop {
        return Ok(None);
    }
    let (names, mut results) = (NamePreserver::new_for_projection(), projection.expr.clone());
    // The calls give the last columns.
    for (call, column) in (calls.iter_mut().rev()).zip(input.schema().columns().into_iter().rev()) {
        let Some(counting) = counting(call).filter(|_| is_only_estimated(&column, &results)) else {
            continue;
        };
        *call = counting.alias_qualified(column.relation.clone(), &column.name);
        for result in &mut results {
            let counted = result.clone().transform_down(|part| {
                Ok(match is_estimate_of(&column, &part) {
                    true => Transformed::yes(Expr::Column(column.clone())),
                    false => Transformed::no(part),
                })
            })?;
            *result = names.save(result).restore(counted.data);
        }
    }
    let input = match input {
        _ if results == projection.expr => return Ok(None),
        LogicalPlan::Aggregate(groups) => {
            let (rows, keys) = (Arc::clone(&groups.input), groups.group_expr.clone());
            LogicalPlan::Aggregate(Aggregate::try_new(rows, keys, calls)?)
        }
        frames => LogicalPlan::Window(Window::try_new(calls, frames.inputs()[0].clone().into())?),
    };
    let fused = Projection::try_new(results, Arc::new(input))?;
    Ok(Some(LogicalPlan::Projection(fused)))
}

/// The call that counts what this one gives, if it is of `ell_merge`.
fn counting(call: &Expr) -> Option<Expr> {
    let mut call = call.clone().unalias();
    let function = match &mut call {
        Expr::AggregateFunction(call) => &mut call.func,
        Expr::WindowFunction(call) => match &mut call.fun {
            WindowFunctionDefinition::AggregateUDF(function) => function,
            WindowFunctionDefinition::WindowUDF(_) => return None,
        },
        _ => return None,
    };
    if *function != aggregate::udf(aggregate::named("ell_merge")) {
        return None;
    }
    *function = aggregate::estimate_of_merge();
    Some(call)
}

fn is_estimate_of(column: &Column, part: &Expr) -> bool {
    matches!(part, Expr::ScalarFunction(call)
        if call.args.first().and_then(Expr::try_as_col) == Some(column)
            && call.func == scalar::udf(scalar::named("ell_estimate")))
}

fn is_only_estimated(column: &Column, results: &[Expr]) -> bool {
    let (mut estimates, mut uses) = (0, 0);
    for result in results {
        _ = result.apply(|part| {
            estimates += usize::from(is_estimate_of(column, part));
            uses += usize::from(part.try_as_col() == Some(column));
            Ok(TreeNodeRecursion::Continue)
        });
    }
    estimates > 0 && estimates == uses
}
