use std::path::{Path, PathBuf};

use arrow::array::ArrayRef;
use arrow::datatypes::Schema;
use ell_core::Sketch;

use super::atomic::{AtomicFile, is_stream};
use super::sink::{Sink, Staged, exists};
use super::sketch_merge::{Merger, open_stored, unmergeable};
use super::sketch_rows::{SKETCH_COLUMN, SketchRows};
use crate::error::{Cause, Error, Result};
use crate::kinds::ValueKinds;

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
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct SketchFileOptions {
    /// Write the sketches in their compressed encodings.
    pub compress: bool,
    /// What to do when the file is already there.
    pub if_exists: IfExists,
}

impl SketchFileOptions {
    /// Fails if a sketch file could not be written at `path`, so that no work is wasted on it.
    pub fn check(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        AtomicFile::create(path)?;
        match self.if_exists {
            IfExists::Error if path.is_file() => Err(exists(path)),
            IfExists::Merge if is_stream(path) => Err(unmergeable(path, "it is not a file")),
            _ => Ok(()),
        }
    }

    /// The record of the sketches at `path`, if new ones are to be merged into them.
    pub fn earlier_kinds(&self, path: &Path) -> Result<ValueKinds> {
        let stored = (self.if_exists == IfExists::Merge)
            .then(|| open_stored(path))
            .transpose()?;
        Ok(stored
            .flatten()
            .map(|file| file.kinds_in_sketches(SKETCH_COLUMN))
            .unwrap_or_default())
    }
}

/// A Parquet file of keys and their sketches, which appears whole or not at all.
///
/// The sketches are in a last column named `sketch`, with the extension name `ell.sketch`.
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
///     let mut file = SketchFile::create(&path, &keys, options)?;
///     file.write(&[countries], [&sketch])?;
///     file.finish()?;
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct SketchFile {
    path: PathBuf,
    options: SketchFileOptions,
    kinds: ValueKinds,
    rows: Rows,
}

enum Rows {
    Direct(Box<SketchRows>),
    Merged(Box<Merger>),
}

impl SketchFile {
    /// Starts a file whose other columns are `keys`, of which there may be none.
    ///
    /// To merge, it keeps the new sketches in memory until the end; otherwise it keeps one row
    /// group. It fails at once if the file to merge into has other columns.
    pub fn create(
        path: impl AsRef<Path>,
        keys: &Schema,
        options: SketchFileOptions,
    ) -> Result<Self> {
        let path = path.as_ref();
        options.check(path)?;
        check_names(keys).map_err(|cause| Error::writing(path, cause))?;
        let keys: Vec<_> = keys
            .fields()
            .iter()
            .map(|field| field.as_ref().clone())
            .collect();
        let rows = if options.if_exists == IfExists::Merge {
            Rows::Merged(Box::new(Merger::new(path, &keys)?))
        } else {
            Rows::Direct(Box::new(SketchRows::create(path, &keys, options.compress)?))
        };
        Ok(Self {
            path: path.to_owned(),
            options,
            kinds: ValueKinds::default(),
            rows,
        })
    }

    /// Adds a row for each sketch. `keys` has an array for each key column.
    pub fn write<'a>(
        &mut self,
        keys: &[ArrayRef],
        sketches: impl IntoIterator<Item = &'a Sketch>,
    ) -> Result<()> {
        let sketches: Vec<&Sketch> = sketches.into_iter().collect();
        if keys.iter().any(|column| column.len() != sketches.len()) {
            return Err(Error::writing(
                &self.path,
                "there must be one sketch for each key",
            ));
        }
        match &mut self.rows {
            Rows::Direct(rows) => rows.write(keys, &sketches),
            Rows::Merged(merger) => merger.add(keys, &sketches),
        }
    }

    /// Notes what the sketches have counted.
    pub fn record(&mut self, kinds: &ValueKinds) {
        self.kinds.add(kinds);
    }
}

/// Processes that merge into the same file take turns.
impl Sink for SketchFile {
    fn stage(self) -> Result<Staged> {
        match self.rows {
            Rows::Merged(merger) => merger.stage(self.kinds, self.options.compress),
            Rows::Direct(rows) => {
                let mut file = rows.finish(&self.kinds)?;
                file.may_replace = self.options.if_exists != IfExists::Error;
                file.stage()
            }
        }
    }
}

fn check_names(keys: &Schema) -> Result<(), Cause> {
    let mut names = vec![SKETCH_COLUMN];
    for field in keys.fields() {
        if names.contains(&field.name().as_str()) {
            return Err(format!("it would have two columns named {:?}", field.name()).into());
        }
        names.push(field.name());
    }
    Ok(())
}
