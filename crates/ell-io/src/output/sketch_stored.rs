//! A sketch file that is already there, and whether new rows fit it.

use std::path::Path;
use std::sync::Arc;

use arrow::array::ArrayRef;
use arrow::datatypes::{DataType, Field};

use super::sketch_rows::{SKETCH_COLUMN, VERSION, VERSION_KEY};
use crate::error::{Cause, Error, Result};
use crate::format::{DataFile, Files, Listing};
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

/// The types of the stored keys. Fails unless the file has just these, and the sketches.
pub(super) fn stored_types(stored: &DataFile, keys: &[Field]) -> Result<Vec<DataType>, String> {
    let found = (stored.schema().map(|it| it.fields().clone())).unwrap_or_default();
    let names: Vec<_> = found.iter().map(|field| field.name().as_str()).collect();
    let keys = keys.iter().map(|field| field.name().as_str());
    let expected: Vec<_> = keys.clone().chain([SKETCH_COLUMN]).collect();
    let type_of = |name: &str| Some(found[*find_name(&names, name).first()?].data_type().clone());
    if names.len() != expected.len() || expected.iter().any(|name| type_of(name).is_none()) {
        let (names, expected) = (names.join(", "), expected.join(", "));
        return Err(format!(
            "its columns are {names}, but this run writes {expected}"
        ));
    }
    Ok(keys.filter_map(type_of).collect())
}

/// Whether keys can be given a stored type, and stay the same keys.
pub(super) fn can_hold(old: &DataType, keys: &ArrayRef) -> bool {
    let new = keys.data_type();
    let restored = conform(keys, old).and_then(|narrowed| conform(&narrowed, new));
    // Arrow would cast a number to a time, or the reverse, but it would not be the same key.
    let is_alike = old.is_string() || new.is_string() || old.is_temporal() == new.is_temporal();
    (restored.is_ok_and(|it| &it == keys) && is_alike) || keys.logical_null_count() == keys.len()
}
