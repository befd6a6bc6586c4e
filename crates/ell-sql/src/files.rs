//! Users' files as DataFusion tables.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, anyhow};
use datafusion::catalog::TableProvider;
use datafusion::datasource::file_format::parquet::{ParquetFormat, transform_schema_to_view};
use datafusion::datasource::listing::{
    ListingOptions, ListingTable, ListingTableConfig, ListingTableUrl,
};
use datafusion::prelude::SessionContext;
use ell_io::{RowFile, Sink, Source, Table};
use tempfile::TempDir;
use tokio::task::spawn_blocking;
use url::Url;

use crate::engine::Engine;
use crate::found_files::FoundFiles;
use crate::read_table::ReadTable;

pub(crate) struct OpenTable {
    /// Also keeps standard input's temporary file alive.
    table: Table,
    pub(crate) provider: Arc<dyn TableProvider>,
    /// The copy that a cluster reads.
    _copy: Option<TempDir>,
}

impl OpenTable {
    pub(crate) async fn new(
        engine: &Engine,
        found: FoundFiles,
        table: Table,
    ) -> anyhow::Result<Self> {
        let mut copy = None;
        // DataFusion's own reader is the faster: it skips row groups and splits files between threads.
        // But it ignores checksums and replaced objects, so only a cluster gets those, with checks here.
        let is_for_datafusion = match engine.is_remote {
            true => !table
                .files()
                .any(|it| it.0.starts_with("http:") || it.0.starts_with("https:")),
            false => !table.is_sealed() && !found.is_remote_or_logged(),
        };
        let provider = if is_for_datafusion && table.is_plain_parquet() {
            let sealed = table.clone();
            spawn_blocking(move || sealed.check_seals()).await??;
            parquet(
                &engine.context,
                &Vec::from_iter(table.files().map(|it| it.0)),
                &table.schema(),
            )?
        } else if engine.is_remote {
            let source = table.clone();
            let (folder, paths) = spawn_blocking(move || copy_to_parquet(&source)).await??;
            copy = Some(folder);
            parquet(&engine.context, &paths, &table.schema())?
        } else {
            Arc::new(ReadTable::new(table.clone(), found))
        };
        Ok(Self {
            table,
            provider,
            _copy: copy,
        })
    }

    pub(crate) fn is_read_by_us(&self) -> bool {
        self.provider.is::<ReadTable>()
    }

    /// The files as they were last read.
    pub(crate) fn table(&self) -> Table {
        (self.provider.downcast_ref()).map_or_else(|| self.table.clone(), ReadTable::latest)
    }
}

/// Executors do not have our reader, so they get Parquet files, in the temporary folder.
fn copy_to_parquet(table: &Table) -> anyhow::Result<(TempDir, Vec<PathBuf>)> {
    let folder = tempfile::Builder::new().prefix("ell-").tempdir()?;
    let schema = table.schema();
    let named: Vec<_> = (0..schema.fields().len())
        .filter(|&it| table.named().contains(schema.field(it).name()))
        .collect();
    let mut paths = Vec::new();
    for file in 0..table.files().len() {
        let path = folder.path().join(format!("{file}.parquet"));
        let mut copy = RowFile::create(&path, &schema)?;
        for batch in table.select(vec![file], &named)?.read(1, None)? {
            copy.write(&batch?.0)?;
        }
        copy.finish()?;
        paths.push(path);
    }
    Ok((folder, paths))
}

fn parquet(
    context: &SessionContext,
    paths: &[impl AsRef<Path>],
    schema: &arrow::datatypes::Schema,
) -> anyhow::Result<Arc<dyn TableProvider>> {
    let urls = paths
        .iter()
        .map(|path| Ok(ListingTableUrl::try_new(file_url(path.as_ref())?, None)?));
    let options = context.copied_table_options().parquet;
    let schema = if options.global.schema_force_view_types {
        transform_schema_to_view(schema)
    } else {
        schema.clone()
    };
    let format = ParquetFormat::default().with_options(options);
    let config = ListingTableConfig::new_with_multi_paths(urls.collect::<anyhow::Result<_>>()?)
        .with_listing_options(ListingOptions::new(Arc::new(format)).with_file_extension(""))
        .with_schema(Arc::new(schema));
    Ok(Arc::new(ListingTable::try_new(config)?))
}

/// As a URL, a path's `*` or `[` is not taken for a glob.
pub(crate) fn file_url(path: &Path) -> anyhow::Result<Url> {
    if let Some(url) = ell_io::escaped_url(path) {
        return Ok(Url::parse(&url)?);
    }
    let absolute = path
        .canonicalize()
        .with_context(|| format!("cannot open {}", path.display()))?;
    Url::from_file_path(absolute).map_err(|()| anyhow!("{} is not a usable path", path.display()))
}
