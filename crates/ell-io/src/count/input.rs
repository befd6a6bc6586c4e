//! The files of a run, opened for counting.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow::datatypes::{DataType, Field, SchemaRef};

use super::batch::Batch;
use super::columns::{Columns, Role};
use super::decoder::Decoder;
use super::setup::Setup;
use crate::error::Result;
use crate::format::{Files, Listing, text};
use crate::key::{self, Key};
use crate::kinds::KindsByCount;
use crate::notes::lock;
use crate::options::{Format, Options};
use crate::place::folder::resolved;
use crate::position::Position;
use crate::source::{Pieces, Source, Split, map_batches};
use crate::topic::{Topic, TopicAddress};

/// How many rows of a live input a filter may refuse before it gets a warning.
const ROWS_BEFORE_DOUBT: u64 = 1_000;

/// Files, folders, globs, a topic or standard input, from which chosen columns are read as hashes, keys and
/// times.
///
/// ```
/// use ell_core::Sketch;
/// use ell_io::{Columns, Error, Input, Options, Source};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("visits.csv");
/// std::fs::write(&path, "User ID;Page\n7;home\n007;home\n7;cart\n")?;
/// let mut columns = Columns::default();
/// columns.values = vec!["user_id".into()];
///
/// let input = Input::open(&[path], &columns, &Options::default())?;
/// let sketches = input.scan(2, Sketch::default, |sketch, batch| {
///     batch.hashes().iter().flatten().for_each(|hash| sketch.insert_hash(hash));
///     Ok::<(), Error>(())
/// })?;
/// let mut users = Sketch::default();
/// for sketch in &sketches {
///     users.merge(sketch)?;
/// }
/// assert_eq!(users.estimate(), 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Input(Arc<Setup>);

impl Source for Input {
    type Batch = Batch;

    fn splits(&self) -> Vec<Split> {
        (0..self.0.plans.len())
            .map(|index| self.0.files.split(index))
            .collect()
    }

    fn open_split(&self, split: usize, from: Option<&Position>) -> Result<Pieces<Batch>> {
        let files = &self.0.files;
        from.map_or(Ok(()), |from| files.check_listing(from))?;
        let decoder = Decoder::new(&self.0, split)?;
        let rows = files.read(split, &self.0.plans[split].projection, from)?;
        Ok(map_batches(rows, move |rows| decoder.batch(rows)))
    }
}

impl Input {
    /// Finds the files, reads their headers and checks that they have the columns. The path `-` is
    /// standard input; for that and other pipes, this waits for the header.
    pub fn open(paths: &[impl AsRef<Path>], columns: &Columns, options: &Options) -> Result<Self> {
        let (mut columns, mut options) = (columns.clone(), options.clone());
        if columns.wanted().is_empty() {
            columns.values.push(text::LINE.to_owned());
            options.format = Some(Format::Lines);
        }
        let setup = match TopicAddress::among(paths)? {
            Some(address) => Setup::new(
                Files::of_topic(paths[0].as_ref(), address, options)?,
                columns,
            ),
            None => Setup::of_listing(Listing::of(paths, options)?, columns),
        };
        Ok(Self(Arc::new(setup?)))
    }

    /// The topic, if that is what it reads.
    pub fn topic(&self) -> Option<&Topic> {
        self.0.files.topic.as_ref()
    }

    /// A position of an earlier run, as it is among these files: a log may have been rotated since.
    pub fn find(&self, position: &Position) -> Position {
        self.0.files.find(position)
    }

    /// The key columns, named as they were asked for, with types that hold every key. Those of
    /// text files are `Utf8`.
    pub fn key_fields(&self) -> &[Field] {
        &self.0.key_fields
    }

    /// Their types, for [`unite_keys`](crate::unite_keys): `Null` where no file has shown one.
    pub fn key_types(&self) -> &[DataType] {
        &self.0.key_types
    }

    /// Like [`key_fields`](Self::key_fields), for a caller that knows all the keys: a column with
    /// no declared type becomes `Int64` if it holds only whole numbers.
    pub fn narrow_key_fields<'a>(&self, keys: impl IntoIterator<Item = &'a Key>) -> Vec<Field> {
        let (keys, columns): (Vec<_>, _) = (keys.into_iter().collect(), &self.0.columns);
        let first_key = columns
            .wanted()
            .iter()
            .take_while(|it| it.0 != Role::Key)
            .count();
        let mut fields = self.0.key_fields.clone();
        for (index, field) in fields.iter_mut().enumerate() {
            let mut types = self
                .0
                .declared(first_key + index)
                .filter_map(|(_, own)| own);
            if *field.data_type() == DataType::Utf8
                && types.all(DataType::is_integer)
                && key::narrow(&keys, index)
            {
                field.set_data_type(DataType::Int64);
            }
        }
        fields
    }

    /// The kinds of value so far: in [earlier sketches](Columns::earlier), in every batch handed
    /// out, and perhaps in a few more.
    pub fn value_kinds(&self) -> KindsByCount {
        lock(&self.0.kinds).clone()
    }

    /// The schema of [`Batch::rows`]: every column of every file, as text for text files. JSON has
    /// the fields of each file's first records.
    pub fn row_schema(&self) -> SchemaRef {
        self.0.row_schema.clone()
    }

    /// The size of all the files as they are stored, unless one is a pipe.
    pub fn total_bytes(&self) -> Option<u64> {
        self.splits().iter().map(|split| split.bytes).sum()
    }

    /// How much of that has been read. Any thread may ask.
    pub fn bytes_read(&self) -> u64 {
        self.0.files.bytes_read()
    }

    /// Whether writing to `path` would replace one of the files.
    pub fn reads(&self, path: &Path) -> bool {
        let target = resolved(path);
        self.resolved_paths().any(|file| file == target)
    }

    /// Whether one of the files lies in a folder, at any depth.
    pub fn reads_in(&self, folder: &Path) -> bool {
        let folder = resolved(folder);
        self.resolved_paths().any(|file| file.starts_with(&folder))
    }

    fn resolved_paths(&self) -> impl Iterator<Item = PathBuf> {
        let paths = self.splits().into_iter().map(|split| split.path);
        paths
            .filter(|it| it != Path::new("-"))
            .map(|it| resolved(&it))
    }

    /// What the user should be told so far: guesses worth checking, and the skipped rows.
    pub fn warnings(&self) -> Vec<String> {
        let of_files = self.0.files.notes().warnings();
        self.0.barren_filters(1).chain(of_files).collect()
    }

    /// For a run that may never end: the warnings since the last call, each at its first occurrence.
    pub fn take_new_warnings(&self) -> Vec<String> {
        let notes = self.0.files.notes();
        for warning in self.0.barren_filters(ROWS_BEFORE_DOUBT) {
            notes.announce_once(warning);
        }
        notes.take_news()
    }
}
