//! Runs statements one after another.

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use anyhow::Context;
use datafusion::common::TableReference;
use datafusion::datasource::source_as_provider;
use datafusion::logical_expr::{DdlStatement, LogicalPlan, Statement as PlanStatement};
use datafusion::physical_plan::execute_stream;
use datafusion::sql::parser::Statement;
use ell_io::{Draft, Options, Table};
use futures::TryStreamExt;

use crate::engine::Engine;
use crate::explain::{explain, explain_execution};
use crate::files::OpenTable;
use crate::headings::headings;
use crate::listener::Listener;
use crate::progress::ScanProgress;
use crate::tables::Tables;
use crate::{copy, csv_sink, script, spelling, syntax, watch, whole_frames};

/// A session of SQL over files.
///
/// Planning recurses, so its thread needs a stack of [`STACK_BYTES`](Self::STACK_BYTES).
pub struct Runner {
    engine: Engine,
    tables: Tables,
    warnings_given: HashSet<String>,
    /// The names in the given types that no table has had so far.
    unused_types: Vec<String>,
}

impl Runner {
    /// Enough for the deepest statement that is allowed.
    pub const STACK_BYTES: usize = 64 << 20;

    /// A session in which files are read with `options`.
    pub fn new(engine: Engine, options: Options) -> Self {
        let unused_types = options
            .column_types
            .iter()
            .map(|given| given.name.clone())
            .collect();
        Self {
            engine,
            tables: Tables::new(options),
            warnings_given: HashSet::new(),
            unused_types,
        }
    }

    /// Names a file, a folder or a glob as a table, and says whether the name was free.
    pub fn name_table(&mut self, name: &str, path: &Path) -> anyhow::Result<bool> {
        // As in SQL, the name is folded to lower case unless it is in double quotes.
        let name = TableReference::parse_str(name).to_string();
        self.engine.wait(self.tables.name(name, path))
    }

    /// Stops at the first failure. A syntax error anywhere stops it before anything has run.
    pub fn run(&mut self, script: &str, listener: &mut dyn Listener) -> anyhow::Result<()> {
        let statements = script::parse(script)?;
        let (is_alone, mut has_read) = (statements.len() == 1, false);
        for (number, statement) in (1..).zip(statements) {
            let (started, mut warnings) = (Instant::now(), Vec::new());
            let run = execute(
                &self.engine,
                &mut self.tables,
                statement,
                listener,
                &mut warnings,
            );
            let outcome = self.engine.wait(run);
            let ended = listener.end(outcome.is_ok().then(|| started.elapsed()));
            for table in self.tables.close(&self.engine)? {
                has_read = true;
                self.unused_types.retain(|name| !table.has_column(name));
                warnings.splice(0..0, table.warnings());
            }
            self.warn(warnings, listener);
            match outcome
                .and(ended.map_err(Into::into))
                .map_err(|it| it.downcast().map_or_else(|other| other, explain))
            {
                Err(error) if is_alone => return Err(error),
                outcome => outcome.with_context(|| format!("statement {number}"))?,
            }
        }
        let unused = self.unused_types.iter().filter(|_| has_read);
        self.warn(
            unused
                .map(|name| format!("⟨column_type⟩ names {name:?}, which no table has"))
                .collect(),
            listener,
        );
        Ok(())
    }

    fn warn(&mut self, warnings: Vec<String>, listener: &mut dyn Listener) {
        let new = warnings
            .into_iter()
            .filter(|it| self.warnings_given.insert(it.clone()));
        new.for_each(|warning| listener.warn(&warning));
    }
}

