//! Makes `COPY … TO` whole or nothing. Left alone, DataFusion finishes the file with the rows that
//! it had when the query failed.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use datafusion::logical_expr::dml::CopyTo;
use datafusion::sql::parser::CopyToStatement;
use datafusion::sql::sqlparser::ast::Value;
use tempfile::TempDir;

use super::files::file_url;

/// Takes what the statement leaves unsaid from the target's name, for the names that we read.
pub(super) fn infer_format(copy: &mut CopyToStatement) {
    if copy.target.ends_with('/') || Path::new(&copy.target).extension().is_none() {
        copy.stored_as.get_or_insert_with(|| "PARQUET".into());
        return;
    }
    let name = copy.target.to_lowercase();
    let (name, compression) = [(".gz", "gzip"), (".zst", "zstd")]
        .into_iter()
        .find_map(|(suffix, codec)| Some((name.strip_suffix(suffix)?, Some(codec))))
        .unwrap_or((&name, None));
    let (format, delimiter) = match name.rsplit_once('.').map_or("", |(_, extension)| extension) {
        "csv" => ("CSV", None),
        "tsv" => ("CSV", Some("\t")),
        "json" | "jsonl" | "ndjson" => ("JSON", None),
        "feather" => ("ARROW", None),
        _ => return,
    };
    if !copy
        .stored_as
        .get_or_insert_with(|| format.into())
        .eq_ignore_ascii_case(format)
    {
        return;
    }
    for (option, value) in [("compression", compression), ("delimiter", delimiter)] {
        let is_given = copy
            .options
            .iter()
            .any(|(given, _)| given.to_lowercase().ends_with(option));
        if let (false, Some(value)) = (is_given, value) {
            copy.options.push((
                format!("format.{option}"),
                Value::SingleQuotedString(value.into()),
            ));
        }
    }
}

/// A hidden folder beside the target, which is removed unless it is committed.
pub(super) struct Draft {
    _folder: TempDir,
    written: PathBuf,
    target: PathBuf,
    /// The target as the statement has it, for messages.
    asked: PathBuf,
}

impl Draft {
    /// Points the statement at a draft. A URL or a device is left as it is.
    pub(super) fn redirect(copy: &mut CopyTo) -> anyhow::Result<Option<Self>> {
        let asked = PathBuf::from(&copy.output_url);
        // Such a file could not be read back.
        ell_io::input::check_type_depth(&copy.output_url, copy.input.schema().as_arrow())?;
        if copy.output_url.contains("://") {
            return Ok(None);
        }
        let existing = asked.metadata().ok();
        if existing
            .as_ref()
            .is_some_and(|target| !target.is_file() && !target.is_dir())
        {
            bail!(
                "cannot COPY to {}, which is not a file; to print rows, use --format",
                asked.display()
            );
        }
        let is_folder =
            copy.output_url.ends_with('/') || existing.is_some_and(|target| target.is_dir());
        let target = asked
            .canonicalize()
            .or_else(|_| std::path::absolute(&asked))?;
        let target: PathBuf = target.components().collect();
        let (Some(parent), Some(name)) = (target.parent(), target.file_name()) else {
            bail!("cannot COPY to {}", asked.display());
        };
        if parent.is_file() {
            bail!(
                "cannot write {}: {} is not a folder",
                asked.display(),
                parent.display()
            );
        }
        let folder = fs::create_dir_all(parent)
            .and_then(|()| {
                tempfile::Builder::new()
                    .prefix(".ell-")
                    .suffix(".tmp")
                    .tempdir_in(parent)
            })
            // The draft's name, which the error would give, means nothing to the user.
            .map_err(|error| io::Error::from(error.kind()))
            .with_context(|| format!("cannot write {}", asked.display()))?;

        let mut url = file_url(folder.path())?;
        if let Ok(mut segments) = url.path_segments_mut() {
            segments
                .push(&name.to_string_lossy())
                .extend(is_folder.then_some(""));
        }
        copy.output_url = url.into();
        Ok(Some(Self {
            written: folder.path().join(name),
            _folder: folder,
            target,
            asked,
        }))
    }

    pub(super) fn asked(&self) -> &Path {
        &self.asked
    }

    pub(super) fn commit(self) -> anyhow::Result<()> {
        if !self.written.exists() {
            return Ok(());
        }
        sync(&self.written)
            .and_then(|()| move_into_place(&self.written, &self.target))
            .with_context(|| format!("cannot write {}", self.asked.display()))
    }
}

fn sync(path: &Path) -> io::Result<()> {
    if path.is_dir() {
        fs::read_dir(path)?.try_for_each(|entry| sync(&entry?.path()))
    } else {
        File::open(path)?.sync_all()
    }
}

/// A folder that exists keeps its files and gains the new ones. A file that is replaced keeps its
/// permissions.
fn move_into_place(written: &Path, target: &Path) -> io::Result<()> {
    if !(written.is_dir() && target.is_dir()) {
        if written.is_file() && target.is_file() {
            fs::set_permissions(written, target.metadata()?.permissions())?;
        }
        return fs::rename(written, target);
    }
    fs::read_dir(written)?.try_for_each(|entry| {
        let entry = entry?;
        move_into_place(&entry.path(), &target.join(entry.file_name()))
    })
}
