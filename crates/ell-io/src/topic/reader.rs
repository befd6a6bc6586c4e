//! Reads a topic's partitions in turn, and tells how each one stands.
//!
//! A topic is one split, since its partitions are never done and must be read side by side. Each has a
//! queue of its own, and one that is far ahead is not polled: pausing it would drop what was fetched.

use std::ops::Bound::{Excluded, Unbounded};
use std::sync::Arc;
use std::time::{Duration, Instant};

use crossbeam_channel::Receiver;

use super::Cluster;
use super::bookmark::Mark;
use super::broker::{Broker, Cause, Seek, Trouble};
use super::outage::Outage;
use super::survey::{self, Plan, Survey};
use crate::error::Result;
use crate::format::messages::Messages;
use crate::notes::lock;

const PROBE_EVERY: Duration = Duration::from_millis(500);
/// The wait when no partition has anything. It also gathers single messages into batches.
const REST: Duration = Duration::from_millis(5);
/// A partition that is short of its end for so long, with nothing to fetch, gets a new client. Either
/// compaction has removed its last messages, or fetching is stuck.
const DRY_PATIENCE: Duration = Duration::from_secs(10);

pub(super) struct Reader {
    cluster: Arc<Cluster>,
    plan: Plan,
    link: Option<Link>,
    /// From any trouble until a new client has come somewhere.
    outage: Option<Outage>,
    last_probe: Instant,
    /// The partition that was read last.
    turn: i32,
    has_ended: bool,
}

/// One client, for as long as all goes well.
struct Link {
    broker: Arc<dyn Broker>,
    probes: Receiver<Result<Probe, Trouble>>,
}

/// What the broker has said of the topic.
struct Probe {
    asked_at: Instant,
    partitions: i32,
    ends: Vec<(i32, i64)>,
}

/// What is known of a partition's end.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tail {
    /// The latest that the broker has given.
    end: i64,
    /// The one before this client fetched anything, and so the least at which it can meet the end.
    first_end: i64,
    /// Since when it has had nothing more to fetch, though perhaps `end` says otherwise.
    dry_since: Option<Instant>,
}

impl Tail {
    pub(super) fn at(end: i64) -> Self {
        Self {
            end,
            first_end: end,
            dry_since: None,
        }
    }
}

enum Step {
    Give(Messages),
    Rest,
    /// The topic has changed.
    Survey,
}

impl Reader {
    pub(super) fn new(cluster: Arc<Cluster>, plan: Plan) -> Self {
        Self {
            cluster,
            plan,
            link: None,
            outage: None,
            last_probe: Instant::now(),
            turn: -1,
            has_ended: false,
        }
    }

    fn advance(&mut self) -> Result<Messages> {
        loop {
            let trouble = match self.step() {
                Ok(Step::Give(messages)) => return Ok(messages),
                Ok(Step::Rest) => {
                    std::thread::sleep(REST);
                    continue;
                }
                Ok(Step::Survey) => None,
                Err(trouble) => Some(trouble),
            };
            self.link = None;
            let (cluster, since) = (&self.cluster, self.last_probe);
            let outage = (self.outage).get_or_insert_with(|| Outage::since(cluster, since));
            trouble.map_or(Ok(()), |it| outage.bear(&it))?;
            let earlier = Some(&self.plan.bookmarks);
            let survey = outage.outlast(|| Survey::take(cluster, earlier, Seek::Earliest))?;
            self.plan = survey.plan;
        }
    }

    fn step(&mut self) -> Result<Step, Trouble> {
        let Some(link) = &mut self.link else {
            self.link = Some(self.open_link()?);
            return Ok(Step::Give(self.marks(None)));
        };
        if self.cluster.options.until_end && self.plan.bookmarks.values().all(|it| it.is_done()) {
            self.has_ended = true;
            self.outage.take().into_iter().for_each(Outage::end);
            return Ok(Step::Give(self.marks(None)));
        }
        if let Ok(probe) = link.probes.try_recv() {
            return Ok(self.take_probe(probe?));
        }
        let held = lock(&self.cluster.held).clone();
        let later = self.plan.bookmarks.range((Excluded(self.turn), Unbounded));
        let in_turn = later.chain(self.plan.bookmarks.range(..=self.turn));
        let wanted = in_turn.filter(|(partition, it)| !it.is_done() && !held.contains(partition));
        for (&partition, &(mut bookmark)) in wanted {
            let (mut run, before) = (Messages::of(partition), bookmark.next);
            let end = bookmark.end.unwrap_or(i64::MAX);
            let is_at_end = link.broker.read(partition, &mut |message| {
                if (bookmark.next..end).contains(&message.offset) {
                    run.push(&message);
                }
                bookmark.next = (message.offset + 1).min(end).max(bookmark.next);
                !run.is_full() && bookmark.next < end
            })?;
            let tail = self
                .plan
                .tails
                .get_mut(&partition)
                .expect("each partition has one");
            // A follower, which a rack may choose, can be behind the leader that gave that end.
            if is_at_end && !self.cluster.options.settings.has("client.rack") {
                bookmark.next = bookmark.next.max(tail.first_end.min(end));
            }
            if is_at_end || bookmark.next > before {
                tail.dry_since = is_at_end.then(Instant::now);
                self.outage.take().into_iter().for_each(Outage::end);
            }
            if bookmark.next > before {
                bookmark.last = run.last_checksum().or(bookmark.last);
                self.plan.bookmarks.insert(partition, bookmark);
                self.turn = partition;
                run.marks.push(self.mark(partition, None));
                return Ok(Step::Give(run));
            }
        }
        Ok(Step::Rest)
    }

