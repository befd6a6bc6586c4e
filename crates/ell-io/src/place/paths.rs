//! Turns the paths, URLs, folders and globs that a user gave into a list of files.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use glob::{MatchOptions, Pattern};
use walkdir::WalkDir;

use super::bytes::Place;
use super::names::{is_bookkeeping, is_not_data, is_stray_match, natural_order};
use super::{folder, lakehouse};
use crate::error::{Error, Result};
use crate::notes::Notes;
use crate::store::{Address, REQUESTS_AT_ONCE};
use crate::threads::map_on_threads;

/// What messages call the path `-`.
pub const STANDARD_INPUT: &str = "standard input";

const WILDCARDS: [char; 3] = ['*', '?', '['];

const MATCHING: MatchOptions = MatchOptions {
    case_sensitive: true,
    require_literal_separator: true,
    require_literal_leading_dot: true,
};

/// The files that `paths` name, in the order given, and not yet opened.
pub(crate) fn expand(paths: &[impl AsRef<Path>], notes: &Notes) -> Result<Vec<Place>> {
    let paths: Vec<&Path> = paths.iter().map(AsRef::as_ref).collect();
    if paths.iter().filter(|it| **it == Path::new("-")).count() > 1 {
        return Err(Error::at(STANDARD_INPUT, "it can be read only once"));
    }
    let threads = folder::threads_for(paths.iter().copied());
    let lists = map_on_threads(threads, paths, |path| expand_one(path, notes))?;
    Ok(lists.into_iter().flatten().collect())
}

fn expand_one(path: &Path, notes: &Notes) -> Result<Vec<Place>> {
    let failed = |cause| Error::reading(path.display(), cause);
    // To a glob, `**` at the end is only the folders below, and so not all that was meant.
    let whole_folder = path.ends_with("**").then(|| match path.with_file_name("") {
        folder if folder.as_os_str().is_empty() => PathBuf::from("."),
        folder => folder,
    });
    let path = whole_folder.as_deref().unwrap_or(path);
    let mut found = match Address::of(path).map_err(failed)? {
        _ if path == Path::new("-") => vec![Place::at(path)],
        Some(address) => in_store(path, &address, notes)?,
        None => on_disk(path, notes)?,
    };
    if found.is_empty() {
        return Err(Error::at(path.display(), "no data files are there"));
    }
    found.sort_by_cached_key(|file| (natural_order(&file.path), file.path.clone()));
    found.dedup_by(|one, other| one.path == other.path);
    Ok(found)
}

/// A folder, or a glob and the folder in which it starts.
pub(super) struct Scope {
    pub base: PathBuf,
    /// What follows the base.
    glob: Option<Pattern>,
}

impl Scope {
    fn folder(path: &Path) -> Self {
        let (base, glob) = (path.to_owned(), None);
        Self { base, glob }
    }

    fn glob(path: &Path) -> Result<Option<Self>> {
        let is_plain = |it: &&Path| !it.to_string_lossy().contains(WILDCARDS);
        let base = path.ancestors().find(is_plain).unwrap_or(path);
        let rest = path.strip_prefix(base).ok().and_then(Path::to_str);
        let scope = |rest| {
            let glob = Pattern::new(rest).map_err(|error| Error::at(path.display(), error))?;
            let (base, glob) = (base.to_owned(), Some(glob));
            Ok(Self { base, glob })
        };
        rest.filter(|it| !it.is_empty()).map(scope).transpose()
    }

    /// What is left of a file's path below the folder or the match that takes it in.
    pub(super) fn below_match<'a>(&self, file: &'a Path) -> Option<&'a Path> {
        let below = file.strip_prefix(&self.base).ok()?;
        let Some(glob) = &self.glob else {
            return Some(below);
        };
        let is_match = |it: &&Path| {
            let is_stray = is_stray_match(Path::new(glob.as_str()), it);
            !it.as_os_str().is_empty() && glob.matches_path_with(it, MATCHING) && !is_stray
        };
        below.strip_prefix(below.ancestors().find(is_match)?).ok()
    }
}

fn on_disk(path: &Path, notes: &Notes) -> Result<Vec<Place>> {
    let mut found = Vec::new();
    let scope = match path.metadata() {
        Ok(about) if about.is_dir() => {
            walk(path, &mut found, notes)?;
            Scope::folder(path)
        }
        Ok(_) => {
            lakehouse::warn_if_in_table(path, notes);
            return Ok(vec![Place::at(path)]);
        }
        Err(cause) => {
            let scope = Scope::glob(path)?.ok_or_else(|| Error::reading(path.display(), cause))?;
            search(path, &mut found, notes)?;
            scope
        }
    };
    let logs = lakehouse::logs_on_disk(&scope, &found);
    lakehouse::follow_logs(&scope, logs, found, notes)
}

