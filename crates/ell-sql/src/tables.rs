//! The files that statements name, opened as tables for just the columns that they need.

use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Weak};

use datafusion::catalog::TableProvider;
use datafusion::common::TableReference;
use datafusion::sql::parser::Statement;
use ell_io::{Named, Options, Table, without_secrets};

use crate::engine::Engine;
use crate::files::OpenTable;
use crate::found_files::{FoundFiles, Statements};
use crate::lineage::{Lineage, Lineages};
use crate::syntax;

pub(crate) struct Tables {
    pub(crate) options: Options,
    /// Those that the user has named, and standard input, which can be read only once.
    lasting: Vec<Lasting>,
    /// Every table that the statement, a name or a view still uses.
    open: Vec<OpenTable>,
    /// How many of them were opened by earlier statements.
    open_before: usize,
    /// The paths of the current statement, which the next must see anew.
    pub(crate) paths: Vec<String>,
    pub(crate) lineages: Lineages,
    statements: Statements,
}

struct Lasting {
    name: String,
    found: FoundFiles,
    /// What was last registered under the name, and for which columns.
    registered: Option<(Weak<dyn TableProvider>, Named)>,
}

impl Tables {
    pub(crate) fn new(options: Options) -> Self {
        Self {
            options,
            lasting: Vec::new(),
            open: Vec::new(),
            open_before: 0,
            paths: Vec::new(),
            lineages: Lineages::default(),
            statements: Statements::default(),
        }
    }

    /// Says whether the name was free.
    pub(crate) async fn name(&mut self, name: String, path: &Path) -> anyhow::Result<bool> {
        let is_free = self.lasting.iter().all(|taken| taken.name != name);
        if is_free {
            let found = FoundFiles::find(path, &self.options, &self.statements).await?;
            self.lasting.push(Lasting {
                name,
                found,
                registered: None,
            });
        }
        Ok(is_free)
    }

    /// Registers all that a statement reads.
    pub(crate) async fn prepare(
        &mut self,
        engine: &Engine,
        statement: &mut Statement,
        words: Vec<String>,
    ) -> anyhow::Result<()> {
        let given = self
            .options
            .column_types
            .iter()
            .map(|given| given.name.clone());
        let named = syntax::possible_columns(statement, words)
            .map_or(Named::ALL, |it| Named::only(it.into_iter().chain(given)));
        for (name, path) in self.find_paths(engine, statement) {
            if path == "-" {
                self.name(path, Path::new("-")).await?;
            } else if !self.paths.contains(&name) {
                let found =
                    FoundFiles::find(Path::new(&path), &self.options, &self.statements).await?;
                self.register(engine, &name, found, named.clone()).await?;
                self.paths.push(name);
            }
        }
        let used = engine.context.state().resolve_table_references(statement)?;
        let sees_all = !syntax::is_query(statement)
            || used
                .iter()
                .any(|it| it.schema() == Some("information_schema"));
        for index in 0..self.lasting.len() {
            if sees_all
                || used
                    .iter()
                    .any(|used| used.table() == self.lasting[index].name)
            {
                self.refresh(
                    engine,
                    index,
                    if sees_all { Named::ALL } else { named.clone() },
                )
                .await?;
            }
        }
        Ok(())
    }

    /// The paths in `FROM 'path'`, each after the name that plans will show for it.
    fn find_paths(&self, engine: &Engine, statement: &mut Statement) -> Vec<(String, String)> {
        let is_table = |name: &str| {
            let is_lasting = self.lasting.iter().any(|it| it.name == name);
            is_lasting
                || engine
                    .context
                    .table_exist(TableReference::bare(name))
                    .unwrap_or(false)
        };
        let mut paths: Vec<(String, String)> = Vec::new();
        syntax::each_quoted_table(statement, |name| {
            let is_path = name.quote_style == Some('\'')
                || (name.value.contains(['/', '.']) && Path::new(&name.value).exists());
            if is_path && !is_table(&name.value) {
                // A scheduler parses the name again, and would take `a.csv` for a table in a schema.
                if engine.is_remote && name.value.contains('.') && !name.value.contains('/') {
                    name.value.insert_str(0, "./");
                }
                let path = name.value.clone();
                if ell_io::is_url(path.as_ref()) {
                    name.value = without_secrets(&path);
                }
                // Two URLs may differ in their queries alone.
                while paths.iter().any(|it| it.0 == name.value && it.1 != path) {
                    name.value.push('*');
                }
                paths.push((name.value.clone(), path));
            }
        });
        paths
    }

    /// Opens a lasting table if it lacks some of the `named` columns, or its files have changed.
    async fn refresh(
        &mut self,
        engine: &Engine,
        index: usize,
        mut named: Named,
    ) -> anyhow::Result<()> {
        let Lasting {
            name,
            found,
            registered,
        } = &mut self.lasting[index];
        if let Some((provider, _)) = registered {
            // The name may have been dropped since, or given to another table.
            let current = engine
                .context
                .table_provider(TableReference::bare(name.as_str()))
                .await;
            if !current.is_ok_and(|current| Weak::ptr_eq(&Arc::downgrade(&current), provider)) {
                return Ok(());
            }
        }
        match (found.changed().await?, &*registered) {
            (Some(changed), _) => *found = changed,
            (None, Some((_, known))) if known.covers(&named) => return Ok(()),
            // So that a session reads a file through at most twice for its types.
            (None, Some(_)) => named = Named::ALL,
            (None, None) => {}
        }
        let (name, found) = (name.clone(), found.clone());
        let provider = self.register(engine, &name, found, named.clone()).await?;
        self.lasting[index].registered = Some((provider, named));
        Ok(())
    }

    async fn register(
        &mut self,
        engine: &Engine,
        name: &str,
        found: FoundFiles,
        named: Named,
    ) -> anyhow::Result<Weak<dyn TableProvider>> {
        let mut table = found.table(named).await?;
        if let Some(other) = self.open.get(self.open_before) {
            table = table.beside(&other.table());
        }
        let open = OpenTable::new(engine, found, table).await?;
        engine
            .context
            .deregister_table(TableReference::bare(name))?;
        engine
            .context
            .register_table(TableReference::bare(name), open.provider.clone())?;
        self.lineages
            .add(&open.provider, Lineage::of_columns(&open.table()));
        Ok(Arc::downgrade(&self.open.push_mut(open).provider))
    }

    pub(crate) fn open(&self) -> &[OpenTable] {
        &self.open
    }

    /// Whether the current statement opened it.
    pub(crate) fn is_new(&self, table: &OpenTable) -> bool {
        (self.open[self.open_before..].iter()).any(|new| std::ptr::eq(new, table))
    }

    /// Ends a statement, and gives every table that it may have read.
    pub(crate) fn close(&mut self, engine: &Engine) -> anyhow::Result<Vec<Table>> {
        let tables = self.open.iter().map(OpenTable::table).collect();
        for path in self.paths.drain(..) {
            engine
                .context
                .deregister_table(TableReference::bare(path))?;
        }
        self.open
            .retain(|open| Arc::strong_count(&open.provider) > 1);
        self.open_before = self.open.len();
        self.statements.fetch_add(1, Relaxed);
        Ok(tables)
    }
}
