//! Lets `user_id` find a column that a file spells `User ID`. SQL folds unquoted names to lower case,
//! so without this a header's capitals would decide whether a query runs.

use datafusion::common::{DataFusionError, SchemaError};
use datafusion::execution::SessionState;
use datafusion::logical_expr::LogicalPlan;
use datafusion::sql::parser::Statement;
use ell_io::find_name;

use crate::syntax;

/// Each correction mends one name, but two could undo each other for ever.
const MAX_CORRECTIONS: usize = 1_000;

pub(crate) async fn plan(
    state: &SessionState,
    mut statement: Statement,
) -> Result<LogicalPlan, DataFusionError> {
    for _ in 0..MAX_CORRECTIONS {
        match state.statement_to_plan(statement.clone()).await {
            Err(error) if correct(&mut statement, &error) => {}
            plan => return plan,
        }
    }
    state.statement_to_plan(statement).await
}

/// If the error is a missing column that exists in just one other spelling, writes that spelling
/// into the statement. Returns whether anything changed.
fn correct(statement: &mut Statement, error: &DataFusionError) -> bool {
    let DataFusionError::SchemaError(cause, _) = error.find_root() else {
        return false;
    };
    let SchemaError::FieldNotFound {
        field,
        valid_fields,
    } = cause.as_ref()
    else {
        return false;
    };
    let in_scope = valid_fields
        .iter()
        .filter(|valid| match (&field.relation, &valid.relation) {
            (Some(asked), Some(own)) => asked.resolved_eq(own),
            _ => true,
        });
    let names: Vec<_> = in_scope.map(|valid| &valid.name).collect();
    let mut spellings = find_name(&names, &field.name)
        .into_iter()
        .map(|found| names[found]);
    let Some(spelling) = spellings
        .next()
        .filter(|first| spellings.all(|other| other == *first))
    else {
        return false;
    };

    // Where the error has a place, the same name elsewhere may mean something else, such as an alias.
    let place = field
        .spans()
        .first()
        .or(error.diagnostic().and_then(|diagnostic| diagnostic.span));
    let mut changed = false;
    syntax::each_column(statement, |name| {
        let start = (name.span.start.line, name.span.start.column);
        let is_there = place.is_none_or(|place| {
            ((place.start.line, place.start.column)..(place.end.line, place.end.column))
                .contains(&start)
        });
        let is_spelt = name.quote_style.is_some() && name.value == *spelling;
        if is_there && !is_spelt && !find_name(&[&name.value], &field.name).is_empty() {
            name.value.clone_from(spelling);
            name.quote_style = Some('"');
            changed = true;
        }
    });
    changed
}
