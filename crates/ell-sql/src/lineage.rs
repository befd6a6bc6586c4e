//! Follows sketches and counted columns through a plan, to tell what each has been made of.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Weak};

use arrow::array::{ArrayRef, StringArray};
use datafusion::catalog::TableProvider;
use datafusion::common::tree_node::{TreeNode, TreeNodeRecursion};
use datafusion::common::{Column, ScalarValue};
use datafusion::datasource::source_as_provider;
use datafusion::logical_expr::{Expr, ExprSchemable, LogicalPlan};
use ell_io::{Clash, Table, ValueKinds};

use crate::watch::{QUERY, Watcher, as_call, columns_of};

/// What is known of one column.
#[derive(Clone, Debug, Default)]
pub(crate) struct Lineage {
    /// What its sketches have counted.
    pub(crate) kinds: ValueKinds,
    /// The warning to give if it is counted: some file lacks it.
    gap: Option<String>,
}

impl Lineage {
    pub(crate) fn of_columns(table: &Table) -> Vec<Self> {
        let (schema, gaps) = (table.schema(), table.files_without());
        let column = |(name, gap): (&String, Option<&str>)| Self {
            kinds: table.recorded_kinds(name),
            gap: gap.map(|file| format!("{file}: it has no column {name:?}, so that is NULL")),
        };
        schema
            .fields()
            .iter()
            .map(|field| field.name())
            .zip(gaps)
            .map(column)
            .collect()
    }

    fn add(&mut self, other: &Self) {
        self.kinds.add(&other.kinds);
        self.gap = self.gap.take().or(other.gap.clone());
    }
}

fn add_each(columns: &mut Vec<Lineage>, more: &[Lineage]) {
    columns.resize(columns.len().max(more.len()), Lineage::default());
    columns
        .iter_mut()
        .zip(more)
        .for_each(|(column, more)| column.add(more));
}

/// The columns of the tables that a session has made.
#[derive(Default)]
pub(crate) struct Lineages(Vec<(Weak<dyn TableProvider>, Vec<Lineage>)>);

impl Lineages {
    pub(crate) fn add(&mut self, table: &Arc<dyn TableProvider>, mut columns: Vec<Lineage>) {
        add_each(&mut columns, self.of(table));
        self.0
            .retain(|(known, _)| known.upgrade().is_some_and(|it| !Arc::ptr_eq(&it, table)));
        self.0.push((Arc::downgrade(table), columns));
    }

    fn of(&self, table: &Arc<dyn TableProvider>) -> &[Lineage] {
        let found = self
            .0
            .iter()
            .find(|(known, _)| known.ptr_eq(&Arc::downgrade(table)));
        found.map_or(&[], |(_, columns)| columns)
    }

    /// The columns of a plan that has run. What could make its counts wrong is added to `warnings`.
    pub(crate) fn trace(&self, plan: &LogicalPlan, warnings: &mut Vec<String>) -> Vec<Lineage> {
        let inputs = plan
            .inputs()
            .into_iter()
            .map(|input| (input, self.trace(input, warnings)))
            .collect();
        let mut scope = Scope {
            tables: self,
            inputs,
            warnings,
        };
        let mut expressions = Vec::new();
        _ = plan.apply_expressions(|expr| {
            expressions.push(scope.trace(expr));
            Ok(TreeNodeRecursion::Continue)
        });
        // Some nodes end in columns that they compute, from their last expressions.
        let computed = match plan {
            LogicalPlan::TableScan(scan) => {
                let known = source_as_provider(&scan.source).map_or(&[][..], |it| self.of(&it));
                let place = |column: usize| {
                    scan.projection
                        .as_ref()
                        .map_or(column, |places| places[column])
                };
                let columns = 0..scan.projected_schema.fields().len();
                return columns
                    .map(|it| known.get(place(it)).cloned().unwrap_or_default())
                    .collect();
            }
            LogicalPlan::Projection(projection) => projection.expr.len(),
            LogicalPlan::Aggregate(aggregate) => aggregate.aggr_expr.len(),
            LogicalPlan::Window(window) => window.window_expr.len(),
            LogicalPlan::Join(_) | LogicalPlan::Distinct(_) | LogicalPlan::Unnest(_) => 0,
            _ => {
                let mut columns = Vec::new();
                scope
                    .inputs
                    .iter()
                    .for_each(|(_, input)| add_each(&mut columns, input));
                return columns;
            }
        };
        let carried = plan.schema().columns();
        let carried = carried[..carried.len() - computed]
            .iter()
            .map(|column| scope.column(column));
        carried
            .chain(expressions.split_off(expressions.len() - computed))
            .collect()
    }
}