    fn open_link(&self) -> Result<Link, Trouble> {
        let broker = self.cluster.connect(self.plan.bookmarks.len())?;
        let open = self.plan.bookmarks.iter().filter(|it| !it.1.is_done());
        let starts = Vec::from_iter(open.map(|(&partition, it)| (partition, it.next)));
        broker.assign(&starts)?;
        let (sender, probes) = crossbeam_channel::bounded(1);
        let (asked, partitions) = (broker.clone(), Vec::from_iter(starts.iter().map(|it| it.0)));
        let prober = move || {
            while sender.send(probe(&*asked, &partitions)).is_ok() {
                std::thread::sleep(PROBE_EVERY);
            }
        };
        (std::thread::Builder::new().spawn(prober)).map_err(|it| Trouble::new(Cause::Fatal, it))?;
        Ok(Link { broker, probes })
    }

    fn take_probe(&mut self, probe: Probe) -> Step {
        let (link, plan) = (
            self.link.as_ref().expect("the probe came by it"),
            &mut self.plan,
        );
        let (mut has_changed, mut positions) = (probe.partitions != plan.partitions, None);
        for (partition, end) in probe.ends {
            let (Some(tail), Some(bookmark)) = (
                plan.tails.get_mut(&partition),
                plan.bookmarks.get_mut(&partition),
            ) else {
                continue;
            };
            has_changed |= end < std::mem::replace(&mut tail.end, end);
            let stop = bookmark.end.unwrap_or(end);
            if let Some(since) = &mut tail.dry_since {
                if bookmark.next < stop {
                    let position = positions
                        .get_or_insert_with(|| link.broker.positions())
                        .get(&partition);
                    bookmark.next = bookmark.next.max(position.map_or(0, |&it| it.min(stop)));
                }
                if bookmark.next >= stop || lock(&self.cluster.held).contains(&partition) {
                    *since = probe.asked_at;
                }
                has_changed |= since.elapsed() > DRY_PATIENCE;
            }
        }
        if has_changed {
            return Step::Survey;
        }
        self.last_probe = probe.asked_at;
        Step::Give(self.marks(Some(probe.asked_at)))
    }

    fn marks(&self, probed_at: Option<Instant>) -> Messages {
        let mut none = Messages::default();
        none.marks = self
            .plan
            .bookmarks
            .keys()
            .map(|&it| self.mark(it, probed_at))
            .collect();
        none
    }

    fn mark(&self, partition: i32, probed_at: Option<Instant>) -> Mark {
        let bookmark = self.plan.bookmarks[&partition];
        let end = bookmark.end.unwrap_or(self.plan.tails[&partition].end);
        let lag = (end - bookmark.next).max(0) as u64;
        Mark {
            partition,
            bookmark,
            lag,
            at_end: probed_at.filter(|_| lag == 0),
        }
    }
}

impl Iterator for Reader {
    type Item = Result<Messages>;

    fn next(&mut self) -> Option<Self::Item> {
        let next = (!self.has_ended).then(|| self.advance())?;
        self.has_ended |= next.is_err();
        Some(next)
    }
}

fn probe(broker: &dyn Broker, own: &[i32]) -> Result<Probe, Trouble> {
    let (asked_at, partitions) = (Instant::now(), broker.partitions()?);
    let ends = survey::known(broker, own, Seek::Latest)?;
    // What answers now may be another cluster.
    if broker.was_cut_off() {
        return Err(Trouble::new(Cause::Absence, "the connection was lost"));
    }
    let ends = own.iter().copied().zip(ends).collect();
    Ok(Probe {
        asked_at,
        partitions,
        ends,
    })
}
