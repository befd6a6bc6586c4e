//! The bytes of a file or a pipe, decompressed and in UTF-8.

mod copy;
mod pipe;
pub(super) mod transcode;

use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use encoding_rs::{Encoding, UTF_8};
use tempfile::TempPath;

use self::pipe::Pipe;
use self::transcode::Transcoder;
use super::{Error, Result};

pub(super) type Stream = Box<dyn Read + Send>;

/// Why a source is being read.
#[derive(Clone, Debug)]
pub(super) enum Pass {
    /// To make a guess. A pipe keeps what was seen.
    Peek,
    /// For good, adding the bytes read to this count.
    Read(Arc<AtomicU64>),
}

impl Pass {
    pub(super) fn advance(&self, bytes: u64) {
        if let Self::Read(progress) = self {
            progress.fetch_add(bytes, Relaxed);
        }
    }
}

#[derive(Clone, Copy, Debug)]
enum Compression {
    Gzip,
    Zstd,
}

/// A file or a pipe. A file is opened anew for each pass, so a folder may hold any number.
#[derive(Debug)]
pub(super) struct Source {
    pub path: PathBuf,
    /// What messages call it.
    pub name: String,
    /// The size that a file had when the run began.
    pub size: u64,
    /// `None` for text that needs no transcoding as a stream.
    pub encoding: Option<&'static Encoding>,
    compression: Option<Compression>,
    pipe: Option<Arc<Pipe>>,
    copy: Option<Arc<TempPath>>,
}

impl Source {
    pub(super) fn open(path: &Path) -> Result<Self> {
        let is_stdin = path == Path::new("-");
        let mut source = Self {
            path: path.to_owned(),
            name: match is_stdin {
                true => "standard input".to_owned(),
                false => path.display().to_string(),
            },
            size: 0,
            encoding: None,
            compression: None,
            pipe: None,
            copy: None,
        };
        let failed = |cause| Error::io(&source.name, cause);
        if is_stdin {
            source.pipe = Some(Pipe::spawn(io::stdin()).map_err(failed)?);
        } else {
            let file = File::open(path).map_err(failed)?;
            match file.metadata().map_err(failed)? {
                about if about.is_file() => source.size = about.len(),
                _ => source.pipe = Some(Pipe::spawn(file).map_err(failed)?),
            }
        }
        source.compression = match source.first_bytes()?[..] {
            [0x1f, 0x8b, ..] => Some(Compression::Gzip),
            [0x28, 0xb5, 0x2f, 0xfd, ..] => Some(Compression::Zstd),
            // A skippable frame, with which `pzstd` begins.
            [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Compression::Zstd),
            _ => None,
        };
        Ok(source)
    }

    pub(super) fn is_pipe(&self) -> bool {
        self.pipe.is_some()
    }

    pub(super) fn is_compressed(&self) -> bool {
        self.compression.is_some()
    }

    /// Where the bytes are on disk.
    pub(super) fn location(&self) -> &Path {
        match &self.copy {
            Some(copy) => copy,
            None => &self.path,
        }
    }

    /// Enough of the start to tell a format by, without waiting for a second line.
    pub(super) fn first_bytes(&self) -> Result<Vec<u8>> {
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

    pub(super) fn file(&self) -> Result<File> {
        File::open(self.location()).map_err(|error| self.failed(error))
    }

    /// The contents from `offset` on, which counts decompressed and transcoded bytes.
    pub(super) fn stream(&self, offset: u64, pass: &Pass) -> Result<Stream> {
        let failed = |error| self.failed(error);
        let encoding = self.encoding.filter(|&encoding| encoding != UTF_8);
        let can_seek = !self.is_pipe() && !self.is_compressed() && encoding.is_none();
        let start = if can_seek { offset } else { 0 };
        let raw: Stream = match (&self.pipe, pass) {
            (Some(pipe), Pass::Peek) => Box::new(pipe.clone().peek()),
            (Some(pipe), Pass::Read(_)) => Box::new(pipe.consume()),
            (None, _) => {
                let mut file = self.file()?;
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
            stream = decompress(stream, compression).map_err(failed)?;
        }
        if let Some(encoding) = encoding {
            stream = Box::new(Transcoder::new(stream, encoding));
        }
        io::copy(&mut stream.by_ref().take(offset - start), &mut io::sink()).map_err(failed)?;
        Ok(stream)
    }

    /// An error if the file is now smaller than it was.
    pub(super) fn check_size(&self) -> Result<()> {
        match self.location().metadata() {
            Ok(now) if now.len() < self.size => Err(self.failed(shrank(self.size))),
            _ => Ok(()),
        }
    }

    pub(super) fn failed(&self, cause: io::Error) -> Error {
        let Some(compression) = self.compression else {
            return Error::io(&self.name, cause);
        };
        let archive = format!("{compression:?}").to_lowercase();
        let state = match cause.kind() {
            ErrorKind::UnexpectedEof => "truncated",
            ErrorKind::InvalidInput | ErrorKind::InvalidData => "damaged",
            _ => return Error::io(&self.name, cause),
        };
        let problem = format!("the {archive} archive is {state} ({cause})");
        Error::file(&self.name, problem)
    }
}

fn decompress(stream: Stream, compression: Compression) -> io::Result<Stream> {
    Ok(match compression {
        Compression::Gzip => Box::new(flate2::read::MultiGzDecoder::new(stream)),
        Compression::Zstd => {
            let mut decoder = zstd::Decoder::new(stream)?;
            // What `zstd --long=31` writes.
            decoder.window_log_max(if usize::BITS < 64 { 30 } else { 31 })?;
            Box::new(decoder)
        }
    })
}

fn shrank(size: u64) -> io::Error {
    io::Error::other(format!("it shrank from {size} bytes while it was read"))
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