async fn execute(
    engine: &Engine,
    tables: &mut Tables,
    (mut statement, words): (Statement, Vec<String>),
    listener: &mut dyn Listener,
    warnings: &mut Vec<String>,
) -> anyhow::Result<()> {
    tables.prepare(engine, &mut statement, words).await?;
    if let Statement::CopyTo(copy) = &mut statement {
        copy::infer_format(copy);
    }
    syntax::free_the_word_user(&mut statement);
    let mut plan = spelling::plan(&engine.context.state(), statement).await?;
    let reads_rows = !matches!(
        plan,
        LogicalPlan::Explain(_)
            | LogicalPlan::Statement(_)
            | LogicalPlan::Ddl(DdlStatement::CreateView(_))
    );
    if reads_rows && !engine.is_remote {
        plan = watch::add_watchers(plan)?;
    }
    if reads_rows && engine.limits_memory {
        plan = whole_frames::join_whole_frames(plan)?;
    }
    warnings.extend(warning_of_delta(&plan));
    let draft = match &mut plan {
        LogicalPlan::Copy(copy) => Some(copy::redirect(
            copy,
            engine.context.state().config_options(),
        )?),
        _ => None,
    };
    stream(
        engine,
        tables,
        plan.clone(),
        draft.as_ref().map(Draft::target),
        listener,
    )
    .await?;
    let columns = match &plan {
        LogicalPlan::Statement(PlanStatement::Prepare(it)) => {
            tables.lineages.trace(&it.input, warnings)
        }
        _ if reads_rows => tables.lineages.trace(&plan, warnings),
        _ => Vec::new(),
    };
    match (&plan, draft) {
        (LogicalPlan::Copy(copy), Some(draft)) => copy::finish(copy, draft, columns)?,
        (LogicalPlan::Dml(change), _) => tables
            .lineages
            .add(&source_as_provider(&change.target)?, columns),
        (LogicalPlan::Ddl(DdlStatement::CreateMemoryTable(made)), _) => {
            tables.lineages.add(
                &engine.context.table_provider(made.name.clone()).await?,
                columns,
            );
        }
        _ => {}
    }
    Ok(())
}

/// DataFusion's own readers and writers know nothing of a table's log.
fn warning_of_delta(plan: &LogicalPlan) -> Option<String> {
    let (paths, effect) = match plan {
        LogicalPlan::Copy(copy) => (
            std::slice::from_ref(&copy.output_url),
            "COPY does not add to its log, so the table will not have these rows",
        ),
        LogicalPlan::Ddl(DdlStatement::CreateExternalTable(made)) => (
            &made.locations[..],
            "an external table does not read its log, so removed files count too; write FROM 'path'",
        ),
        _ => return None,
    };
    let path = paths
        .iter()
        .find(|it| ell_io::is_in_delta_table(it.as_ref()))?;
    Some(format!("{path} is in a Delta table, and {effect}"))
}

/// Runs a plan, which may write to `target`, and hands on its rows.
async fn stream(
    engine: &Engine,
    tables: &Tables,
    plan: LogicalPlan,
    target: Option<&Path>,
    listener: &mut dyn Listener,
) -> anyhow::Result<()> {
    let frame = engine.context.execute_logical_plan(plan).await?;
    let gives_rows = !matches!(
        frame.logical_plan(),
        LogicalPlan::Copy(_) | LogicalPlan::Dml(_)
    ) && !frame.schema().fields().is_empty();
    let task = Arc::new(frame.task_ctx());
    let plan = csv_sink::quote_padding(frame.create_physical_plan().await?);
    // DataFusion's Parquet reader would blame the format for a file that changes under it.
    let (ours, theirs): (Vec<_>, Vec<_>) =
        tables.open().iter().partition(|open| open.is_read_by_us());
    let is_intact = |it: &&OpenTable| tables.is_new(it) || it.table().check_unchanged().is_ok();
    let intact: Vec<_> = theirs
        .into_iter()
        .filter(is_intact)
        .map(OpenTable::table)
        .collect();
    let check_intact = || intact.iter().try_for_each(Table::check_unchanged);
    let failed = |error| match check_intact() {
        Err(changed) => changed.into(),
        Ok(()) => explain_execution(error, target),
    };
    let schema = gives_rows.then(|| headings(&plan.schema(), &tables.paths));
    listener.start(
        schema,
        ScanProgress::of(&plan, ours.into_iter().map(OpenTable::table).collect()),
    );
    let mut batches = execute_stream(plan, task)?;
    let mut next = batches.try_next().await.map_err(failed)?;
    // A cluster has read everything by now, and may have mixed an object with its replacement.
    if engine.is_remote {
        check_intact()?;
    }
    while let Some(batch) = next {
        listener.rows(&batch)?;
        next = batches.try_next().await.map_err(failed)?;
    }
    Ok(())
}
