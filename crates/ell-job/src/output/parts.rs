//! A folder of finished parts, in which everything appears exactly once.
//!
//! A part is written to a hidden folder on disk before its checkpoint, and put in view after it. So a
//! part in view is final, and may be taken away. After a crash, a hidden part is moved into view if
//! its checkpoint was saved and removed if not.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use ell_io::{Draft, Staged};

use crate::lock::lock;
use crate::{Error, Result};

pub(super) struct Parts {
    folder: PathBuf,
    pending: PathBuf,
    extension: String,
    /// The sequence number of the last checkpoint.
    finished: u64,
    /// The parts of another run, which stay until this one has something to put in their place.
    stale: Vec<PathBuf>,
    /// Two jobs would number their parts alike. A bucket has no lock, but never replaces a part.
    _lock: Option<File>,
}

impl Parts {
    /// A job that starts afresh refuses a folder that has parts, unless it may `replace` them.
    pub(super) fn open(
        folder: &Path,
        pending: PathBuf,
        extension: &str,
        finished: u64,
        replace: bool,
    ) -> Result<Self> {
        if folder.exists() && !folder.is_dir() {
            return Err(Error::Invalid(format!(
                "{} is a file, but with ⟨checkpoint⟩ it must name a folder of parts",
                folder.display()
            )));
        }
        let is_on_disk = !ell_io::is_url(folder) && fs::create_dir_all(folder).is_ok();
        let opened = is_on_disk.then(|| File::open(folder).ok()).flatten();
        // Some file systems cannot lock a folder.
        if opened
            .as_ref()
            .is_some_and(|it| lock(it).is_ok_and(|is_ours| !is_ours))
        {
            return Err(Error::Invalid(format!(
                "{} is in use by another job; each needs a folder of its own for its parts",
                folder.display()
            )));
        }
        let mut parts = Self {
            _lock: opened,
            folder: folder.to_owned(),
            pending,
            extension: extension.to_owned(),
            finished,
            stale: Vec::new(),
        };
        fs::create_dir_all(&parts.pending)
            .map_err(Error::file("make the folder", &parts.pending))?;
        for (path, number) in list(folder)? {
            match number {
                Some(number) if number > finished && replace => parts.stale.push(path),
                Some(number) if number > finished => return Err(parts.in_the_way(&path)),
                _ => {}
            }
        }
        parts.recover()?;
        Ok(parts)
    }

    /// Where to write the part that the next checkpoint will finish.
    pub(super) fn next_path(&self) -> PathBuf {
        (self.pending).join(format!("part-{:08}.{}", self.finished + 1, self.extension))
    }

    /// Remove these before the checkpoint is saved, after which an old part could pass for a new one.
    pub(super) fn take_stale(&mut self) -> Vec<PathBuf> {
        std::mem::take(&mut self.stale)
    }

    /// Ends the part at [`next_path`](Self::next_path). Commit it once its checkpoint is saved.
    pub(super) fn stage(&mut self, part: Option<Staged>) -> Result<Option<Staged>> {
        let path = self.next_path();
        self.finished += 1;
        Ok(part
            .map(Staged::commit)
            .transpose()?
            .map(|()| self.staged_at(path)))
    }

    fn staged_at(&self, path: PathBuf) -> Staged {
        let target = self.folder.join(path.file_name().unwrap_or_default());
        Staged::kept_at(path, target)
    }

    /// Deals with what a crash has left out of view.
    fn recover(&self) -> Result<()> {
        Draft::remove_abandoned(&self.pending).map_err(Error::file("clear", &self.pending))?;
        for (path, number) in list(&self.pending)? {
            match number.is_some_and(|number| number <= self.finished) {
                true => self.staged_at(path).commit()?,
                false => remove(&path)?,
            }
        }
        Ok(())
    }

    fn in_the_way(&self, part: &Path) -> Error {
        Error::Invalid(format!(
            "{} is not from this checkpoint's job; name another folder, or remove such parts (with ⟨sketches⟩, ⟨if_exists⟩ replace does)",
            part.display()
        ))
    }
}

impl Drop for Parts {
    fn drop(&mut self) {
        // Succeeds only if it is empty: a part that is still there may belong to a saved checkpoint.
        let _ = fs::remove_dir(&self.pending);
    }
}

/// The files of a folder, each with its number if it is a part.
fn list(folder: &Path) -> Result<Vec<(PathBuf, Option<u64>)>> {
    let number = |path: &Path| {
        let digits = path.file_stem()?.to_str()?.strip_prefix("part-")?;
        // Other programs also write `part-00001`.
        digits.parse().ok().filter(|_| digits.len() >= 8)
    };
    let files = ell_io::files_in(folder)?.into_iter();
    Ok(files.map(|path| (path.clone(), number(&path))).collect())
}

fn remove(path: &Path) -> Result<()> {
    Ok(ell_io::remove_file(path)?)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn open(folder: &Path, finished: u64, replace: bool) -> Result<Parts> {
        Parts::open(folder, folder.join(".pending"), "csv", finished, replace)
    }

    fn names(folder: &Path) -> Vec<String> {
        let name = |(path, _): (PathBuf, _)| path.file_name().unwrap().to_str().unwrap().to_owned();
        let mut names: Vec<_> = list(folder).unwrap().into_iter().map(name).collect();
        names.sort();
        names
    }

    #[test]
    fn after_a_crash_a_part_is_kept_only_if_its_checkpoint_was_saved() {
        for (saved, expected) in [(0, &[][..]), (1, &["part-00000001.csv"])] {
            let folder = tempfile::tempdir().unwrap();
            let parts = open(folder.path(), 0, false).unwrap();
            fs::write(parts.next_path(), "rows").unwrap();
            drop(parts);

            drop(open(folder.path(), saved, false).unwrap());
            assert_eq!(names(folder.path()), expected);
        }
    }

    #[test]
    fn the_parts_of_another_run_go_only_on_request_and_other_files_never() {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("part-00000003.csv"), "old").unwrap();
        fs::write(folder.path().join("notes.txt"), "mine").unwrap();

        assert!(open(folder.path(), 0, false).is_err());
        assert_eq!(names(folder.path()), ["notes.txt", "part-00000003.csv"]);
        let mut parts = open(folder.path(), 0, true).unwrap();
        assert!(folder.path().join("part-00000003.csv").exists());
        parts.take_stale().iter().for_each(|it| remove(it).unwrap());
        drop(parts);
        assert_eq!(names(folder.path()), ["notes.txt"]);
    }
}
