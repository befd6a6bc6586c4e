//! One worker: its dataflow, and the loop that obeys the feeder and reports to the leader.

use std::sync::atomic::{AtomicI64, Ordering};

use crossbeam_channel::Receiver;
use ell_core::Sketch;
use ell_io::Key;
use ell_timely::internal::{Counts, Event, Tap};
use ell_timely::timely::communication::Allocator;
use ell_timely::timely::dataflow::operators::Probe;
use ell_timely::timely::worker::{Config, ProgressMode, Worker};
use ell_timely::{Moment, MomentInput, Window, WindowConfig, WindowDistinct};

use super::backlog::Backlog;
use super::{Command, rows};
use crate::cluster::Network;
use crate::protocol::{Report, Work};
use crate::{Estimate, Result, WindowCount};

/// What is wanted of the windows.
#[derive(Clone, Copy)]
pub(crate) struct Plan {
    pub(crate) keep_sketches: bool,
    pub(crate) confidence: Option<f64>,
    /// The most precision that a result of ready-made sketches may have.
    pub(crate) precision: Option<u8>,
    pub(crate) is_checkpointed: bool,
    /// How many prefixes of each key get a total, from the empty one on.
    pub(crate) totals: usize,
}

pub(super) struct Post<'a> {
    pub(super) commands: &'a Receiver<Command>,
    pub(super) slowest_watermark: &'a AtomicI64,
    pub(super) network: &'a Network,
    /// Its number in its process.
    pub(super) worker: usize,
}

pub(super) fn run(
    allocator: Allocator,
    windows: WindowConfig<Key>,
    plan: Plan,
    post: &Post,
) -> Result<()> {
    // A worker that waits for room must already have told the others how far it has come.
    let config = Config::default().progress_mode(ProgressMode::Eager);
    // Nothing steps the worker once this function returns. That matters: if the others heard that
    // its input had closed, they would take partial counts for whole ones.
    // Without a timer, Timely never parks an idle worker.
    let mut worker = Worker::new(config, allocator, Some(std::time::Instant::now()));
    let mut backlog = Backlog::new(worker.peers());
    let (mut input, inputs, tap) = worker.dataflow::<Moment, _, _>(|scope| {
        let (input, batches) = MomentInput::new(scope);
        let (inputs, batches) = batches.probe();
        // The feeder has set the late rows aside already, in the order of the input.
        let windows = batches.window_batches(windows);
        let tap = Tap::new(windows, plan.needs_only_estimates(), plan.is_checkpointed);
        (input, inputs, tap)
    });

    loop {
        backlog.wait_for_room(|| post.network.inbox.taken(post.worker));
        // One batch a step, so that a worker that falls behind holds back the feeder.
        for command in post.commands.try_iter() {
            match command {
                Command::Count(batch, watermarks) => {
                    for cells in 0..plan.totals {
                        input.send(rows::convert(&batch, Some(cells), watermarks.clone())?);
                    }
                    input.send(rows::convert(&batch, None, watermarks)?);
                    input.flush();
                    break;
                }
                Command::Advance(watermark) => {
                    input.advance_to(input.time().with_watermark(watermark))
                }
                Command::Cut(cut) => {
                    tap.prepare_cut(cut);
                    input.advance_to(input.time().next_epoch());
                }
                Command::Quit => return Ok(()),
            }
        }
        // Each command comes with an unpark. Other waits on this thread can use that up, so none
        // may lie between this look at the queue and the parking.
        if post.commands.is_empty() {
            worker.step_or_park(None);
        } else {
            worker.step();
        }
        let least = inputs.with_frontier(|frontier| frontier.iter().map(|it| it.watermark()).min());
        (post.slowest_watermark).fetch_max(least.unwrap_or(i64::MAX), Ordering::Relaxed);
        report(tap.take(), plan, post, &mut backlog)?;
    }
}

fn report(events: Vec<Event<Key>>, plan: Plan, post: &Post, backlog: &mut Backlog) -> Result<()> {
    let mut work = Work::of(post.worker);
    for event in events {
        match event {
            Event::Results(results) => {
                (work.results).extend(results.into_iter().map(|it| plan.summarise(it, true)));
            }
            Event::Early(results) => {
                (work.results).extend(results.into_iter().map(|it| plan.summarise(it, false)));
            }
            Event::Size(size) => post.network.report(Report::Size(size)),
            Event::EmittedUntil(end) => work.emitted_until = Some(end),
            Event::Piece(piece) => post.network.report(Report::State(piece)),
            Event::EpochOver(needs) => work.needs = Some(needs),
            Event::Failed(error) => return Err(error.into()),
        }
    }
    if !work.results.is_empty() {
        backlog.add(work.results.iter().map(WindowCount::memory_size).sum());
    } else if work.emitted_until.is_none() && work.needs.is_none() {
        return Ok(());
    }
    post.network.report(Report::Work(work));
    Ok(())
}

impl Plan {
    fn needs_only_estimates(self) -> bool {
        !self.keep_sketches && self.confidence.is_none() && self.precision.is_none()
    }

    /// Estimates where the sketches are, so that they travel only if someone wants them.
    fn summarise(
        self,
        (window, key, counts): (Window, Key, Counts),
        is_final: bool,
    ) -> WindowCount {
        let bare = |value| Estimate {
            value,
            bounds: None,
            sketch: None,
        };
        let estimates = match counts {
            Counts::Estimates(values) => values.into_iter().map(bare).collect(),
            Counts::Sketches(sketches) => sketches
                .into_iter()
                .map(|it| self.estimate(it, is_final))
                .collect(),
        };
        WindowCount {
            window,
            key,
            estimates,
            is_final,
        }
    }

    fn estimate(self, mut sketch: Sketch, is_final: bool) -> Estimate {
        let params = sketch.params();
        if let Some(precision) = self.precision.filter(|&it| it < params.precision()) {
            let reduced = sketch.reduce(precision, params.d());
            sketch = reduced.expect("the precision is valid and lower");
        }
        let bounds = self.confidence.and_then(|it| sketch.bounds(it).ok());
        Estimate {
            value: sketch.estimate(),
            bounds: bounds.map(|it| it.lower..=it.upper),
            sketch: (self.keep_sketches && is_final).then_some(sketch),
        }
    }
}
