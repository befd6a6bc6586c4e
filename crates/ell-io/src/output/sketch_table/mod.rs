//! A folder of sketch files, with one in each `key=value` partition.
//!
//! A partition is one file, so one rename or one request takes it from the old to the new.

mod folders;
mod partitioning;
mod staging;

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io::{BufWriter, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use arrow::array::ArrayRef;
use arrow::datatypes::Field;
use ell_core::Sketch;

pub(super) use self::folders::data_files;
use self::folders::{Stored, Values};
pub use self::partitioning::Partitioning;
use self::partitioning::Splitter;
use self::staging::Staging;
pub(super) use self::staging::check_can_be_made;
use super::sink::{Staged, exists};
use super::sketch_file::{IfExists, Rows, SketchFileOptions};
use super::sketch_rows::ROWS_AT_ONCE;
use super::sketch_stored::{can_hold, open_stored, stored_types};
use crate::error::{Cause, Error, Result};
use crate::key::{Key, key_columns, key_type, to_keys};
use crate::kinds::ValueKinds;
use crate::notes::lock;
use crate::store::is_url;
use crate::threads::map_on_threads;

const FILE_NAME: &str = "sketches.parquet";
const MOST_PARTITIONS: usize = 100_000;
/// Each holds a row group, or for a merge all its new sketches.
const PARTITIONS_AT_ONCE: usize = 8;

/// A row's other keys, and where its sketch is in the spool.
type Row = (Key, u64, usize);

pub(super) struct SketchTable {
    folder: PathBuf,
    options: SketchFileOptions,
    splitter: Splitter,
    /// The columns that the files have, before the sketch.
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
            fields: splitter.others(keys).iter().map(as_key).collect(),
            splitter,
            rows: BTreeMap::new(),
            spool: BufWriter::new(tempfile::tempfile().map_err(|it| failed(it.into()))?).into(),
            spooled: 0,
            left_out: Default::default(),
        };
        table.types_of_others(&table.stored()?)?;
        Ok(table)
    }

    pub(super) fn write(&mut self, keys: &[ArrayRef], sketches: &[&Sketch]) -> Result<()> {
        let added = self.add(keys, sketches);
        added.map_err(|cause| Error::writing(&self.folder, cause))
    }

    fn add(&mut self, keys: &[ArrayRef], sketches: &[&Sketch]) -> Result<(), Cause> {
        let partitions = self.splitter.values(keys, sketches.len())?;
        let others = to_keys(&self.splitter.others(keys), &self.fields, sketches.len())?;
        for ((values, key), sketch) in partitions.into_iter().zip(others).zip(sketches) {
            if !self.splitter.is_named(&values) {
                self.left_out.0 += 1;
                self.left_out.1.insert(self.splitter.folder(&values)?);
                continue;
            }
            let bytes = sketch.to_bytes();
            lock(&self.spool).write_all(&bytes)?;
            (self.rows.entry(values).or_default()).push((key, self.spooled, bytes.len()));
            self.spooled += bytes.len() as u64;
            if self.rows.len() > MOST_PARTITIONS {
                return Err(format!(
                    "the results have more partitions than the limit of {MOST_PARTITIONS}"
                )
                .into());
            }
        }
        Ok(())
    }

    fn stored(&self) -> Result<Stored> {
        folders::stored(&self.folder, &self.splitter.names())
    }

    fn is_replaced(&self, values: &Values) -> bool {
        self.options.if_exists == IfExists::Replace && self.splitter.is_named(values)
    }

    /// The key columns of some partition that stays, which new ones must match.
    fn types_of_others(&self, stored: &Stored) -> Result<Option<Vec<Field>>> {
        let last = stored.iter().rfind(|(values, _)| !self.is_replaced(values));
        let Some(file) = last.map(|it| open_stored(&it.1[0])).transpose()?.flatten() else {
            return Ok(None);
        };
        let refused = |cause| Error::writing(&self.folder, format!("{}: {cause}", file.name()));
        let types = stored_types(&file, &self.fields).map_err(refused)?;
        let fields = self.fields.iter().zip(types);
        Ok(Some(
            fields
                .map(|(it, own)| it.clone().with_data_type(key_type(&own)))
                .collect(),
        ))
    }

    /// Other engines take one file's types for those of all. Gives a warning where ours must differ.
    fn adopt(&mut self, stored: Vec<Field>) -> Result<Vec<String>> {
        let keys = key_columns(&self.fields, self.rows.values().flatten().map(|row| &row.0))?;
        let mut warnings = Vec::new();
        for ((own, keys), old) in self.fields.iter_mut().zip(keys).zip(stored) {
            if can_hold(old.data_type(), &keys) {
                *own = old;
            } else {
                let (name, old, new) = (own.name(), old.data_type(), own.data_type());
                warnings.push(format!(
                    "key {name:?} is {new} here and {old} in other partitions of {}, \
                     which other engines may refuse to read together",
                    self.folder.display()
                ));
            }
        }
        Ok(warnings)
    }

    pub(super) fn stage(mut self, kinds: &ValueKinds) -> Result<Staged> {
        let staging = Staging::begin(&self.folder)?;
        let stored = self.stored()?;
        let others = self.types_of_others(&stored)?;
        let mut warnings = others.map_or(Ok(Vec::new()), |it| self.adopt(it))?;
        warnings.extend(
            self.splitter
                .warning()
                .into_iter()
                .chain(self.warning_of_left_out()),
        );
        let mut emptied = Vec::new();
        for (values, files) in &stored {
            let (has_rows, folder) = (self.rows.contains_key(values), files[0].parent());
            match self.options.if_exists {
                IfExists::Error if has_rows => return Err(exists(folder.unwrap_or(&self.folder))),
                _ if !self.is_replaced(values) => {}
                _ if files.len() > 1 => {
                    return Err(Error::writing(
                        folder.unwrap_or(&self.folder),
                        "it holds several files, which cannot be replaced in one step; remove them first",
                    ));
                }
                _ if !has_rows => emptied.push(files[0].clone()),
                _ => {}
            }
        }
        let threads = if is_url(&self.folder) {
            PARTITIONS_AT_ONCE
        } else {
            1
        };
        let files = map_on_threads(threads, &self.rows, |(values, rows)| {
            let folder = self
                .splitter
                .folder(values)
                .map_err(|it| Error::writing(&self.folder, it))?;
            let new = || self.folder.join(folder).join(FILE_NAME);
            let path = stored
                .get(values)
                .map_or_else(new, |files| files[0].clone());
            self.stage_partition(&path, rows, kinds, staging.drafts())
        })?;
        let commit = move || {
            map_on_threads(threads, files, Staged::commit)?;
            map_on_threads(threads, emptied, |file| staging.remove_partition(&file)).map(drop)
        };
        Ok(Staged::new(commit).with_warnings(warnings))
    }

    fn stage_partition(
        &self,
        path: &Path,
        rows: &[Row],
        kinds: &ValueKinds,
        drafts: Option<&Path>,
    ) -> Result<Staged> {
        let mut file = Rows::create(path, &self.fields, &self.options, drafts)?;
        for rows in rows.chunks(ROWS_AT_ONCE) {
            let sketches = self.unspool(rows).map_err(|it| Error::writing(path, it))?;
            let keys = key_columns(&self.fields, rows.iter().map(|row| &row.0))?;
            file.write(&keys, &Vec::from_iter(&sketches))?;
        }
        file.stage(kinds)
    }

    fn unspool(&self, rows: &[Row]) -> Result<Vec<Sketch>, Cause> {
        let (mut spool, mut bytes) = (lock(&self.spool), Vec::new());
        let read = |&(_, start, length): &Row| {
            bytes.resize(length, 0);
            spool.seek(SeekFrom::Start(start))?;
            spool.get_mut().read_exact(&mut bytes)?;
            Ok(Sketch::from_bytes(&bytes)?)
        };
        rows.iter().map(read).collect()
    }

    fn warning_of_left_out(&self) -> Option<String> {
        let (results, folders) = &self.left_out;
        let more = match folders.len() {
            0 | 1 => String::new(),
            all => format!(" and {} more", all - 1),
        };
        let results = match results {
            1 => "1 result was".to_owned(),
            many => format!("{many} results were"),
        };
        Some(format!(
            "{results} not stored, since ⟨partition⟩ does not name {}{more}",
            folders.first()?.display()
        ))
    }
}
