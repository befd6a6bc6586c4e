//! A stream that can be read only once, with a bounded look ahead for the guesses.

use std::io::{self, ErrorKind, Read};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError};

use crate::notes::lock;

/// A look ahead ends after this many bytes, this long a silence, or this long in all.
const PEEK_BYTES: usize = 40 << 20;
const PEEK_SILENCE: Duration = Duration::from_secs(3);
const PEEK_TIME: Duration = Duration::from_secs(10);

#[derive(Debug)]
pub(crate) struct Pipe {
    blocks: Receiver<io::Result<Vec<u8>>>,
    /// What has been looked at but not yet read.
    kept: Mutex<Vec<u8>>,
}

impl Pipe {
    /// Drains a stream on a thread of its own, so that the writer never waits for our parsing and
    /// a look ahead can give up.
    pub(crate) fn spawn(mut stream: impl Read + Send + 'static) -> io::Result<Arc<Self>> {
        let (sender, blocks) = crossbeam_channel::bounded(32);
        let pump = move || {
            let mut buffer = vec![0; 64 << 10];
            loop {
                let block = match stream.read(&mut buffer) {
                    Ok(0) => return,
                    Err(error) if error.kind() == ErrorKind::Interrupted => continue,
                    read => read.map(|length| buffer[..length].to_vec()),
                };
                let failed = block.is_err();
                if sender.send(block).is_err() || failed {
                    return;
                }
            }
        };
        std::thread::Builder::new().spawn(pump)?;
        let kept = Mutex::default();
        Ok(Arc::new(Self { blocks, kept }))
    }

    /// Reads from the start without consuming. It fails with `TimedOut` when it has seen enough.
    pub(crate) fn peek(self: Arc<Self>) -> impl Read + Send {
        Peek {
            pipe: self,
            at: 0,
            has_line: false,
            deadline: None,
        }
    }

    /// Reads from the start for good. Each read waits for one block, and takes all that have come.
    pub(crate) fn consume(&self) -> impl Read + Send + use<> {
        Consume {
            block: io::Cursor::new(std::mem::take(&mut lock(&self.kept))),
            blocks: self.blocks.clone(),
        }
    }
}

struct Peek {
    pipe: Arc<Pipe>,
    at: usize,
    has_line: bool,
    deadline: Option<Instant>,
}

impl Read for Peek {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut kept = lock(&self.pipe.kept);
        if self.at == kept.len() {
            let now = Instant::now();
            // Nothing can be guessed before a first line has come, however long that takes.
            let block = if !self.has_line {
                self.pipe.blocks.recv().map_err(RecvTimeoutError::from)
            } else {
                let deadline = *self.deadline.get_or_insert(now + PEEK_TIME);
                (self.pipe.blocks).recv_deadline(deadline.min(now + PEEK_SILENCE))
            };
            match block {
                Ok(block) => kept.extend(block?),
                Err(RecvTimeoutError::Disconnected) => return Ok(0),
                Err(RecvTimeoutError::Timeout) => return Err(ErrorKind::TimedOut.into()),
            }
        }
        if self.at >= PEEK_BYTES {
            return Err(ErrorKind::TimedOut.into());
        }
        let length = (&kept[self.at..]).read(buffer)?;
        self.at += length;
        self.has_line = self.has_line || memchr::memchr2(b'\n', b'\r', &buffer[..length]).is_some();
        Ok(length)
    }
}

struct Consume {
    block: io::Cursor<Vec<u8>>,
    blocks: Receiver<io::Result<Vec<u8>>>,
}

impl Read for Consume {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut filled = self.block.read(buffer)?;
        while filled < buffer.len() {
            let block = match filled {
                0 => self.blocks.recv().ok(),
                _ => self.blocks.try_recv().ok(),
            };
            let Some(block) = block else { break };
            self.block = io::Cursor::new(block?);
            filled += self.block.read(&mut buffer[filled..])?;
        }
        Ok(filled)
    }
}
