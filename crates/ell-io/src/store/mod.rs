//! Object stores and web servers. A URL travels as a path, and becomes an [`Address`] where it is used.

// With no client, nothing makes the types that one would hand back.
#![cfg_attr(not(feature = "object-store"), allow(dead_code))]

mod address;
#[cfg(feature = "object-store")]
pub(crate) mod cloud;
mod object;
mod secrets;

use std::fmt::Debug;
use std::io;
use std::ops::Range;
use std::path::Path;

use bytes::Bytes;

pub(crate) use self::address::Address;
pub use self::address::{check_url, escaped_url, is_url};
pub(crate) use self::object::Object;
pub use self::secrets::without_secrets;

/// How many requests wait for an answer at once.
pub(crate) const REQUESTS_AT_ONCE: usize = 128;

/// Bytes that are on their way. Calling it waits for them, and dropping it gives them up.
pub(crate) type Pending = Box<dyn FnOnce() -> io::Result<Bytes> + Send>;

/// One state of one object.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Entry {
    pub key: String,
    pub size: u64,
    /// Its ETag, or else the time of its last change.
    pub tag: String,
    /// What Google's store wants in place of the tag.
    pub generation: Option<String>,
}

/// What must hold at a place for a write to take effect.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum Condition {
    #[default]
    Any,
    Absent,
    /// The object is as it was seen, or still absent.
    Unchanged(Option<Entry>),
}

/// A bucket, or one file on the web. Failed requests are repeated before an error is returned.
pub(crate) trait Store: Debug + Send + Sync {
    /// `Unsupported` for a file on the web that cannot be read by ranges.
    fn find(&self, key: &str) -> io::Result<Option<Entry>>;

    /// The objects at any depth in a folder, or the first `most` of them.
    fn list(&self, folder: &str, most: usize) -> io::Result<Vec<Entry>>;

    /// The objects in a folder itself, and the keys of its folders.
    fn children(&self, folder: &str) -> io::Result<(Vec<Entry>, Vec<String>)>;

    /// Fails if the object is no longer that of `entry`.
    fn fetch(&self, entry: &Entry, range: Range<u64>) -> Pending;

    fn download(&self, key: &str, file: &Path) -> io::Result<()>;

    /// `AlreadyExists` if the condition does not hold.
    fn upload(&self, key: &str, file: &Path, condition: &Condition) -> io::Result<()>;

    fn delete(&self, key: &str) -> io::Result<()>;

    /// Fails unless the store honours conditions, which some take and ignore.
    fn check_conditions(&self, folder: &str) -> io::Result<()>;
}

pub(crate) fn replaced() -> io::Error {
    io::Error::other("it was replaced or removed while it was read")
}
