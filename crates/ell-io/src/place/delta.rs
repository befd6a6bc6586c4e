//! The current version of a Delta table. The kernel replays the log, and our reader reads the files.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow::datatypes::Schema;
use delta_kernel::engine::arrow_conversion::TryFromKernel;
use delta_kernel::scan::state::ScanFile;
use delta_kernel::table_features::ColumnMappingMode;
use delta_kernel::{Engine, KernelError, Snapshot};
use delta_kernel_default_engine::DefaultEngineBuilder;
use delta_kernel_default_engine::executor::tokio::TokioMultiThreadExecutor;
use object_store::ObjectStore;
use object_store::local::LocalFileSystem;
use parquet::arrow::ArrowWriter;
use percent_encoding::percent_decode_str;
use tempfile::NamedTempFile;
use url::Url;

use super::bytes::Place;
use super::folder;
use super::lakehouse::{DELTA_LOG, Logged};
use super::paths::Scope;
use crate::error::{Cause, Error, Result};
use crate::notes::Notes;
use crate::store::{cloud, escaped_url};
use crate::threads::map_on_threads;

/// Puts the files of the table that are current and in scope in place of those that were found in it.
pub(super) fn replace_with_current_files(
    table: &Path,
    scope: &Scope,
    found: &mut Vec<Place>,
    notes: &Notes,
) -> Result<()> {
    let listed = found.extract_if(.., |it| it.path.starts_with(table));
    let listed: HashMap<_, _> = listed.map(|it| (it.path.clone(), it)).collect();
    let takes_all = scope.below_match(&table.join("_")).is_some();
    if listed.is_empty() && !takes_all && !scope.base.starts_with(table) {
        return Ok(());
    }
    let name = table.to_str().filter(|it| !it.is_empty()).unwrap_or(".");
    let failed = |cause| {
        Error::at(
            format!("cannot read the Delta table {name}"),
            words_of(cause),
        )
    };
    let log = Log::replay(table).map_err(failed)?;
    let mut wanted = Vec::new();
    for file in &log.files {
        let path = log.path_of(file).map_err(failed)?;
        if takes_all || scope.below_match(&path).is_some() {
            wanted.push((file, path));
        }
    }
    let open = |(file, path): (&ScanFile, PathBuf)| {
        let place = match listed.get(&path) {
            Some(place) => Some(place.clone()),
            None => folder::find(&path).map_err(|cause| Error::reading(path.display(), cause))?,
        };
        let missing = || format!("its file {} is missing", path.display()).into();
        let mut place = place.ok_or_else(|| failed(missing()))?;
        place.logged = Some(Arc::new(log.describe(Some(file)).map_err(failed)?));
        Ok(place)
    };
    let mut current = map_on_threads(folder::threads_for([table].into_iter()), wanted, open)?;
    if current.is_empty() && (takes_all || !listed.is_empty()) {
        if !takes_all {
            notes.warn(
                name,
                "none of the files that are named is in its current version",
            );
        }
        current.push(log.without_rows().map_err(failed)?);
    }
    found.append(&mut current);
    Ok(())
}

fn words_of(cause: Cause) -> String {
    match cause.downcast().map(|it| *it) {
        Ok(KernelError::Backtraced { source, .. }) => words_of(source),
        Ok(KernelError::ObjectStore(error)) => cloud::explain(error).to_string(),
        Ok(other) => other.to_string(),
        Err(other) => other.to_string(),
    }
}

struct Log {
    table: PathBuf,
    root: Url,
    engine: Box<dyn Engine>,
    schema: Schema,
    partition_columns: Vec<String>,
    files: Vec<ScanFile>,
}

impl Log {
    fn replay(table: &Path) -> Result<Self, Cause> {
        let (root, store) = locate(table)?;
        let executor = TokioMultiThreadExecutor::new(cloud::runtime()?.handle().clone());
        let engine = DefaultEngineBuilder::new(store).with_task_executor(Arc::new(executor));
        let engine = engine.build();
        let snapshot = Snapshot::builder_for(&root).build(&engine)?;
        let settings = snapshot.table_configuration();
        if settings.column_mapping_mode() != ColumnMappingMode::None {
            return Err("it uses column mapping, which is not supported".into());
        }
        let partition_columns = settings.logical_partition_columns().to_vec();
        let schema = Schema::try_from_kernel(&*snapshot.schema())?;
        let mut files = Vec::new();
        for some in snapshot.scan_builder().build()?.scan_metadata(&engine)? {
            files = some?.visit_scan_files(files, Vec::push)?;
        }
        Ok(Self {
            table: table.to_owned(),
            root,
            engine: Box::new(engine),
            schema,
            partition_columns,
            files,
        })
    }

    /// As the user would spell it. A clone's files lie outside its folder.
    fn path_of(&self, file: &ScanFile) -> Result<PathBuf, Cause> {
        let url = self.root.join(&file.path)?;
        let [whole, root] =
            [&url, &self.root].map(|it| percent_decode_str(it.as_str()).decode_utf8());
        let whole = whole?;
        Ok(match whole.strip_prefix(&*root?) {
            Some(below) => self.table.join(below),
            None if url[..url::Position::BeforePath] == self.root[..url::Position::BeforePath] => {
                whole.trim_start_matches("file://").into()
            }
            None => return Err(format!("its file {whole} is in another store").into()),
        })
    }

    fn describe(&self, file: Option<&ScanFile>) -> Result<Logged, Cause> {
        let partition = |name: &String| {
            let value = file.and_then(|it| it.partition_values.get(name));
            let field = self.schema.field_with_name(name)?.clone();
            Ok::<_, Cause>((field.into(), value.filter(|it| !it.is_empty()).cloned()))
        };
        let deleted = file.map(|it| it.dv_info.get_row_indexes(&*self.engine, &self.root));
        Ok(Logged {
            table: self.table.clone(),
            partitions: self
                .partition_columns
                .iter()
                .map(partition)
                .collect::<Result<_, _>>()?,
            deleted_rows: deleted.transpose()?.flatten().unwrap_or_default(),
        })
    }

    /// A file that gives the table its columns when it has no other.
    fn without_rows(&self) -> Result<Place, Cause> {
        let (file, copy) = NamedTempFile::new()?.into_parts();
        let stored = self.schema.fields().iter();
        let stored = stored.filter(|it| !self.partition_columns.contains(it.name()));
        let schema = Schema::new(stored.cloned().collect::<Vec<_>>());
        ArrowWriter::try_new(file, schema.into(), None)?.close()?;
        let mut place = Place::of_copy(&self.table.join(DELTA_LOG), copy);
        place.logged = Some(Arc::new(self.describe(None)?));
        Ok(place)
    }
}

fn locate(table: &Path) -> Result<(Url, Arc<dyn ObjectStore>), Cause> {
    let Some(url) = escaped_url(table) else {
        let whole = Path::new(".").join(table).canonicalize()?;
        let root = Url::from_directory_path(whole).or(Err("its path is not usable"))?;
        return Ok((root, Arc::new(LocalFileSystem::new())));
    };
    let root = Url::parse(&format!("{url}/"))?;
    let store = cloud::object_store_of(&root)?.ok_or("it is not in a bucket")?;
    Ok((root, store))
}
