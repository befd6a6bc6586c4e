//! A split as a series of pieces, such as chunks of text or row groups.

use std::sync::Arc;

use crate::error::Result;
use crate::position::Position;

/// Some batches, each with the position after it. They are decoded by the thread that takes them.
pub type Piece<B> = Box<dyn Iterator<Item = Result<(B, Position)>> + Send>;

/// The pieces of a split, which are cheap to take in order. Nothing is taken after an error.
pub type Pieces<B> = Box<dyn Iterator<Item = Result<Piece<B>>> + Send>;

/// Adds a step to the decoding of each batch.
pub(crate) fn map_batches<A: 'static, B>(
    pieces: Pieces<A>,
    step: impl Fn(A) -> Result<B> + Send + Sync + 'static,
) -> Pieces<B> {
    let step = Arc::new(step);
    Box::new(pieces.map(move |piece| {
        let step = step.clone();
        let batches = piece?.map(move |batch| batch.and_then(|(it, end)| Ok((step(it)?, end))));
        Ok(Box::new(batches) as Piece<B>)
    }))
}
