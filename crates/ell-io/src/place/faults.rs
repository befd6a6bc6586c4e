//! Why a place could not be read: it changed, a fetch failed, or its packing is damaged.

use std::io::{self, ErrorKind};

use encoding_rs_rw::MalformedError;

use super::bytes::Place;
use super::compression::Compression;
use crate::error::{Error, Result};
use crate::notes::lock;
use crate::store::replaced;

impl Place {
    pub(super) fn note_fault(&self, fault: &io::Error) {
        *lock(&self.fault) = Some(fault.to_string());
    }

    /// An error if something other than its format explains why it could not be decoded.
    pub(crate) fn check_was_read(&self) -> Result<()> {
        self.check_size()?;
        let modified = self.location().metadata().and_then(|it| it.modified()).ok();
        match &*lock(&self.fault) {
            _ if self.modified.is_some() && modified != self.modified => {
                Err(self.failed(replaced()))
            }
            Some(fault) => Err(self.failed(io::Error::other(fault.clone()))),
            None => Ok(()),
        }
    }

    /// An error if the object has been replaced, or the file is smaller than it was.
    pub(crate) fn check_unchanged(&self) -> Result<()> {
        match &self.object {
            Some(object) => object.check_unchanged().map_err(|it| self.failed(it)),
            None => self.check_size(),
        }
    }

    /// An error if the file is now smaller than it was. An object is checked at each fetch.
    pub(crate) fn check_size(&self) -> Result<()> {
        let is_smaller = |now: std::fs::Metadata| now.len() < self.size;
        // Its name may have passed to another file.
        match self.location().metadata().is_ok_and(is_smaller) {
            true => match self.on_disk().and_then(|it| it.metadata()).map(is_smaller) {
                Ok(false) => Ok(()),
                Ok(true) => Err(self.failed(shrank(self.size))),
                Err(cause) => Err(self.failed(cause)),
            },
            false => Ok(()),
        }
    }

    pub(crate) fn failed(&self, cause: io::Error) -> Error {
        let archive = |it: Compression| format!("the {it:?} archive").to_lowercase();
        let problem = match (cause.kind(), self.compression.map(archive), self.encoding) {
            (.., Some(encoding)) if MalformedError::wrapped_in(&cause).is_some() => format!(
                "it is cut short or is not valid {}; ⟨encoding⟩ names another encoding",
                encoding.name()
            ),
            (ErrorKind::UnexpectedEof, Some(archive), _) => {
                format!("{archive} is truncated ({cause})")
            }
            (ErrorKind::InvalidInput | ErrorKind::InvalidData, Some(archive), _) => {
                format!("{archive} is damaged ({cause})")
            }
            _ => return Error::reading(&self.name, cause),
        };
        Error::at(&self.name, problem)
    }
}

pub(super) fn shrank(size: u64) -> io::Error {
    io::Error::other(format!("it shrank from {size} bytes while it was read"))
}
