//! Runs a windowed count on one worker, in this thread.

use std::cell::RefCell;
use std::rc::Rc;

use ell_core::Sketch;
use ell_timely::{Key, Moment, MomentInput, Snapshot, Window, WindowConfig, WindowDistinct};
use timely::dataflow::operators::{Inspect, Probe};

/// A valid state can owe a million windows, which is too slow to wait for.
const MOST_RESULTS: usize = 1_000;

#[derive(Default)]
pub(crate) struct Emitted<K> {
    pub(crate) results: Vec<(Window, K, Sketch)>,
    /// `None` if too many results came first.
    pub(crate) snapshot: Option<Snapshot>,
}

/// Sends rows of a time and a key, takes a snapshot at the watermark, and ends the stream.
pub(crate) fn run<K: Key + Default + Sync>(
    config: WindowConfig<K>,
    rows: &[(i64, K)],
    watermark: i64,
) -> Emitted<K> {
    let rows = rows.to_vec();
    timely::execute_directly(move |worker| {
        let emitted = Rc::new(RefCell::new(Emitted::default()));
        let (for_results, for_snapshot) = (emitted.clone(), emitted.clone());
        let dataflow = worker.next_dataflow_index();
        let (mut input, probe) = worker.dataflow::<Moment, _, _>(|scope| {
            let (input, rows) = MomentInput::new(scope);
            let windowed = rows.window_distinct(config);
            (windowed.results)
                .inspect(move |result| for_results.borrow_mut().results.push(result.clone()));
            let (probe, _) = (windowed.snapshots)
                .inspect(move |taken| for_snapshot.borrow_mut().snapshot = Some(taken.clone()))
                .probe();
            (input, probe)
        });
        for (value, (time, key)) in (0_u64..).zip(rows) {
            input.send((time, key, value));
        }
        input.advance_to(Moment::START.with_watermark(watermark));
        input.advance_to(input.time().next_epoch());
        let has_room = || emitted.borrow().results.len() < MOST_RESULTS;
        worker.step_while(|| emitted.borrow().snapshot.is_none() && has_room());
        drop(input);
        worker.step_while(|| !probe.done() && has_room());
        worker.drop_dataflow(dataflow);
        emitted.take()
    })
}
