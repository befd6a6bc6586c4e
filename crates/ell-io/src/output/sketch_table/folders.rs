//! The partitions that a table already has.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::place::names::{is_bookkeeping, is_not_data};
use crate::place::partition::parse_folder;
use crate::place::{DELTA_LOG, Place, folder};

/// A partition, by the text of each of its columns.
pub(super) type Values = Vec<Option<String>>;

/// The files of each partition, of which there is at least one.
pub(super) type Partitions = BTreeMap<Values, Vec<PathBuf>>;

fn below<'a>(table: &Path, file: &'a Place) -> &'a Path {
    file.path.strip_prefix(table).unwrap_or(&file.path)
}

/// The files that a reader of the table would take, in order.
pub(super) fn data_files(table: &Path) -> Result<Vec<Place>> {
    let mut files = folder::files_below(table).map_err(|cause| Error::writing(table, cause))?;
    if files
        .iter()
        .any(|it| below(table, it).starts_with(DELTA_LOG))
    {
        return Err(Error::writing(
            table,
            "it is a Delta table, which is only read",
        ));
    }
    files.retain(|it| !below(table, it).iter().any(is_bookkeeping) && !is_not_data(&it.path));
    files.sort_by(|one, other| one.path.cmp(&other.path));
    Ok(files)
}

/// Fails unless all files lie in folders of just these `columns`, or a row could be there twice.
pub(super) fn partitions(table: &Path, columns: &[&str]) -> Result<Partitions> {
    let mut partitions = Partitions::new();
    for file in data_files(table)? {
        let folders = below(table, &file).parent().into_iter().flatten();
        let pairs = folders.map(|it| parse_folder(&it.to_string_lossy()).unwrap_or_default());
        let (keys, values): (Vec<_>, Values) = pairs.unzip();
        if keys != columns {
            let (file, columns) = (below(table, &file).display(), columns.join(", "));
            let problem = format!("its file {file} is not partitioned by {columns}");
            return Err(Error::writing(table, problem));
        }
        partitions.entry(values).or_default().push(file.path);
    }
    Ok(partitions)
}
