//! Takes a table from its old partitions to the new.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use arrow::datatypes::DataType;

use super::folders::Partitions;
use super::staging::Staging;
use super::{Row, SketchTable};
use crate::error::{Error, Result};
use crate::key::{key_columns, key_type};
use crate::kinds::KindsByCount;
use crate::names::find_name;
use crate::output::sink::{Staged, exists};
use crate::output::sketch_file::{IfExists, Rows};
use crate::output::sketch_rows::ROWS_AT_ONCE;
use crate::output::sketch_stored::{can_hold, stored_kinds};
use crate::store::is_url;
use crate::threads::map_on_threads;

const FILE_NAME: &str = "sketches.parquet";
/// In a bucket. Each holds a row group, or for a merge all its new sketches.
const PARTITIONS_AT_ONCE: usize = 8;

impl SketchTable {
    pub(in crate::output) fn stage(mut self, kinds: &KindsByCount) -> Result<Staged> {
        let staging = Staging::begin(&self.folder)?;
        let existing = self.existing()?;
        let emptied = self.emptied(&existing)?;
        let mut warnings = self.warnings(&existing, &emptied);
        if let Some((file, stored)) = self.sample(&existing)? {
            warnings.extend(self.adopt(&stored.key_types)?);
            let own = self.options.columns();
            let mut together = stored_kinds(&file, &own);
            together.add(kinds);
            let quiet = (0..own.len()).filter(|&count| kinds.get(count).clash().is_none());
            warnings.extend(quiet.filter_map(|it| Some(together.get(it).clash()?.to_string())));
            let lacks = |all: &[String], names: &[String]| {
                names.iter().any(|name| find_name(all, name).is_empty())
            };
            if lacks(&own, &stored.sketches) || lacks(&stored.sketches, &own) {
                warnings.push(format!(
                    "{} has the counts {}, and this run {}; a count covers only the rows of the runs that had it",
                    file.name(),
                    stored.sketches.join(", "),
                    own.join(", ")
                ));
            }
        }
        let threads = if is_url(&self.folder) {
            PARTITIONS_AT_ONCE
        } else {
            1
        };
        let files = map_on_threads(threads, &self.rows, |(values, rows)| {
            let path = match (existing.get(values), self.splitter.folder(values)) {
                (Some(files), _) => files[0].clone(),
                (None, Ok(folder)) => self.folder.join(folder).join(FILE_NAME),
                (None, Err(cause)) => return Err(Error::writing(&self.folder, cause)),
            };
            self.stage_partition(&path, rows, kinds, staging.drafts())
        })?;
        let is_one_step = files.len() + emptied.len() == 1;
        let commit = move || {
            let remove = |file: PathBuf| staging.remove_partition(&file);
            let done = map_on_threads(threads, files, Staged::commit)
                .and_then(|_| map_on_threads(threads, emptied, remove));
            done.map(drop).map_err(|error| match is_one_step {
                true => error,
                false => Error::new(format!(
                    "{error}; other partitions may be written, so run it again with ⟨if_exists⟩ merge or replace"
                )),
            })
        };
        Ok(Staged::new(commit).with_warnings(warnings))
    }

    /// The files of the partitions that are replaced with nothing. Fails if one is in the way.
    fn emptied(&self, existing: &Partitions) -> Result<Vec<PathBuf>> {
        let mut emptied = Vec::new();
        for (values, files) in existing {
            let has_rows = self.rows.contains_key(values);
            let folder = files[0].parent().unwrap_or(&self.folder);
            match self.options.if_exists {
                IfExists::Error if has_rows => return Err(exists(folder)),
                _ if !self.is_replaced(values) => {}
                _ if files.len() > 1 => {
                    let problem = "it holds several files, which cannot be replaced in one step";
                    return Err(Error::writing(
                        folder,
                        format!("{problem}; remove them first"),
                    ));
                }
                _ if !has_rows => emptied.push(files[0].clone()),
                _ => {}
            }
        }
        Ok(emptied)
    }

    /// Other engines take one file's types for those of all. Gives a warning where ours must differ.
    fn adopt(&mut self, stored: &[DataType]) -> Result<Vec<String>> {
        let keys = key_columns(&self.fields, self.rows.values().flatten().map(|row| &row.0))?;
        let mut warnings = Vec::new();
        for ((own, keys), old) in self.fields.iter_mut().zip(keys).zip(stored) {
            let old = key_type(old);
            if can_hold(&old, &keys) {
                own.set_data_type(old);
            } else {
                let (name, new) = (own.name(), own.data_type());
                warnings.push(format!(
                    "key {name:?} is {new} here and {old} in other partitions of {}, \
                     which other engines may refuse to read together",
                    self.folder.display()
                ));
            }
        }
        Ok(warnings)
    }

    fn stage_partition(
        &self,
        path: &Path,
        rows: &[Row],
        kinds: &KindsByCount,
        drafts: Option<&Path>,
    ) -> Result<Staged> {
        let mut file = Rows::of_one_file(path, &self.fields, &self.options, drafts)?;
        for rows in rows.chunks(ROWS_AT_ONCE) {
            let sketches = self.unspool(rows).map_err(|it| Error::writing(path, it))?;
            let keys = key_columns(&self.fields, rows.iter().map(|row| &row.0))?;
            file.write(&keys, &Vec::from_iter(&sketches))?;
        }
        file.stage(kinds)
    }

    /// A value that is spelled otherwise than the results' keys shows in each of these.
    fn warnings(&self, existing: &Partitions, emptied: &[PathBuf]) -> Vec<String> {
        let (results, folders) = &self.left_out;
        let results = match results {
            1 => "1 result was".to_owned(),
            many => format!("{many} results were"),
        };
        let left_out = first_and_more(folders.iter().map(PathBuf::as_path).collect())
            .map(|it| format!("{results} not stored, since ⟨partition⟩ does not name {it}"));
        let removed = first_and_more(emptied.iter().filter_map(|it| it.parent()).collect())
            .map(|it| format!("removing {it}, for which there are no results"));
        let unmatched = self
            .splitter
            .unmatched(self.rows.keys().chain(existing.keys()));
        let unmatched = (unmatched.into_iter())
            .map(|it| format!("⟨partition⟩ {it} matches no result and no stored partition"));
        let all = [self.splitter.warning(), left_out, removed]
            .into_iter()
            .flatten();
        all.chain(unmatched).collect()
    }
}

fn first_and_more(folders: BTreeSet<&Path>) -> Option<String> {
    let first = folders.first()?.display();
    Some(match folders.len() {
        1 => first.to_string(),
        all => format!("{first} and {} more", all - 1),
    })
}
