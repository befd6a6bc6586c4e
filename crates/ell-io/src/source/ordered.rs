//! Batches in the order of the input, decoded ahead on several threads.

use std::iter::{from_fn, once};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex};

use crossbeam_channel::{Receiver, Sender, bounded};

use super::piece::{Piece, Pieces};
use crate::error::{Error, Result};
use crate::notes::lock;
use crate::position::Position;

/// How many batches of one piece may wait. Only a Parquet row group has more than one.
const BATCHES_AHEAD: usize = 16;

type Decoded<B> = Result<(B, Position)>;

/// The batches of a source, in order. After an error there are no more.
#[derive(Debug)]
pub struct Batches<B> {
    /// Each piece's batches come through a channel of its own, and the channels come in order.
    pieces: Option<Receiver<Receiver<Decoded<B>>>>,
    current: Option<Receiver<Decoded<B>>>,
}

impl<B: Send + 'static> Batches<B> {
    pub(crate) fn spawn(
        splits: impl Iterator<Item = Result<Pieces<B>>> + Send + 'static,
        threads: usize,
    ) -> Result<Self> {
        // With two, one can read or unpack while the other decodes.
        let threads = threads.max(2);
        let (order, pieces) = bounded(2 * threads);
        let all = splits.flat_map(|pieces| pieces.unwrap_or_else(|it| Box::new(once(Err(it)))));
        let rest = Arc::new(Mutex::new(Some((all, order))));
        // A thread decodes the piece that it has read, which is still in its core's cache.
        let take = move || {
            let mut rest = lock(&rest);
            let (mut all, order) = rest.take()?;
            let piece = guarded(|| all.next().transpose()).transpose()?;
            let (sender, receiver) = bounded(BATCHES_AHEAD);
            order.send(receiver).ok()?;
            *rest = piece.is_ok().then_some((all, order));
            Some((piece, sender))
        };
        for _ in 0..threads {
            let take = take.clone();
            spawn(move || from_fn(take).for_each(decode))?;
        }
        let (pieces, current) = (Some(pieces), None);
        Ok(Self { pieces, current })
    }
}

impl<B> Iterator for Batches<B> {
    type Item = Decoded<B>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if let Some(Ok(batch)) = self.current.as_ref().map(Receiver::recv) {
                if batch.is_err() {
                    (self.pieces, self.current) = (None, None);
                }
                return Some(batch);
            }
            self.current = Some(self.pieces.as_ref()?.recv().ok()?);
        }
    }
}

fn spawn(work: impl FnOnce() + Send + 'static) -> Result<()> {
    let spawned = std::thread::Builder::new().spawn(work).map(drop);
    spawned.map_err(|error| Error::at("cannot start a reading thread", error))
}

/// Reports a panic in its place, or the input would seem to have ended there.
fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    let crashed = |_| Error::new("a reading thread crashed, so the input is incomplete");
    catch_unwind(AssertUnwindSafe(work)).map_err(crashed)?
}

fn decode<B>((piece, batches): (Result<Piece<B>>, Sender<Decoded<B>>)) {
    let decoded = guarded(|| {
        for batch in piece? {
            if batches.send(Ok(batch?)).is_err() {
                break;
            }
        }
        Ok(())
    });
    if let Err(error) = decoded {
        let _ = batches.send(Err(error));
    }
}
