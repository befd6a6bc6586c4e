//! Questions about the functions that a plan calls.

use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::logical_expr::{Expr, LogicalPlan};

/// Whether a function is one of ell's.
pub(crate) fn is_ours(name: &str) -> bool {
    name.starts_with("ell_") || counts_values(name)
}

/// Whether its first argument is a value to count, and not a sketch.
pub(crate) fn counts_values(name: &str) -> bool {
    matches!(name, "ell_sketch" | "approx_distinct_ell")
}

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
    let mut names = Vec::from_iter(expr.column_refs().iter().map(|column| column.name.as_str()));
    names.sort_unstable();
    match names.is_empty() {
        true => expr.human_display().to_string(),
        false => names.join(", "),
    }
}

/// Whether any node of a plan or of its subqueries passes `test`.
pub(crate) fn has_node(plan: &LogicalPlan, test: impl Fn(&LogicalPlan) -> bool) -> bool {
    let walk = plan.apply_with_subqueries(|node| match test(node) {
        true => Ok(TreeNodeRecursion::Stop),
        false => Ok(TreeNodeRecursion::Continue),
    });
    matches!(walk, Ok(TreeNodeRecursion::Stop))
}
