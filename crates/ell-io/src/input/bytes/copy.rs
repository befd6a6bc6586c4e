//! A temporary copy of a source that cannot be read twice, or not in any order.

use std::io::{ErrorKind, Read, Write};
use std::sync::Arc;

use tempfile::NamedTempFile;

use super::{Pass, Source};
use crate::input::{Error, Result};

/// Twice the longest record.
const FIRST_INSPECTION: u64 = 32 << 20;

impl Source {
    /// Copies a pipe to a temporary file, and likewise a compressed file, which is unpacked.
    ///
    /// Each time that the copy has grown fourfold, `inspect` sees it as it stands and may stop it.
    pub(in crate::input) fn make_seekable(
        &mut self,
        inspect: impl Fn(Self) -> Result<()>,
    ) -> Result<()> {
        if !self.is_pipe() && !self.is_compressed() {
            return Ok(());
        }
        let unwritable = |cause| {
            let folder = std::env::temp_dir();
            let problem = format!(
                "cannot copy it to the temporary folder {} (TMPDIR names another): {cause}",
                folder.display()
            );
            Error::file(&self.name, problem)
        };
        let (mut file, path) = NamedTempFile::new().map_err(unwritable)?.into_parts();
        let path = Arc::new(path);
        let copy = |size| Self {
            path: self.path.clone(),
            name: self.name.clone(),
            size,
            encoding: None,
            compression: None,
            pipe: None,
            copy: Some(path.clone()),
        };
        let mut stream = self.stream(0, &Pass::Read(Arc::default()))?;
        let (mut block, mut size, mut next_inspection) = (vec![0; 256 << 10], 0, FIRST_INSPECTION);
        loop {
            let length = match stream.read(&mut block) {
                Ok(0) => break,
                Err(error) if error.kind() == ErrorKind::Interrupted => continue,
                read => read.map_err(|error| self.failed(error))?,
            };
            file.write_all(&block[..length]).map_err(unwritable)?;
            size += length as u64;
            if size >= next_inspection {
                inspect(copy(size))?;
                next_inspection = 4 * size;
            }
        }
        *self = copy(size);
        Ok(())
    }
}
