//! Output is staged, and then committed or dropped.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use tempfile::{TempDir, TempPath};

use super::upload::{address_of, upload, upload_once};
use crate::error::{Error, Result};
use crate::store::{Address, Condition};

const DRAFT_PREFIX: &str = ".ell-";
const DRAFT_SUFFIX: &str = ".tmp";

/// Output that stays out of view until it is whole.
pub trait Sink: Sized {
    /// Does all that can fail for lack of room. The output is then durable, but not in view.
    fn stage(self) -> Result<Staged>;

    /// Stages the output and commits it.
    fn finish(self) -> Result<()> {
        self.stage()?.commit()
    }
}

/// Output that has only to be put in view. Dropping it leaves all as it was.
#[must_use]
pub struct Staged {
    commit: Box<dyn FnOnce() -> Result<()> + Send>,
    /// What the user should be told of it.
    pub warnings: Vec<String>,
}

impl Staged {
    /// `commit` owns whatever must be cleared away if it is never called.
    pub fn new(commit: impl FnOnce() -> Result<()> + Send + 'static) -> Self {
        let (commit, warnings) = (Box::new(commit), Vec::new());
        Self { commit, warnings }
    }

    pub(super) fn with_warnings(mut self, warnings: Vec<String>) -> Self {
        self.warnings.extend(warnings);
        self
    }

    /// A durable file that outlives a crash out of view. Dropping this leaves it there.
    pub fn kept_at(path: PathBuf, target: PathBuf) -> Self {
        Self::new(move || {
            match address_of(&target)? {
                Some(to) => upload_once(&path, &to).and_then(|()| fs::remove_file(path)),
                None => publish(&path, &target),
            }
            .map_err(|cause| Error::writing(&target, cause))
        })
    }

    /// Puts the output in view.
    pub fn commit(self) -> Result<()> {
        (self.commit)()
    }
}

/// A hidden place at which to write a file or a folder by its path.
///
/// A file replaces the target and keeps its permissions. A folder that exists gains the new files,
/// one after another.
#[derive(Debug)]
pub struct Draft {
    _folder: TempDir,
    path: PathBuf,
    /// As the user wrote it, for messages.
    target: PathBuf,
    destination: Destination,
    pub(super) condition: Condition,
}

#[derive(Debug)]
enum Destination {
    Disk(PathBuf),
    Store(Address),
}

impl Draft {
    /// Starts a draft on the same file system as `target`, or for a URL in the temporary folder. A
    /// symbolic link is followed.
    pub fn create(target: impl AsRef<Path>) -> Result<Self> {
        Self::create_in(None, target.as_ref())
    }

    /// A draft in a given folder has a name that no glob for data matches.
    pub(super) fn create_in(drafts: Option<&Path>, target: &Path) -> Result<Self> {
        let (address, resolved) = (address_of(target)?, resolve(target));
        let folder = match drafts {
            Some(drafts) => drafts,
            None if address.is_some() => &std::env::temp_dir(),
            // A folder may be a mount point, into which nothing can be moved from beside it.
            None if resolved.is_dir() => &resolved,
            None => folder_of(&resolved),
        };
        let mut builder = tempfile::Builder::new();
        builder.prefix(DRAFT_PREFIX).suffix(DRAFT_SUFFIX);
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
        // The draft's name, which the error would give, means nothing to the user.
        let folder = builder.tempdir_in(folder).map_err(|it| match address {
            Some(_) => Error::writing(target, no_temporary_folder(it.kind())),
            None => Error::writing(target, io::Error::from(it.kind())),
        })?;
        let name = resolved.file_name().filter(|_| drafts.is_none());
        Ok(Self {
            path: folder.path().join(name.unwrap_or("draft".as_ref())),
            _folder: folder,
            target: target.to_owned(),
            destination: address.map_or(Destination::Disk(resolved), Destination::Store),
            condition: Condition::Any,
        })
    }

