//! Puts finished files in a store.

use std::io;
use std::path::Path;

use walkdir::WalkDir;

use super::atomic::IS_FOLDER;
use crate::error::{Error, Result};
use crate::place::folder;
use crate::store::{Address, Condition};

/// The address of a URL that can be written to, or `None` for a path.
pub(super) fn address_of(target: &Path) -> Result<Option<Address>> {
    match Address::of(target).map_err(|cause| Error::writing(target, cause))? {
        Some(it) if it.is_web => Err(Error::writing(target, "a web server is only read from")),
        address => Ok(address),
    }
}

/// Fails at once if `target` is in a bucket that is missing, or out of reach.
pub fn check_bucket(target: &Path) -> Result<()> {
    is_folder_in_bucket(target).map(drop)
}

/// The same, for a file. A bucket would take an object with a folder's name, which then hides the folder.
pub(super) fn check_is_no_folder(target: &Path) -> Result<()> {
    match is_folder_in_bucket(target)? {
        true => Err(Error::writing(target, IS_FOLDER)),
        false => Ok(()),
    }
}

fn is_folder_in_bucket(target: &Path) -> Result<bool> {
    match address_of(target)?.map_or(Ok(false), |_| folder::exists(target)) {
        // A job may be allowed to write, and not to list.
        Err(cause) if cause.kind() == io::ErrorKind::PermissionDenied => Ok(false),
        found => found.map_err(|cause| Error::writing(target, cause)),
    }
}

/// Never takes the place of an object. One with the same bytes is what a run left as it crashed.
pub(super) fn upload_once(file: &Path, to: &Address) -> io::Result<()> {
    match upload(file, to, &Condition::Absent) {
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
            let theirs = tempfile::NamedTempFile::new()?;
            to.store.download(&to.key, theirs.path())?;
            match std::fs::read(theirs.path())? == std::fs::read(file)? {
                true => Ok(()),
                false => Err(io::Error::other(
                    "another job has written it; each needs a folder of its own",
                )),
            }
        }
        outcome => outcome,
    }
}

/// A folder's files appear one after another, and are taken away again if one fails.
pub(super) fn upload(written: &Path, to: &Address, condition: &Condition) -> io::Result<()> {
    let mut done = Vec::new();
    let outcome = WalkDir::new(written).into_iter().try_for_each(|entry| {
        let entry = entry?;
        if entry.file_type().is_file() {
            let below = entry.path().strip_prefix(written).into_iter().flatten();
            let below = below.map(|it| it.to_string_lossy());
            let parts = [to.key.as_str().into()].into_iter().chain(below);
            let key = parts.collect::<Vec<_>>().join("/");
            to.store.upload(&key, entry.path(), condition)?;
            done.push(key);
        }
        Ok(())
    });
    for key in done.iter().filter(|_| outcome.is_err()) {
        _ = to.store.delete(key);
    }
    outcome
}
