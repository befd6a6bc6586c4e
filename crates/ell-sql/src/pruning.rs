//! What a query's filters rule out unread: whole files by their folders, and row groups by their
//! statistics.

use std::collections::HashSet;
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, BooleanArray};
use arrow::datatypes::Schema;
use datafusion::catalog::Session;
use datafusion::common::pruning::PruningStatistics;
use datafusion::common::{Column, DFSchema, Result, ScalarValue};
use datafusion::logical_expr::Expr;
use datafusion::logical_expr::expr_rewriter::unnormalize_cols;
use datafusion::logical_expr::utils::conjunction;
use datafusion::physical_optimizer::pruning::PruningPredicateBuilder;
use ell_io::{GroupStatistics, GroupTest, Table};

use crate::read_table::external;

/// The files whose `key=value` folders pass the filters that need no other column.
pub(crate) fn files_passing(
    table: &Table,
    state: &dyn Session,
    filters: &[Expr],
) -> Result<Vec<usize>> {
    let folders = table.partitions().map_err(external)?;
    let is_folder = |column: &&Column| folders.column_by_name(&column.name).is_some();
    let own = (filters.iter()).filter(|it| it.column_refs().iter().all(is_folder));
    let Some(filter) = conjunction(unnormalize_cols(own.cloned())) else {
        return Ok((0..folders.num_rows()).collect());
    };
    let filter = state.create_physical_expr(filter, &DFSchema::try_from(folders.schema())?)?;
    let verdicts = filter.evaluate(&folders)?.into_array(folders.num_rows())?;
    let passes = |&file: &usize| {
        verdicts
            .as_boolean_opt()
            .is_none_or(|it| it.is_valid(file) && it.value(file))
    };
    Ok((0..folders.num_rows()).filter(passes).collect())
}

/// `None` if the filters can rule out nothing.
pub(crate) fn group_test(
    table: &Table,
    state: &dyn Session,
    filters: &[Expr],
) -> Option<Arc<GroupTest>> {
    let (schema, filter) = (
        table.schema(),
        conjunction(unnormalize_cols(filters.to_vec()))?,
    );
    let filter = state.create_physical_expr(filter, &DFSchema::try_from(schema.clone()).ok()?);
    let predicate = PruningPredicateBuilder::new().with_file_schema(schema.clone());
    let predicate = predicate.build(filter.ok()?)?;
    Some(Arc::new(move |groups| {
        predicate.prune(&Groups(groups, &schema)).ok()
    }))
}

struct Groups<'a>(&'a GroupStatistics<'a>, &'a Schema);

impl Groups<'_> {
    fn of(&self, column: &Column) -> Option<[ArrayRef; 3]> {
        self.0.of(self.1.field_with_name(&column.name).ok()?)
    }
}

impl PruningStatistics for Groups<'_> {
    fn min_values(&self, column: &Column) -> Option<ArrayRef> {
        self.of(column).map(|[least, ..]| least)
    }

    fn max_values(&self, column: &Column) -> Option<ArrayRef> {
        self.of(column).map(|[_, greatest, _]| greatest)
    }

    fn null_counts(&self, column: &Column) -> Option<ArrayRef> {
        self.of(column).map(|[.., nulls]| nulls)
    }

    fn num_containers(&self) -> usize {
        self.0.rows().len()
    }

    fn row_counts(&self) -> Option<ArrayRef> {
        Some(Arc::new(self.0.rows()))
    }

    fn contained(&self, _: &Column, _: &HashSet<ScalarValue>) -> Option<BooleanArray> {
        None
    }
}
