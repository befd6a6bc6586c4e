//! What follows a snapshot's header: the clock, and then entries to the end.
//!
//! They are in bincode, with numbers of variable length. Each entry but a pane is followed by its key,
//! whose numbers have fixed lengths, so that a key of another type is more often noticed.

use bincode::Options;
use ell_core::Sketch;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::state::{Carried, Clock, History, Partial, Saved, Sketches, Total, Visitor};
use crate::time::Pane;
use crate::{Error, Key, Result};

/// Generic, so that what is written can be borrowed.
#[derive(Serialize, Deserialize)]
enum Entry<S = Vec<Sketch>, H = History, T = Option<Total>> {
    /// That of the pending sketches which follow.
    Pane(Pane),
    Pending(S),
    History(H),
    Total(T),
}

type Borrowed<'a> = Entry<&'a Sketches, &'a History, &'a Option<Total>>;

/// Entries as they are written, up to about a limit.
pub(crate) struct Entries {
    bytes: Vec<u8>,
    limit: usize,
    pane: Option<Pane>,
    failure: Option<bincode::Error>,
}

impl Entries {
    pub(crate) fn up_to(limit: usize) -> Self {
        Self {
            bytes: Vec::new(),
            limit,
            pane: None,
            failure: None,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.bytes.len()
    }

    pub(super) fn write_after(self, clock: Clock, bytes: &mut Vec<u8>) -> Result<()> {
        let written = bincode::options().serialize_into(&mut *bytes, &clock);
        bytes.reserve_exact(self.bytes.len() + super::CHECKSUM_LEN);
        bytes.extend(self.bytes);
        (self.failure.map_or(written, Err))
            .map_err(|error| Error::Snapshot(format!("a key cannot be written: {error}")))
    }

    fn write(&mut self, entry: Borrowed<'_>, key: &impl Key) {
        let written = bincode::options().serialize_into(&mut self.bytes, &entry);
        if let Err(error) = written.and_then(|()| bincode::serialize_into(&mut self.bytes, key)) {
            self.failure = Some(error);
        }
    }
}

impl<K: Key> Visitor<K> for Entries {
    fn pending(&mut self, key: &K, pane: Pane, sketches: &Sketches) {
        if self.pane.replace(pane) != Some(pane) {
            self.write(Entry::Pane(pane), &());
        }
        self.write(Entry::Pending(sketches), key);
    }

    fn history(&mut self, key: &K, history: &History) {
        self.write(Entry::History(history), key);
    }

    fn total(&mut self, key: &K, total: &Option<Total>) {
        self.write(Entry::Total(total), key);
    }

    fn is_full(&self) -> bool {
        self.bytes.len() >= self.limit
    }
}

pub(super) fn read<K: Key>(mut bytes: &[u8]) -> bincode::Result<Saved<K>> {
    let bytes = &mut bytes;
    let key = |bytes: &mut _| take::<K>(bincode::options().with_fixint_encoding(), bytes);
    let mut saved = Saved {
        clock: take(bincode::options(), bytes)?,
        ..Saved::default()
    };
    let mut latest_pane = None;
    while !bytes.is_empty() {
        match take::<Entry>(bincode::options(), bytes)? {
            Entry::Pane(pane) => latest_pane = Some(pane),
            Entry::Pending(sketches) => {
                let no_pane = || bincode::ErrorKind::Custom("a sketch has no pane".to_owned());
                let (key, pane) = (key(bytes)?, latest_pane.ok_or_else(no_pane)?);
                saved.pending.push(Partial {
                    key,
                    pane,
                    sketches: sketches.into(),
                });
            }
            Entry::History(it) => saved.carried.push((key(bytes)?, Carried::History(it))),
            Entry::Total(it) => saved.carried.push((key(bytes)?, Carried::Total(it))),
        }
    }
    Ok(saved)
}

/// The limit keeps a wrong length from reserving memory.
fn take<T: DeserializeOwned>(options: impl Options, bytes: &mut &[u8]) -> bincode::Result<T> {
    options
        .with_limit(bytes.len() as u64)
        .deserialize_from(bytes)
}
