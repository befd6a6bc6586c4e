//! One worker: its dataflow, and the loop that obeys the feeder.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::atomic::{AtomicI64, Ordering};

use crossbeam_channel::Receiver;
use ell_core::Sketch;
use ell_io::Key;
use ell_timely::{Moment, MomentInput, Window, WindowConfig, WindowDistinct};
use timely::communication::Allocator;
use timely::dataflow::operators::Probe;
use timely::dataflow::operators::vec::Map;
use timely::worker::{Config, ProgressMode, Worker};

use super::backlog::Backlog;
use super::gather::{Gather, least_watermark};
use super::{Command, rows};
use crate::cluster::Network;
use crate::{Result, WindowCount};

pub(crate) struct Plan {
    pub(crate) config: WindowConfig<Key>,
    pub(crate) keep_sketches: bool,
    pub(crate) confidence: Option<f64>,
    /// The most precision that a result may have.
    pub(crate) precision: Option<u8>,
}

pub(super) fn run(
    allocator: Allocator,
    plan: &Plan,
    commands: &Receiver<Command>,
    slowest_watermark: &AtomicI64,
    network: &Network,
) -> Result<()> {
    // A worker that waits for room must already have told the others how far it has come.
    let config = Config::default().progress_mode(ProgressMode::Eager);
    // Nothing steps the worker once this function returns. That matters: if the others heard that
    // its input had closed, they would take partial counts for whole ones.
    // Without a timer, Timely never parks an idle worker.
    let mut worker = Worker::new(config, allocator, Some(std::time::Instant::now()));
    let backlog = Rc::new(RefCell::new(Backlog::default()));
    // The first worker takes in the results of all, so it must never wait for room.
    let sent = (worker.index() != 0).then(|| backlog.clone());
    let Plan {
        keep_sketches,
        confidence,
        precision,
        ..
    } = *plan;
    let peers = worker.peers();
    let (mut input, inputs, mut gather) = worker.dataflow::<Moment, _, _>(|scope| {
        let (input, batches) = MomentInput::new(scope);
        let (inputs, batches) = batches.probe();
        // The feeder has set the late rows aside already, in the order of the input.
        let windows = batches.window_batches(plan.config.clone());
        let results = windows.results.map(move |result| {
            let count = summarise(result, precision, confidence, keep_sketches);
            if let Some(sent) = &sent {
                sent.borrow_mut().add(&count);
            }
            count
        });
        let gather = Gather::new(results, windows.errors, windows.snapshots, peers);
        (input, inputs, gather)
    });

    loop {
        backlog
            .borrow_mut()
            .wait_for_room(|| network.inbox.taken_until());
        // One batch a step, so that a worker that falls behind holds back the feeder.
        for command in commands.try_iter() {
            match command {
                Command::Count(batch, watermarks) => {
                    input.send(rows::convert(&batch, watermarks)?);
                    input.flush();
                    break;
                }
                Command::Advance(watermark) => {
                    input.advance_to(input.time().with_watermark(watermark))
                }
                Command::Cut => input.advance_to(input.time().next_epoch()),
                Command::Quit => return Ok(()),
            }
        }
        // Each command comes with an unpark. Other waits on this thread can use that up, so none
        // may lie between this look at the queue and the parking.
        if commands.is_empty() {
            worker.step_or_park(None);
        } else {
            worker.step();
        }
        let watermark = inputs.with_frontier(|frontier| least_watermark(&frontier));
        slowest_watermark.fetch_max(watermark, Ordering::Relaxed);
        if worker.index() == 0 {
            gather.release(network)?;
        }
    }
}

/// Estimates where the sketch is, so that it travels only if someone wants it.
fn summarise(
    (window, key, mut sketch): (Window, Key, Sketch),
    precision: Option<u8>,
    confidence: Option<f64>,
    keep_sketch: bool,
) -> WindowCount {
    let params = sketch.params();
    if let Some(precision) = precision.filter(|&precision| precision < params.precision()) {
        sketch = (sketch.reduce(precision, params.d())).expect("the precision is valid and lower");
    }
    WindowCount {
        window,
        key,
        estimate: sketch.estimate(),
        bounds: confidence
            .and_then(|it| sketch.bounds(it).ok())
            .map(|it| it.lower..=it.upper),
        sketch: keep_sketch.then_some(sketch),
    }
}
