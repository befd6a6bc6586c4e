//! Makes one watermark of those of a topic's partitions, and holds back any that runs ahead.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::time::{Duration, Instant};

use ell_io::{Batch, Topic};
use serde::{Deserialize, Serialize};

use crate::Job;
use crate::cursor::{Partition, Partitions, now};
use crate::watermark::Policy;

/// The rows that a process may read past the slowest partition. Each may take memory until then.
const MAX_LEAD: usize = 500_000;
/// For one partition, however many there are.
const LEAST_LEAD: usize = 5_000;
/// The broker is asked twice a second. With no answer for this long, it is out of reach.
const OUT_OF_REACH: Duration = Duration::from_secs(3);
/// A partition may be in the way once it has been silent for so long.
const SUSPECT_SILENCE: Duration = Duration::from_secs(5);

/// What a process's partitions mean for the job's watermark.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Standing {
    /// They hold it at this time.
    Holding(i64),
    /// None holds it. If that is so in every process, the wall clock puts it here.
    Idle(i64),
}

pub(crate) struct Pacer {
    topic: Topic,
    policy: Policy,
    idle_timeout: Option<Duration>,
    /// For a run that stops at some offsets, from which a later one will go on: when it began.
    instalment: Option<i64>,
    paces: BTreeMap<i32, Pace>,
    heard_at: Option<Instant>,
    is_holding: bool,
}

#[derive(Default)]
struct Pace {
    lag: u64,
    /// The first and the latest time that it was found at its end, with no row in between.
    silence: Option<(Instant, Instant)>,
    is_at_end: bool,
    /// The time and the number of its rows that the slowest partition has yet to reach.
    lead: VecDeque<(i64, usize)>,
}

impl Pace {
    /// How long it has been silent, as far as the broker has vouched for that.
    fn silent_for(&self) -> Option<Duration> {
        let (first, latest) = self.silence?;
        (self.is_at_end && latest.elapsed() < OUT_OF_REACH).then(|| latest - first)
    }
}

impl Pacer {
    pub(crate) fn new(job: &Job, topic: Topic, began_at: i64) -> Self {
        Self {
            topic,
            policy: job.policy(),
            idle_timeout: job.idle_timeout,
            instalment: (job.pause_at_end && !job.is_live()).then_some(began_at),
            paces: BTreeMap::new(),
            heard_at: None,
            is_holding: false,
        }
    }

    /// `partitions` have taken in the batch.
    pub(crate) fn note(&mut self, batch: &Batch, partitions: &mut Partitions) {
        self.heard_at = Some(Instant::now());
        if batch.partition().is_none() {
            self.paces
                .retain(|number, _| partitions.contains_key(number));
        }
        for mark in batch.marks().into_iter().flatten() {
            let pace = self.paces.entry(mark.partition).or_default();
            (pace.lag, pace.is_at_end) = (
                mark.lag,
                mark.at_end.is_some() || (pace.is_at_end && mark.lag == 0),
            );
            if let Some(at) = mark.at_end {
                // After an outage, producers need time to send what they have held.
                let unbroken = pace
                    .silence
                    .filter(|(_, latest)| at - *latest < OUT_OF_REACH);
                pace.silence = Some((unbroken.map_or(at, |it| it.0), at));
            }
            let has_rows = batch.arrivals().next().is_some();
            let partition = partitions.entry(mark.partition).or_default();
            let earlier = partition.silent_since.filter(|_| !has_rows);
            partition.silent_since = self.instalment.map(|began_at| earlier.unwrap_or(began_at));
            if let Some(time) = partition.cursor.recent_time().filter(|_| has_rows) {
                pace.silence = None;
                let small = pace.lead.pop_back_if(|(_, rows)| *rows < 1_000);
                let rows = small.map_or(0, |it| it.1) + batch.len();
                pace.lead.extend(self.policy.delay.map(|_| (time, rows)));
            }
        }
    }

