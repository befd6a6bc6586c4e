//! Takes a table from its old partitions to the new.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use arrow::datatypes::Field;

use super::folders::Partitions;
use super::staging::Staging;
use super::{Row, SketchTable};
use crate::error::{Error, Result};
use crate::key::key_columns;
use crate::kinds::ValueKinds;
use crate::output::sink::{Staged, exists};
use crate::output::sketch_file::{IfExists, Rows};
use crate::output::sketch_rows::{ROWS_AT_ONCE, SKETCH_COLUMN};
use crate::output::sketch_stored::can_hold;
use crate::store::is_url;
use crate::threads::map_on_threads;

const FILE_NAME: &str = "sketches.parquet";
/// In a bucket. Each holds a row group, or for a merge all its new sketches.
const PARTITIONS_AT_ONCE: usize = 8;

impl SketchTable {
    pub(in crate::output) fn stage(mut self, kinds: &ValueKinds) -> Result<Staged> {
        let staging = Staging::begin(&self.folder)?;
        let existing = self.existing()?;
        let emptied = self.emptied(&existing)?;
        let mut warnings = self.warnings(&existing, &emptied);
        if let Some((file, fields)) = self.sample(&existing)? {
            warnings.extend(self.adopt(fields)?);
            let mut together = file.kinds_in_sketches(SKETCH_COLUMN);
            together.add(kinds);
            let is_news = kinds.clash().is_none();
            warnings.extend(
                together
                    .clash()
                    .filter(|_| is_news)
                    .map(|it| it.to_string()),
            );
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

    fn stage_partition(
        &self,
        path: &Path,
        rows: &[Row],
        kinds: &ValueKinds,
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
