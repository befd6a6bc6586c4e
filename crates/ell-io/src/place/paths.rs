//! Turns the paths, folders and globs that a user gave into a list of files.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use walkdir::WalkDir;

use crate::error::{Error, Result};
use crate::notes::Notes;

/// What messages call the path `-`.
pub const STANDARD_INPUT: &str = "standard input";

/// Extensions of files that lie beside data in a folder, and are not data.
const NOT_DATA: &[&str] = &[
    "crc", "docx", "html", "ipynb", "jpeg", "jpg", "md", "md5", "pdf", "png", "py", "rst", "sh",
    "sha1", "sha256", "sql", "svg", "toml", "yaml", "yml",
];

/// How the folders start in which writers keep unfinished output and their logs.
const WRITERS_FOLDERS: &[&str] = &[
    "_temporary",
    "_tmp",
    "_task_tmp",
    "__magic",
    "_delta_log",
    "_change_data",
    "_spark_metadata",
];

/// The files that `paths` name, in the order given. `-` stays as it is.
pub(crate) fn expand(paths: &[impl AsRef<Path>], notes: &Notes) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for path in paths.iter().map(AsRef::as_ref) {
        if path == Path::new("-") {
            if files.iter().any(|file| file == path) {
                return Err(Error::at(STANDARD_INPUT, "it can be read only once"));
            }
            files.push(path.to_owned());
            continue;
        }
        let pattern = path.to_str().filter(|text| text.contains(['*', '?', '[']));
        let mut found = Vec::new();
        match (path.metadata(), pattern) {
            (Ok(about), _) if about.is_dir() => walk(path, &mut found, notes)?,
            (Ok(_), _) => found.push(path.to_owned()),
            (Err(_), Some(pattern)) => search(pattern, &mut found, notes)?,
            (Err(cause), None) => return Err(Error::reading(path.display(), cause)),
        }
        if found.is_empty() {
            return Err(Error::at(path.display(), "no data files are there"));
        }
        found.sort_by_cached_key(|file| (natural_order(file), file.clone()));
        found.dedup();
        files.append(&mut found);
    }
    Ok(files)
}

/// What a checkpoint knows a file by: its path below a folder that the user `named`, and any `key=value`
/// folders above that. The rest is left out, so that the input may be moved between two runs.
pub(crate) fn lasting_name(file: &Path, named: &HashSet<&Path>) -> Vec<u8> {
    let named_folder = file
        .ancestors()
        .skip(1)
        .find(|folder| named.contains(folder));
    let first_kept = named_folder
        .or(file.parent())
        .map_or(0, |folder| folder.iter().count());
    let parts = file.iter().map(|part| part.as_encoded_bytes()).enumerate();
    let kept = parts.filter(|(depth, part)| *depth >= first_kept || part.contains(&b'='));
    kept.map(|(_, part)| part).collect::<Vec<_>>().join(&b'/')
}

fn search(pattern: &str, found: &mut Vec<PathBuf>, notes: &Notes) -> Result<()> {
    let options = glob::MatchOptions {
        require_literal_leading_dot: true,
        ..glob::MatchOptions::new()
    };
    let paths = glob::glob_with(pattern, options).map_err(|error| Error::at(pattern, error))?;
    let ends_open = Path::new(pattern).ends_with("*");
    for path in paths {
        let path = path.map_err(|error| Error::at(error.path().display(), error.error()))?;
        let is_writers = |part: &std::ffi::OsStr| {
            let is_named = Path::new(pattern).iter().any(|named| named == part);
            !is_named && (WRITERS_FOLDERS.iter()).any(|it| part.to_string_lossy().starts_with(it))
        };
        let in_writers_folder = path.parent().is_some_and(|it| it.iter().any(is_writers));
        if in_writers_folder || (ends_open && is_bookkeeping(&path)) {
            continue;
        }
        match path.is_dir() {
            true => walk(&path, found, notes)?,
            false => found.push(path),
        }
    }
    Ok(())
}

fn walk(folder: &Path, found: &mut Vec<PathBuf>, notes: &Notes) -> Result<()> {
    if folder.join("_delta_log").is_dir() {
        let warning = "this is a Delta table, whose log is not read: removed files count too";
        notes.warn(&folder.display().to_string(), warning);
    }
    let entries = WalkDir::new(folder).follow_links(true).into_iter();
    for entry in entries.filter_entry(|entry| entry.depth() == 0 || !is_bookkeeping(entry.path())) {
        let entry = entry.map_err(|error| Error::at(folder.display(), error))?;
        if !entry.file_type().is_file() {
            continue;
        }
        let name = entry.file_name().to_string_lossy().to_lowercase();
        let (stem, extension) = name.rsplit_once('.').unwrap_or((&name, ""));
        if NOT_DATA.contains(&extension) || ["readme", "license"].contains(&stem) {
            let file = entry.path().display().to_string();
            notes.warn(&file, "not data, so left out");
        } else {
            found.push(entry.into_path());
        }
    }
    Ok(())
}

/// Hidden files, and markers such as `_SUCCESS`, but not a partition such as `_day=1`.
fn is_bookkeeping(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    name.starts_with('.') || (name.starts_with('_') && !name.contains('='))
}

/// A sort key that puts `part-2` before `part-10`, since the order of files moves the watermark.
fn natural_order(path: &Path) -> Vec<u8> {
    let bytes = path.as_os_str().as_encoded_bytes();
    let mut key = Vec::new();
    for run in bytes.chunk_by(|a, b| a.is_ascii_digit() && b.is_ascii_digit()) {
        if run[0].is_ascii_digit() {
            key.resize(key.len() + 20usize.saturating_sub(run.len()), b'0');
        }
        key.extend_from_slice(run);
    }
    key
}

/// The extension that names a file's format, in lower case: `csv` for `a.CSV.gz`.
pub(crate) fn format_extension(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default();
    let name = name.to_string_lossy().to_lowercase();
    let mut extensions = name.split('.').skip(1).collect::<Vec<_>>();
    extensions.pop_if(|last| ["deflate", "gz", "gzip", "zst", "zstd"].contains(last));
    extensions.pop().unwrap_or_default().to_owned()
}
