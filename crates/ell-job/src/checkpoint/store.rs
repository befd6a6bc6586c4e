//! A checkpoint's folder.
//!
//! A file of state counts for nothing until a manifest lists it, and goes only when none does. So a
//! crash at any moment leaves the last checkpoint whole, and perhaps some files to clear away.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, ErrorKind, Seek};
use std::path::{Path, PathBuf};
use std::thread::{self, JoinHandle};

use crc32c::{Crc32cReader, Crc32cWriter};
use ell_io::{AtomicFile, Draft, Sink, Staged};
use ell_timely::Snapshot;

use super::{Manifest, StateFile, format};
use crate::identity::Identity;
use crate::lock::lock;
use crate::{Error, Result};

const MANIFEST: &str = "checkpoint";
const STATE_PREFIX: &str = "state-";

/// Locked against other runs for as long as this lives.
pub(crate) struct Store {
    folder: PathBuf,
    /// The snapshots that a manifest of version 1 came with.
    inline_state: Vec<u8>,
    /// The file of the checkpoint that is being taken.
    writing: Option<Crc32cWriter<File>>,
    saving: Option<JoinHandle<Result<()>>>,
    _lock: File,
}

impl Store {
    pub(crate) fn open(folder: &Path) -> Result<Self> {
        fs::create_dir_all(folder).map_err(Error::file("make the checkpoint folder", folder))?;
        let lock_path = folder.join("lock");
        let store = Self {
            folder: folder.to_owned(),
            inline_state: Vec::new(),
            writing: None,
            saving: None,
            _lock: File::create(&lock_path).map_err(Error::file("write", &lock_path))?,
        };
        if !lock(&store._lock).map_err(Error::file("lock", &lock_path))? {
            return Err(Error::Checkpoint {
                folder: folder.to_owned(),
                problem: "is in use by another run".to_owned(),
            });
        }
        Draft::remove_abandoned(folder).map_err(Error::file("clear", folder))?;
        // Fails now, and not at the first checkpoint, if the folder cannot be written to.
        AtomicFile::create(folder.join(MANIFEST))?;
        Ok(store)
    }

    pub(crate) fn load(&mut self, job: &Identity) -> Result<Option<Manifest>> {
        let path = self.folder.join(MANIFEST);
        let bytes = match fs::read(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            read => read.map_err(Error::file("read", &path))?,
        };
        let (mut manifest, state) = format::read(&bytes).map_err(|it| self.refusal(it))?;
        if let Some(difference) = manifest.adopt(job) {
            return Err(self.refusal(format!("is from another job: {difference}")));
        }
        self.inline_state = state.to_vec();
        Ok(Some(manifest))
    }

    /// Gives `take` each snapshot, oldest first, and `None` after those of each checkpoint.
    pub(crate) fn read_state(
        &mut self,
        manifest: &Manifest,
        mut take: impl FnMut(Option<Snapshot>) -> Result<()>,
    ) -> Result<()> {
        let inline = std::mem::take(&mut self.inline_state);
        if !inline.is_empty() {
            self.read_snapshots(MANIFEST, &mut &inline[..], &mut take)?;
        }
        for listed in &manifest.state {
            let name = state_name(listed.sequence);
            let file = File::open(self.folder.join(&name)).map_err(|it| self.damage(&name, it))?;
            let mut reader = BufReader::new(Crc32cReader::new(file));
            self.read_snapshots(&name, &mut reader, &mut take)?;
            if reader.get_ref().crc32c() != listed.crc32c {
                return Err(self.damage(&name, "its checksum does not match"));
            }
        }
        Ok(())
    }

    fn read_snapshots(
        &self,
        name: &str,
        reader: &mut impl BufRead,
        take: &mut impl FnMut(Option<Snapshot>) -> Result<()>,
    ) -> Result<()> {
        while !(reader.fill_buf().map_err(|it| self.damage(name, it))?).is_empty() {
            let bytes = format::read_section(reader).map_err(|it| self.damage(name, it))?;
            take(Some(
                Snapshot::from_bytes(&bytes).map_err(|it| self.damage(name, it))?,
            ))?;
        }
        take(None)
    }

