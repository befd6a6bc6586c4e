//! One worker's state as bytes.
//!
//! The layout is `ELLW`, a version byte, the header in bincode's default encoding, the body, and the
//! little-endian XXH3-64 of all that.

mod body;
mod consistency;
mod increments;
mod realign;
mod restorer;
mod version_1;

use std::fmt;

use serde::de::{self, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use xxhash_rust::xxh3::xxh3_64;

pub(crate) use self::body::Entries;
pub(crate) use self::increments::{Increments, weigh};
pub use self::increments::{Kept, Needs};
pub use self::restorer::Restorer;
pub(crate) use self::restorer::combine;
use crate::state::Clock;
use crate::{Error, Result};

const MAGIC: &[u8; 4] = b"ELLW";
const VERSION: u8 = 2;
const CHECKSUM_LEN: usize = size_of::<u64>();

/// One worker's state at the end of an epoch.
///
/// The snapshots of all workers hold exactly the rows sent in that epoch and earlier ones. Give
/// them to [`WindowConfig::restore`](crate::WindowConfig::restore) to go on from there.
#[derive(Clone, PartialEq, Eq)]
pub struct Snapshot {
    version: u8,
    header: Header,
    bytes: Vec<u8>,
    body_at: usize,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Header {
    job: String,
    epoch: u64,
    watermark: i64,
    worker: u64,
    workers: u64,
}

/// Which snapshot of which job this is.
pub(crate) struct Origin {
    pub(crate) job: String,
    pub(crate) worker: usize,
    pub(crate) workers: usize,
}

impl Snapshot {
    pub(crate) fn new(origin: &Origin, epoch: u64, clock: Clock, entries: Entries) -> Result<Self> {
        let header = Header {
            job: origin.job.clone(),
            epoch,
            watermark: clock.watermark,
            worker: origin.worker as u64,
            workers: origin.workers as u64,
        };
        let mut bytes = [MAGIC.as_slice(), &[VERSION]].concat();
        bincode::serialize_into(&mut bytes, &header).expect("a vector takes any header");
        let body_at = bytes.len();
        entries.write_after(clock, &mut bytes)?;
        bytes.extend(xxh3_64(&bytes).to_le_bytes());
        Ok(Self {
            version: VERSION,
            header,
            bytes,
            body_at,
        })
    }

    /// The epoch that had just ended.
    pub fn epoch(&self) -> u64 {
        self.header.epoch
    }

    /// The windows that end by this watermark were emitted in this epoch or earlier, and no
    /// others. It is the same for all workers.
    pub fn watermark(&self) -> i64 {
        self.header.watermark
    }

    /// The stored form, which has a version and a checksum.
    pub fn to_bytes(&self) -> Vec<u8> {
        self.bytes.clone()
    }

    /// Reads the stored form.
    ///
    /// # Errors
    /// If the bytes are not a snapshot, are damaged, or are from a later version.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let refuse = |cause: &str| Error::Snapshot(cause.to_owned());
        let (&version, rest) = bytes
            .strip_prefix(MAGIC)
            .and_then(<[u8]>::split_first)
            .ok_or_else(|| refuse("the bytes do not start with ELLW"))?;
        if !(1..=VERSION).contains(&version) {
            return Err(refuse(&format!(
                "it has version {version}, and this release reads up to {VERSION}"
            )));
        }
        let (body, checksum) = rest
            .split_last_chunk::<CHECKSUM_LEN>()
            .ok_or_else(|| refuse("it is cut short"))?;
        if xxh3_64(&bytes[..bytes.len() - CHECKSUM_LEN]) != u64::from_le_bytes(*checksum) {
            return Err(refuse(
                "its checksum does not match: it is damaged or cut short",
            ));
        }
        let bad_header = |error| refuse(&format!("its header cannot be read: {error}"));
        let header: Header = bincode::deserialize(body).map_err(bad_header)?;
        let header_len = bincode::serialized_size(&header).map_err(bad_header)? as usize;
        Ok(Self {
            version,
            header,
            bytes: bytes.to_vec(),
            body_at: MAGIC.len() + 1 + header_len,
        })
    }

    fn body(&self) -> &[u8] {
        &self.bytes[self.body_at..self.bytes.len() - CHECKSUM_LEN]
    }
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Snapshot")
            .field("header", &self.header)
            .finish_non_exhaustive()
    }
}

impl Serialize for Snapshot {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(&self.bytes)
    }
}

impl<'de> Deserialize<'de> for Snapshot {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_byte_buf(SnapshotVisitor)
    }
}

struct SnapshotVisitor;

impl<'de> Visitor<'de> for SnapshotVisitor {
    type Value = Snapshot;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the bytes of a snapshot")
    }

    fn visit_bytes<E: de::Error>(self, bytes: &[u8]) -> Result<Snapshot, E> {
        Snapshot::from_bytes(bytes).map_err(E::custom)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, bytes: A) -> Result<Snapshot, A::Error> {
        self.visit_bytes(&Vec::deserialize(de::value::SeqAccessDeserializer::new(
            bytes,
        ))?)
    }
}
