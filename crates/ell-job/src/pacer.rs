//! Makes one watermark of those of a topic's partitions, and holds back any that runs ahead.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::time::{Duration, Instant};

use ell_io::{Batch, Topic};
use serde::{Deserialize, Serialize};

use crate::cursor::{Partitions, now};
use crate::watermark::Policy;
use crate::{Job, Notice};

/// The rows that a process may read past the slowest partition. Each may take memory until then.
const MAX_LEAD: usize = 500_000;
/// For one partition, however many there are.
const LEAST_LEAD: usize = 5_000;
/// The broker is asked twice a second. With no answer for this long, it is out of reach.
const OUT_OF_REACH: Duration = Duration::from_secs(3);
/// A partition gets a warning when it has been silent for so long, and is so far behind another.
const SUSPECT_SILENCE: Duration = Duration::from_secs(5);
const SUSPECT_DISTANCE: i64 = 60_000;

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
    /// A later run will go on with a partition that this one has done with.
    expects_more: bool,
    paces: BTreeMap<i32, Pace>,
    heard_at: Option<Instant>,
    is_holding: bool,
    has_warned: bool,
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
    pub(crate) fn new(job: &Job, topic: Topic) -> Self {
        Self {
            topic,
            policy: job.policy(),
            idle_timeout: job.idle_timeout.filter(|_| job.is_live()),
            expects_more: job.pause_at_end,
            paces: BTreeMap::new(),
            heard_at: None,
            is_holding: false,
            has_warned: !job.is_live()
                || job.idle_timeout.is_some()
                || job.watermark_delay.is_none(),
        }
    }

    /// `partitions` have taken in the batch.
    pub(crate) fn note(&mut self, batch: &Batch, partitions: &Partitions) {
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
            if let Some(time) = partitions[&mark.partition]
                .cursor
                .recent_time()
                .filter(|_| has_rows)
            {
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

    /// `reached` is the process's watermark so far.
    pub(crate) fn standing(&self, partitions: &Partitions, reached: i64) -> Standing {
        let silence = |number| self.paces.get(number).and_then(Pace::silent_for);
        let is_idle = |number| {
            silence(number)
                .zip(self.idle_timeout)
                .is_some_and(|(it, most)| it >= most)
        };
        let holders = partitions.iter().filter(|(number, it)| {
            (self.expects_more || !it.bookmark.is_done()) && !is_idle(*number)
        });
        match holders
            .map(|(_, it)| it.cursor.watermark(self.policy))
            .min()
        {
            // There may be more partitions than the checkpoint knows.
            _ if self.heard_at.is_none() => Standing::Holding(reached),
            Some(least) => Standing::Holding(least.max(reached)),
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
                Standing::Idle((now() - age).saturating_sub(self.policy.delay.unwrap_or(0)))
            }
        }
    }

    /// `slowest` is the least watermark of any process.
    pub(crate) fn hold_back(&mut self, partitions: &Partitions, mut slowest: i64) {
        if self.expects_more {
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

    /// Tells once of a silent partition that keeps the windows open.
    pub(crate) fn find_silent(&mut self, partitions: &Partitions) -> Option<Notice> {
        let watermarks = partitions
            .iter()
            .map(|(number, it)| (it.cursor.watermark(self.policy), number));
        let mut watermarks = watermarks.filter(|_| !self.has_warned);
        let (least, &partition) = watermarks.clone().min()?;
        let is_behind =
            least == i64::MIN || watermarks.any(|(it, _)| it > least + SUSPECT_DISTANCE);
        self.has_warned = is_behind && self.paces.get(&partition)?.silent_for()? >= SUSPECT_SILENCE;
        self.has_warned.then(|| Notice::Warning(format!(
            "partition {partition} is silent, and no window closes until it goes on; ⟨idle_timeout⟩ would free it"
        )))
    }
}
