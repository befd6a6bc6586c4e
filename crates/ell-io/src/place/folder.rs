//! What can be asked of a folder, be it on disk or in a store.

use std::collections::HashSet;
use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;
use walkdir::WalkDir;

use super::bytes::Place;
use crate::error::{Error, Result};
use crate::store::{Address, Entry, REQUESTS_AT_ONCE, is_url};

/// How many of these files are best opened at once.
pub(crate) fn threads_for<'a>(mut paths: impl Iterator<Item = &'a Path>) -> usize {
    if paths.any(is_url) {
        REQUESTS_AT_ONCE
    } else {
        1
    }
}

fn place(address: &Address, entry: Entry) -> Place {
    Place::of_object(&address.url_of(&entry.key), address.object(entry))
}

/// The file at just this path. One on the web that cannot be read by ranges is downloaded.
pub(crate) fn find(path: &Path) -> io::Result<Option<Place>> {
    let Some(address) = Address::of(path)? else {
        return Ok(path.try_exists()?.then(|| Place::at(path)));
    };
    match address.find() {
        Err(cause) if cause.kind() == ErrorKind::Unsupported => {
            let copy = NamedTempFile::new()?.into_temp_path();
            address.store.download(&address.key, &copy)?;
            Ok(Some(Place::of_copy(&address.url_of(&address.key), copy)))
        }
        found => Ok(found?.map(|entry| place(&address, entry))),
    }
}

/// The files at any depth, hidden ones too. A folder that is not there has none.
pub(crate) fn files_below(folder: &Path) -> io::Result<Vec<Place>> {
    let Some(address) = Address::of(folder)? else {
        let entries = WalkDir::new(folder).follow_links(true).into_iter();
        let entries: Result<Vec<_>, _> = entries.take_while(|_| folder.exists()).collect();
        let files = entries?.into_iter().filter(|it| it.file_type().is_file());
        return Ok(files.map(|it| Place::at(it.path())).collect());
    };
    let mut entries = address.store.list(&address.key, usize::MAX)?;
    // Consoles and Hadoop mark a folder with an empty object.
    let folders = (entries.iter()).flat_map(|it| Path::new(&it.key).ancestors().skip(1));
    let folders: HashSet<PathBuf> = folders
        .collect::<HashSet<_>>()
        .into_iter()
        .map(Path::to_owned)
        .collect();
    entries.retain(|it| {
        let is_folder = it.key == address.key || folders.contains(Path::new(&it.key));
        it.size > 0 || !(is_folder || it.key.ends_with("_$folder$"))
    });
    Ok(entries.into_iter().map(|it| place(&address, it)).collect())
}

/// The files and the folders in a folder itself.
pub(crate) fn children(folder: &Path) -> io::Result<(Vec<Place>, Vec<PathBuf>)> {
    let Some(address) = Address::of(folder)? else {
        let paths = fs::read_dir(folder)?.map(|entry| Ok(entry?.path()));
        let paths = paths.collect::<io::Result<Vec<_>>>()?.into_iter();
        let (folders, files): (_, Vec<_>) = paths.partition(|it| it.is_dir());
        return Ok((files.iter().map(|it| Place::at(it)).collect(), folders));
    };
    let (mut files, folders) = address.store.children(&address.key)?;
    files.retain(|it| it.size > 0 || !(it.key == address.key || folders.contains(&it.key)));
    Ok((
        files.into_iter().map(|it| place(&address, it)).collect(),
        folders.iter().map(|key| address.url_of(key)).collect(),
    ))
}

pub(crate) fn exists(folder: &Path) -> io::Result<bool> {
    match Address::of(folder)? {
        Some(address) => Ok(!address.store.list(&address.key, 1)?.is_empty()),
        None => Ok(folder.is_dir()),
    }
}

/// The paths of the files in a folder itself.
pub fn files_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let (files, _) = children(folder).map_err(|it| Error::reading(folder.display(), it))?;
    Ok(files.into_iter().map(|file| file.path).collect())
}

/// Removes a file or an object.
pub fn remove_file(path: &Path) -> Result<()> {
    let removed = Address::of(path).and_then(|address| match address {
        Some(address) => address.store.delete(&address.key),
        None => fs::remove_file(path),
    });
    removed.map_err(|cause| Error::new(format!("cannot remove {}: {cause}", path.display())))
}

/// A path in the one spelling by which it can be compared with others.
pub fn resolved(path: &Path) -> PathBuf {
    match is_url(path) {
        true => Ok(path.to_owned()),
        false => path.canonicalize().or_else(|_| std::path::absolute(path)),
    }
    .unwrap_or_else(|_| path.to_owned())
}
