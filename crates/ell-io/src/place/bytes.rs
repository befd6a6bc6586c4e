//! The bytes of a file, an object or a pipe, decompressed and in UTF-8.

use std::io::{self, BufReader, ErrorKind, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::SystemTime;

use bytes::Bytes;
use encoding_rs::{Encoding, UTF_8};
use encoding_rs_rw::DecodingReader;
use tempfile::{NamedTempFile, TempPath};

use super::blocks::ObjectReader;
use super::compression::{Compression, skip_zeros};
use super::faults::shrank;
use super::identity::Identity;
use super::lakehouse::Logged;
use super::paths::STANDARD_INPUT;
use super::pipe::Pipe;
use crate::error::{Error, Result};
use crate::store::{Object, Pending};

pub(crate) type Stream = Box<dyn Read + Send>;

pub(crate) trait Seekable: Read + Seek + Send {}

impl<T: Read + Seek + Send> Seekable for T {}

/// The start of what a log has where it was truncated under its writer, or lost in a crash.
pub(crate) const HOLE: [u8; 8] = [0; 8];

/// Twice the longest record.
const FIRST_INSPECTION: u64 = 32 << 20;

/// Why a place is being read.
#[derive(Clone, Debug)]
pub(crate) enum Pass {
    /// To make a guess. A pipe keeps what was seen.
    Peek,
    /// For good, adding the bytes read to this count.
    Read(Arc<AtomicU64>),
}

impl Pass {
    pub(crate) fn advance(&self, bytes: u64) {
        if let Self::Read(progress) = self {
            progress.fetch_add(bytes, Relaxed);
        }
    }
}

/// A file, an object or a pipe. A file is opened anew for each pass, so a folder may hold any number.
#[derive(Clone, Debug, Default)]
pub(crate) struct Place {
    pub path: PathBuf,
    /// What messages call it.
    pub name: String,
    /// The size that a file had when the run began.
    pub size: u64,
    pub modified: Option<SystemTime>,
    /// Only of a file on disk that is not a copy of ours.
    pub identity: Option<Identity>,
    /// `None` for text that needs no transcoding as a stream.
    pub encoding: Option<&'static Encoding>,
    /// It starts with a [`HOLE`], which is no part of its contents.
    pub has_hole: bool,
    pub logged: Option<Arc<Logged>>,
    pub(super) compression: Option<Compression>,
    pipe: Option<Arc<Pipe>>,
    copy: Option<Arc<TempPath>>,
    pub(super) object: Option<Arc<Object>>,
    /// Why some of its bytes could not be had. A decoder would report that as a fault of the format.
    pub(super) fault: Arc<Mutex<Option<String>>>,
}

impl Place {
    pub(crate) fn at(path: &Path) -> Self {
        Self {
            path: path.to_owned(),
            name: path.display().to_string(),
            ..Self::default()
        }
    }

    pub(super) fn of_object(url: &Path, object: Object) -> Self {
        Self {
            size: object.entry.size,
            object: Some(Arc::new(object)),
            ..Self::at(url)
        }
    }

    pub(super) fn of_copy(path: &Path, copy: TempPath) -> Self {
        let copy = Some(Arc::new(copy));
        Self {
            copy,
            ..Self::at(path)
        }
    }

    /// Finds the size of a file, and starts to read a pipe. An object is left until it is needed.
    pub(crate) fn open(mut self) -> Result<Self> {
        if self.is_object() {
            return Ok(self);
        } else if self.is_standard_input() {
            self.name = STANDARD_INPUT.to_owned();
            self.pipe = Some(Pipe::spawn(io::stdin()).map_err(|it| self.failed(it))?);
        } else {
            let file = self.on_disk().map_err(|it| self.failed(it))?;
            match file.metadata().map_err(|it| self.failed(it))? {
                about if about.is_file() => {
                    (self.size, self.modified) = (about.len(), about.modified().ok());
                    if self.copy.is_none() {
                        let identity = Identity::of(&file, &about);
                        self.identity = Some(identity.map_err(|it| self.failed(it))?);
                    }
                }
                _ => self.pipe = Some(Pipe::spawn(file).map_err(|it| self.failed(it))?),
            }
        }
        self.look_at_start()?;
        Ok(self)
    }

    /// Finds how the contents are packed.
    pub(crate) fn look_at_start(&mut self) -> Result<()> {
        let mut head = self.first_bytes()?;
        self.compression = Compression::of(&head);
        if self.is_compressed() {
            head = self.first_bytes()?;
        }
        self.has_hole = head.starts_with(&HOLE);
        Ok(())
    }

    pub(crate) fn is_standard_input(&self) -> bool {
        self.path == Path::new("-")
    }

    pub(crate) fn is_pipe(&self) -> bool {
        self.pipe.is_some()
    }

    pub(crate) fn is_compressed(&self) -> bool {
        self.compression.is_some()
    }

    pub(crate) fn is_object(&self) -> bool {
        self.object.is_some()
    }

    /// What tells this state of an object from others.
    pub(crate) fn tag(&self) -> Option<&str> {
        self.object.as_ref().map(|it| it.entry.tag.as_str())
    }

    pub(crate) fn deleted_rows(&self) -> &[u64] {
        self.logged.as_ref().map_or(&[], |it| &it.deleted_rows)
    }

    /// Where the bytes are.
    pub(crate) fn location(&self) -> &Path {
        self.copy.as_deref().map_or(&self.path, |copy| copy)
    }

    /// Enough of the start to tell a format by, without waiting for a second line.
    pub(crate) fn first_bytes(&self) -> Result<Vec<u8>> {
        let mut stream = self.stream(0, &Pass::Peek)?;
        let (mut head, mut filled) = (vec![0; 512], 0);
        while filled < 16 && !head[..filled].contains(&b'\n') {
            match stream.read(&mut head[filled..]) {
                Ok(0) => break,
                Ok(length) => filled += length,
                Err(error) if error.kind() == ErrorKind::TimedOut => break,
                Err(error) => return Err(self.failed(error)),
            }
        }
        head.truncate(filled);
        Ok(head)
    }

    /// The bytes as they are stored.
    pub(crate) fn file(&self, pass: &Pass) -> io::Result<Box<dyn Seekable>> {
        let reads_all = matches!(pass, Pass::Read(_));
        Ok(match &self.object {
            Some(object) => Box::new(ObjectReader::new(self, object.head()?, reads_all)),
            None => Box::new(self.on_disk()?),
        })
    }

    /// Some of the stored bytes. Those of an object are on their way at once.
    pub(crate) fn fetch(&self, range: Range<u64>) -> Pending {
        if let Some(object) = &self.object {
            return object.fetch(range);
        }
        let (place, length) = (self.clone(), range.end - range.start);
        Box::new(move || {
            let (mut file, mut bytes) = (place.on_disk()?, Vec::with_capacity(length as usize));
            file.seek(SeekFrom::Start(range.start))?;
            match file.take(length).read_to_end(&mut bytes)? as u64 == length {
                true => Ok(bytes.into()),
                false => Err(shrank(place.size)),
            }
        })
    }

    /// The stored bytes from `start` on, which are few, and will be asked for again.
    pub(crate) fn tail(&self, start: u64) -> Result<Bytes> {
        match &self.object {
            Some(object) => object.tail(start),
            None => self.fetch(start..self.size)(),
        }
        .map_err(|cause| self.failed(cause))
    }

    /// The contents from `offset` on, which counts decompressed and transcoded bytes.
    pub(crate) fn stream(&self, offset: u64, pass: &Pass) -> Result<Stream> {
        let failed = |error| self.failed(error);
        let encoding = self.encoding.filter(|&encoding| encoding != UTF_8);
        let is_plain = !self.is_compressed() && !self.has_hole && encoding.is_none();
        let start = if is_plain && !self.is_pipe() {
            offset
        } else {
            0
        };
        let raw: Stream = match (&self.pipe, pass) {
            (Some(pipe), Pass::Peek) => Box::new(pipe.clone().peek()),
            (Some(pipe), Pass::Read(_)) => Box::new(pipe.consume()),
            (None, _) => {
                let mut file = self.file(pass).map_err(failed)?;
                file.seek(SeekFrom::Start(start)).map_err(failed)?;
                Box::new(file)
            }
        };
        pass.advance(start);
        let mut stream: Stream = Box::new(Counted {
            raw,
            pass: pass.clone(),
            position: start,
            size: self.size,
        });
        if let Some(compression) = self.compression {
            stream = compression.unpack(stream).map_err(failed)?;
        }
        if self.has_hole {
            let mut buffered = BufReader::new(stream);
            skip_zeros(&mut buffered).map_err(|error| match error.kind() {
                ErrorKind::TimedOut => {
                    Error::at(&self.name, "it is zeros past the limit of 40 MiB")
                }
                _ => failed(error),
            })?;
            stream = Box::new(buffered);
        }
        if let Some(encoding) = encoding {
            let buffered = BufReader::with_capacity(64 << 10, stream);
            stream = Box::new(DecodingReader::new(buffered, encoding.new_decoder()));
        }
        io::copy(&mut stream.by_ref().take(offset - start), &mut io::sink()).map_err(failed)?;
        Ok(stream)
    }

    /// Copies a pipe to a temporary file, and likewise a compressed file, which is unpacked.
    ///
    /// Each time that the copy has grown fourfold, `inspect` sees it as it stands and may stop it.
    pub(crate) fn make_seekable(&mut self, inspect: impl Fn(Self) -> Result<()>) -> Result<()> {
        if !self.is_pipe() && !self.is_compressed() {
            return Ok(());
        }
        let unwritable = |cause| {
            let folder = std::env::temp_dir().display().to_string();
            let problem = format!("cannot copy it to the temporary folder {folder}");
            Error::at(
                &self.name,
                format!("{problem} (TMPDIR names another): {cause}"),
            )
        };
        let (mut file, path) = NamedTempFile::new().map_err(unwritable)?.into_parts();
        let mut copy = Self::of_copy(&self.path, path);
        copy.name = self.name.clone();
        let mut stream = self.stream(0, &Pass::Read(Arc::default()))?;
        let (mut block, mut next_inspection) = (vec![0; 256 << 10], FIRST_INSPECTION);
        while let length @ 1.. = stream.read(&mut block).map_err(|it| self.failed(it))? {
            file.write_all(&block[..length]).map_err(unwritable)?;
            copy.size += length as u64;
            if copy.size >= next_inspection {
                inspect(copy.clone())?;
                next_inspection = 4 * copy.size;
            }
        }
        *self = copy;
        Ok(())
    }
}

/// Counts raw bytes for the progress bar, and refuses an end that comes early.
struct Counted {
    raw: Stream,
    pass: Pass,
    position: u64,
    size: u64,
}

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.raw.read(buffer)?;
        if length == 0 && !buffer.is_empty() && self.position < self.size {
            return Err(shrank(self.size));
        }
        self.position += length as u64;
        self.pass.advance(length as u64);
        Ok(length)
    }
}
