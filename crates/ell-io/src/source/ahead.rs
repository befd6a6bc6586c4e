//! Opens objects before their turn, since each takes a round trip or two before its first row.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::thread::{Builder, JoinHandle};

use super::{Pieces, Source, Split};
use crate::error::Result;
use crate::notes::lock;
use crate::store::is_url;

const SPLITS_AHEAD: usize = 64;
const BYTES_AHEAD: u64 = 64 << 20;
/// About what an open split holds, however large it is.
const BYTES_OF_SPLIT: u64 = 8 << 20;

type Opening<B> = JoinHandle<Result<Pieces<B>>>;
type BySplit<B> = BTreeMap<usize, Opening<B>>;

pub(super) struct Opener<S: Source> {
    source: S,
    pub splits: Vec<Split>,
    /// The first split that no one has asked for, and those before it that wait to be taken.
    ahead: Mutex<(usize, BySplit<S::Batch>)>,
}

impl<S: Source> Opener<S> {
    pub(super) fn new(source: &S) -> Self {
        Self {
            source: source.clone(),
            splits: source.splits(),
            ahead: Mutex::default(),
        }
    }

    /// Each split is asked for once, and roughly in order.
    pub(super) fn open(&self, split: usize) -> Result<Pieces<S::Batch>> {
        match self.take_and_look_ahead(split).map(JoinHandle::join) {
            Some(opened) => opened.unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            None => self.source.open_split(split, None),
        }
    }

    fn take_and_look_ahead(&self, split: usize) -> Option<Opening<S::Batch>> {
        let (next, opening) = &mut *lock(&self.ahead);
        let own = opening.remove(&split);
        *next = (split + 1).max(*next);
        let weight = |&it: &usize| self.splits[it].bytes.unwrap_or(0).min(BYTES_OF_SPLIT);
        while self.splits.get(*next).is_some_and(|it| is_url(&it.path))
            && opening.len() < SPLITS_AHEAD
            && opening.keys().map(weight).sum::<u64>() < BYTES_AHEAD
        {
            let (source, split) = (self.source.clone(), *next);
            let Ok(thread) = Builder::new().spawn(move || source.open_split(split, None)) else {
                break;
            };
            opening.insert(split, thread);
            *next += 1;
        }
        own
    }
}
