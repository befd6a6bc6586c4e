//! What crosses between workers, and where it goes.

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use crate::Key;
use crate::state::Partial;

#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Message<K> {
    Partial(Partial<K>),
    /// Every worker gets its own copy of a notice.
    Notice {
        to: u64,
        notice: Notice,
    },
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) enum Notice {
    /// The sender has seen a row in a window that ends here.
    Horizon(i64),
    /// The sender has finished the epoch, and later ones bring nothing under this watermark.
    /// Workers see the frontier move at different times, so they agree on the least of these.
    Cut(i64),
}

/// Hashes a key's serialised form, which, unlike `Hash`, is the same in every process.
#[derive(Default)]
pub(crate) struct Router {
    bytes: Vec<u8>,
}

impl Router {
    pub(crate) fn owner(&mut self, key: &impl Key, workers: usize) -> usize {
        (self.route(key) % workers as u64) as usize
    }

    /// A number whose remainder by the number of workers is the key's owner.
    fn route(&mut self, key: &impl Key) -> u64 {
        self.bytes.clear();
        // A key that fails does so at the same byte each time, and so still has one owner.
        let _ = bincode::serialize_into(&mut self.bytes, key);
        xxh3_64(&self.bytes)
    }

    pub(super) fn route_message<K: Key>(&mut self, message: &Message<K>) -> u64 {
        match message {
            Message::Partial(partial) => self.route(&partial.key),
            Message::Notice { to, .. } => *to,
        }
    }
}