/// The columns that one node's expressions can read.
struct Scope<'a> {
    tables: &'a Lineages,
    inputs: Vec<(&'a LogicalPlan, Vec<Lineage>)>,
    warnings: &'a mut Vec<String>,
}

impl Scope<'_> {
    fn column(&self, column: &Column) -> Lineage {
        let mut inputs = self.inputs.iter();
        let found = inputs
            .find_map(|(plan, columns)| columns.get(plan.schema().maybe_index_of_column(column)?));
        found.cloned().unwrap_or_default()
    }

    fn trace(&mut self, expr: &Expr) -> Lineage {
        let mut lineage = Lineage::default();
        match expr {
            Expr::Column(column) => return self.column(column),
            Expr::ScalarSubquery(query) => {
                return self
                    .tables
                    .trace(&query.subquery, self.warnings)
                    .pop()
                    .unwrap_or_default();
            }
            Expr::ScalarFunction(call)
                if let Some(watcher) = call.func.inner().downcast_ref::<Watcher>() =>
            {
                lineage.kinds = watcher
                    .kinds
                    .lock()
                    .map(|kinds| kinds.clone())
                    .unwrap_or_default();
                if watcher.saw_misfit.load(Relaxed) {
                    self.warnings.push(MISFIT.to_owned());
                }
            }
            _ => {}
        }
        _ = expr.apply_children(|child| {
            lineage.add(&self.trace(child));
            Ok(TreeNodeRecursion::Continue)
        });
        match as_call(expr) {
            Some(("ell_watch" | "ell_id" | "get_field" | "struct", _)) => {}
            Some((name, arguments))
                if name.starts_with("ell_") || name == "approx_distinct_ell" =>
            {
                if let ("ell_sketch", Some(value), true) =
                    (name, arguments.first(), lineage.kinds.is_empty())
                {
                    lineage.kinds = self.kinds_by_type(value).unwrap_or_default();
                }
                if !matches!(expr, Expr::ScalarFunction(_)) {
                    self.warnings.extend(lineage.gap.take());
                }
                self.warnings.extend(lineage.kinds.clash().map(advise));
                if !matches!(
                    name,
                    "ell_sketch" | "ell_merge" | "ell_union" | "ell_reduce" | "ell_compress"
                ) {
                    return Lineage::default();
                }
            }
            // `coalesce` is how a column that has been renamed is mended.
            _ if !matches!(expr, Expr::Alias(_) | Expr::Cast(_) | Expr::TryCast(_)) => {
                lineage.gap = None
            }
            _ => {}
        }
        lineage
    }

    /// Where other processes count, no value is seen. So text is taken to spell every kind of id.
    fn kinds_by_type(&self, value: &Expr) -> Option<ValueKinds> {
        let data_type = value.get_type(self.inputs.first()?.0.schema()).ok()?;
        let sample: ArrayRef = match as_call(value) {
            Some(("ell_watch" | "ell_id", _)) => return None,
            _ if data_type.is_string() => Arc::new(StringArray::from(vec![
                "0",
                "00000000-0000-0000-0000-000000000000",
                "1970-01-01",
            ])),
            _ => ScalarValue::new_default(&data_type).ok()?.to_array().ok()?,
        };
        Some(ValueKinds::of_array(QUERY, &columns_of(value), &sample))
    }
}

const MISFIT: &str = "some stored windows do not fit inside the group that their window_start falls \
    in, so values from up to their window_end count in it";

fn advise(clash: Clash) -> String {
    let advice = match (clash.is_cured_by_ids, clash.has_stored_text) {
        (true, false) => "count with ell_sketch(ell_id(…))",
        (_, true) => {
            "to go on from the sketches of text, count with ell_sketch(CAST(… AS VARCHAR)); \
            or count all the rows again with ell_sketch(ell_id(…))"
        }
        (false, false) => "cast both to one type, since ell_id does not unite these",
    };
    format!("{}; {advice}", clash.problem)
}
