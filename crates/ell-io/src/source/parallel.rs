//! Shares the pieces of many splits among threads.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use super::piece::Pieces;
use crate::error::{Error, Result};
use crate::notes::lock;

enum Slot<B> {
    Unopened,
    Open(std::iter::Enumerate<Pieces<B>>),
    Done,
}

/// A thread takes a split of its own while there are any, since unpacking one is serial work, and
/// then helps with the others. Of several errors, the one earliest in the input is returned.
pub(crate) fn for_each_batch<B, S: Send, E: From<Error> + Send>(
    splits: usize,
    threads: usize,
    open: impl Fn(usize) -> Result<Pieces<B>> + Sync,
    init: impl Fn() -> S + Sync,
    each: impl Fn(&mut S, B) -> Result<(), E> + Sync,
) -> Result<Vec<S>, E> {
    let slots: Vec<_> = (0..splits).map(|_| Mutex::new(Slot::Unopened)).collect();
    let (claimed, failed) = (AtomicUsize::new(0), AtomicBool::new(false));
    let take = |split: usize| {
        let mut slot = lock(&slots[split]);
        let mut pieces = match std::mem::replace(&mut *slot, Slot::Done) {
            Slot::Unopened => match open(split) {
                Ok(pieces) => pieces.enumerate(),
                Err(error) => return Some((0, Err(error))),
            },
            Slot::Open(pieces) => pieces,
            Slot::Done => return None,
        };
        let next = pieces.next();
        if let Some((_, Ok(_))) = next {
            *slot = Slot::Open(pieces);
        }
        next
    };
    let work = || {
        let mut state = init();
        let own = std::iter::repeat_with(|| claimed.fetch_add(1, Relaxed));
        for split in own.take_while(|&split| split < splits).chain(0..splits) {
            while !failed.load(Relaxed)
                && let Some((number, piece)) = take(split)
            {
                let done = (piece.map_err(E::from))
                    .and_then(|mut piece| piece.try_for_each(|batch| each(&mut state, batch?.0)));
                if let Err(error) = done {
                    failed.store(true, Relaxed);
                    return Err(((split, number), error));
                }
            }
        }
        Ok(state)
    };
    let results = std::thread::scope(|scope| {
        // If the system has no more threads to give, those that started do the work.
        let spawn = |_| std::thread::Builder::new().spawn_scoped(scope, work).ok();
        let helpers: Vec<_> = (1..threads).map_while(spawn).collect();
        let mut results = vec![work()];
        for helper in helpers {
            let result = helper.join();
            results.push(result.unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        results
    });
    let (mut states, mut errors) = (Vec::new(), Vec::new());
    for result in results {
        match result {
            Ok(state) => states.push(state),
            Err(error) => errors.push(error),
        }
    }
    match errors.into_iter().min_by_key(|(place, _)| *place) {
        Some((_, error)) => Err(error),
        None => Ok(states),
    }
}
