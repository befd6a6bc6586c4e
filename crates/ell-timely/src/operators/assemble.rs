//! The operator that runs an [`Assembler`] where each key belongs.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use ell_core::Sketch;
use timely::dataflow::StreamVec;
use timely::dataflow::channels::pact::Exchange;
use timely::dataflow::operators::generic::builder_rc::OperatorBuilder;

use super::gate::{EpochGate, Progress};
use super::message::{Message, Notice, Router};
use super::windowed::{Delivery, Outlet, sketches};
use super::{Output, send};
use crate::internal::{Counts, Cut, Event, Needs, StateSize};
use crate::snapshot::{Entries, Increments, Origin, weigh};
use crate::state::{Assembler, Burst, Saved, Sweep};
use crate::time::END_OF_TIME;
use crate::{Error, Key, Snapshot, Watermark, Window, WindowConfig};

const RESULTS: usize = 0;
const COUNTS: usize = 1;
const SNAPSHOTS: usize = 2;
const ERRORS: usize = 3;

pub(super) struct Assembled<'scope, T: Watermark, K> {
    pub(super) results: StreamVec<'scope, T, (Window, K, Sketch)>,
    pub(super) counts: StreamVec<'scope, T, (Window, K, Counts)>,
    pub(super) snapshots: StreamVec<'scope, T, Snapshot>,
    pub(super) errors: StreamVec<'scope, T, Error>,
}

struct Assemble<T: Watermark, K: Key> {
    gate: EpochGate<T, Vec<Message<K>>>,
    assembler: Assembler<K>,
    origin: Origin,
    /// The least cut that a worker has announced for this epoch.
    cut: Option<i64>,
    outlet: Rc<RefCell<Outlet<K>>>,
    /// Only for a tap that keeps snapshots.
    increments: Option<Increments<K>>,
    /// The keys whose early results are yet to leave.
    early_keys: std::vec::IntoIter<K>,
    results: Output<T, (Window, K, Sketch)>,
    counts: Output<T, (Window, K, Counts)>,
    snapshots: Output<T, Snapshot>,
    errors: Output<T, Error>,
}

/// What an operator should do next.
enum Next {
    Wait,
    Yield,
    Continue,
}

/// Sends each partial sketch to its key's owner, and turns them into windows there.
pub(super) fn assemble<'scope, T: Watermark, K: Key>(
    partials: StreamVec<'scope, T, Message<K>>,
    config: WindowConfig<K>,
    outlet: Rc<RefCell<Outlet<K>>>,
) -> Assembled<'scope, T, K> {
    let scope = partials.scope();
    let origin = Origin {
        job: config.job_name(),
        worker: scope.index(),
        workers: scope.peers(),
    };
    let saved = own_share(config.saved, &origin);
    let mut can_be_followed = Some(saved.can_be_followed);
    let assembler = Assembler::new(&config.windows, config.kind, saved);

    let mut builder = OperatorBuilder::new("AssembleWindows".to_owned(), scope);
    let activator = scope.activator_for(builder.operator_info().address);
    let mut router = Router::default();
    let to_owner = Exchange::new(move |message: &Message<K>| router.route_message(message));
    let mut input = builder.new_input(partials, to_owner);
    let (results, result_stream) = builder.new_output();
    let (counts, count_stream) = builder.new_output();
    let (snapshots, snapshot_stream) = builder.new_output();
    let (errors, error_stream) = builder.new_output();
    builder.build(|capabilities| {
        let mut operator = Assemble {
            gate: EpochGate::new(capabilities),
            assembler,
            origin,
            cut: None,
            outlet,
            increments: None,
            early_keys: Default::default(),
            results: Output::from(results),
            counts: Output::from(counts),
            snapshots: Output::from(snapshots),
            errors: Output::from(errors),
        };
        move |frontiers| {
            if let Some(can_be_followed) = can_be_followed.take() {
                operator.start(can_be_followed);
            }
            input.for_each(|message, data| {
                if operator.gate.admit(&message, data).is_some() {
                    operator.receive(data);
                }
            });
            while !operator.gate.has_ended() {
                match operator.follow(operator.gate.progress(&frontiers[0])) {
                    Next::Wait => return,
                    Next::Yield => return activator.activate(),
                    Next::Continue => {}
                }
            }
        }
    });
    Assembled {
        results: result_stream,
        counts: count_stream,
        snapshots: snapshot_stream,
        errors: error_stream,
    }
}

/// Takes it without a copy from a state that nobody else has.
fn own_share<K: Key>(all: Arc<Saved<K>>, origin: &Origin) -> Saved<K> {
    let mut router = Router::default();
    let mut owns = |key: &K| router.owner(key, origin.workers) == origin.worker;
    match Arc::try_unwrap(all) {
        Ok(mut all) => {
            all.pending.retain(|partial| owns(&partial.key));
            all.carried.retain(|(key, _)| owns(key));
            all
        }
        Err(all) => Saved {
            pending: (all.pending.iter().filter(|it| owns(&it.key)).cloned()).collect(),
            carried: (all.carried.iter().filter(|it| owns(&it.0)).cloned()).collect(),
            ..*all
        },
    }
}

impl<T: Watermark, K: Key> Assemble<T, K> {
    /// Each capability that is held costs a message to every worker whenever time moves.
    fn start(&mut self, can_be_followed: bool) {
        let unused: &[usize] = match &self.outlet.borrow().delivery {
            Delivery::Results => &[COUNTS],
            Delivery::Counts => &[RESULTS],
            Delivery::Tap { is_kept, .. } => {
                self.increments =
                    is_kept.then(|| Increments::new(&self.assembler, can_be_followed));
                &[RESULTS, COUNTS, SNAPSHOTS, ERRORS]
            }
        };
        unused.iter().for_each(|&output| self.gate.close(output));
    }

