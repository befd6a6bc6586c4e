//! Holds back a worker whose results are piling up in front of the output.
//!
//! A worker that waits here holds up no other: it has emitted only what every worker has been told
//! is due.

use std::collections::VecDeque;
use std::thread;
use std::time::Duration;

/// For all the workers of a job, but at least a burst for each.
const MAX_BYTES: usize = 16 << 20;
const POLL: Duration = Duration::from_millis(1);

/// The reports of results that one worker has sent, and that the leader has not yet used up.
pub(super) struct Backlog {
    sizes: VecDeque<usize>,
    bytes: usize,
    max_bytes: usize,
    /// How many reports came before those in `sizes`.
    taken: u64,
}

impl Backlog {
    pub(super) fn new(workers: usize) -> Self {
        Self {
            sizes: VecDeque::new(),
            bytes: 0,
            max_bytes: MAX_BYTES / workers,
            taken: 0,
        }
    }

    pub(super) fn add(&mut self, bytes: usize) {
        self.sizes.push_back(bytes);
        self.bytes += bytes;
    }

    /// `taken` gives how many of its reports the leader has used up.
    pub(super) fn wait_for_room(&mut self, taken: impl Fn() -> u64) {
        while self.is_full(taken()) {
            thread::sleep(POLL);
        }
    }

    fn is_full(&mut self, taken: u64) -> bool {
        while self.taken < taken
            && let Some(bytes) = self.sizes.pop_front()
        {
            (self.bytes, self.taken) = (self.bytes - bytes, self.taken + 1);
        }
        self.bytes > self.max_bytes
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fills_with_results_and_empties_as_they_are_taken() {
        let mut backlog = Backlog::new(4);
        (0..6).for_each(|_| backlog.add(1 << 20));
        assert!(backlog.is_full(1));
        assert!(!backlog.is_full(2));
    }
}
