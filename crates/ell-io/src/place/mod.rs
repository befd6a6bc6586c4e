//! Where bytes are: the files and objects that paths name, pipes, and the folders that add columns.

pub(crate) mod blocks;
mod bytes;
mod compression;
#[cfg(feature = "delta")]
mod delta;
pub(crate) mod encoding;
mod faults;
pub(crate) mod folder;
mod identity;
mod lakehouse;
pub(crate) mod names;
pub(crate) mod partition;
pub(crate) mod paths;
mod pipe;

pub(crate) use self::bytes::{HOLE, Pass, Place, Seekable, Stream};
pub(crate) use self::identity::Identity;
pub(crate) use self::lakehouse::DELTA_LOG;
pub use self::lakehouse::is_in_delta_table;
