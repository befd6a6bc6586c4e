//! Runs statements one after another, and prints their results.

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use anyhow::Context;
use arrow::datatypes::{Schema, SchemaRef};
use datafusion::common::{DataFusionError, TableReference};
use datafusion::logical_expr::LogicalPlan;
use datafusion::physical_plan::execute_stream;
use datafusion::sql::parser::Statement;
use ell_io::input::Options;
use futures::TryStreamExt;

use super::copy::{self, Draft};
use super::engine::Engine;
use super::explain::{explain, explain_execution};
use super::files::{self, OpenTable};
use super::{progress, script, spelling, syntax};
use crate::exit;
use crate::flags::OutputFlags;

pub(super) struct Runner {
    engine: Engine,
    options: Options,
    output: OutputFlags,
    timing: bool,
    /// Those from `-t`, and standard input, which can be read only once.
    named_tables: Vec<(String, OpenTable)>,
    warnings_given: HashSet<String>,
}

impl Runner {
    pub(super) fn new(engine: Engine, options: Options, output: OutputFlags, timing: bool) -> Self {
        Self {
            engine,
            options,
            output,
            timing,
            named_tables: Vec::new(),
            warnings_given: HashSet::new(),
        }
    }

    pub(super) fn name_table(&mut self, name: &str, path: &Path) -> anyhow::Result<()> {
        // As in SQL, the name is folded to lower case unless it is in double quotes.
        let name = TableReference::parse_str(name).to_string();
        if self.named_tables.iter().any(|(taken, _)| *taken == name) {
            return Err(exit::usage(format_args!("two tables are named {name}")));
        }
        let open = self.engine.wait(self.register(&name, path))?;
        self.named_tables.push((name, open));
        Ok(())
    }

    async fn register(&self, name: &str, path: &Path) -> anyhow::Result<OpenTable> {
        let open = files::open(&self.engine, path, &self.options).await?;
        let context = &self.engine.context;
        context.deregister_table(TableReference::bare(name))?;
        context.register_table(TableReference::bare(name), open.provider.clone())?;
        Ok(open)
    }

    /// Opens again those that the statement names, if their files have changed.
    fn refresh_named_tables(&mut self, statement: &Statement) -> anyhow::Result<()> {
        let used = self
            .engine
            .context
            .state()
            .resolve_table_references(statement)?;
        for index in 0..self.named_tables.len() {
            let (
                name,
                OpenTable {
                    origin, provider, ..
                },
            ) = &self.named_tables[index];
            if used.iter().any(|used| used.table() == name) && !origin.stamp.is_current() {
                // The name may have been dropped since, or given to another table.
                let registered = self.engine.wait(async {
                    Ok(self
                        .engine
                        .context
                        .table_provider(TableReference::bare(name.as_str()))
                        .await
                        .ok())
                })?;
                if registered.is_some_and(|registered| Arc::ptr_eq(&registered, provider)) {
                    self.named_tables[index].1 =
                        self.engine.wait(self.register(name, &origin.path))?;
                }
            }
        }
        Ok(())
    }

    /// Stops at the first failure. A syntax error anywhere stops it before anything has run.
    pub(super) fn run(&mut self, script: &str) -> anyhow::Result<()> {
        let statements = script::parse(script)?;
        let is_alone = statements.len() == 1;
        for (number, statement) in (1..).zip(statements) {
            let started = Instant::now();
            let mut paths = Vec::new();
            let outcome = self
                .refresh_named_tables(&statement)
                .and_then(|()| self.engine.wait(self.execute(statement, &mut paths)));
            self.close(paths)?;
            match outcome.map_err(|error| error.downcast().map_or_else(|other| other, explain)) {
                Err(error) if is_alone => return Err(error),
                outcome => outcome.with_context(|| format!("statement {number}"))?,
            }
            if self.timing {
                exit::note(format_args!(
                    "elapsed: {:.6} s",
                    started.elapsed().as_secs_f64()
                ));
            }
        }
        Ok(())
    }