    fn receive(&mut self, messages: &mut Vec<Message<K>>) {
        for message in messages.drain(..) {
            match message {
                Message::Partial(partial) => {
                    self.increments.iter_mut().for_each(|it| it.note(&partial));
                    self.assembler.merge(partial);
                }
                Message::Notice {
                    notice: Notice::Horizon(end),
                    ..
                } => {
                    self.assembler.extend_horizon(end);
                }
                Message::Notice {
                    notice: Notice::Cut(cut),
                    ..
                } => {
                    self.cut = Some(self.cut.map_or(cut, |least| least.min(cut)));
                }
            }
        }
    }

    fn follow(&mut self, progress: Progress) -> Next {
        let (watermark, is_epoch_over) = match progress {
            Progress::Open { watermark } => (watermark, false),
            Progress::EpochOver { watermark } => (watermark, true),
            Progress::Ended => (END_OF_TIME, true),
        };
        let watermark = self.cut.map_or(watermark, |cut| cut.min(watermark));
        if !self.emit_until(watermark) {
            return Next::Yield;
        }
        if !is_epoch_over {
            self.advance(watermark);
            return Next::Wait;
        }
        if self.cut.is_none() {
            self.gate.end();
            return Next::Wait;
        }
        if !self.describe_state() || !self.take_snapshot() {
            return Next::Yield;
        }
        self.cut = None;
        for (_, mut messages) in self.gate.next_epoch(watermark) {
            self.receive(&mut messages);
        }
        Next::Continue
    }

    fn advance(&mut self, watermark: i64) {
        if self.gate.advance(watermark)
            && let Some(events) = self.outlet.borrow_mut().events()
        {
            events.push(Event::EmittedUntil(watermark));
        }
    }

    /// Emits a burst of the windows that end by the watermark, and says whether that was all.
    fn emit_until(&mut self, watermark: i64) -> bool {
        self.assembler.advance(watermark);
        let mut burst = Burst::new(self.outlet.borrow().wants_estimates);
        while let Some(end) = self.assembler.next_end() {
            if burst.is_full() {
                self.advance(watermark.min(end - 1));
                return false;
            }
            if let Err(error) = self.assembler.emit(end, &mut burst) {
                self.fail(error);
            }
            let results = std::mem::take(&mut burst.results);
            match &mut self.outlet.borrow_mut().delivery {
                Delivery::Results => {
                    let first = |(window, key, it)| Some((window, key, sketches(it).next()?));
                    let results = results.into_iter().filter_map(first).collect();
                    send(&mut self.results, &self.gate.at(RESULTS, end - 1), results);
                }
                Delivery::Counts => send(&mut self.counts, &self.gate.at(COUNTS, end - 1), results),
                Delivery::Tap { events, .. } => events.push(Event::Results(results)),
            }
        }
        true
    }

    /// Gives a tap the size and a burst of the early results that it wants, and says whether that was all.
    fn describe_state(&mut self) -> bool {
        let mut outlet = self.outlet.borrow_mut();
        let mut burst = Burst::new(outlet.wants_estimates);
        let Delivery::Tap { events, cut, .. } = &mut outlet.delivery else {
            return true;
        };
        if std::mem::take(&mut cut.wants_size) {
            let (keys, bytes) = (self.assembler.keys(), weigh(&self.assembler));
            events.push(Event::Size(StateSize { keys, bytes }));
        }
        if std::mem::take(&mut cut.wants_early) {
            self.early_keys = self.assembler.early_keys().into_iter();
        }
        self.assembler.emit_early(&mut self.early_keys, &mut burst);
        if !burst.results.is_empty() {
            events.push(Event::Early(burst.results));
        }
        self.early_keys.len() == 0
    }

    /// Gives a piece of it, and says whether that was the last.
    fn take_snapshot(&mut self) -> bool {
        let (entries, needs) = match (&self.outlet.borrow().delivery, &mut self.increments) {
            (
                Delivery::Tap {
                    cut: Cut {
                        kept: Some(kept), ..
                    },
                    ..
                },
                Some(increments),
            ) => {
                let (entries, needs) = increments.piece(&self.assembler, *kept);
                (Some(entries), needs)
            }
            (Delivery::Tap { .. }, _) => (None, Some(Needs::default())),
            _ => {
                let mut entries = Entries::up_to(usize::MAX);
                self.assembler.sweep(&mut Sweep::new(), &mut entries);
                (Some(entries), Some(Needs::default()))
            }
        };
        let (epoch, clock) = (self.gate.epoch(), self.assembler.clock());
        let snapshot = entries.map(|entries| Snapshot::new(&self.origin, epoch, clock, entries));
        let snapshot = snapshot.and_then(|it| it.map_err(|error| self.fail(error)).ok());
        match self.outlet.borrow_mut().events() {
            Some(events) => {
                events.extend(snapshot.map(Event::Piece));
                events.extend(needs.map(Event::EpochOver));
            }
            None => send(
                &mut self.snapshots,
                self.gate.now(SNAPSHOTS),
                Vec::from_iter(snapshot),
            ),
        }
        needs.is_some()
    }

    fn fail(&mut self, error: Error) {
        match self.outlet.borrow_mut().events() {
            Some(events) => events.push(Event::Failed(error)),
            None => send(&mut self.errors, self.gate.now(ERRORS), vec![error]),
        }
    }
}
