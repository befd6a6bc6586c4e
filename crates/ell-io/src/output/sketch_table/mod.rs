//! A folder of sketch files, with one in each `key=value` partition.
//!
//! A partition is one file, so one rename or one request takes it from the old to the new.

mod commit;
mod folders;
mod partitioning;
mod staging;

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io::{BufWriter, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use arrow::array::ArrayRef;
use arrow::datatypes::Field;
use ell_core::Sketch;

use self::folders::{Partitions, Values};
pub use self::partitioning::Partitioning;
use self::partitioning::Splitter;
pub(super) use self::staging::check_can_be_made;
use super::sketch_file::{IfExists, SketchFileOptions};
use super::sketch_stored::{StoredColumns, open_stored, stored_columns};
use crate::error::{Cause, Error, Result};
use crate::format::DataFile;
use crate::key::{Key, key_type, to_keys};
use crate::notes::lock;

const MOST_PARTITIONS: usize = 100_000;

/// A row's keys in its file, where its sketches start in the spool, and their lengths.
type Row = (Key, u64, Box<[usize]>);

pub(super) struct SketchTable {
    folder: PathBuf,
    options: SketchFileOptions,
    splitter: Splitter,
    /// The columns that the files have, before the sketches.
    fields: Vec<Field>,
    rows: BTreeMap<Values, Vec<Row>>,
    /// The sketches, since those of many partitions come in any order.
    spool: Mutex<BufWriter<File>>,
    spooled: u64,
    /// How many results belong to partitions that were not named, and the folders of those.
    left_out: (u64, BTreeSet<PathBuf>),
}

impl SketchTable {
    /// Fails at once if the table has other partitions or columns.
    pub(super) fn create(
        folder: &Path,
        keys: &[Field],
        options: &SketchFileOptions,
    ) -> Result<Self> {
        let failed = |cause| Error::writing(folder, cause);
        let splitter = Splitter::new(options, keys).map_err(failed)?;
        let as_key = |it: &Field| it.clone().with_data_type(key_type(it.data_type()));
        let table = Self {
            folder: folder.to_owned(),
            options: options.clone(),
            fields: splitter.in_files(keys).iter().map(as_key).collect(),
            splitter,
            rows: BTreeMap::new(),
            spool: BufWriter::new(tempfile::tempfile().map_err(|it| failed(it.into()))?).into(),
            spooled: 0,
            left_out: Default::default(),
        };
        table.sample(&table.existing()?)?;
        Ok(table)
    }

    pub(super) fn write(&mut self, keys: &[ArrayRef], sketches: &[&Sketch]) -> Result<()> {
        let added = self.add(keys, sketches);
        added.map_err(|cause| Error::writing(&self.folder, cause))
    }

    fn add(&mut self, keys: &[ArrayRef], sketches: &[&Sketch]) -> Result<(), Cause> {
        let rows = sketches.chunks(self.options.columns().len());
        let partitions = self.splitter.values(keys, rows.len())?;
        let keys = to_keys(&self.splitter.in_files(keys), &self.fields, rows.len())?;
        for ((values, key), sketches) in partitions.into_iter().zip(keys).zip(rows) {
            if !self.splitter.is_named(&values) {
                self.left_out.0 += 1;
                self.left_out.1.insert(self.splitter.folder(&values)?);
                continue;
            }
            let (start, mut lengths) = (self.spooled, Vec::new());
            for bytes in sketches.iter().map(|sketch| sketch.to_bytes()) {
                lock(&self.spool).write_all(&bytes)?;
                self.spooled += bytes.len() as u64;
                lengths.push(bytes.len());
            }
            (self.rows.entry(values).or_default()).push((key, start, lengths.into()));
            if self.rows.len() > MOST_PARTITIONS {
                return Err(format!(
                    "the results have more partitions than the limit of {MOST_PARTITIONS}"
                )
                .into());
            }
        }
        Ok(())
    }

    fn existing(&self) -> Result<Partitions> {
        folders::partitions(&self.folder, &self.splitter.names())
    }

    fn is_replaced(&self, values: &Values) -> bool {
        self.options.if_exists == IfExists::Replace && self.splitter.is_named(values)
    }

    /// A partition that stays, and its columns, whose keys those of new ones must match.
    fn sample(&self, existing: &Partitions) -> Result<Option<(Arc<DataFile>, StoredColumns)>> {
        let staying = existing
            .iter()
            .filter(|(values, _)| !self.is_replaced(values));
        let Some(file) = last_whole(staying.map(|(_, files)| &files[0])) else {
            return Ok(None);
        };
        let refused = |cause| Error::writing(&self.folder, format!("{}: {cause}", file.name()));
        let columns =
            stored_columns(&file, &self.fields, &self.options.columns()).map_err(refused)?;
        Ok(Some((file, columns)))
    }

    fn unspool(&self, rows: &[Row]) -> Result<Vec<Sketch>, Cause> {
        let (mut spool, mut bytes) = (lock(&self.spool), Vec::new());
        let mut sketches = Vec::new();
        for (_, start, lengths) in rows {
            spool.seek(SeekFrom::Start(*start))?;
            for &length in lengths {
                bytes.resize(length, 0);
                spool.get_mut().read_exact(&mut bytes)?;
                sketches.push(Sketch::from_bytes(&bytes)?);
            }
        }
        Ok(sketches)
    }
}

/// One damaged partition must not stop the others from being written.
fn last_whole<'a>(files: impl DoubleEndedIterator<Item = &'a PathBuf>) -> Option<Arc<DataFile>> {
    files.rev().take(3).find_map(|file| open_stored(file).ok()?)
}

/// A file that stands for the whole table, since opening them all would take longer each day.
pub(super) fn last_file(table: &Path) -> Result<Option<Arc<DataFile>>> {
    Ok(last_whole(
        folders::data_files(table)?.iter().map(|it| &it.path),
    ))
}
