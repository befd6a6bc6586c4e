//! The one way in.

mod ahead;
mod ordered;
mod parallel;
mod piece;

use std::path::PathBuf;

use self::ahead::Opener;
pub use self::ordered::Batches;
pub(crate) use self::piece::map_batches;
pub use self::piece::{Piece, Pieces};
use crate::error::{Error, Result};
use crate::position::Position;

/// A share of a source that is read in order, such as a file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Split {
    /// Where it is.
    pub path: PathBuf,
    /// Its size as it is stored. `None` if its rows arrive over time.
    pub bytes: Option<u64>,
}

/// Somewhere that rows come from. Clones share their progress and warnings.
pub trait Source: Clone + Send + Sync + 'static {
    /// Some consecutive rows of one split.
    type Batch: Send + 'static;

    /// The splits, in order.
    fn splits(&self) -> Vec<Split>;

    /// Opens a split at its start, or at a position that it gave before, perhaps in an earlier run.
    fn open_split(&self, split: usize, from: Option<&Position>) -> Result<Pieces<Self::Batch>>;

    /// The batches in order, each with the position after it. They are decoded ahead on `threads`
    /// threads, two at least, and those of a pipe come as its rows arrive.
    fn read(&self, threads: usize, from: Option<&Position>) -> Result<Batches<Self::Batch>> {
        let first = from.map_or(0, |from| from.split as usize);
        let resumed = from
            .map(|from| self.open_split(first, Some(from)))
            .transpose()?;
        let (opener, next) = (Opener::new(self), first + usize::from(resumed.is_some()));
        let rest = (next..opener.splits.len()).map(move |split| opener.open(split));
        Batches::spawn(resumed.map(Ok).into_iter().chain(rest), threads)
    }

    /// Calls `each` with every batch, in no order, on up to `threads` threads. Each thread has a state
    /// made by `init`, and the states are returned.
    fn scan<S: Send, E: From<Error> + Send>(
        &self,
        threads: usize,
        init: impl Fn() -> S + Sync,
        each: impl Fn(&mut S, Self::Batch) -> Result<(), E> + Sync,
    ) -> Result<Vec<S>, E> {
        let opener = Opener::new(self);
        let open = |split| opener.open(split);
        parallel::for_each_batch(opener.splits.len(), threads, open, init, each)
    }
}
