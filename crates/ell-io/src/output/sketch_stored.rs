//! A sketch file that is already there, and whether new rows fit it.

use std::path::Path;
use std::sync::Arc;

use arrow::array::ArrayRef;
use arrow::datatypes::{DataType, Field};

use super::sketch_rows::{SKETCH_COLUMN, VERSION, VERSION_KEY};
use crate::error::{Cause, Error, Result};
use crate::format::{DataFile, Files, Listing};
use crate::kinds::{KindsByCount, ValueKinds};
use crate::names::{Named, find_name};
use crate::options::{Format, Options};
use crate::place::folder;
use crate::schema::conform;

/// How often a run gives way to others that write the same object.
pub(super) const ATTEMPTS: u32 = 50;

pub(super) fn unmergeable(path: &Path, cause: impl Into<Cause>) -> Error {
    Error::at(
        format!("cannot merge into {}", path.display()),
        cause.into(),
    )
}

pub(super) fn options() -> Options {
    Options {
        format: Some(Format::Parquet),
        ..Options::default()
    }
}

/// The sketch file at `path`, if there is one.
pub(super) fn open_stored(path: &Path) -> Result<Option<Arc<DataFile>>> {
    let mut attempts = 0..ATTEMPTS;
    let file = loop {
        let Some(place) = folder::find(path).map_err(|cause| unmergeable(path, cause))? else {
            return Ok(None);
        };
        let place = place.open()?;
        let has_changed = || place.check_was_read().and(place.check_unchanged()).is_err();
        match Files::open(Listing::of_file(place.clone(), options()), &[], &Named::ALL) {
            Ok(mut files) => break files.all.remove(0),
            // Another run has just merged into it.
            Err(_) if has_changed() && attempts.next().is_some() => {}
            Err(cause) => {
                return Err(unmergeable(
                    path,
                    format!("it is not a whole Parquet file ({cause})"),
                ));
            }
        }
    };
    match file
        .schema()
        .and_then(|schema| schema.metadata().get(VERSION_KEY))
    {
        Some(version) if version != VERSION => Err(unmergeable(
            path,
            format!("it is a sketch file of version {version}, which needs a newer ell"),
        )),
        _ => Ok(Some(file)),
    }
}

/// The columns of a stored file.
pub(super) struct StoredColumns {
    pub key_types: Vec<DataType>,
    pub sketches: Vec<String>,
}

/// Fails unless the file has just these keys, and sketches. Named counts may be new to it.
pub(super) fn stored_columns(
    stored: &DataFile,
    keys: &[Field],
    own: &[String],
) -> Result<StoredColumns, String> {
    let found = (stored.schema().map(|it| it.fields().clone())).unwrap_or_default();
    let names: Vec<_> = found.iter().map(|field| field.name().as_str()).collect();
    let place = |name: &str| find_name(&names, name).first().copied();
    let of_keys: Vec<_> = keys.iter().filter_map(|it| place(it.name())).collect();
    let of_own: Vec<_> = own.iter().filter_map(|it| place(it)).collect();
    let others = (0..found.len()).filter(|it| !of_keys.contains(it));
    // Tools that rewrite a file drop the tag.
    let has_sketches = |it: usize| {
        ell_arrow::is_sketch_field(&found[it]) || of_own.contains(&it) || names[it] == SKETCH_COLUMN
    };
    if of_keys.len() < keys.len()
        || of_keys.len() == found.len()
        || !others.clone().all(has_sketches)
        || (own == [SKETCH_COLUMN] && of_own.is_empty())
    {
        let keys = keys.iter().map(Field::name);
        let expected = Vec::from_iter(keys.chain(own).map(String::as_str));
        let (names, expected) = (names.join(", "), expected.join(", "));
        return Err(format!(
            "its columns are {names}, but this run writes {expected}"
        ));
    }
    Ok(StoredColumns {
        key_types: of_keys
            .iter()
            .map(|&it| found[it].data_type().clone())
            .collect(),
        sketches: others.map(|it| names[it].to_owned()).collect(),
    })
}

/// What these columns of a file have counted, which is nothing if it lacks them.
pub(super) fn stored_kinds(stored: &DataFile, columns: &[String]) -> KindsByCount {
    let fields = stored.schema().into_iter().flat_map(|it| it.fields());
    let names: Vec<_> = fields.map(|field| field.name()).collect();
    let of_column = |name: &String| match find_name(&names, name).is_empty() {
        true => ValueKinds::default(),
        false => stored.kinds_in_sketches(name),
    };
    columns.iter().map(of_column).collect()
}

/// Whether keys can be given a stored type, and stay the same keys.
pub(super) fn can_hold(old: &DataType, keys: &ArrayRef) -> bool {
    let new = keys.data_type();
    let restored = conform(keys, old).and_then(|narrowed| conform(&narrowed, new));
    // Arrow would cast a number to a time, or the reverse, but it would not be the same key.
    let is_alike = old.is_string() || new.is_string() || old.is_temporal() == new.is_temporal();
    (restored.is_ok_and(|it| &it == keys) && is_alike) || keys.logical_null_count() == keys.len()
}
