//! Checks that a job's files and folders are not in each other's way.

use std::path::{Path, PathBuf};

use anyhow::Result;
use ell_io::{is_url, resolved};
use ell_job::Job;

use ell_terminal::exit::usage;

/// One output must not replace another, or an input.
pub(super) fn check_outputs_are_apart(job: &Job, plot: &Option<PathBuf>) -> Result<()> {
    let mut taken: Vec<_> = job
        .paths
        .iter()
        .map(|path| ("an input", resolved(path)))
        .collect();
    taken.extend(
        job.sketches
            .iter()
            .map(|path| ("--sketches", resolved(path))),
    );
    for (flag, path) in [("--late", &job.late), ("--plot", plot)] {
        let Some(path) = path else { continue };
        if path.as_os_str() == "-" {
            return Err(usage(format_args!(
                "{flag} needs a file: standard output holds the results"
            )));
        }
        if let Some((other, _)) = taken.iter().find(|(_, other)| *other == resolved(path)) {
            return Err(usage(format_args!(
                "{flag} and {other} both name {}",
                path.display()
            )));
        }
        taken.push((flag, resolved(path)));
    }
    Ok(())
}

/// A job that wrote into a folder of its input would read its own files when it resumes.
pub(super) fn check_folders_are_not_read(job: &Job) -> Result<()> {
    if job.checkpoint.is_none() {
        return Ok(());
    }
    for (flag, folder) in [
        ("--checkpoint", &job.checkpoint),
        ("--sketches", &job.sketches),
        ("--late", &job.late),
    ] {
        let Some(folder) = folder else { continue };
        if let Some(input) = job.paths.iter().find(|input| is_read_with(input, folder)) {
            return Err(usage(format_args!(
                "{flag} {} would be read as part of the input {}; name a folder outside it",
                folder.display(),
                input.display()
            )));
        }
    }
    Ok(())
}

/// Whether reading `input` takes in `folder`. The reader leaves out names that start with . or _.
fn is_read_with(input: &Path, folder: &Path) -> bool {
    let is_folder = input.is_dir() || is_url(input);
    is_folder
        && (resolved(folder).strip_prefix(resolved(input))).is_ok_and(|below| {
            (below.iter()).all(|name| !name.to_string_lossy().starts_with(['.', '_']))
        })
}
