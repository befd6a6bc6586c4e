//! Folders that are tables, whose logs say which of their files count.

use std::collections::{BTreeSet, HashSet};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use arrow::datatypes::FieldRef;

use super::bytes::Place;
#[cfg(feature = "delta")]
use super::delta::replace_with_current_files;
use super::folder::{self, resolved};
use super::paths::Scope;
use crate::error::{Error, Result};
use crate::notes::Notes;
use crate::store::is_url;

pub(crate) const DELTA_LOG: &str = "_delta_log";

/// What a table's log says of one of its files.
#[derive(Debug)]
pub(crate) struct Logged {
    pub table: PathBuf,
    pub partitions: Vec<(FieldRef, Option<String>)>,
    /// The rows that no longer count, in order.
    pub deleted_rows: Vec<u64>,
}

/// The Delta tables within a scope on disk that hold some of the files.
pub(super) fn logs_on_disk(scope: &Scope, files: &[Place]) -> BTreeSet<PathBuf> {
    let folders = files.iter().flat_map(|it| it.path.ancestors().skip(1));
    let folders: HashSet<_> = folders.filter(|it| it.starts_with(&scope.base)).collect();
    let tables = folders.into_iter().filter(|it| it.join(DELTA_LOG).is_dir());
    tables.map(Path::to_owned).collect()
}

/// The Delta tables within a scope whose logs are among the files.
pub(super) fn logs_among(scope: &Scope, files: &[Place]) -> BTreeSet<PathBuf> {
    let logs = files.iter().filter_map(|it| it.path.parent());
    let tables = logs
        .filter(|it| it.ends_with(DELTA_LOG))
        .filter_map(Path::parent);
    (tables
        .filter(|it| it.starts_with(&scope.base))
        .map(Path::to_owned))
    .collect()
}

/// The folder, and those above it for as long as they hold partitions.
fn possible_tables(folder: &Path) -> impl Iterator<Item = &Path> {
    std::iter::successors(Some(folder), |it| {
        let is_partition = it.file_name()?.to_string_lossy().contains('=');
        it.parent().filter(|_| is_partition)
    })
}

/// The files that count, given those `found` in a scope and the Delta `tables` that were seen in it.
pub(super) fn follow_logs(
    scope: &Scope,
    mut tables: BTreeSet<PathBuf>,
    mut found: Vec<Place>,
    notes: &Notes,
) -> Result<Vec<Place>> {
    for table in possible_tables(&scope.base) {
        if !tables.contains(table) && has_log(table, notes)? {
            tables.insert(table.to_owned());
        }
    }
    // A glob may ask for the log itself.
    tables.retain(|table| !(found.iter()).any(|it| it.path.starts_with(table.join(DELTA_LOG))));
    for table in &tables {
        replace_with_current_files(table, scope, &mut found, notes)?;
    }
    refuse_iceberg(scope, &found)?;
    if tables.is_empty() {
        warn_of_other_tables(&scope.base, notes);
    }
    Ok(found)
}

fn has_log(table: &Path, notes: &Notes) -> Result<bool> {
    folder::exists(&table.join(DELTA_LOG)).or_else(|cause| {
        if cause.kind() != ErrorKind::PermissionDenied {
            return Err(Error::reading(table.display(), cause));
        }
        let warning = "there is no permission to look for a _delta_log here; \
            if it is a Delta table, removed files count too";
        notes.warn(&table.display().to_string(), warning);
        Ok(false)
    })
}

fn is_iceberg_log(file: &Place) -> bool {
    file.name.ends_with(".metadata.json") && file.path.with_file_name("").ends_with("metadata")
}

fn refuse_iceberg(scope: &Scope, found: &[Place]) -> Result<()> {
    let logs = found.iter().filter(|it| is_iceberg_log(it));
    let mut tables = logs.filter_map(|it| it.path.ancestors().nth(2));
    let problem =
        "it is an Iceberg table, which is not supported; export its current rows as Parquet";
    match tables.find(|it| it.starts_with(&scope.base)) {
        Some(table) => Err(Error::at(table.display(), problem)),
        None => Ok(()),
    }
}

fn warn_of_other_tables(folder: &Path, notes: &Notes) {
    let top = possible_tables(folder).last().unwrap_or(folder);
    let metadata = || folder::children(&top.with_file_name("metadata"));
    if top.ends_with("data") && metadata().is_ok_and(|it| it.0.iter().any(is_iceberg_log)) {
        warn_of_unread_log(folder, "an Iceberg", notes);
    } else if folder::exists(&top.join(".hoodie")).unwrap_or(false) {
        warn_of_unread_log(folder, "a Hudi", notes);
    } else {
        warn_if_in_table(folder, notes);
    }
}

/// Whether a path is a Delta table, one of its partitions, or a file in either.
pub fn is_in_delta_table(path: &Path) -> bool {
    let path = resolved(path);
    let has_log = |table: &Path| folder::exists(&table.join(DELTA_LOG)).unwrap_or(false);
    let folder = path
        .parent()
        .filter(|_| !path.is_dir() && path.extension().is_some());
    possible_tables(folder.unwrap_or(&path)).any(has_log)
}

/// For a path on disk that does not show the table above it: a link, or a file that a shell's glob gave.
pub(super) fn warn_if_in_table(path: &Path, notes: &Notes) {
    if !is_url(path) && !path.join(DELTA_LOG).is_dir() && is_in_delta_table(path) {
        let warning = "it lies in a Delta table, and counts even if the table has removed it; \
            name the table's folder to read its current version";
        notes.warn(&path.display().to_string(), warning);
    }
}

fn warn_of_unread_log(path: &Path, kind: &str, notes: &Notes) {
    let warning = format!("this is {kind} table, whose log is not read: removed files count too");
    notes.warn(&path.display().to_string(), warning);
}

#[cfg(not(feature = "delta"))]
fn replace_with_current_files(
    table: &Path,
    _: &Scope,
    _: &mut [Place],
    notes: &Notes,
) -> Result<()> {
    let warning = "this is a Delta table, and ell was built without the cargo feature delta, \
        so its log is not read: removed files count too";
    notes.warn(&table.display().to_string(), warning);
    Ok(())
}
