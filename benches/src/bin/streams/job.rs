//! One Timely job, the same around every counter: rows in, an estimate for each window out.

use std::cell::Cell;
use std::rc::Rc;

use ell_bench::heap_in_use;
use ell_timely::{Span, WindowDistinct, Windows};
use timely::dataflow::StreamVec;
use timely::dataflow::operators::vec::Map;
use timely::dataflow::operators::{Input, Inspect, Probe};
use timely::worker::Worker;

use crate::peers::{ExactPanes, HllForEachWindow, count_with};

/// Time, key and value.
pub(crate) type Row = (i64, u64, u64);

/// The slide, in milliseconds.
pub(crate) const PANE: i64 = 60_000;
const ROWS_PER_MESSAGE: u64 = 1_024;
const MESSAGES_PER_STEP: u64 = 8;

#[derive(Clone, Copy)]
pub(crate) enum Counter {
    Ell,
    /// Makes each window's sketch, and estimates that.
    EllSketches,
    /// Windows of these many panes too, from the same state.
    EllSizes([i64; 2]),
    HllForEachWindow,
    ExactPanes,
}

/// A stream of distinct values with random keys, whose watermark moves after each pane.
#[derive(Clone, Copy)]
pub(crate) struct Load {
    pub(crate) keys: u64,
    pub(crate) rows_per_pane: u64,
    pub(crate) panes: i64,
    pub(crate) panes_per_window: i64,
}

pub(crate) struct Outcome {
    /// The sum of all windows' counts.
    pub(crate) total: u64,
    pub(crate) peak_heap: usize,
}

impl Load {
    pub(crate) fn rows(self) -> u64 {
        self.rows_per_pane * self.panes as u64
    }

    /// Runs on this thread.
    pub(crate) fn run(self, counter: Counter) -> Outcome {
        timely::execute_directly(move |worker| self.work(worker, counter))
    }

    /// Runs ours on worker threads, which share the rows, and gives the total.
    pub(crate) fn run_on(self, workers: usize) -> u64 {
        let config = timely::Config::process(workers);
        let guards = timely::execute(config, move |worker| self.work(worker, Counter::Ell).total);
        let totals = guards.expect("workers start").join().into_iter();
        totals.map(|total| total.expect("workers finish")).sum()
    }

    fn work(self, worker: &mut Worker, counter: Counter) -> Outcome {
        let heap_before = heap_in_use();
        let total = Rc::new(Cell::new(0));
        let sum = Rc::clone(&total);
        let (mut input, probe) = worker.dataflow::<i64, _, _>(|scope| {
            let (input, rows) = scope.new_input::<Vec<Row>>();
            let counts = self.count(rows, counter);
            (
                input,
                counts
                    .inspect(move |count| sum.set(sum.get() + count))
                    .probe()
                    .0,
            )
        });
        let mut peak_heap = 0;
        let mut message = Vec::new();
        // Several workers may each run a few panes ahead, as they would behind real sources.
        let lead = if worker.peers() > 1 { 4 * PANE } else { 0 };
        for pane in 0..self.panes {
            let messages = 0..self.rows_per_pane.div_ceil(ROWS_PER_MESSAGE);
            for (number, sent) in messages
                .skip(worker.index())
                .step_by(worker.peers())
                .zip(1..)
            {
                let first = number * ROWS_PER_MESSAGE;
                let rows = first..self.rows_per_pane.min(first + ROWS_PER_MESSAGE);
                message.clear();
                message.extend(rows.map(|row| self.row(pane, row)));
                input.send_batch(&mut message);
                if sent % MESSAGES_PER_STEP == 0 {
                    worker.step();
                }
            }
            input.advance_to((pane + 1) * PANE);
            worker.step_or_park_while(None, || probe.less_than(&(input.time() - lead)));
            peak_heap = peak_heap.max(heap_in_use().saturating_sub(heap_before));
        }
        input.close();
        worker.step_or_park_while(None, || !probe.done());
        Outcome {
            total: total.get(),
            peak_heap,
        }
    }

    fn row(self, pane: i64, row: u64) -> Row {
        let value = pane as u64 * self.rows_per_pane + row;
        let mixed = value.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let random = (mixed ^ (mixed >> 32)).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 32;
        (
            pane * PANE + (row % 32_768) as i64,
            (random * self.keys) >> 32,
            value,
        )
    }

    fn count<'a>(self, rows: StreamVec<'a, i64, Row>, counter: Counter) -> StreamVec<'a, i64, u64> {
        let windowed = |rows: StreamVec<'a, i64, Row>, shorter: &[i64]| {
            let sizes = shorter.iter().chain([&self.panes_per_window]);
            let sizes = sizes.map(|panes| Span::millis(panes * PANE));
            let windows = Windows::sliding_sizes(sizes, Span::millis(PANE));
            rows.window_distinct(windows.expect("valid windows"))
        };
        let estimates = |rows, shorter: &[i64]| {
            (windowed(rows, shorter).estimates().results).map(|(_, _, count)| count as u64)
        };
        match counter {
            Counter::Ell => estimates(rows, &[]),
            Counter::EllSizes(shorter) => estimates(rows, &shorter),
            Counter::EllSketches => {
                (windowed(rows, &[]).results).map(|(_, _, sketch)| sketch.estimate() as u64)
            }
            Counter::HllForEachWindow => {
                count_with::<HllForEachWindow>(rows, self.panes_per_window)
            }
            Counter::ExactPanes => count_with::<ExactPanes>(rows, self.panes_per_window),
        }
    }
}
