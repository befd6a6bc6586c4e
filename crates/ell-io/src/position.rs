//! How far an input has been read.

use serde::{Deserialize, Serialize};

use crate::error::Error;
use crate::place::Identity;

/// A place between two rows, from which a [`Source`](crate::Source) can go on.
///
/// It records enough of what came before to refuse files that have been replaced since. The last
/// file that it reached may have grown, and more files may follow.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Position {
    #[serde(rename = "file")]
    pub(crate) split: u64,
    /// A checksum of the names of the files up to this one, and of the sizes of those before it.
    pub(crate) listing: u64,
    pub(crate) offset: Offset,
    /// Older checkpoints have none.
    #[serde(default)]
    pub(crate) seen: Option<Seen>,
}

/// What is known of some files beyond their names.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Seen {
    /// A checksum of the sizes and the first bytes of the files before this one.
    pub contents: u64,
    /// A checksum of their times of change and their tags, which a copy changes too.
    pub stamps: u64,
    pub file: Option<Identity>,
}

/// A place in one file.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Offset {
    /// Bytes of decoded text, or rows of a columnar file.
    pub at: u64,
    pub line: u64,
    /// The checksum covers this many bytes before `at`; for a columnar file, its size.
    pub checked: u32,
    pub checksum: u64,
}

impl Offset {
    /// The place in a text that `before` leads up to.
    pub(crate) fn after(before: &[u8], at: u64, line: u64) -> Self {
        Self {
            at,
            line,
            checked: before.len() as u32,
            checksum: checksum(before),
        }
    }

    /// The place after `rows` rows of a columnar file.
    pub(crate) fn after_rows(rows: u64, file_size: u64) -> Self {
        Self {
            at: rows,
            line: 0,
            checked: 0,
            checksum: file_size,
        }
    }
}

pub(crate) fn checksum(bytes: &[u8]) -> u64 {
    ell_core::hash::bytes(bytes)
}

pub(crate) fn changed(file: &str) -> Error {
    let advice = "if it is a log that was rotated, name the file that it became first, and then the newer ones";
    Error::at(
        file,
        format!("it has changed since the checkpoint was written; {advice}"),
    )
}