    /// Adds to the state of the checkpoint with this number, which follows the last one saved.
    pub(crate) fn write_state(&mut self, sequence: u64, snapshot: &Snapshot) -> Result<()> {
        let path = self.folder.join(state_name(sequence));
        let file = match &mut self.writing {
            Some(file) => file,
            none => none.insert(Crc32cWriter::new(
                File::create(&path).map_err(Error::file("write", &path))?,
            )),
        };
        format::write_section(&snapshot.to_bytes(), file).map_err(|cause| {
            // A full disk gets its room back.
            let _ = fs::remove_file(&path);
            Error::file("write", &path)(cause)
        })
    }

    pub(crate) fn end_state(&mut self, sequence: u64) -> Result<(StateFile, File)> {
        let writer = (self.writing.take()).ok_or_else(|| Error::internal("no state has come"))?;
        let (crc32c, mut file) = (writer.crc32c(), writer.into_inner());
        let bytes = (file.stream_position()).map_err(Error::file("write", &self.folder))?;
        Ok((
            StateFile {
                sequence,
                bytes,
                crc32c,
            },
            file,
        ))
    }

    /// Makes a checkpoint permanent, on a thread of its own, and then puts its parts in view. The
    /// `stale` files go just before.
    pub(crate) fn save(
        &mut self,
        (manifest, state): (Manifest, File),
        stale: Vec<PathBuf>,
        parts: Vec<Staged>,
    ) -> Result<()> {
        let folder = self.folder.clone();
        let save = move || {
            let path = folder.join(state_name(manifest.sequence));
            state.sync_all().map_err(Error::file("write", &path))?;
            // Some systems cannot sync a folder.
            let _ = File::open(&folder).and_then(|folder| folder.sync_all());
            let path = folder.join(MANIFEST);
            let mut file = AtomicFile::create(&path)?;
            format::write(&manifest, &mut file).map_err(Error::file("write", &path))?;
            let file = file.stage()?;
            stale.iter().try_for_each(|it| ell_io::remove_file(it))?;
            file.commit()?;
            parts.into_iter().try_for_each(Staged::commit)?;
            remove_unlisted(&folder, &manifest).map_err(Error::file("clear", &folder))
        };
        let thread = thread::Builder::new().name("saver".to_owned()).spawn(save);
        self.saving = Some(thread.map_err(Error::internal)?);
        Ok(())
    }

    pub(crate) fn is_saving(&self) -> bool {
        self.saving.is_some()
    }

    /// Says whether a save has ended since the last call, and fails if it did.
    pub(crate) fn finish_saving(&mut self, waits: bool) -> Result<bool> {
        let Some(saver) = self.saving.take_if(|saver| waits || saver.is_finished()) else {
            return Ok(false);
        };
        let outcome = saver
            .join()
            .map_err(|_| Error::internal("the saver panicked"))?;
        outcome.map(|()| true)
    }

    fn damage(&self, name: &str, cause: impl std::fmt::Display) -> Error {
        self.refusal(format!(
            "is damaged: its file {name} cannot be read: {cause}"
        ))
    }

    fn refusal(&self, problem: String) -> Error {
        Error::Checkpoint {
            folder: self.folder.clone(),
            problem: format!("{problem}; to start afresh, remove it or name another folder"),
        }
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        // The job has failed for another reason, but the lock must outlast the saver.
        let _ = self.finish_saving(true);
    }
}

fn state_name(sequence: u64) -> String {
    format!("{STATE_PREFIX}{sequence:08}")
}

fn remove_unlisted(folder: &Path, manifest: &Manifest) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let name = entry?.file_name();
        let number = name
            .to_str()
            .and_then(|it| it.strip_prefix(STATE_PREFIX)?.parse().ok());
        if number.is_some_and(|it| *name == *state_name(it) && !manifest.needs(it)) {
            fs::remove_file(folder.join(name))?;
        }
    }
    Ok(())
}
