//! Checkpoints: one file, replaced atomically, that holds the state of the whole cluster.

pub(crate) mod format;

use std::fs::{self, File, TryLockError};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::thread;
use std::time::{Duration, Instant};

use ell_io::{AtomicFile, Draft, Sink, Staged, ValueKinds};
use serde::{Deserialize, Serialize};

use crate::cursor::Cursor;
use crate::identity::{Identity, VALUE_TYPE};
use crate::{Error, Job, Result};

/// A process that has just been killed holds its lock for a moment longer.
const LOCK_PATIENCE: Duration = Duration::from_secs(1);

#[derive(Debug)]
pub(crate) struct Checkpoint {
    pub(crate) manifest: Manifest,
    /// One for each worker.
    pub(crate) snapshots: Vec<Vec<u8>>,
}

/// Stored by the names of its fields.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Manifest {
    pub(crate) job: Identity,
    /// Counts checkpoints from 1. The parts with numbers up to this one are finished.
    pub(crate) sequence: u64,
    /// One for each process.
    pub(crate) cursors: Vec<Cursor>,
    pub(crate) results: u64,
    /// The kinds of value that the job has met.
    #[serde(default = "unrecorded")]
    pub(crate) kinds: ValueKinds,
    /// The types of the keys, as Arrow spells them.
    #[serde(default)]
    pub(crate) key_types: Vec<String>,
}

/// What messages call the values that were counted before a resume.
pub(crate) const EARLIER: &str = "the checkpoint";

fn unrecorded() -> ValueKinds {
    ValueKinds::unrecorded(EARLIER)
}

impl Checkpoint {
    /// The state of a job that has not begun.
    pub(crate) fn before(job: &Job) -> Self {
        // Going on into other folders would leave both old and new with only some of the parts.
        let folder = |path: &Option<PathBuf>| {
            let name = path.as_deref()?.file_name().unwrap_or_default();
            Some(name.to_string_lossy().into_owned())
        };
        let job = (job.identity())
            .with("the number of processes", job.processes())
            .with_optional("--sketches", folder(&job.sketches))
            .with_optional("--late", folder(&job.late));
        Self {
            manifest: Manifest {
                job,
                ..Manifest::default()
            },
            snapshots: Vec::new(),
        }
    }
}

/// A checkpoint's folder, locked against other runs for as long as this lives.
pub(crate) struct Store {
    folder: PathBuf,
    file: PathBuf,
    _lock: File,
}

impl Store {
    pub(crate) fn open(folder: &Path) -> Result<Self> {
        fs::create_dir_all(folder).map_err(Error::file("make the checkpoint folder", folder))?;
        let lock_path = folder.join("lock");
        let store = Self {
            folder: folder.to_owned(),
            file: folder.join("checkpoint"),
            _lock: File::create(&lock_path).map_err(Error::file("write", &lock_path))?,
        };
        let deadline = Instant::now() + LOCK_PATIENCE;
        while let Err(error) = store._lock.try_lock() {
            match error {
                TryLockError::Error(cause) => return Err(Error::file("lock", &lock_path)(cause)),
                _ if Instant::now() < deadline => thread::sleep(Duration::from_millis(20)),
                _ => return Err(store.refusal("is in use by another run".to_owned())),
            }
        }
        Draft::remove_abandoned(folder).map_err(Error::file("clear", folder))?;
        // Fails now, and not at the first checkpoint, if the folder cannot be written to.
        AtomicFile::create(&store.file)?;
        Ok(store)
    }

    pub(crate) fn load(&self, job: &Identity) -> Result<Option<Checkpoint>> {
        let bytes = match fs::read(&self.file) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            read => read.map_err(Error::file("read", &self.file))?,
        };
        let advice = "to start afresh, remove it or name another folder";
        let mut checkpoint =
            format::read(&bytes).map_err(|problem| self.refusal(format!("{problem}; {advice}")))?;
        // The record then says whether the values still meet, and another type may be the cure.
        let manifest = &mut checkpoint.manifest;
        if !manifest.kinds.is_unrecorded() && manifest.job.adopt(VALUE_TYPE, job) {
            manifest.kinds = manifest.kinds.clone().into_stored(|_| EARLIER.to_owned());
        }
        match job.difference(&checkpoint.manifest.job) {
            Some(difference) => {
                Err(self.refusal(format!("is from another job: {difference}; {advice}")))
            }
            None => Ok(Some(checkpoint)),
        }
    }

    pub(crate) fn stage(&self, checkpoint: &Checkpoint) -> Result<Staged> {
        let mut file = AtomicFile::create(&self.file)?;
        format::write(checkpoint, &mut file).map_err(Error::file("write", &self.file))?;
        Ok(file.stage()?)
    }

    fn refusal(&self, problem: String) -> Error {
        Error::Checkpoint {
            folder: self.folder.clone(),
            problem,
        }
    }
}
