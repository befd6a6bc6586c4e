//! One worker's state as bytes.
//!
//! The layout is `ELLW`, a version byte, the header and the state in bincode's default encoding,
//! and the little-endian XXH3-64 of all that.

mod consistency;
mod realign;

use std::fmt;

use bincode::Options;
use serde::de::{self, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use xxhash_rust::xxh3::xxh3_64;

use crate::state::Saved;
use crate::{Error, Key, Result, WindowConfig};

const MAGIC: &[u8; 4] = b"ELLW";
const VERSION: u8 = 1;
const CHECKSUM_LEN: usize = size_of::<u64>();

/// One worker's state at the end of an epoch.
///
/// The snapshots of all workers hold exactly the rows sent in that epoch and earlier ones. Give
/// them to [`WindowConfig::restore`](crate::WindowConfig::restore) to go on from there.
#[derive(Clone, PartialEq, Eq)]
pub struct Snapshot {
    header: Header,
    bytes: Vec<u8>,
    state_at: usize,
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
    pub(crate) fn new<K: Key>(origin: &Origin, epoch: u64, state: &Saved<K>) -> Result<Self> {
        let header = Header {
            job: origin.job.clone(),
            epoch,
            watermark: state.watermark,
            worker: origin.worker as u64,
            workers: origin.workers as u64,
        };
        let unwritable = |error| Error::Snapshot(format!("a key cannot be written: {error}"));
        let mut bytes = [MAGIC.as_slice(), &[VERSION]].concat();
        bincode::serialize_into(&mut bytes, &header).map_err(unwritable)?;
        let state_at = bytes.len();
        bincode::serialize_into(&mut bytes, state).map_err(unwritable)?;
        bytes.extend(xxh3_64(&bytes).to_le_bytes());
        Ok(Self {
            header,
            bytes,
            state_at,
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
        if version != VERSION {
            return Err(refuse(&format!(
                "it has version {version}, and this release reads {VERSION}"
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
            header,
            bytes: bytes.to_vec(),
            state_at: MAGIC.len() + 1 + header_len,
        })
    }

    fn state<K: Key>(&self) -> Result<Saved<K>> {
        let state = &self.bytes[self.state_at..self.bytes.len() - CHECKSUM_LEN];
        let options = bincode::options()
            .with_fixint_encoding()
            .reject_trailing_bytes();
        options.deserialize(state).map_err(|error| {
            let key = std::any::type_name::<K>();
            Error::Snapshot(format!("it does not hold keys of the type {key}: {error}"))
        })
    }
}

/// Joins the snapshots of all of a job's workers.
pub(crate) fn combine<K: Key>(
    snapshots: &[Snapshot],
    config: &WindowConfig<K>,
) -> Result<Saved<K>> {
    check_complete(snapshots, &config.job_name()).map_err(Error::Snapshot)?;
    let mut all = Saved::default();
    for snapshot in snapshots {
        let part = snapshot.state()?;
        consistency::check(&part, snapshot.watermark(), config).map_err(Error::Snapshot)?;
        all.watermark = part.watermark;
        all.horizon = all.horizon.max(part.horizon);
        all.pending.extend(part.pending);
        all.carried.extend(part.carried);
    }
    if config.windows.has_named_zone() {
        realign::realign(&mut all, &config.windows.layout());
    }
    Ok(all)
}

fn check_complete(snapshots: &[Snapshot], job: &str) -> Result<(), String> {
    let mut headers: Vec<_> = snapshots.iter().map(|snapshot| &snapshot.header).collect();
    headers.sort_by_key(|header| header.worker);
    let first = *headers.first().ok_or("none was given")?;
    let cut = |header: &Header| (header.epoch, header.watermark, header.workers);
    for header in &headers {
        if header.job != job {
            return Err(format!(
                "it is of another job ({}) than this one ({job})",
                header.job
            ));
        }
        if cut(header) != cut(first) {
            return Err(format!(
                "those of worker {} (epoch {}) and worker {} (epoch {}) were not taken together",
                first.worker, first.epoch, header.worker, header.epoch
            ));
        }
    }
    let given: Vec<_> = headers.iter().map(|header| header.worker).collect();
    if !given.iter().copied().eq(0..first.workers) {
        return Err(format!(
            "one is needed from each of {} workers, and these are from {given:?}",
            first.workers
        ));
    }
    Ok(())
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
