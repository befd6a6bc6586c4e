//! What the names of files and folders say about them.

use std::collections::HashSet;
use std::ffi::OsStr;
use std::path::Path;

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

/// Hidden files, and markers such as `_SUCCESS`, but not a partition such as `_day=1`.
pub(crate) fn is_bookkeeping(name: &OsStr) -> bool {
    let name = name.to_string_lossy();
    name.starts_with('.') || (name.starts_with('_') && !name.contains('='))
}

pub(crate) fn is_not_data(file: &Path) -> bool {
    let name = file.file_name().unwrap_or_default();
    let name = name.to_string_lossy().to_lowercase();
    let (stem, extension) = name.rsplit_once('.').unwrap_or((&name, ""));
    NOT_DATA.contains(&extension) || ["readme", "license"].contains(&stem)
}

/// Whether a path that a glob matches is some writer's own, and was not asked for by name.
pub(super) fn is_stray_match(pattern: &Path, path: &Path) -> bool {
    let is_writers = |part: &OsStr| {
        let is_named = pattern.iter().any(|named| named == part);
        !is_named && (WRITERS_FOLDERS.iter()).any(|it| part.to_string_lossy().starts_with(it))
    };
    path.parent().is_some_and(|it| it.iter().any(is_writers))
        || (pattern.ends_with("*") && path.file_name().is_some_and(is_bookkeeping))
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

/// A sort key that puts `part-2` before `part-10`, since the order of files moves the watermark.
pub(super) fn natural_order(path: &Path) -> Vec<u8> {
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
