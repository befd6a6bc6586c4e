//! What the leader and the processes say to each other, beside Timely's own traffic.
//!
//! A **cut** is a point that every process agrees on. The leader orders `Pause`, collects the
//! cursors and orders `Cut`; the workers drain the epoch and hand in their snapshots; the leader
//! then orders `Continue` or `Finish`. Every checkpoint is a cut, and so is the end of every job.

use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};
use std::thread;

use crossbeam_channel::{Receiver, Sender};
use ell_core::Sketch;
use ell_io::ValueKinds;
use ell_timely::Snapshot;
use serde::{Deserialize, Serialize};

use crate::cursor::Cursor;
use crate::output::{InputLayout, LateForm, LateRows};
use crate::{Error, Notice, Result, Summary, WindowCount};

#[derive(Serialize, Deserialize)]
pub(crate) enum Message {
    Start(Box<Start>),
    Order(Order),
    Report(Report),
    /// The leader has taken every result whose window ends by this time.
    TakenUntil(i64),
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
    pub(crate) earlier_kinds: ValueKinds,
    pub(crate) late_form: Option<LateForm>,
    /// This process's cursor and every worker's snapshot, when resuming.
    pub(crate) cursor: Option<Cursor>,
    pub(crate) snapshots: Vec<Vec<u8>>,
}

/// From the leader to a process's feeder.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum Order {
    /// The leader knows the input's columns, so its rows may flow.
    Read,
    Pause,
    Cut,
    Continue,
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
    Values(ValueKinds),
    Late(LateRows),
    Paused(Cursor),
    Ended,
    Stop,
}

/// What a process's main thread waits for.
pub(crate) enum Event {
    Start(Box<Start>),
    Report(usize, Report),
    Results(Vec<WindowCount>),
    /// Follows the last result of the epoch.
    Drained(Vec<Snapshot>),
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
    taken_until: Arc<AtomicI64>,
}

impl Inbox {
    pub(crate) fn new() -> (Self, Receiver<Event>, Receiver<Order>) {
        let (events, event_receiver) = crossbeam_channel::bounded(8);
        let (orders, order_receiver) = crossbeam_channel::unbounded();
        let taken_until = Arc::new(AtomicI64::new(i64::MIN));
        (
            Self {
                events,
                orders,
                taken_until,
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
            Message::TakenUntil(end) => self.taken_until.store(end, Ordering::Relaxed),
            Message::Finish(summary) => self.post(Event::Finish(summary)),
        }
    }

    pub(crate) fn taken_until(&self) -> i64 {
        self.taken_until.load(Ordering::Relaxed)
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
