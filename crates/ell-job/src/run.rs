//! A process from start to end: join the cluster, start the threads, wait for events, leave.

use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use crossbeam_channel::Receiver;
use ell_timely::{Snapshot, WindowConfig};

use crate::cluster::{DataStream, Network};
use crate::dataflow::{Plan, Workers};
use crate::feeder::Feeder;
use crate::leader::Leader;
use crate::protocol::{Event, Inbox, Message, Order, Report, Start};
use crate::{Job, Notice, Observer, Result, Summary, source};

/// How often to look at the stop flag, which a signal handler can set but not announce.
const STOP_POLL: Duration = Duration::from_millis(20);

pub(crate) fn run(job: &Job, observer: &mut dyn Observer) -> Result<Summary> {
    let (inbox, events, orders) = Inbox::new();
    // The cluster comes first, so that any later failure reaches every process at once.
    let (network, sockets) = Network::join(job, inbox)?;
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
    network.send(job.process(), Message::Order(Order::Quit));
    network.leave(outcome.as_ref().err());
    outcome
}

fn lead(threads: Threads, events: Receiver<Event>, observer: &mut dyn Observer) -> Result<Summary> {
    let job = threads.job;
    let (mut leader, start) = Leader::start(job, threads.network.clone())?;
    threads.start(start, observer)?;
    loop {
        if job.stop.load(Ordering::Relaxed) {
            leader.stop()?;
        }
        leader.cut_if_due();
        let poll = Instant::now() + STOP_POLL;
        match events.recv_deadline(leader.next_checkpoint().map_or(poll, |due| due.min(poll))) {
            Ok(Event::Report(process, report)) => leader.hear(process, report, observer)?,
            Ok(Event::Results(counts)) => leader.write(&counts, observer)?,
            Ok(Event::Drained(snapshots)) => {
                if let Some(summary) = leader.complete_cut(&snapshots, observer)? {
                    return Ok(summary);
                }
            }
            Ok(Event::Notice(notice)) => observer.notice(notice),
            Ok(Event::Failed(error)) => return Err(error),
            Ok(Event::Start(_) | Event::Finish(_)) | Err(_) => {}
        }
    }
}

fn follow(
    threads: Threads,
    events: Receiver<Event>,
    observer: &mut dyn Observer,
) -> Result<Summary> {
    let (job, network) = (threads.job, threads.network);
    let mut threads = Some(threads);
    let mut asked_to_stop = false;
    loop {
        if job.stop.load(Ordering::Relaxed) && !std::mem::replace(&mut asked_to_stop, true) {
            network.report(Report::Stop);
        }
        match events.recv_timeout(STOP_POLL) {
            Ok(Event::Start(start)) => {
                if let Some(threads) = threads.take() {
                    threads.start(*start, observer)?;
                }
            }
            Ok(Event::Notice(notice)) => observer.notice(notice),
            Ok(Event::Finish(summary)) => return Ok(summary),
            Ok(Event::Failed(error)) => return Err(error),
            Ok(Event::Report(..) | Event::Results(_) | Event::Drained(_)) | Err(_) => {}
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
    fn start(self, start: Start, observer: &mut dyn Observer) -> Result<()> {
        let Self {
            job,
            network,
            sockets,
            orders,
        } = self;
        let plan = plan(job, &start)?;
        if let Some(cursor) = &start.cursor {
            observer.notice(Notice::Resumed {
                rows: cursor.rows,
                input_ended: cursor.ended,
            });
        }
        let items = source::spawn(job, &start, network)?;
        let cursor = start.cursor.unwrap_or_default();
        let workers = Workers::start(job, plan, sockets, network.clone())?;
        let feeder = Feeder::new(job, cursor, start.late_form, workers, network.clone());
        network
            .inbox
            .spawn("feeder", move || feeder.run(items, &orders))
    }
}

fn plan(job: &Job, start: &Start) -> Result<Plan> {
    let mut config = WindowConfig::new(job.windows.clone())
        .with_params(start.blank.params())
        .with_hash_kind(start.blank.hash_kind());
    if start.cursor.is_some() {
        let snapshots = start
            .snapshots
            .iter()
            .map(|bytes| Snapshot::from_bytes(bytes));
        config = config.restore(&snapshots.collect::<Result<Vec<_>, _>>()?)?;
    }
    Ok(Plan {
        config,
        keep_sketches: start.keep_sketches,
        confidence: start.confidence,
        precision: job.precision,
    })
}
