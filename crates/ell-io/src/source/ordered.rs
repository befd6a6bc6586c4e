//! Batches in the order of the input, decoded ahead on several threads.

use std::panic::{AssertUnwindSafe, catch_unwind};

use crossbeam_channel::{Receiver, Sender, bounded};

use super::piece::{Piece, Pieces};
use crate::error::{Error, Result};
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
        let threads = threads.max(1);
        let (order, pieces) = bounded(2 * threads);
        let (queue, jobs) = bounded::<(Piece<B>, Sender<Decoded<B>>)>(threads);
        for _ in 0..threads {
            let jobs = jobs.clone();
            spawn(move || jobs.into_iter().for_each(decode))?;
        }
        spawn(move || {
            let hand_out = |piece| {
                let (sender, receiver) = bounded(BATCHES_AHEAD);
                order.send(receiver).is_ok() && queue.send((piece, sender)).is_ok()
            };
            let fed = guarded(|| {
                for pieces in splits {
                    for piece in pieces? {
                        if !hand_out(piece?) {
                            return Ok(());
                        }
                    }
                }
                Ok(())
            });
            if let Err(error) = fed {
                hand_out(Box::new(std::iter::once(Err(error))));
            }
        })?;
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
fn guarded(work: impl FnOnce() -> Result<()>) -> Result<()> {
    let crashed = |_| Error::new("a reading thread crashed, so the input is incomplete");
    catch_unwind(AssertUnwindSafe(work)).map_err(crashed)?
}

fn decode<B>((piece, batches): (Piece<B>, Sender<Decoded<B>>)) {
    let decoded = guarded(|| {
        for batch in piece {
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
