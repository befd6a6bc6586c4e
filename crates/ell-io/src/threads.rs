//! Work that mostly waits for a server, done many at a time.

use std::sync::Mutex;

use crate::error::Result;
use crate::notes::lock;

/// The results in order, or the error that is first in order. One thread is the caller's own.
pub(crate) fn map_on_threads<A: Send, B: Send>(
    threads: usize,
    items: impl IntoIterator<Item = A>,
    work: impl Fn(A) -> Result<B> + Sync,
) -> Result<Vec<B>> {
    let items: Vec<_> = items.into_iter().collect();
    let threads = threads.min(items.len());
    let (waiting, done) = (
        Mutex::new(items.into_iter().enumerate()),
        Mutex::new(Vec::new()),
    );
    let take = || lock(&waiting).next();
    let work_through = || {
        while let Some((index, item)) = take() {
            let result = work(item);
            if result.is_err() {
                lock(&waiting).by_ref().for_each(drop);
            }
            lock(&done).push((index, result));
        }
    };
    std::thread::scope(|scope| {
        // If the system has no more threads to give, those that started do the work.
        for _ in 1..threads {
            _ = std::thread::Builder::new().spawn_scoped(scope, work_through);
        }
        work_through();
    });
    let mut done = std::mem::take(&mut *lock(&done));
    done.sort_by_key(|(index, _)| *index);
    done.into_iter().map(|(_, result)| result).collect()
}