fn search(pattern: &Path, found: &mut Vec<Place>, notes: &Notes) -> Result<()> {
    let paths = glob::glob_with(&pattern.to_string_lossy(), MATCHING);
    // A leading `./` is dropped from the matches.
    let start = Path::new(if pattern.starts_with(".") { "." } else { "" });
    for path in paths.map_err(|error| Error::at(pattern.display(), error))? {
        let path = path.map_err(|error| Error::at(error.path().display(), error.error()))?;
        let path = if path.starts_with(start) {
            path
        } else {
            start.join(path)
        };
        match path.is_dir() {
            _ if is_stray_match(pattern, &path) => {}
            true => walk(&path, found, notes)?,
            false => found.push(Place::at(&path)),
        }
    }
    Ok(())
}

fn walk(folder: &Path, found: &mut Vec<Place>, notes: &Notes) -> Result<()> {
    let entries = WalkDir::new(folder).follow_links(true).into_iter();
    for entry in entries.filter_entry(|it| it.depth() == 0 || !is_bookkeeping(it.file_name())) {
        let entry = entry.map_err(|error| Error::at(folder.display(), error))?;
        if entry.depth() > 0 && entry.path_is_symlink() {
            lakehouse::warn_if_in_table(entry.path(), notes);
        }
        if entry.file_type().is_file() && is_data(entry.path(), notes) {
            found.push(Place::at(entry.path()));
        }
    }
    Ok(())
}

fn is_data(file: &Path, notes: &Notes) -> bool {
    if is_not_data(file) {
        notes.warn(&file.display().to_string(), "not data, so left out");
    }
    !is_not_data(file)
}

fn in_store(url: &Path, address: &Address, notes: &Notes) -> Result<Vec<Place>> {
    let failed = |cause| Error::reading(url.display(), cause);
    let (path, ends_as_folder) = (
        address.url_of(&address.key),
        url.to_string_lossy().ends_with('/'),
    );
    let single = match address.is_web || !ends_as_folder {
        true => folder::find(url),
        false => Ok(None),
    };
    // A reader may be allowed what lies in a folder, and not to ask for an object of its name.
    let refusal = match single {
        Ok(Some(place)) if place.size > 0 || address.is_web => return Ok(vec![place]),
        Ok(None) if address.is_web => {
            return Err(failed(io::Error::other(
                "the server answered 404 Not Found",
            )));
        }
        Err(cause) if address.is_web || cause.kind() != ErrorKind::PermissionDenied => {
            return Err(failed(cause));
        }
        // Some tools mark a folder with an empty object.
        other => other,
    };
    let (mut scope, mut listed) = (
        Scope::folder(&path),
        folder::files_below(&path).map_err(failed)?,
    );
    if listed.is_empty() {
        match Scope::glob(&path)? {
            Some(glob) => (listed, scope) = (list_for_glob(&glob, url)?, glob),
            None => return Ok(refusal.map_err(failed)?.into_iter().collect()),
        }
    }
    let logs = lakehouse::logs_among(&scope, &listed);
    listed.retain(|file| {
        scope.below_match(&file.path).is_some_and(|below| {
            let is_match = below.as_os_str().is_empty();
            is_match || (!below.iter().any(is_bookkeeping) && is_data(&file.path, notes))
        })
    });
    lakehouse::follow_logs(&scope, logs, listed, notes)
}

/// Lists only the folders that the glob's first part matches, which may be a day among years.
fn list_for_glob(scope: &Scope, url: &Path) -> Result<Vec<Place>> {
    let failed = |cause| Error::reading(url.display(), cause);
    let first = (scope.glob.iter()).find_map(|glob| glob.as_str().split('/').next());
    let first = first.filter(|it| !it.chars().all(|c| c == '*'));
    let Some(Ok(first)) = first.map(Pattern::new) else {
        return folder::files_below(&scope.base).map_err(failed);
    };
    let (files, mut folders) = folder::children(&scope.base).map_err(failed)?;
    folders.retain(|it| first.matches(&it.file_name().unwrap_or_default().to_string_lossy()));
    let list = |folder: PathBuf| folder::files_below(&folder).map_err(failed);
    let lists = map_on_threads(REQUESTS_AT_ONCE, folders, list)?;
    Ok(lists.into_iter().flatten().chain(files).collect())
}
