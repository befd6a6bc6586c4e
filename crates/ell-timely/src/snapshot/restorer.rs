//! From snapshots back to the state of each worker.

use std::ops::Range;
use std::sync::Arc;

use super::{Header, Snapshot, VERSION, body, consistency, realign, version_1};
use crate::operators::Router;
use crate::state::{Replay, Saved};
use crate::{Error, Key, Result, WindowConfig};

/// Takes snapshots one at a time, and keeps only the keys of some workers.
pub struct Restorer<K> {
    config: WindowConfig<K>,
    own_workers: Range<usize>,
    workers: usize,
    replay: Replay<K>,
    /// The watermark of the snapshots that were given last.
    watermark: i64,
    is_current_version: bool,
}

impl<K: Key> Restorer<K> {
    /// For `own_workers`, among so many.
    pub fn new(config: WindowConfig<K>, own_workers: Range<usize>, workers: usize) -> Self {
        Self {
            replay: Replay::new(&config),
            config,
            own_workers,
            workers,
            watermark: i64::MIN,
            is_current_version: true,
        }
    }

    /// Takes one of the snapshots of an epoch, in any order.
    pub fn add(&mut self, snapshot: &Snapshot) -> Result<()> {
        let mut part = self.read(snapshot).map_err(Error::Snapshot)?;
        if self.own_workers.len() < self.workers {
            let mut router = Router::default();
            let mut owns = |key: &K| self.own_workers.contains(&router.owner(key, self.workers));
            part.pending.retain(|partial| owns(&partial.key));
            part.carried.retain(|(key, _)| owns(key));
        }
        self.watermark = snapshot.watermark();
        self.is_current_version &= snapshot.version == VERSION;
        self.replay.add(part);
        Ok(())
    }

    /// Follows the last snapshot of each epoch.
    pub fn end_epoch(&mut self) {
        if self.is_current_version {
            self.replay.settle();
        }
    }

    /// A configuration for each of its workers, who can take its state without a copy.
    pub fn finish(self) -> Vec<WindowConfig<K>> {
        let mut all = self.replay.into_saved(self.is_current_version);
        if self.config.windows.has_named_zone() {
            realign::realign(&mut all, &self.config.windows.layout());
        }
        let empty = |_| Saved {
            pending: Vec::new(),
            carried: Vec::new(),
            ..all
        };
        let mut shares: Vec<_> = self.own_workers.clone().map(empty).collect();
        if let [only] = &mut shares[..] {
            *only = all;
        } else {
            let mut router = Router::default();
            let mut share = |key: &K| router.owner(key, self.workers) - self.own_workers.start;
            (all.pending.into_iter()).for_each(|it| shares[share(&it.key)].pending.push(it));
            (all.carried.into_iter()).for_each(|it| shares[share(&it.0)].carried.push(it));
        }
        let with_share = |share| WindowConfig {
            saved: Arc::new(share),
            ..self.config.clone()
        };
        shares.into_iter().map(with_share).collect()
    }

    fn read(&self, snapshot: &Snapshot) -> Result<Saved<K>, String> {
        let (config, watermark) = (&self.config, snapshot.watermark());
        check_job(&snapshot.header, &config.job_name())?;
        if watermark < self.watermark {
            return Err("it is older than the one before it".to_owned());
        }
        let unreadable = |error| {
            let key = std::any::type_name::<K>();
            format!("it does not hold keys of the type {key}: {error}")
        };
        let mut part = match snapshot.version {
            1 => (version_1::Body::read(snapshot.body()).map_err(unreadable)?).upgrade(config)?,
            _ => body::read(snapshot.body()).map_err(unreadable)?,
        };
        consistency::check(&mut part, watermark, &config.windows.layout(), config.kind)?;
        Ok(part)
    }
}

/// Joins the snapshots of all of a job's workers, for any worker to take its keys from.
pub(crate) fn combine<K: Key>(
    snapshots: &[Snapshot],
    config: WindowConfig<K>,
) -> Result<WindowConfig<K>> {
    check_complete(snapshots, &config.job_name()).map_err(Error::Snapshot)?;
    let mut restorer = Restorer::new(config, 0..1, 1);
    snapshots.iter().try_for_each(|it| restorer.add(it))?;
    restorer.end_epoch();
    Ok(restorer.finish().swap_remove(0))
}

fn check_job(header: &Header, job: &str) -> Result<(), String> {
    match &header.job {
        same if same == job => Ok(()),
        other => Err(format!(
            "it is of another job ({other}) than this one ({job})"
        )),
    }
}

fn check_complete(snapshots: &[Snapshot], job: &str) -> Result<(), String> {
    let mut headers: Vec<_> = snapshots.iter().map(|snapshot| &snapshot.header).collect();
    headers.sort_by_key(|header| header.worker);
    let first = *headers.first().ok_or("none was given")?;
    let cut = |header: &Header| (header.epoch, header.watermark, header.workers);
    for header in &headers {
        check_job(header, job)?;
        if cut(header) != cut(first) {
            return Err(format!(
                "those of worker {} (epoch {}) and worker {} (epoch {}) were not taken together",
                first.worker, first.epoch, header.worker, header.epoch
            ));
        }
    }
    let given: Vec<_> = headers.iter().map(|header| header.worker).collect();
    if !given.iter().copied().eq(0..first.workers) {
        return Err(format!(
            "one is needed from each of {} workers, and these are from {given:?}",
            first.workers
        ));
    }
    Ok(())
}
