//! What the leader and the processes say to each other, beside Timely's own traffic.
//!
//! A **cut** is a point that every process agrees on. The leader orders `Pause`, collects the
//! cursors and orders `Cut`; the workers drain the epoch and hand in their snapshots; the leader
//! then orders `Continue` or `Finish`. Every checkpoint is a cut, and so is the end of every job.
//! Early results and the size of the state come from cuts too.
//!
//! Results come this way too, since Timely's queues have no bound, and its frontier cannot say how far
//! one worker has come.

use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread;

use crossbeam_channel::{Receiver, Sender};
use ell_core::Sketch;
use ell_io::KindsByCount;
use ell_timely::Snapshot;
use ell_timely::internal::{Cut, Needs, StateSize};
use serde::{Deserialize, Serialize};

use crate::cursor::Cursor;
use crate::monitor::Pulse;
use crate::output::{InputLayout, LateForm, LateRows};
use crate::{Error, Notice, Result, Summary, WindowCount};

#[derive(Serialize, Deserialize)]
pub(crate) enum Message {
    Start(Box<Start>),
    /// After the start, each snapshot to resume from, and `None` after those of each checkpoint.
    State(Option<Snapshot>),
    /// Follows the last of those.
    Run,
    Order(Order),
    Report(Report),
    /// The leader has used up so many of the reports with results of one of this process's workers.
    Taken {
        worker: usize,
        reports: u64,
    },
    Finish(Summary),
}

/// The leader's first word to each process.
#[derive(Serialize, Deserialize)]
pub(crate) struct Start {
    /// An empty sketch with the parameters and the hash to count with.
    pub(crate) blank: Sketch,
    pub(crate) keep_sketches: bool,
    pub(crate) confidence: Option<f64>,
    /// The record of the checkpoint and of the file that is merged into.
    pub(crate) earlier_kinds: KindsByCount,
    pub(crate) late_form: Option<LateForm>,
    pub(crate) is_checkpointed: bool,
    /// How many workers each process has.
    pub(crate) workers: usize,
    /// This process's cursor, when resuming.
    pub(crate) cursor: Option<Cursor>,
}

/// From the leader to a process's feeder.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum Order {
    /// The leader knows the input's columns, so its rows may flow.
    Read,
    Pause,
    Cut(Cut),
    Continue,
    /// The job's watermark, for a process whose partitions are all idle.
    Follow(i64),
    /// Only ever from a process to its own feeder.
    Quit,
}

/// From a process to the leader.
#[derive(Serialize, Deserialize)]
pub(crate) enum Report {
    /// The input is live, so it may be long before it has a header.
    Live,
    /// `None` if the process has no input.
    Opened(Option<InputLayout>),
    /// Ahead of the first rows that have a new kind of value.
    Values(KindsByCount),
    Late(LateRows),
    /// Its time is about to jump, or it has found where a topic starts.
    WantsCheckpoint,
    Paused(Box<Pause>),
    Work(Work),
    /// A piece of a worker's snapshot.
    State(Snapshot),
    Size(StateSize),
    Pulse(Pulse),
    Ended,
    Stop,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Pause {
    pub(crate) cursor: Cursor,
    /// If its time is about to jump, the cursor that goes with the windows as they are.
    pub(crate) before_jump: Option<Cursor>,
}

/// What a worker has done since its last report.
#[derive(Serialize, Deserialize)]
pub(crate) struct Work {
    /// Its number in its process.
    pub(crate) worker: usize,
    pub(crate) results: Vec<WindowCount>,
    /// It has no more results that end by this time.
    pub(crate) emitted_until: Option<i64>,
    /// If it has drained the epoch, what its state needs of the checkpoints.
    pub(crate) needs: Option<Needs>,
}

impl Work {
    pub(crate) fn of(worker: usize) -> Self {
        Self {
            worker,
            results: Vec::new(),
            emitted_until: None,
            needs: None,
        }
    }
}

/// What a process's main thread waits for.
pub(crate) enum Event {
    Start(Box<Start>),
    Report(usize, Report),
    State(Option<Snapshot>),
    Run,
    Notice(Notice),
    Finish(Summary),
    Failed(Error),
}

/// The way to this process's threads. Once they have gone, it drops what it gets.
#[derive(Clone)]
pub(crate) struct Inbox {
    /// Bounded, so that a slow output holds back the workers and they the input.
    events: Sender<Event>,
    /// Unbounded, so that the leader never waits for a feeder that is waiting for it.
    orders: Sender<Order>,
    /// For each worker, how many of its reports the leader has used up.
    taken: Arc<[AtomicU64]>,
}

impl Inbox {
    pub(crate) fn new(workers: usize) -> (Self, Receiver<Event>, Receiver<Order>) {
        let (events, event_receiver) = crossbeam_channel::bounded(8);
        let (orders, order_receiver) = crossbeam_channel::unbounded();
        let taken = (0..workers).map(|_| AtomicU64::new(0)).collect();
        (
            Self {
                events,
                orders,
                taken,
            },
            event_receiver,
            order_receiver,
        )
    }

    pub(crate) fn deliver(&self, from: usize, message: Message) {
        match message {
            Message::Start(start) => self.post(Event::Start(start)),
            Message::Order(order) => drop(self.orders.send(order)),
            Message::Report(report) => self.post(Event::Report(from, report)),
            Message::State(snapshot) => self.post(Event::State(snapshot)),
            Message::Run => self.post(Event::Run),
            Message::Taken { worker, reports } => {
                if let Some(taken) = self.taken.get(worker) {
                    taken.fetch_max(reports, Ordering::Relaxed);
                }
            }
            Message::Finish(summary) => self.post(Event::Finish(summary)),
        }
    }

    pub(crate) fn taken(&self, worker: usize) -> u64 {
        self.taken[worker].load(Ordering::Relaxed)
    }

    /// Ends the feeder, and with it the workers, even those that wait for the leader.
    pub(crate) fn quit(&self) {
        (self.taken.iter()).for_each(|taken| taken.store(u64::MAX, Ordering::Relaxed));
        let _ = self.orders.send(Order::Quit);
    }

    pub(crate) fn post(&self, event: Event) {
        let _ = self.events.send(event);
    }

    pub(crate) fn fail(&self, error: Error) {
        self.post(Event::Failed(error));
    }

    /// Does `work`, and fails the job if it fails or panics, so that nobody waits for it for ever.
    pub(crate) fn guard(&self, name: &str, work: impl FnOnce() -> Result<()>) {
        match panic::catch_unwind(AssertUnwindSafe(work)) {
            Ok(Ok(())) => {}
            Ok(Err(error)) => self.fail(error),
            Err(_) => self.fail(Error::Internal(format!("the {name} panicked"))),
        }
    }

    pub(crate) fn spawn(
        &self,
        name: &'static str,
        work: impl FnOnce() -> Result<()> + Send + 'static,
    ) -> Result<()> {
        let inbox = self.clone();
        (thread::Builder::new().name(name.to_owned()))
            .spawn(move || inbox.guard(name, work))
            .map(drop)
            .map_err(Error::internal)
    }
}
