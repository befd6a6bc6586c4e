//! The operator that runs a [`Collector`] where the rows are.

use std::cell::RefCell;
use std::rc::Rc;

use timely::dataflow::StreamVec;
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::generic::builder_rc::OperatorBuilder;

use super::gate::{EpochGate, Progress};
use super::message::{Message, Notice};
use super::{Outlet, Output, send};
use crate::internal::Event;
use crate::state::{Collector, Rejected};
use crate::time::END_OF_TIME;
use crate::{Error, Key, Watermark, WindowConfig};

const PARTIALS: usize = 0;
const LATE: usize = 1;
const ERRORS: usize = 2;

/// Everything that one message's rows need.
pub(crate) struct Intake<'a, K, L> {
    pub(crate) collector: &'a mut Collector<K>,
    pub(crate) watermark: i64,
    pub(crate) rejected: Rejected,
    pub(crate) late: Vec<L>,
}

pub(super) struct Collected<'scope, T: Watermark, K, L> {
    pub(super) partials: StreamVec<'scope, T, Message<K>>,
    pub(super) late: StreamVec<'scope, T, L>,
    pub(super) errors: StreamVec<'scope, T, Error>,
}

struct Collect<T: Watermark, D, K: Key, L: 'static, F> {
    gate: EpochGate<T, Vec<D>>,
    collector: Collector<K>,
    take_in: F,
    /// The watermark of the snapshots that the job started from.
    restored_watermark: i64,
    /// The horizon that the workers know of, if they need it.
    announced_horizon: Option<i64>,
    workers: u64,
    outlet: Rc<RefCell<Outlet<K>>>,
    partials: Output<T, Message<K>>,
    late: Output<T, L>,
    errors: Output<T, Error>,
}

/// Turns rows into partial sketches. `take_in` hands one message's rows to the collector.
pub(super) fn collect<'scope, T, D, K, L, F>(
    rows: StreamVec<'scope, T, D>,
    config: &WindowConfig<K>,
    outlet: Rc<RefCell<Outlet<K>>>,
    take_in: F,
) -> Collected<'scope, T, K, L>
where
    T: Watermark,
    D: 'static,
    K: Key,
    L: 'static,
    F: FnMut(&mut Vec<D>, &mut Intake<'_, K, L>) + 'static,
{
    let workers = rows.scope().peers() as u64;
    let mut builder = OperatorBuilder::new("CollectPanes".to_owned(), rows.scope());
    let mut input = builder.new_input(rows, Pipeline);
    let (partials, partial_stream) = builder.new_output();
    let (late, late_stream) = builder.new_output();
    let (errors, error_stream) = builder.new_output();
    builder.build(|capabilities| {
        let mut operator = Collect {
            gate: EpochGate::new(capabilities),
            collector: Collector::new(&config.windows, config.kind),
            take_in,
            restored_watermark: config.saved.clock.watermark,
            announced_horizon: config.windows.emits_empty().then_some(i64::MIN),
            workers,
            outlet,
            partials: Output::from(partials),
            late: Output::from(late),
            errors: Output::from(errors),
        };
        move |frontiers| {
            if operator.gate.has_ended() {
                return input.for_each(|_, _| {});
            }
            input.for_each(|message, data| {
                if let Some(watermark) = operator.gate.admit(&message, data) {
                    operator.add(watermark, data);
                }
            });
            while operator.follow(operator.gate.progress(&frontiers[0])) {}
        }
    });
    Collected {
        partials: partial_stream,
        late: late_stream,
        errors: error_stream,
    }
}

impl<T, D, K, L, F> Collect<T, D, K, L, F>
where
    T: Watermark,
    K: Key,
    L: 'static,
    F: FnMut(&mut Vec<D>, &mut Intake<'_, K, L>),
{
    fn add(&mut self, watermark: i64, rows: &mut Vec<D>) {
        let mut intake = Intake {
            collector: &mut self.collector,
            watermark: watermark.max(self.restored_watermark),
            rejected: Rejected::default(),
            late: Vec::new(),
        };
        (self.take_in)(rows, &mut intake);
        rows.clear();
        if !intake.late.is_empty() {
            send(&mut self.late, &self.gate.at(LATE, watermark), intake.late);
        }
        let errors = intake.rejected.errors;
        match self.outlet.borrow_mut().events() {
            _ if errors.is_empty() => {}
            Some(events) => events.extend(errors.into_iter().map(Event::Failed)),
            None => send(&mut self.errors, &self.gate.at(ERRORS, watermark), errors),
        }
    }

    /// Acts on the input's progress, and says whether a new epoch began.
    fn follow(&mut self, progress: Progress) -> bool {
        match progress {
            Progress::Open { watermark } => {
                self.flush(watermark, None);
                self.gate.advance(watermark);
                false
            }
            Progress::EpochOver { watermark } => {
                self.flush(END_OF_TIME, Some(Notice::Cut(watermark)));
                for (watermark, mut rows) in self.gate.next_epoch(watermark) {
                    self.add(watermark, &mut rows);
                }
                true
            }
            Progress::Ended => {
                self.flush(END_OF_TIME, None);
                self.gate.end();
                false
            }
        }
    }

    fn flush(&mut self, watermark: i64, cut: Option<Notice>) {
        let mut messages = Vec::new();
        self.collector.flush(watermark, |partial| {
            messages.push(Message::Partial(partial))
        });
        let horizon = self.collector.horizon();
        let horizon = self
            .announced_horizon
            .as_mut()
            .filter(|known| **known < horizon)
            .map(|known| {
                *known = horizon;
                Notice::Horizon(horizon)
            });
        for notice in horizon.into_iter().chain(cut) {
            messages.extend((0..self.workers).map(|to| Message::Notice { to, notice }));
        }
        if !messages.is_empty() {
            send(&mut self.partials, self.gate.now(PARTIALS), messages);
        }
    }
}
