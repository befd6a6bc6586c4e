use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};

use super::sink::{Draft, Sink, Staged, folder_of, no_temporary_folder, resolve};
use super::upload::address_of;
use crate::error::{Error, Result};
use crate::store::Condition;

pub(super) const IS_FOLDER: &str = "that is a folder; give the name of a file";

/// A file that appears whole or not at all.
///
/// Until it is staged the bytes lie in a file with no name, so an error, Ctrl-C or `kill -9`
/// leaves nothing behind. A file that is replaced keeps its permissions, and a symbolic link is
/// followed. A pipe or device, such as `/dev/null`, is written to at the end and never replaced.
///
/// ```
/// use std::io::Write;
/// use ell_io::{AtomicFile, Sink};
///
/// let folder = tempfile::tempdir()?;
/// let path = folder.path().join("report.txt");
/// let mut file = AtomicFile::create(&path)?;
/// file.write_all(b"done")?;
/// assert!(!path.exists());
/// file.finish()?;
/// assert_eq!(std::fs::read(&path)?, b"done");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct AtomicFile {
    path: PathBuf,
    bytes: BufWriter<File>,
    pub(super) condition: Condition,
    /// Where the draft goes, for a file whose own folder may not be there yet.
    drafts: Option<PathBuf>,
}

impl AtomicFile {
    /// Starts a file, and fails at once if its folder is missing or cannot be written to.
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        Self::create_in(None, path.as_ref())
    }

    pub(super) fn create_in(drafts: Option<&Path>, path: &Path) -> Result<Self> {
        let (address, target) = (address_of(path)?, resolve(path));
        let folder = drafts.unwrap_or(folder_of(&target));
        let is_folder = address
            .as_ref()
            .map_or(target.is_dir(), |it| it.key.is_empty());
        let file = if is_folder || path.to_string_lossy().ends_with(std::path::is_separator) {
            Err(io::Error::other(IS_FOLDER))
        } else if address.is_some() || is_stream(&target) {
            tempfile::tempfile().map_err(|it| no_temporary_folder(it.kind()))
        } else if folder.is_dir() {
            tempfile::tempfile_in(folder)
        } else {
            Err(io::Error::other(format!(
                "there is no folder {}",
                folder.display()
            )))
        };
        let bytes = BufWriter::new(file.map_err(|cause| Error::writing(path, cause))?);
        Ok(Self {
            path: path.to_owned(),
            bytes,
            condition: Condition::Any,
            drafts: drafts.map(Path::to_owned),
        })
    }

    /// The bytes so far, to be read or changed.
    pub(super) fn file(&mut self) -> io::Result<&mut File> {
        self.bytes.flush().map(|()| self.bytes.get_mut())
    }

    fn copy_to(&mut self, file: io::Result<File>) -> Result<()> {
        let copied = self
            .bytes
            .rewind()
            .and_then(|()| io::copy(self.bytes.get_mut(), &mut file?));
        copied
            .map(drop)
            .map_err(|cause| Error::writing(&self.path, cause))
    }
}

impl Sink for AtomicFile {
    fn stage(mut self) -> Result<Staged> {
        if is_stream(&self.path) {
            return Ok(Staged::new(move || {
                self.copy_to(File::options().write(true).open(&self.path))
            }));
        }
        // No portable call gives a name to a file that has none, so it is copied.
        let mut draft = Draft::create_in(self.drafts.as_deref(), &self.path)?;
        draft.condition = self.condition.clone();
        self.copy_to(File::create_new(draft.path()))?;
        draft.stage()
    }
}

impl Write for AtomicFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.bytes.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.bytes.flush()
    }
}

/// Whether `path` is a pipe or a device.
pub(crate) fn is_stream(path: &Path) -> bool {
    path.metadata()
        .is_ok_and(|found| !found.is_file() && !found.is_dir())
}
