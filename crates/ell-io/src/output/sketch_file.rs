use std::path::{Path, PathBuf};

use arrow::array::ArrayRef;
use arrow::datatypes::{Field, Schema};
use ell_core::Sketch;

use super::atomic::{AtomicFile, is_stream};
use super::sink::{Sink, Staged, exists};
use super::sketch_merge::Merger;
use super::sketch_rows::{SKETCH_COLUMN, SketchRows};
use super::sketch_stored::{open_stored, stored_kinds, unmergeable};
use super::sketch_table::{self, Partitioning, SketchTable};
use super::upload::{address_of, check_is_no_folder};
use crate::count::Input;
use crate::error::{Cause, Error, Result};
use crate::kinds::KindsByCount;
use crate::store::Condition;

/// What to do when a sketch file is already there.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum IfExists {
    /// Leave it, and fail.
    #[default]
    Error,
    /// Put the new file in its place.
    Replace,
    /// Keep its rows, and unite the sketches of rows whose other columns are equal.
    Merge,
}

/// How a [`SketchFile`] is written.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SketchFileOptions {
    /// Write the sketches in their compressed encodings.
    pub compress: bool,
    /// What to do when the file is already there.
    pub if_exists: IfExists,
    /// Makes the path a folder, to each of whose partitions `if_exists` applies.
    pub partitioning: Partitioning,
    /// The names of the columns of sketches, in place of the one that is called `sketch`.
    pub names: Vec<String>,
}

impl SketchFileOptions {
    pub(super) fn columns(&self) -> Vec<String> {
        match self.names.is_empty() {
            true => vec![SKETCH_COLUMN.to_owned()],
            false => self.names.clone(),
        }
    }

    /// Whether the sketches go to a folder of partitions.
    pub fn is_table(&self) -> bool {
        !self.partitioning.by.is_empty()
    }

    /// Fails if the partitions make no sense for results with these keys, and perhaps with windows.
    pub fn check_partitions(&self, keys: &[String], has_windows: bool) -> Result<(), String> {
        self.partitioning.check(keys, has_windows)?;
        match self.partitioning.by.first() {
            Some(name)
                if self.if_exists == IfExists::Replace && self.partitioning.only.is_empty() =>
            {
                Err(format!(
                    "⟨if_exists⟩ replace needs ⟨partition⟩ {name}=VALUE, which names what it replaces, \
                 so that one stray row cannot wipe out another partition"
                ))
            }
            _ => Ok(()),
        }
    }

    /// Fails if sketches could not be written at `path`, so that no work is wasted on them.
    pub fn check(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        match self.is_table() {
            true => sketch_table::check_can_be_made(path)?,
            false => AtomicFile::create(path).and_then(|_| check_is_no_folder(path))?,
        }
        let failed = |cause| Error::writing(path, cause);
        match (self.if_exists, address_of(path)?) {
            (IfExists::Error, _) if self.is_table() => Ok(()),
            (IfExists::Error, None) if path.is_file() => Err(exists(path)),
            // A job that may not ask finds out when it writes.
            (IfExists::Error, Some(it)) if it.find().is_ok_and(|it| it.is_some()) => {
                Err(exists(path))
            }
            (IfExists::Merge, Some(it)) => {
                let folder = if self.is_table() {
                    &it.key
                } else {
                    it.folder()
                };
                it.store.check_conditions(folder).map_err(failed)
            }
            (IfExists::Merge, None) if is_stream(path) => {
                Err(unmergeable(path, "it is not a file"))
            }
            _ => Ok(()),
        }
    }

    /// Whether sketches at `path` could take the place of some of the input.
    pub fn would_replace(&self, path: &Path, input: &Input) -> bool {
        if self.is_table() {
            input.reads_in(path)
        } else {
            input.reads(path)
        }
    }

    /// The record of the sketches at `path`, if new ones are to be merged into them.
    pub fn earlier_kinds(&self, path: &Path) -> Result<KindsByCount> {
        let stored = match self.if_exists {
            IfExists::Merge if self.is_table() => sketch_table::last_file(path)?,
            IfExists::Merge => open_stored(path)?,
            _ => None,
        };
        Ok(stored
            .map(|file| stored_kinds(&file, &self.columns()))
            .unwrap_or_default())
    }
}

