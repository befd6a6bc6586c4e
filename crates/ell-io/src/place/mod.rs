//! Where bytes are: the files that paths name, pipes, and the folders that add columns.

mod bytes;
mod compression;
pub(crate) mod encoding;
pub(crate) mod partition;
pub(crate) mod paths;
mod pipe;

pub(crate) use self::bytes::{HOLE, Pass, Place, Stream};
