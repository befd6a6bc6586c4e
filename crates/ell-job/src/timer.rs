//! Something that the leader does now and then.

use std::time::{Duration, Instant};

pub(crate) struct Timer {
    /// `None` for never.
    every: Option<Duration>,
    due: Option<Instant>,
}

impl Timer {
    /// It is first due at once.
    pub(crate) fn every(every: Option<Duration>) -> Self {
        let due = every.map(|_| Instant::now());
        Self { every, due }
    }

    pub(crate) fn due(&self) -> Option<Instant> {
        self.due
    }

    pub(crate) fn is_due(&self) -> bool {
        self.due.is_some_and(|due| due <= Instant::now())
    }

    /// As [`Self::restart`], with a wait of at least this long.
    pub(crate) fn restart_after(&mut self, least: Duration) {
        self.due = self
            .every
            .and_then(|it| Instant::now().checked_add(it.max(least)));
    }

    /// Starts the wait from now, so that work which takes long cannot crowd out all else.
    pub(crate) fn restart(&mut self) {
        self.restart_after(Duration::ZERO);
    }
}