    pub(crate) fn is_in_touch(&self) -> bool {
        self.heard_at.is_some_and(|it| it.elapsed() < OUT_OF_REACH)
    }

    pub(crate) fn lags(&self) -> Vec<(i32, u64)> {
        self.paces
            .iter()
            .map(|(&number, it)| (number, it.lag))
            .collect()
    }

    fn silence(&self, number: i32, partition: &Partition) -> Option<Duration> {
        let Some(began_at) = self.instalment else {
            return self.paces.get(&number)?.silent_for();
        };
        let since = partition
            .silent_since
            .filter(|_| partition.bookmark.is_done())?;
        Some(Duration::from_millis(
            began_at.saturating_sub(since).max(0) as u64
        ))
    }

    /// `reached` is the process's watermark so far.
    pub(crate) fn standing(&self, partitions: &Partitions, reached: i64) -> Standing {
        let behind = |clock: i64| clock.saturating_sub(self.policy.delay.unwrap_or(0));
        let holders = partitions.iter().filter(|&(&number, it)| {
            let silence = self.silence(number, it).zip(self.idle_timeout);
            let is_over = it.bookmark.is_done() && self.instalment.is_none();
            !is_over && silence.is_none_or(|(silence, most)| silence < most)
        });
        match holders
            .map(|(_, it)| it.cursor.watermark(self.policy))
            .min()
        {
            // There may be more partitions than the checkpoint knows.
            _ if self.heard_at.is_none() => Standing::Holding(reached),
            Some(least) => Standing::Holding(least.max(reached)),
            None if let Some(began_at) = self.instalment => {
                Standing::Holding(behind(began_at).max(reached))
            }
            None if !self.is_in_touch() || partitions.values().any(|it| it.bookmark.is_done()) => {
                Standing::Holding(reached)
            }
            None => {
                let checked = self
                    .paces
                    .values()
                    .filter_map(|it| Some(it.silence?.1))
                    .min();
                let age = checked.map_or(0, |it| it.elapsed().as_millis() as i64);
                Standing::Idle(behind(now() - age))
            }
        }
    }

    /// `slowest` is the least watermark of any process.
    pub(crate) fn hold_back(&mut self, partitions: &Partitions, mut slowest: i64) {
        if self.instalment.is_some() {
            // Nothing would come of waiting for the others.
            let unfinished = partitions.values().filter(|it| !it.bookmark.is_done());
            slowest = unfinished
                .map(|it| it.cursor.watermark(self.policy))
                .min()
                .unwrap_or(slowest);
        }
        let reached = slowest.saturating_add(self.policy.delay.unwrap_or(0));
        let most = (MAX_LEAD / partitions.len().max(1)).max(LEAST_LEAD);
        let held = self.paces.iter_mut().filter_map(|(&number, pace)| {
            pace.lead.retain(|&(time, _)| time > reached);
            let is_ahead = partitions.get(&number)?.cursor.watermark(self.policy) > slowest;
            (is_ahead && pace.lead.iter().map(|it| it.1).sum::<usize>() > most).then_some(number)
        });
        let held = BTreeSet::from_iter(held);
        self.is_holding = !held.is_empty();
        self.topic.hold(held);
    }

    pub(crate) fn is_holding(&self) -> bool {
        self.is_holding
    }

    /// The watermark and the number of the slowest partition, if it is silent and nothing will free it.
    pub(crate) fn find_silent(&self, partitions: &Partitions) -> Option<(i64, i32)> {
        let (&number, slowest) = partitions
            .iter()
            .min_by_key(|it| it.1.cursor.watermark(self.policy))?;
        let is_silent = match self.instalment {
            Some(_) => partitions.values().all(|it| it.bookmark.is_done()),
            None => {
                !slowest.bookmark.has_end() && self.silence(number, slowest)? >= SUSPECT_SILENCE
            }
        };
        (is_silent && self.idle_timeout.is_none() && self.policy.delay.is_some())
            .then(|| (slowest.cursor.watermark(self.policy), number))
    }
}