    async fn execute(
        &self,
        mut statement: Statement,
        paths: &mut Vec<(String, OpenTable)>,
    ) -> anyhow::Result<()> {
        self.open_paths(&mut statement, paths).await?;
        if let Statement::CopyTo(copy) = &mut statement {
            copy::infer_format(copy);
        }
        syntax::free_the_word_user(&mut statement);
        let mut plan = self.plan(statement).await?;
        let draft = match &mut plan {
            LogicalPlan::Copy(copy) => Draft::redirect(copy)?,
            _ => None,
        };
        let frame = self.engine.context.execute_logical_plan(plan).await?;
        let gives_rows = !matches!(
            frame.logical_plan(),
            LogicalPlan::Copy(_) | LogicalPlan::Dml(_)
        ) && !frame.schema().fields().is_empty();
        let task = Arc::new(frame.task_ctx());
        let plan = frame.create_physical_plan().await?;
        let tables = paths.iter().chain(&self.named_tables).map(|(_, open)| open);
        // DataFusion's Parquet reader would blame the format for a file that shrinks under it.
        let intact: Vec<_> = (tables.clone().map(|open| &open.table))
            .filter(|table| table.is_parquet() && table.check_sizes().is_ok())
            .collect();
        let failed = |error| match intact.iter().try_for_each(|table| table.check_sizes()) {
            Err(shrank) => shrank.into(),
            Ok(()) => explain_execution(error, draft.as_ref().map(Draft::asked)),
        };
        let progress = progress::start(&plan, tables.filter_map(OpenTable::read_by_us).collect());
        let mut writer = self.output.writer(headings(&plan.schema(), paths));
        let mut batches = execute_stream(plan, task)?;
        while let Some(batch) = batches.try_next().await.map_err(failed)? {
            if gives_rows {
                progress.suspend(|| writer.write(&batch))?;
            }
        }
        drop(progress);
        if gives_rows {
            writer.finish()?;
        }
        draft.map_or(Ok(()), Draft::commit)
    }

    /// Registers each `FROM 'path'` for this statement alone, so that the next sees the files anew.
    async fn open_paths(
        &self,
        statement: &mut Statement,
        paths: &mut Vec<(String, OpenTable)>,
    ) -> anyhow::Result<()> {
        let is_table = |name: &str| {
            self.engine
                .context
                .table_exist(TableReference::bare(name))
                .unwrap_or(false)
        };
        let mut names = Vec::new();
        syntax::each_quoted_table(statement, |name| {
            let is_path = name.quote_style == Some('\'')
                || (name.value.contains(['/', '.']) && Path::new(&name.value).exists());
            if is_path && !is_table(&name.value) {
                // A scheduler parses the name again, and would take `a.csv` for a table in a schema.
                if self.engine.is_remote && name.value.contains('.') && !name.value.contains('/') {
                    name.value.insert_str(0, "./");
                }
                names.push(name.value.clone());
            }
        });
        for name in names {
            if !is_table(&name) {
                let open = self.register(&name, Path::new(&name)).await?;
                paths.push((name, open));
            }
        }
        Ok(())
    }

    async fn plan(&self, mut statement: Statement) -> Result<LogicalPlan, DataFusionError> {
        /// Each correction mends one name, but two could undo each other for ever.
        const MAX_CORRECTIONS: usize = 1_000;
        let state = self.engine.context.state();
        let mut plan = state.statement_to_plan(statement.clone()).await;
        for _ in 0..MAX_CORRECTIONS {
            match &plan {
                Err(error) if spelling::correct(&mut statement, error) => {
                    plan = state.statement_to_plan(statement.clone()).await;
                }
                _ => break,
            }
        }
        plan
    }

    fn close(&mut self, paths: Vec<(String, OpenTable)>) -> anyhow::Result<()> {
        let tables = paths.iter().chain(&self.named_tables).map(|(_, open)| open);
        for warning in tables.flat_map(|open| open.table.warnings()) {
            if self.warnings_given.insert(warning.clone()) {
                exit::note(format_args!("warning: {warning}"));
            }
        }
        for (name, open) in paths {
            if name == "-" {
                self.named_tables.push((name, open));
            } else {
                self.engine
                    .context
                    .deregister_table(TableReference::bare(name))?;
            }
        }
        Ok(())
    }
}

/// DataFusion names a result after its expression, with the whole path in front of each column. It
/// also lets two columns of a join share a name, which a JSON object cannot.
fn headings(schema: &Schema, paths: &[(String, OpenTable)]) -> SchemaRef {
    let mut taken = HashSet::new();
    let fields = schema.fields().iter().map(|field| {
        let plain = match paths {
            [(path, _)] => without_path(field.name(), path),
            _ => field.name().clone(),
        };
        let (mut name, mut repeat) = (plain.clone(), 0);
        while !taken.insert(name.clone()) {
            repeat += 1;
            name = format!("{plain}:{repeat}");
        }
        field.as_ref().clone().with_name(name)
    });
    Arc::new(Schema::new(fields.collect::<Vec<_>>()))
}

/// `path.column` as `column`, wherever it starts a name.
fn without_path(text: &str, path: &str) -> String {
    let text = text.strip_prefix(&format!("{path}.")).unwrap_or(text);
    text.replace(&format!("({path}."), "(")
        .replace(&format!(" {path}."), " ")
}
