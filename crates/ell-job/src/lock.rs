//! Keeps two runs out of one folder.

use std::fs::{File, TryLockError};
use std::time::{Duration, Instant};
use std::{io, thread};

/// A process that has just been killed holds its lock for a moment longer.
const PATIENCE: Duration = Duration::from_secs(1);

/// `Ok(false)` if another process keeps the lock.
pub(crate) fn lock(file: &File) -> io::Result<bool> {
    let deadline = Instant::now() + PATIENCE;
    loop {
        match file.try_lock() {
            Ok(()) => return Ok(true),
            Err(TryLockError::Error(cause)) => return Err(cause),
            Err(_) if Instant::now() < deadline => thread::sleep(Duration::from_millis(20)),
            Err(_) => return Ok(false),
        }
    }
}
