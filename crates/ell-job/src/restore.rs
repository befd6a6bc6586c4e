//! Turns the snapshots that the leader hands round into the state of this process's workers.

use ell_io::Key;
use ell_timely::internal::Restorer;
use ell_timely::{Snapshot, WindowConfig};

use crate::protocol::Start;
use crate::{Error, Job, Result};

pub(crate) struct Restore {
    start: Start,
    restorer: Restorer<Key>,
}

impl Restore {
    pub(crate) fn new(job: &Job, start: Start) -> Result<Self> {
        let workers = start.workers;
        if !(1..=job.workers.get()).contains(&workers) {
            return Err(Error::internal("the leader has asked for other workers"));
        }
        let config = WindowConfig::new(job.windows.clone())
            .with_columns(job.columns.number_of_counts())
            .with_params(start.blank.params())
            .with_hash_kind(start.blank.hash_kind());
        let first = job.process() * workers;
        let restorer = Restorer::new(config, first..first + workers, job.processes() * workers);
        Ok(Self { start, restorer })
    }

    /// `None` follows the snapshots of each checkpoint.
    pub(crate) fn add(&mut self, snapshot: Option<&Snapshot>) -> Result<()> {
        match snapshot {
            Some(snapshot) => self.restorer.add(snapshot)?,
            None => self.restorer.end_epoch(),
        }
        Ok(())
    }

    /// With a configuration for each worker.
    pub(crate) fn finish(self) -> (Start, Vec<WindowConfig<Key>>) {
        (self.start, self.restorer.finish())
    }
}
