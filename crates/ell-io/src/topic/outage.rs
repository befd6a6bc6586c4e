//! Waits for a broker that is away, and says so.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::Cluster;
use super::broker::{Cause, Trouble};
use super::options::Alert;
use crate::error::{Error, Result};

/// A partition that moves to another broker is back sooner.
const WORTH_TELLING: Duration = Duration::from_secs(2);
const RETRY: Duration = Duration::from_millis(250);

pub(super) struct Outage {
    cluster: Arc<Cluster>,
    is_at_start: bool,
    since: Instant,
    /// The cause that the user has been told of.
    told: Option<Cause>,
}

impl Outage {
    pub(super) fn at_start(cluster: &Arc<Cluster>) -> Self {
        Self {
            is_at_start: true,
            ..Self::since(cluster, Instant::now())
        }
    }

    pub(super) fn since(cluster: &Arc<Cluster>, since: Instant) -> Self {
        Self {
            cluster: cluster.clone(),
            is_at_start: false,
            since,
            told: None,
        }
    }

    /// Tries until it works, or cannot.
    pub(super) fn outlast<T>(
        &mut self,
        mut attempt: impl FnMut() -> Result<T, Trouble>,
    ) -> Result<T> {
        loop {
            match attempt() {
                Ok(done) => return Ok(done),
                Err(trouble) => self.bear(&trouble)?,
            }
        }
    }

    /// Fails if the trouble will not pass, and otherwise waits a little.
    pub(super) fn bear(&mut self, trouble: &Trouble) -> Result<()> {
        let Trouble { cause, reason } = trouble;
        if *cause == Cause::Fatal || (*cause == Cause::Refusal && self.is_at_start) {
            return Err(Error::new(self.cluster.describe(reason)));
        }
        if self.since.elapsed() >= WORTH_TELLING && self.told.replace(*cause) != Some(*cause) {
            (self.cluster).warn(format!(
                "cannot read it, and waiting until that passes: {reason}"
            ));
        }
        std::thread::sleep(RETRY);
        Ok(())
    }

    pub(super) fn end(self) {
        if self.told.is_some() {
            let news = format!(
                "it is read again, after {} s",
                self.since.elapsed().as_secs()
            );
            (self.cluster.options.listener).tell(Alert::AllClear(self.cluster.describe(news)));
        }
    }
}
