use std::fs::{self, File};
use std::io::{self, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::OutputError;

/// A file that appears whole or not at all.
///
/// Until it is committed the bytes lie in a file with no name, so an error, Ctrl-C or `kill -9`
/// leaves nothing behind. A file that is replaced keeps its permissions, and a symbolic link is
/// followed. A pipe or device, such as `/dev/null`, is written to at the end and never replaced.
///
/// ```
/// use std::io::Write;
/// use ell_io::output::AtomicFile;
///
/// let folder = tempfile::tempdir()?;
/// let path = folder.path().join("report.txt");
/// let mut file = AtomicFile::create(&path)?;
/// file.write_all(b"done")?;
/// assert!(!path.exists());
/// file.commit()?;
/// assert_eq!(std::fs::read(&path)?, b"done");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct AtomicFile {
    /// As the user wrote it, for messages.
    path: PathBuf,
    /// With links resolved.
    target: PathBuf,
    draft: BufWriter<File>,
}

impl AtomicFile {
    /// Starts a file, and fails at once if its folder is missing or cannot be written to.
    pub fn create(path: impl AsRef<Path>) -> Result<Self, OutputError> {
        let path = path.as_ref();
        let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        if target.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator) {
            return Err(OutputError::file(
                path,
                "that is a folder; give the name of a file",
            ));
        }
        let folder = folder_of(&target);
        let draft = if is_stream(&target) {
            tempfile::tempfile()
        } else if folder.is_dir() {
            tempfile::tempfile_in(folder)
        } else {
            return Err(OutputError::file(
                path,
                format!("there is no folder {}", folder.display()),
            ));
        };
        let draft = BufWriter::new(draft.map_err(|cause| OutputError::file(path, cause))?);
        Ok(Self {
            path: path.to_owned(),
            target,
            draft,
        })
    }

    /// Puts the file in place, durably, replacing any file of that name.
    pub fn commit(mut self) -> Result<(), OutputError> {
        self.publish(true)
            .map_err(|cause| OutputError::file(&self.path, cause))
    }

    /// Puts the file in place, durably, unless a file of that name exists by now.
    pub fn commit_new(mut self) -> Result<(), OutputError> {
        self.publish(false).map_err(|cause| match cause.kind() {
            io::ErrorKind::AlreadyExists => OutputError::Exists { path: self.path },
            _ => OutputError::file(&self.path, cause),
        })
    }

    /// Like [`commit`](Self::commit), but calls `make_way` once only the renaming is left, which
    /// takes no more room on the disk.
    pub fn commit_after<E: From<OutputError>>(
        mut self,
        make_way: impl FnOnce() -> Result<(), E>,
    ) -> Result<(), E> {
        if is_stream(&self.target) {
            make_way()?;
            return Ok(self.commit()?);
        }
        let named = self.named_copy();
        let failed = |cause| OutputError::file(&self.path, cause);
        let named = named.map_err(failed)?;
        make_way()?;
        Ok(self.rename(named, true).map_err(failed)?)
    }

    fn publish(&mut self, replace: bool) -> io::Result<()> {
        if is_stream(&self.target) {
            self.draft.rewind()?;
            let mut stream = File::options().write(true).open(&self.target)?;
            return io::copy(self.draft.get_mut(), &mut stream).map(drop);
        }
        let named = self.named_copy()?;
        self.rename(named, replace)
    }

    /// No portable call gives a name to a file that has none, so the draft is copied.
    fn named_copy(&mut self) -> io::Result<NamedTempFile> {
        self.draft.rewind()?;
        let folder = folder_of(&self.target);
        let mut named = tempfile::Builder::new()
            .prefix(".ell-")
            .suffix(".tmp")
            .make_in(folder, |path| File::create_new(path))?;
        if let Ok(replaced) = fs::metadata(&self.target) {
            named.as_file().set_permissions(replaced.permissions())?;
        }
        io::copy(self.draft.get_mut(), named.as_file_mut())?;
        named.as_file().sync_all()?;
        Ok(named)
    }

    fn rename(&self, named: NamedTempFile, replace: bool) -> io::Result<()> {
        if replace {
            named.persist(&self.target)?;
        } else {
            named.persist_noclobber(&self.target)?;
        }
        // Some systems cannot sync a folder. The file is whole either way.
        let _ = File::open(folder_of(&self.target)).and_then(|folder| folder.sync_all());
        Ok(())
    }
}

impl Write for AtomicFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.draft.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.draft.flush()
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

/// Waits for an exclusive lock on the folder of `path`, where the system has such locks. The file
/// itself cannot carry the lock, since it is about to be replaced.
pub(super) fn lock_folder(path: &Path) -> Option<File> {
    let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    File::open(folder_of(&target))
        .ok()
        .filter(|folder| folder.lock().is_ok())
}

/// Whether `path` is a pipe or a device.
pub(super) fn is_stream(path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|found| !found.is_file() && !found.is_dir())
}
