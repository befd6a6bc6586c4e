//! Follows sketches and counted columns through a plan, to tell what each has been made of.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Weak};

use arrow::array::{ArrayRef, StringArray};
use arrow::datatypes::{DataType, FieldRef};
use datafusion::catalog::TableProvider;
use datafusion::common::tree_node::{TreeNode, TreeNodeRecursion};
use datafusion::common::{Column, ScalarValue};
use datafusion::datasource::source_as_provider;
use datafusion::logical_expr::{Expr, ExprSchemable, LogicalPlan};
use ell_core::HllFormat;
use ell_io::{Clash, Cure, Table, ValueKinds, ValueType, Zone};

use crate::calls::{as_call, columns_of, is_ours};
use crate::watch::{QUERY, Subject, Watcher};

/// What is known of one column.
#[derive(Clone, Debug, Default)]
pub(crate) struct Lineage {
    /// What its sketches have counted.
    pub(crate) kinds: ValueKinds,
    /// The warning to give if it is counted, since some file lacks it, or one of its fields: by the
    /// dotted name below it, which for itself is empty.
    gaps: BTreeMap<String, String>,
    /// The name and the type of the column of a text file that it comes from, if that type is a guess.
    guess: Option<(String, DataType)>,
}

impl Lineage {
    pub(crate) fn of_columns(table: &Table) -> Vec<Self> {
        let column = |(place, (field, gaps)): (usize, (&FieldRef, BTreeMap<String, &str>))| {
            let gap = |(name, file): (String, _)| {
                let warning = format!("{file}: it has no column {name:?}, so that is NULL");
                (name[field.name().len()..].to_owned(), warning)
            };
            Self {
                kinds: table.recorded_kinds(field),
                gaps: gaps.into_iter().map(gap).collect(),
                guess: (table.is_guessed(place))
                    .then(|| (field.name().clone(), field.data_type().clone())),
            }
        };
        table
            .schema()
            .fields()
            .iter()
            .zip(table.gaps())
            .enumerate()
            .map(column)
            .collect()
    }

    fn add(&mut self, other: &Self) {
        self.kinds.add(&other.kinds);
        self.gaps.extend(other.gaps.clone());
        self.guess = self.guess.take().or_else(|| other.guess.clone());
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
        _ = expr.apply_children(|child| {
            lineage.add(&self.trace(child));
            Ok(TreeNodeRecursion::Continue)
        });
        match (expr, as_call(expr)) {
            (Expr::Column(column), _) => {
                self.check_zone(self.type_of(expr));
                return self.column(column);
            }
            (Expr::Cast(cast), _) => self.check_zone(Some(cast.field.data_type().clone())),
            (Expr::ScalarSubquery(query), _) => {
                let mut columns = self.tables.trace(&query.subquery, self.warnings);
                return columns.pop().unwrap_or_default();
            }
            (Expr::ScalarFunction(call), _)
                if let Some(watcher) = call.func.inner().downcast_ref::<Watcher>() =>
            {
                // Bytes that are counted as values are no sketches.
                if lineage.kinds.is_unrecorded() && !matches!(watcher.subject, Subject::Windows) {
                    lineage.kinds = ValueKinds::default();
                }
                (watcher.kinds.lock().iter()).for_each(|kinds| _ = lineage.kinds.add(kinds));
                self.warnings
                    .extend(watcher.saw_misfit.load(Relaxed).then(|| MISFIT.to_owned()));
            }
            // These are how a column that has been renamed is mended.
            (Expr::Case(_), _) | (_, Some(("coalesce" | "nvl" | "nvl2", _))) => {
                lineage.gaps.clear()
            }
            (_, Some(("get_field", [_, names @ ..]))) => {
                let name = |it: &Expr| Some(format!(".{}", it.as_literal()?));
                let path: String = names.iter().filter_map(name).collect();
                let below =
                    |(name, gap): (String, _)| Some((name.strip_prefix(&path)?.to_owned(), gap));
                lineage.gaps = lineage.gaps.into_iter().filter_map(below).collect();
            }
            (_, Some((name, arguments))) if is_ours(name) && name != "ell_id" => {
                let is_unknown = lineage.kinds.is_empty() || lineage.kinds.is_unrecorded();
                if let ("ell_sketch", [value, ..], true) = (name, arguments, is_unknown) {
                    lineage.kinds = self.kinds_by_type(value).unwrap_or_default();
                }
                if let ("ell_sketch_like", [value, format, ..]) = (name, arguments) {
                    let guess = lineage.guess.take();
                    // Once it has been cast to another type, the guess no longer decides.
                    let guess = guess.filter(|it| self.type_of(value).as_ref() == Some(&it.1));
                    self.warnings
                        .extend(guess.and_then(|it| warning_of_guess(it, format)));
                }
                let is_aggregate = !matches!(expr, Expr::ScalarFunction(_));
                if is_aggregate {
                    self.warnings.extend(lineage.gaps.remove(""));
                }
                let sketches = arguments.iter().filter(|it| it.as_literal().is_none());
                let takes_list = matches!(name, "ell_funnel" | "ell_frequency");
                if is_aggregate || takes_list || sketches.count() > 1 {
                    self.warnings.extend(lineage.kinds.clash().map(advise));
                }
                if !matches!(
                    name,
                    "ell_sketch" | "ell_merge" | "ell_union" | "ell_reduce" | "ell_compress"
                ) {
                    return Lineage::default();
                }
            }
            _ => {}
        }
        lineage
    }

