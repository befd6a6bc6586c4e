//! Holds back a worker whose results are piling up in front of a slow output.
//!
//! Timely's channels are unbounded, and the end of an input can close more windows at once than
//! fit in memory.

use std::collections::VecDeque;
use std::thread;
use std::time::{Duration, Instant};

use crate::WindowCount;

const MAX_BYTES: usize = 16 << 20;
const POLL: Duration = Duration::from_millis(1);
/// A worker with no room still takes a step after this long, in case the others wait to hear from
/// it. The time doubles with each such step, so that an output stuck for hours costs little.
const FIRST_WAIT: Duration = Duration::from_secs(1);

/// The results that one worker has sent and that the leader has not yet taken.
#[derive(Default)]
pub(super) struct Backlog {
    /// Window ends, ascending, each with the bytes of its results.
    ends: VecDeque<(i64, usize)>,
    bytes: usize,
    steps_without_room: u32,
}

impl Backlog {
    pub(super) fn add(&mut self, count: &WindowCount) {
        let bytes = count.memory_size();
        self.bytes += bytes;
        match self.ends.back_mut() {
            Some((end, total)) if *end == count.window.end => *total += bytes,
            _ => self.ends.push_back((count.window.end, bytes)),
        }
    }

    /// `taken_until` gives the window end up to which the leader has taken all results.
    pub(super) fn wait_for_room(&mut self, taken_until: impl Fn() -> i64) {
        let start = Instant::now();
        while self.is_full(taken_until()) {
            if start.elapsed() >= FIRST_WAIT * 2u32.saturating_pow(self.steps_without_room) {
                self.steps_without_room += 1;
                return;
            }
            thread::sleep(POLL);
        }
        self.steps_without_room = 0;
    }

    fn is_full(&mut self, taken_until: i64) -> bool {
        while let Some((_, bytes)) = self.ends.pop_front_if(|(end, _)| *end <= taken_until) {
            self.bytes -= bytes;
        }
        self.bytes > MAX_BYTES
    }
}

#[cfg(test)]
mod tests {
    use ell_timely::Window;

    use super::*;

    #[test]
    fn fills_with_results_and_empties_as_they_are_taken() {
        let room = (MAX_BYTES / size_of::<WindowCount>()) as i64;
        let mut backlog = Backlog::default();
        for end in 1..=room + 2 {
            backlog.add(&WindowCount {
                window: Window { start: 0, end },
                key: Default::default(),
                estimate: 1,
                bounds: None,
                sketch: None,
            });
        }
        assert!(backlog.is_full(1));
        assert!(!backlog.is_full(2));
    }
}