/// A Parquet file of keys and their sketches, which appears whole or not at all, or a folder of such.
///
/// The sketches are in the last columns, with the extension name `ell.sketch`.
///
/// ```
/// use std::sync::Arc;
/// use arrow::array::{ArrayRef, StringArray};
/// use arrow::datatypes::{DataType, Field, Schema};
/// use ell_core::Sketch;
/// use ell_io::{IfExists, Sink, SketchFile, SketchFileOptions};
///
/// let folder = tempfile::tempdir()?;
/// let path = folder.path().join("users.parquet");
/// let keys = Schema::new(vec![Field::new("country", DataType::Utf8, true)]);
/// let mut options = SketchFileOptions::default();
/// options.if_exists = IfExists::Merge;
///
/// // The file ends with one row, whose sketch holds both users.
/// for user in ["ann", "bob"] {
///     let mut sketch = Sketch::default();
///     sketch.insert(user);
///     let countries: ArrayRef = Arc::new(StringArray::from(vec!["NZ"]));
///     let mut file = SketchFile::create(&path, &keys, &options)?;
///     file.write(&[countries], [&sketch])?;
///     file.finish()?;
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct SketchFile {
    path: PathBuf,
    /// How many sketches a row has.
    width: usize,
    kinds: KindsByCount,
    rows: Rows,
}

pub(super) enum Rows {
    Direct(Box<SketchRows>, Condition),
    Merged(Box<Merger>),
    Partitioned(Box<SketchTable>),
}

impl Rows {
    /// The draft may have a folder of its own.
    pub(super) fn of_one_file(
        path: &Path,
        keys: &[Field],
        options: &SketchFileOptions,
        drafts: Option<&Path>,
    ) -> Result<Self> {
        let condition = match options.if_exists {
            IfExists::Merge => {
                return Ok(Self::Merged(
                    Merger::new(path, keys, options, drafts).into(),
                ));
            }
            IfExists::Error => Condition::Absent,
            IfExists::Replace => Condition::Any,
        };
        let rows = SketchRows::create(path, keys, &options.columns(), options.compress, drafts)?;
        Ok(Self::Direct(rows.into(), condition))
    }

    pub(super) fn write(&mut self, keys: &[ArrayRef], sketches: &[&Sketch]) -> Result<()> {
        match self {
            Self::Direct(rows, _) => {
                rows.write(keys, &Vec::from_iter(sketches.iter().copied().map(Some)))
            }
            Self::Merged(merger) => merger.add(keys, sketches),
            Self::Partitioned(table) => table.write(keys, sketches),
        }
    }

    pub(super) fn stage(self, kinds: &KindsByCount) -> Result<Staged> {
        match self {
            Self::Direct(rows, condition) => rows.finish(kinds, condition)?.stage(),
            Self::Merged(merger) => merger.stage(kinds.clone()),
            Self::Partitioned(table) => table.stage(kinds),
        }
    }
}

impl SketchFile {
    /// Starts a file whose other columns are `keys`, of which there may be none.
    ///
    /// To merge, it keeps the new sketches in memory until the end; otherwise it keeps one row
    /// group. It fails at once if the file to merge into has other columns.
    pub fn create(
        path: impl AsRef<Path>,
        keys: &Schema,
        options: &SketchFileOptions,
    ) -> Result<Self> {
        let path = path.as_ref();
        options.check(path)?;
        check_names(keys, &options.columns()).map_err(|cause| Error::writing(path, cause))?;
        let keys: Vec<_> = keys
            .fields()
            .iter()
            .map(|field| field.as_ref().clone())
            .collect();
        let rows = match options.is_table() {
            true => Rows::Partitioned(SketchTable::create(path, &keys, options)?.into()),
            false => Rows::of_one_file(path, &keys, options, None)?,
        };
        if let Rows::Merged(merger) = &rows {
            merger.check()?;
        }
        Ok(Self {
            path: path.to_owned(),
            width: options.columns().len(),
            kinds: KindsByCount::default(),
            rows,
        })
    }

    /// Adds rows. `keys` has an array for each key column, and `sketches` those of each row in turn.
    pub fn write<'a>(
        &mut self,
        keys: &[ArrayRef],
        sketches: impl IntoIterator<Item = &'a Sketch>,
    ) -> Result<()> {
        let sketches: Vec<&Sketch> = sketches.into_iter().collect();
        if keys
            .iter()
            .any(|column| column.len() * self.width != sketches.len())
        {
            return Err(Error::writing(
                &self.path,
                "there must be one sketch for each key",
            ));
        }
        self.rows.write(keys, &sketches)
    }

    /// Notes what the sketches have counted.
    pub fn record(&mut self, kinds: &KindsByCount) {
        self.kinds.add(kinds);
    }
}

/// Processes that merge into the same file all count.
impl Sink for SketchFile {
    fn stage(self) -> Result<Staged> {
        self.rows.stage(&self.kinds)
    }
}

fn check_names(keys: &Schema, sketches: &[String]) -> Result<(), Cause> {
    let mut names = Vec::from_iter(sketches.iter().map(String::as_str));
    for field in keys.fields() {
        if names.contains(&field.name().as_str()) {
            return Err(format!("it would have two columns named {:?}", field.name()).into());
        }
        names.push(field.name());
    }
    Ok(())
}