    fn type_of(&self, expr: &Expr) -> Option<DataType> {
        (self.inputs.iter()).find_map(|(plan, _)| expr.get_type(plan.schema()).ok())
    }

    fn check_zone(&mut self, data_type: Option<DataType>) {
        if let Some(DataType::Timestamp(_, Some(name))) = data_type
            && let Some(month) = name
                .parse()
                .ok()
                .and_then(|it: Zone| it.outdated_in_arrow_from())
        {
            self.warnings.push(format!(
                "SQL's own functions of dates have outdated rules for {name}, so from {} they may put \
                 a time on the wrong day; `ell window` has the current rules",
                month.format("%B %Y")
            ));
        }
    }

    /// Where other processes count, no value is seen. So text is taken to spell every kind of id.
    fn kinds_by_type(&self, value: &Expr) -> Option<ValueKinds> {
        let data_type = self.type_of(value)?;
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

/// The other formats name the type, or hash a number as its text.
fn warning_of_guess((name, data_type): (String, DataType), format: &Expr) -> Option<String> {
    use HllFormat::{DataSketches, DataSketchesUtf16, PostgreSql};
    let format = format.as_literal()?.try_as_str()??.parse().ok()?;
    matches!(format, DataSketches | DataSketchesUtf16 | PostgreSql).then(|| {
        format!(
            "column {name:?} is only guessed to be {data_type}, and if {format} was given text, each \
             value counts twice; name its type, as in ⟨column_type⟩ {name}=text"
        )
    })
}

fn advise(clash: Clash) -> String {
    let advice = match clash.cure {
        Cure::CountAs(ValueType::Id) => "count with ell_id(…) around the value",
        Cure::CountAs(ValueType::Text) => {
            "to go on from the sketches of text, pass ⟨column_type⟩ NAME=text; or count all the rows \
             again with ell_id(…)"
        }
        Cure::CountAgainAs(ValueType::Id) => "count all the rows again with ell_id(…)",
        Cure::Unknown => {
            "older sketches have no record: pass ⟨column_type⟩ NAME=text if they counted ids as text, \
             and otherwise count with ell_id(…)"
        }
        Cure::AlignFields => "count the same fields of each, in one order",
        _ => {
            "ell_id does not unite these, so give both one type and spelling; ⟨column_type⟩ NAME=text \
             keeps that of a text file"
        }
    };
    format!("{}; {advice}", clash.problem)
}
