//! What a file on disk is known by when its name changes, as a log's does when it is rotated.

use std::fs::{self, File, Metadata};
use std::io::{self, Read, Seek};
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::bytes::{Pass, Place};
use crate::position::checksum;
use crate::store::replaced;

const HEAD_BYTES: u64 = 4096;

/// The number alone would not do, since a new file may get that of one which was removed.
/// Checkpoints store this, by the names of its fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Identity {
    pub inode: u64,
    head_bytes: u64,
    /// A checksum of so many of its first bytes.
    pub head: u64,
}

impl Identity {
    pub(super) fn of(file: &File, about: &Metadata) -> io::Result<Self> {
        let head_bytes = about.len().min(HEAD_BYTES);
        Ok(Self {
            inode: inode(about),
            head_bytes,
            head: head(file, head_bytes)?,
        })
    }

    pub(crate) fn is_start_of(&self, file: &File) -> io::Result<bool> {
        Ok(head(file, self.head_bytes)? == self.head)
    }

    /// Whether a file on disk starts as this one did, as it is stored or once it is unpacked.
    pub(crate) fn is_start_of_contents(&self, place: &Place) -> bool {
        let unpacked = || {
            let (stream, mut head) = (place.stream(0, &Pass::Peek).ok()?, Vec::new());
            stream.take(self.head_bytes).read_to_end(&mut head).ok()?;
            Some(checksum(&head))
        };
        place.identity.is_some()
            && (place
                .on_disk()
                .is_ok_and(|it| self.is_start_of(&it).unwrap_or(false))
                || (place.is_compressed() && unpacked() == Some(self.head)))
    }
}

impl Place {
    /// The file that was there when the run began, also if it has another name in its folder now.
    pub(crate) fn on_disk(&self) -> io::Result<File> {
        let Some(known) = &self.identity else {
            return File::open(self.location());
        };
        let missing = match File::open(self.location()) {
            Ok(file) if self.is_in(&file, known)? => return Ok(file),
            Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error),
            _ => replaced(),
        };
        let folder = Path::new(".").join(self.location()).with_file_name(".");
        for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
            if entry
                .metadata()
                .is_ok_and(|it| it.is_file() && inode(&it) == known.inode)
            {
                let file = File::open(entry.path())?;
                if known.is_start_of(&file)? {
                    return Ok(file);
                }
            }
        }
        Err(missing)
    }

    fn is_in(&self, file: &File, known: &Identity) -> io::Result<bool> {
        let about = file.metadata()?;
        let is_untouched = (about.len(), about.modified().ok()) == (self.size, self.modified);
        Ok(match inode(&about) == known.inode {
            // One that has shrunk is reported as that.
            true => is_untouched || about.len() < self.size || known.is_start_of(file)?,
            // Some network file systems number their files anew.
            false => is_untouched && known.is_start_of(file)?,
        })
    }
}

fn head(mut file: &File, bytes: u64) -> io::Result<u64> {
    let mut head = Vec::with_capacity(bytes as usize);
    file.take(bytes).read_to_end(&mut head)?;
    file.rewind().map(|()| checksum(&head))
}

#[cfg(unix)]
fn inode(about: &Metadata) -> u64 {
    std::os::unix::fs::MetadataExt::ino(about)
}

#[cfg(not(unix))]
fn inode(_: &Metadata) -> u64 {
    0
}
