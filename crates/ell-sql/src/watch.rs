//! Looks at what passes into a query's sketches, and changes nothing.

use std::hash::{Hash, Hasher};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use arrow::array::{AsArray, UInt32Array};
use arrow::compute::take;
use arrow::datatypes::{DataType, FieldRef};
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::common::{DFSchema, Result};
use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::utils::grouping_set_to_exprlist;
use datafusion::logical_expr::{
    ColumnarValue, Expr, ExprSchemable, LogicalPlan, ReturnFieldArgs, ScalarFunctionArgs,
    ScalarUDF, ScalarUDFImpl, Signature, Volatility,
};
use ell_io::ValueKinds;

use crate::calls::{as_call, columns_of, counts_values, has_node};
use crate::misfits::misfit_test;

/// A sample is so many rows, and then so many of each batch.
const SAMPLE: (usize, usize) = (100_000, 64);

/// What a watcher looks at. Values have the name by which messages call them.
#[derive(Debug, Hash)]
pub(crate) enum Subject {
    /// The kinds of all of them, for the record of a sketch.
    Values(String),
    /// The kinds of a sample, which costs a bare count none of its speed.
    Sample(String),
    /// The further arguments, which are true where a stored window does not fit.
    Windows,
}

/// A function that gives back its first argument.
#[derive(Debug)]
pub(crate) struct Watcher {
    signature: Signature,
    pub(crate) subject: Subject,
    rows: AtomicUsize,
    pub(crate) kinds: Mutex<ValueKinds>,
    pub(crate) saw_misfit: AtomicBool,
}

impl Watcher {
    fn call(subject: Subject, arguments: Vec<Expr>) -> Expr {
        let watcher = Self {
            signature: Signature::variadic_any(Volatility::Immutable),
            subject,
            rows: 0.into(),
            kinds: Mutex::default(),
            saw_misfit: false.into(),
        };
        ScalarUDF::from(watcher).call(arguments)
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
        self.subject.hash(state);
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
        if let Subject::Values(column) | Subject::Sample(column) = &self.subject {
            let mut values = call.args[0].to_array(1)?;
            let is_sample = matches!(self.subject, Subject::Sample(_));
            if is_sample && self.rows.fetch_add(values.len(), Relaxed) > SAMPLE.0 {
                // A slice would keep all the items of a list, and all the parts of a union.
                let rows = UInt32Array::from_iter_values((0..values.len() as u32).take(SAMPLE.1));
                values = take(&values, &rows, None)?;
            }
            let seen = ValueKinds::of_array(QUERY, column, &values);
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

/// Puts a watcher on each value that is counted, and on whatever rolls stored windows up.
pub(crate) fn add_watchers(plan: LogicalPlan) -> Result<LogicalPlan> {
    let is_merge = |expr: &Expr| Ok(matches!(as_call(expr), Some(("ell_merge", _))));
    let merges = |node: &LogicalPlan| {
        (node.expressions().iter()).any(|it| it.exists(is_merge).unwrap_or(false))
    };
    let has_merge = has_node(&plan, merges);
    let watch = |node: LogicalPlan| {
        let (input, keys) = match &node {
            LogicalPlan::Aggregate(it) => (&it.input, grouping_set_to_exprlist(&it.group_expr)?),
            LogicalPlan::Window(it) => (&it.input, Vec::new()),
            LogicalPlan::Projection(it) if has_merge && !has_node(&node, merges) => {
                (&it.input, Vec::new())
            }
            _ => return Ok(Transformed::no(node)),
        };
        let (input, names) = (Arc::clone(input.schema()), NamePreserver::new(&node));
        let keys: Vec<_> = keys.into_iter().cloned().collect();
        let is_projection = matches!(node, LogicalPlan::Projection(_));
        node.map_expressions(|expr| {
            let name = names.save(&expr);
            let watched = match is_projection {
                true => misfit_test(&expr, &input).map(|test| {
                    Watcher::call(Subject::Windows, vec![expr.clone().unalias(), test])
                }),
                false => with_watched_argument(&expr, &keys, &input),
            };
            Ok(watched.map_or(Transformed::no(expr), |it| {
                Transformed::yes(name.restore(it))
            }))
        })
    };
    plan.transform_up_with_subqueries(watch).data()
}

fn with_watched_argument(call: &Expr, keys: &[Expr], input: &DFSchema) -> Option<Expr> {
    let mut call = call.clone();
    let (name, arguments, keys) = match &mut call {
        Expr::AggregateFunction(it) => (it.func.name(), &mut it.params.args, keys),
        Expr::WindowFunction(it) => (
            it.fun.name(),
            &mut it.params.args,
            &it.params.partition_by[..],
        ),
        _ => return None,
    };
    let first = arguments.first_mut()?;
    let mut watched = vec![first.clone()];
    let subject = match name {
        "ell_sketch" => Subject::Values(columns_of(first)),
        // A column of plain numbers or times has one kind of value.
        _ if counts_values(name) && !first.get_type(input).ok()?.is_primitive() => {
            Subject::Sample(columns_of(first))
        }
        "ell_merge" => {
            watched.extend(keys.iter().filter_map(|key| misfit_test(key, input)));
            (watched.len() > 1).then_some(Subject::Windows)?
        }
        _ => return None,
    };
    *first = Watcher::call(subject, watched);
    Some(call)
}
