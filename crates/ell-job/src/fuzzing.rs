//! The ways into private parsers, for `integration-tests/fuzz`.

use std::io::{self, Read};

use crate::checkpoint::format;
use crate::cluster::hello::Hello;

/// Reads a checkpoint. Gives it as it would be written again, and its snapshots.
pub fn read_checkpoint(bytes: &[u8]) -> Result<(Vec<u8>, Vec<Vec<u8>>), String> {
    let checkpoint = format::read(bytes)?;
    let mut written = Vec::new();
    format::write(&checkpoint, &mut written).expect("a vector takes any bytes");
    Ok((written, checkpoint.snapshots))
}

/// Reads a hello, and gives it as it would be written again.
pub fn read_hello(stream: &mut impl Read) -> io::Result<Vec<u8>> {
    Hello::read(stream)?.to_bytes()
}

/// How the jobs of two hellos differ, if they do.
pub fn job_difference(mut ours: &[u8], mut theirs: &[u8]) -> io::Result<Option<String>> {
    let (ours, theirs) = (Hello::read(&mut ours)?, Hello::read(&mut theirs)?);
    Ok(ours.job.difference(&theirs.job))
}