    fn publish(&self) -> io::Result<()> {
        let target = match &self.destination {
            Destination::Store(address) => return upload(&self.path, address, &self.condition),
            Destination::Disk(target) => target,
        };
        // The folders of a new partition.
        let new: Vec<_> = (target.ancestors().skip(1))
            .take_while(|it| !Path::new(".").join(it).exists())
            .collect();
        fs::create_dir_all(folder_of(target))?;
        new.into_iter().for_each(sync_folder_of);
        if self.condition != Condition::Absent {
            return publish(&self.path, target);
        }
        TempPath::try_from_path(&self.path)?.persist_noclobber(target)?;
        sync_folder_of(target);
        Ok(())
    }

    /// Where to write. Nothing is there yet.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Where it will appear.
    pub fn target(&self) -> &Path {
        &self.target
    }

    /// Removes the drafts that killed runs have left in a folder which no other run writes to.
    pub fn remove_abandoned(folder: &Path) -> io::Result<()> {
        for entry in fs::read_dir(folder)? {
            let (entry, name) = entry.map(|it| (it.path(), it.file_name()))?;
            let name = name.to_string_lossy();
            if name.starts_with(DRAFT_PREFIX) && name.ends_with(DRAFT_SUFFIX) {
                fs::remove_dir_all(&entry).or_else(|_| fs::remove_file(&entry))?;
            }
        }
        Ok(())
    }
}

impl Sink for Draft {
    fn stage(self) -> Result<Staged> {
        let is_written = self.path.exists();
        for entry in walkdir::WalkDir::new(&self.path)
            .into_iter()
            .filter(|_| is_written)
        {
            let synced = entry.map_err(io::Error::from).and_then(|it| {
                if it.depth() > 0 {
                    sync_folder_of(it.path());
                }
                match it.file_type().is_file() {
                    true => File::open(it.path())?.sync_all(),
                    false => Ok(()),
                }
            });
            synced.map_err(|cause| Error::writing(&self.target, cause))?;
        }
        Ok(Staged::new(move || {
            let published = if is_written { self.publish() } else { Ok(()) };
            published.map_err(|cause| match (cause.kind(), &self.condition) {
                (io::ErrorKind::AlreadyExists, Condition::Absent) => exists(&self.target),
                _ => Error::writing(&self.target, cause),
            })
        }))
    }
}

pub(super) fn no_temporary_folder(cause: io::ErrorKind) -> io::Error {
    let folder = std::env::temp_dir();
    let problem = format!(
        "the temporary folder {} (TMPDIR names another)",
        folder.display()
    );
    io::Error::other(format!("{problem}: {cause}"))
}

fn publish(written: &Path, target: &Path) -> io::Result<()> {
    if written.is_dir() && target.is_dir() {
        let mut names = fs::read_dir(written)?.map(|entry| entry.map(|it| it.file_name()));
        return names.try_for_each(|name| {
            name.and_then(|it| publish(&written.join(&it), &target.join(it)))
        });
    }
    if written.is_file() && target.is_file() {
        fs::set_permissions(written, target.metadata()?.permissions())?;
    }
    fs::rename(written, target).map(|()| sync_folder_of(target))
}

/// Some systems cannot sync a folder. The file is whole either way.
fn sync_folder_of(path: &Path) {
    let _ = File::open(folder_of(path)).and_then(|folder| folder.sync_all());
}

pub(super) fn exists(path: &Path) -> Error {
    let advice = "pass ⟨if_exists⟩ replace or ⟨if_exists⟩ merge, or choose another name";
    Error::new(format!("{} exists already; {advice}", path.display()))
}

/// The path with its links resolved, if it exists.
pub(super) fn resolve(path: &Path) -> PathBuf {
    path.canonicalize()
        .unwrap_or_else(|_| path.components().collect())
}

pub(super) fn folder_of(path: &Path) -> &Path {
    (path
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty()))
    .unwrap_or(Path::new("."))
}
