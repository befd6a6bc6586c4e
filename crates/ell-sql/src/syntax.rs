//! Walks over DataFusion's statements, which wrap those of its SQL parser.

use std::ops::ControlFlow;

use datafusion::sql::parser::{CopyToSource, Statement};
use datafusion::sql::sqlparser::ast::{
    self, AccessExpr, Expr, FunctionArguments, Ident, ObjectName, ObjectNamePart, Query, Select,
    SelectItem, TableFactor, VisitMut, VisitorMut,
};

fn walk(statement: &mut Statement, visitor: &mut impl VisitorMut<Break = ()>) {
    _ = match statement {
        Statement::Statement(inner) => inner.visit(visitor),
        Statement::Explain(explain) => return walk(&mut explain.statement, visitor),
        Statement::CopyTo(copy) => match &mut copy.source {
            CopyToSource::Query(query) => query.visit(visitor),
            CopyToSource::Relation(name) => visitor.pre_visit_relation(name),
        },
        Statement::CreateExternalTable(_) | Statement::Reset(_) => return,
    };
}

/// Whether it only reads tables, and knows of none that it does not name.
pub(crate) fn is_query(statement: &Statement) -> bool {
    match statement {
        Statement::Statement(inner) => matches!(**inner, ast::Statement::Query(_)),
        Statement::Explain(explain) => is_query(&explain.statement),
        Statement::CopyTo(copy) => matches!(copy.source, CopyToSource::Query(_)),
        _ => false,
    }
}

/// The names that it may read, given its `words`. `None` if it reads some without naming them.
pub(crate) fn possible_columns(
    statement: &mut Statement,
    mut words: Vec<String>,
) -> Option<Vec<String>> {
    struct ReadsUnnamed(bool);

    impl VisitorMut for ReadsUnnamed {
        type Break = ();

        fn pre_visit_query(&mut self, query: &mut Query) -> ControlFlow<()> {
            self.0 |= !query.pipe_operators.is_empty();
            ControlFlow::Continue(())
        }

        fn pre_visit_select(&mut self, select: &mut Select) -> ControlFlow<()> {
            let is_all = |it: &SelectItem| {
                matches!(
                    it,
                    SelectItem::Wildcard(_) | SelectItem::QualifiedWildcard(..)
                )
            };
            let has_star = select.projection.is_empty() || select.projection.iter().any(is_all);
            let mut from = select.from.iter();
            self.0 |= has_star
                && !from.all(|it| {
                    it.joins.is_empty() && matches!(it.relation, TableFactor::Derived { .. })
                });
            ControlFlow::Continue(())
        }

        fn pre_visit_table_factor(&mut self, table: &mut TableFactor) -> ControlFlow<()> {
            if let TableFactor::Table {
                alias: Some(alias), ..
            }
            | TableFactor::NestedJoin {
                alias: Some(alias), ..
            } = table
            {
                self.0 |= !alias.columns.is_empty();
            }
            ControlFlow::Continue(())
        }
    }

    let mut reads_unnamed = ReadsUnnamed(!is_query(statement));
    walk(statement, &mut reads_unnamed);
    // A stored window is checked against the group that it is rolled into.
    if words
        .iter()
        .any(|word| word.eq_ignore_ascii_case("window_start"))
    {
        words.push("window_end".to_owned());
    }
    (!reads_unnamed.0
        && !words
            .iter()
            .any(|word| word.eq_ignore_ascii_case("natural")))
    .then_some(words)
}

/// Passes on the table names that may be paths: those in quotes.
pub(crate) fn each_quoted_table(statement: &mut Statement, visit: impl FnMut(&mut Ident)) {
    struct Tables<F>(F);

    impl<F: FnMut(&mut Ident)> VisitorMut for Tables<F> {
        type Break = ();

        fn pre_visit_relation(&mut self, name: &mut ObjectName) -> ControlFlow<()> {
            if let [ObjectNamePart::Identifier(only)] = &mut name.0[..]
                && only.quote_style.is_some()
            {
                self.0(only);
            }
            ControlFlow::Continue(())
        }
    }

    walk(statement, &mut Tables(visit));
}

/// Makes `user` and `user.id` name a column. The parser takes the word for a function that DataFusion
/// does not have.
pub(crate) fn free_the_word_user(statement: &mut Statement) {
    fn as_column(expr: &Expr) -> Option<Vec<Ident>> {
        match expr {
            Expr::Function(call) if call.args == FunctionArguments::None => {
                let name = call.name.0.first()?.as_ident()?;
                let is_user = call.name.0.len() == 1 && name.value.eq_ignore_ascii_case("user");
                is_user.then(|| vec![name.clone()])
            }
            Expr::CompoundFieldAccess { root, access_chain } => {
                let mut parts = as_column(root)?;
                for access in access_chain {
                    match access {
                        AccessExpr::Dot(Expr::Identifier(field)) => parts.push(field.clone()),
                        _ => return None,
                    }
                }
                Some(parts)
            }
            _ => None,
        }
    }

    struct Rewriter;

    impl VisitorMut for Rewriter {
        type Break = ();

        fn pre_visit_expr(&mut self, expr: &mut Expr) -> ControlFlow<()> {
            match as_column(expr) {
                Some(mut parts) if parts.len() == 1 => *expr = Expr::Identifier(parts.remove(0)),
                Some(parts) => *expr = Expr::CompoundIdentifier(parts),
                None => {}
            }
            ControlFlow::Continue(())
        }
    }

    walk(statement, &mut Rewriter);
}

/// Passes on each identifier that may name a column.
pub(crate) fn each_column(statement: &mut Statement, visit: impl FnMut(&mut Ident)) {
    struct Columns<F>(F);

    impl<F: FnMut(&mut Ident)> VisitorMut for Columns<F> {
        type Break = ();

        fn pre_visit_expr(&mut self, expr: &mut Expr) -> ControlFlow<()> {
            match expr {
                Expr::Identifier(name) => self.0(name),
                Expr::CompoundIdentifier(parts) => parts.iter_mut().for_each(&mut self.0),
                _ => {}
            }
            ControlFlow::Continue(())
        }
    }

    walk(statement, &mut Columns(visit));
}
