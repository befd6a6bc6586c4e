//! All that is served. A copy costs little, however many keys there are.

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use arrow::datatypes::SchemaRef;
use ell_io::Key;
use ell_job::{Job, Status, WindowCount};
use ell_timely::Span;

#[derive(Clone)]
pub(super) struct Board {
    pub job: Arc<Job>,
    /// That of the results, once there are any.
    pub schema: Option<SchemaRef>,
    /// One for each size, or else just one.
    pub panels: Vec<Panel>,
    pub status: Option<Arc<Status>>,
    began_at: Instant,
    health_timeout: Duration,
}

/// The results of one size, without their sketches.
#[derive(Clone, Default)]
pub(super) struct Panel {
    pub size: Option<Span>,
    pub latest: Arc<BTreeMap<Key, WindowCount>>,
    /// Of the window after the latest.
    pub early: Arc<Vec<WindowCount>>,
    /// The largest keys of each recent window, oldest first.
    pub recent: VecDeque<Arc<[WindowCount]>>,
}

pub(super) fn lock(board: &Mutex<Board>) -> MutexGuard<'_, Board> {
    board.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Board {
    pub(super) fn new(job: &Job, sizes: &[Span], health_timeout: Duration) -> Self {
        let mut panels = vec![Panel::default(); sizes.len().max(1)];
        (panels.iter_mut().zip(sizes)).for_each(|(panel, &size)| panel.size = Some(size));
        Self {
            job: Arc::new(job.clone()),
            schema: None,
            panels,
            status: None,
            began_at: Instant::now(),
            health_timeout,
        }
    }

    /// What each count is called.
    pub(super) fn count_names(&self) -> Vec<String> {
        self.job
            .columns
            .figures(false)
            .into_iter()
            .map(|it| it.0)
            .collect()
    }

    /// Why the job is not healthy. Anyone may read this, so it names nothing.
    pub(super) fn illness(&self) -> Option<String> {
        let overdue = |since: Instant| {
            Some(since.elapsed())
                .filter(|it| *it > self.health_timeout)
                .map(|it| it.as_secs())
        };
        let Some(status) = &self.status else {
            return overdue(self.began_at).map(|it| format!("it has not got going in {it} s"));
        };
        let cause = if status.is_in_touch {
            ""
        } else {
            ", and the broker is out of reach"
        };
        let stalled = overdue(status.progressed_at)
            .map(|it| format!("it has made no progress for {it} s{cause}"));
        stalled.or_else(|| {
            overdue(status.checkpoint_due?).map(|it| format!("a checkpoint is {it} s overdue"))
        })
    }
}
