//! A process from start to end: join the cluster, start the threads, wait for events, leave.

use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use crossbeam_channel::Receiver;

use crate::cluster::{DataStream, Network};
use crate::dataflow::{Plan, Workers};
use crate::feeder::Feeder;
use crate::leader::Leader;
use crate::protocol::{Event, Inbox, Order, Report};
use crate::restore::Restore;
use crate::{Job, Notice, Observer, Result, Summary, source};

/// How often to look at the stop flag, which a signal handler can set but not announce.
const STOP_POLL: Duration = Duration::from_millis(20);

pub(crate) fn run(job: &Job, observer: &mut dyn Observer) -> Result<Summary> {
    let (inbox, events, orders) = Inbox::new(job.workers.get());
    // The cluster comes first, so that any later failure reaches every process at once.
    let (network, sockets) = Network::join(job, inbox, observer)?;
    let threads = Threads {
        job,
        network: &network,
        sockets,
        orders,
    };
    let outcome = if job.process() == 0 {
        lead(threads, events, observer)
    } else {
        follow(threads, events, observer)
    };
    network.inbox.quit();
    network.leave(outcome.as_ref().err());
    outcome
}

fn lead(threads: Threads, events: Receiver<Event>, observer: &mut dyn Observer) -> Result<Summary> {
    let job = threads.job;
    let (mut leader, restore) = Leader::start(job, threads.network.clone(), observer)?;
    threads.start(restore, observer)?;
    loop {
        if job.stop.load(Ordering::Relaxed) {
            leader.stop()?;
        }
        leader.cut_if_due()?;
        leader.show_status(observer);
        let poll = Instant::now() + STOP_POLL;
        match events.recv_deadline(leader.next_cut().map_or(poll, |due| due.min(poll))) {
            Ok(Event::Report(process, report)) => {
                if let Some(summary) = leader.hear(process, report, observer)? {
                    return Ok(summary);
                }
            }
            Ok(Event::Notice(notice)) => {
                if let Notice::Opened(input) = &notice {
                    leader.topic = input.topic().cloned();
                }
                observer.notice(notice);
            }
            Ok(Event::Failed(error)) => return Err(error),
            Ok(Event::Start(_) | Event::State(_) | Event::Run | Event::Finish(_)) | Err(_) => {}
        }
    }
}

fn follow(
    threads: Threads,
    events: Receiver<Event>,
    observer: &mut dyn Observer,
) -> Result<Summary> {
    let (job, network) = (threads.job, threads.network);
    let (mut threads, mut restore) = (Some(threads), None);
    let mut asked_to_stop = false;
    loop {
        if job.stop.load(Ordering::Relaxed) && !std::mem::replace(&mut asked_to_stop, true) {
            network.report(Report::Stop);
        }
        match events.recv_timeout(STOP_POLL) {
            Ok(Event::Start(start)) => restore = Some(Restore::new(job, *start)?),
            Ok(Event::State(snapshot)) => {
                (restore.iter_mut()).try_for_each(|it| it.add(snapshot.as_ref()))?;
            }
            Ok(Event::Run) => {
                if let Some((threads, restore)) = threads.take().zip(restore.take()) {
                    threads.start(restore, observer)?;
                }
            }
            Ok(Event::Notice(notice)) => observer.notice(notice),
            Ok(Event::Finish(summary)) => return Ok(summary),
            Ok(Event::Failed(error)) => return Err(error),
            Ok(Event::Report(..)) | Err(_) => {}
        }
    }
}

/// The reader, the feeder and the workers, until the leader has said where they start from.
struct Threads<'a> {
    job: &'a Job,
    network: &'a Network,
    sockets: Vec<Option<DataStream>>,
    orders: Receiver<Order>,
}

impl Threads<'_> {
    fn start(self, restore: Restore, observer: &mut dyn Observer) -> Result<()> {
        let Self {
            job,
            network,
            sockets,
            orders,
        } = self;
        let (start, configs) = restore.finish();
        if let Some(cursor) = &start.cursor {
            observer.notice(Notice::Resumed {
                rows: cursor.counts().rows,
                input_ended: cursor.ended,
            });
        }
        let plan = Plan {
            keep_sketches: start.keep_sketches,
            confidence: start.confidence,
            precision: job.precision.filter(|_| job.columns.sketch.is_some()),
            is_checkpointed: start.is_checkpointed,
            totals: if job.rollup {
                job.columns.keys.len()
            } else {
                0
            },
        };
        let items = source::spawn(job, &start, network)?;
        let workers = Workers::start(job, configs, plan, sockets, network.clone())?;
        let feeder = Feeder::new(job, start, workers, network.clone());
        network
            .inbox
            .spawn("feeder", move || feeder.run(items, &orders))
    }
}
