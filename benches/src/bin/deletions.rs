//! Counts that go down: sliding frames, the counting sketch, and Differential.

use std::alloc::System;
use std::cell::Cell;
use std::collections::HashMap;
use std::hint::black_box;
use std::ops::Range;
use std::rc::Rc;
use std::time::Instant;

use differential_dataflow::input::InputSession;
use differential_dataflow::logging::{DifferentialEvent, DifferentialEventBuilder};
use differential_dataflow::operators::{CountTotal, ThresholdTotal};
use ell_bench::{Clock, Report, Target, Timings, bytes, duration, heap_in_use, race, selected};
use ell_core::{CountingSketch, FrameSketch, Params, Value};
use ell_differential::{ApproxDistinct, ApproxDistinctGrowing};
use stats_alloc::{INSTRUMENTED_SYSTEM, StatsAlloc};
use timely::WorkerConfig;
use timely::communication::Allocator;
use timely::dataflow::ProbeHandle;
use timely::dataflow::operators::vec::Map;
use timely::worker::Worker;

#[global_allocator]
static HEAP: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

const PARAMS: Params = Params::DEFAULT;
const RACE_ROUNDS: usize = 11;

fn main() {
    if selected("frames") {
        frames();
    }
    if selected("counting") {
        counting();
    }
    if selected("differential") {
        differential();
    }
    if selected("growing") {
        growing();
    }
}

/// The seconds for each of the `units` that a round of a race does.
fn each(timings: &Timings, units: u64) -> String {
    duration(timings.median() / units as f64)
}

/// Rows in a round of the races of single sketches.
const ROWS: u64 = 200_000;

/// Slides a frame over distinct values: one row in, one out, and the count.
fn sliding_frame(size: u64) -> impl FnMut() {
    let mut frame = FrameSketch::new(PARAMS);
    (0..size).for_each(|row| frame.push_hashes(&[row.stable_hash()]));
    let mut oldest = 0..;
    move || {
        for row in oldest.by_ref().take(ROWS as usize) {
            frame.push_hashes(&[u64::stable_hash(&(row + size))]);
            frame.pop_hashes(&[row.stable_hash()]).unwrap();
            black_box(frame.estimate());
        }
    }
}

fn frames() {
    let report = Report::new("A row of a frame, against one of 2,000 rows", "Time");
    for (size, target) in [
        (500, Target::None),
        (100_000, Target::AtMost(2.0)),
        (10_000_000, Target::None),
    ] {
        let contenders: [&mut dyn FnMut(); 2] =
            [&mut sliding_frame(size), &mut sliding_frame(2_000)];
        let [ours, peer] = race(Clock::Thread, RACE_ROUNDS, contenders);
        report.row(
            format!("{size} rows"),
            each(&ours, ROWS),
            each(&peer, ROWS),
            ours.over(&peer),
            target,
        );
    }

    let report = Report::new("Memory of a frame, against a HashMap of counts", "Size");
    for size in [500u64, 2_000, 100_000, 10_000_000] {
        let (ours, _frame) = allocated(|| {
            let mut slide = sliding_frame(size);
            slide();
            slide
        });
        let (peer, _) = allocated(|| exact_counts(size));
        size_row(
            &report,
            format!("{size} distinct values"),
            ours,
            peer,
            Target::None,
        );
    }
}

fn exact_counts(size: u64) -> HashMap<u64, u64> {
    (0..size).map(|value| (value, 1)).collect()
}

fn counting() {
    let mut sizes = Vec::new();
    let report = Report::new(
        "CountingSketch, an insert and a removal, against a HashMap of counts",
        "Time",
    );
    for size in [10, 1_000, 100_000, 10_000_000] {
        let (exact_size, mut exact) = allocated(|| exact_counts(size));
        let (own_size, mut sketch) = allocated(|| {
            let mut sketch = CountingSketch::new(PARAMS);
            (0..size).for_each(|value| sketch.insert(value));
            sketch
        });
        sizes.push((
            size,
            own_size + size_of_val(&sketch),
            exact_size + size_of_val(&exact),
        ));

        let (mut own_oldest, mut exact_oldest) = (0.., 0..);
        let mut ours = || {
            for value in own_oldest.by_ref().take(ROWS as usize) {
                sketch.insert(value + size);
                sketch.remove(value).unwrap();
            }
        };
        let mut peer = || {
            for value in exact_oldest.by_ref().take(ROWS as usize) {
                *exact.entry(value + size).or_insert(0) += 1;
                exact.remove(&value).unwrap();
            }
        };
        let [ours, peer] = race(Clock::Thread, RACE_ROUNDS, [&mut ours, &mut peer]);
        report.row(
            format!("{size} values"),
            each(&ours, ROWS),
            each(&peer, ROWS),
            ours.over(&peer),
            Target::None,
        );
    }

    let report = Report::new(
        "Memory of CountingSketch, against a HashMap of counts",
        "Size",
    );
    for (size, ours, peer) in sizes {
        size_row(&report, format!("{size} values"), ours, peer, Target::None);
    }
}

fn size_row(report: &Report, work: String, ours: usize, peer: usize, target: Target) {
    report.row(
        work,
        bytes(ours),
        bytes(peer),
        ours as f64 / peer as f64,
        target,
    );
}

/// What `make` gives, after the bytes that it holds on the heap.
fn allocated<T>(make: impl FnOnce() -> T) -> (usize, T) {
    let before = heap_in_use();
    let made = make();
    (heap_in_use() - before, made)
}

#[derive(Clone, Copy)]
enum Plan {
    Approximate,
    Growing,
    Exact,
    /// Differential's faster exact operators, which need totally ordered times.
    ExactTotal,
}

/// Changes in a round of a dataflow.
const CHANGES: u64 = 1_000;
/// Rounds of changes that are timed together, since arrangements merge only now and then.
const ROUNDS: u64 = 20;

/// A dataflow on a worker of its own, which counts the values of one key.
struct Dataflow {
    worker: Worker,
    input: InputSession<u64, (u32, u64), isize>,
    probe: ProbeHandle<u64>,
    /// Turns a value's serial number into the value.
    id: fn(u64) -> u64,
    present: Range<u64>,
    count: Rc<Cell<i64>>,
    records: Rc<Cell<usize>>,
    heap: usize,
}

impl Dataflow {
    fn loaded(plan: Plan, size: u64, id: fn(u64) -> u64) -> Self {
        let (heap, mut dataflow) = allocated(|| Self::new(plan, id));
        dataflow.heap = heap;
        dataflow.change(size, 0);
        dataflow
    }

    fn new(plan: Plan, id: fn(u64) -> u64) -> Self {
        let allocator = Allocator::Thread(Default::default());
        let mut worker = Worker::new(WorkerConfig::default(), allocator, Some(Instant::now()));
        let records = watch_arrangements(&worker);
        let (mut input, probe) = (InputSession::new(), ProbeHandle::new());
        let count = Rc::new(Cell::new(0));
        let total = Rc::clone(&count);
        worker.dataflow(|scope| {
            let rows = input.to_collection(scope);
            let widen = |(key, count): (u32, isize)| (key, count as i64);
            let counts = match plan {
                Plan::Approximate => rows.approx_distinct(PARAMS),
                Plan::Growing => rows
                    .inner
                    .map(|(row, _, _)| row)
                    .approx_distinct_growing(PARAMS),
                Plan::Exact => rows.distinct().map(|(key, _)| key).count().map(widen),
                Plan::ExactTotal => rows
                    .distinct_total()
                    .map(|(key, _)| key)
                    .count_total()
                    .map(widen),
            };
            counts
                .inspect(move |((_, count), _, diff)| total.set(total.get() + count * *diff as i64))
                .probe_with(&probe);
        });
        Self {
            worker,
            input,
            probe,
            id,
            present: 0..0,
            count,
            records,
            heap: 0,
        }
    }

    /// Inserts new values, deletes the oldest, and waits for the count.
    fn change(&mut self, inserts: u64, deletes: u64) {
        let before = heap_in_use();
        let Range { start, end } = self.present;
        for serial in end..end + inserts {
            self.input.insert((0, (self.id)(serial)));
            if (serial - end + 1) % 65_536 == 0 {
                self.worker.step();
            }
        }
        (start..start + deletes).for_each(|serial| self.input.remove((0, (self.id)(serial))));
        self.present = start + deletes..end + inserts;

        self.input.advance_to(self.input.time() + 1);
        self.input.flush();
        self.worker
            .step_while(|| self.probe.less_than(self.input.time()));
        self.heap = self.heap + heap_in_use() - before;

        let exact = (self.present.end - self.present.start) as f64;
        assert!((self.count.get() as f64 / exact - 1.0).abs() < 5.0 * PARAMS.relative_error());
    }
}

/// Keeps the number of records in all the worker's arrangements.
fn watch_arrangements(worker: &Worker) -> Rc<Cell<usize>> {
    let records = Rc::new(Cell::new(0));
    let total = Rc::clone(&records);
    let mut loggers = worker.log_register().expect("the worker has a timer");
    loggers.insert::<DifferentialEventBuilder, _>("differential/arrange", move |_, events| {
        for (_, event) in events.iter().flatten() {
            let (gained, lost) = match event {
                DifferentialEvent::Batch(batch) => (batch.length, 0),
                DifferentialEvent::Drop(batch) => (0, batch.length),
                DifferentialEvent::Merge(merge) => match merge.complete {
                    Some(length) => (length, merge.length1 + merge.length2),
                    None => continue,
                },
                _ => continue,
            };
            total.set(total.get() + gained - lost);
        }
    });
    records
}

fn random_id(serial: u64) -> u64 {
    serial.stable_hash()
}

/// Races rounds of changes, of which `deletes` are deletions.
fn race_rounds(dataflows: &mut [Dataflow; 3], deletes: u64) -> [Timings; 3] {
    let mut rounds = dataflows.each_mut().map(|dataflow| {
        move || (0..ROUNDS).for_each(|_| dataflow.change(CHANGES - deletes, deletes))
    });
    race(
        Clock::Thread,
        RACE_ROUNDS,
        rounds.each_mut().map(|rounds| rounds as &mut dyn FnMut()),
    )
}

fn differential() {
    const LARGE: u64 = 10_000_000;
    let sizes = [1_000, 10_000, 30_000, 100_000, 300_000, 1_000_000, LARGE];
    let random = sizes.map(|size| (format!("{size} values"), size, random_id as fn(u64) -> u64));
    // Changes to ascending ids touch only the two ends of an exact arrangement: its best case.
    let ascending = (
        format!("{LARGE} ascending ids"),
        LARGE,
        (|serial| serial) as fn(u64) -> u64,
    );

    let mut results = Vec::new();
    for (index, (work, size, id)) in random.into_iter().chain([ascending]).enumerate() {
        let plans = [Plan::Approximate, Plan::Exact, Plan::ExactTotal];
        let mut dataflows = plans.map(|plan| Dataflow::loaded(plan, size, id));
        let timings = race_rounds(&mut dataflows, CHANGES / 2);
        let state = dataflows.map(|dataflow| (dataflow.records.get(), dataflow.heap));
        results.push((work, index + 1 == sizes.len(), timings, state));
    }
    let at_most = |targeted: bool, ratio| {
        if targeted {
            Target::AtMost(ratio)
        } else {
            Target::None
        }
    };

    for (peer, name) in [
        (1, "distinct and count"),
        (2, "distinct_total and count_total"),
    ] {
        let report = Report::new(
            &format!("A round of {CHANGES} changes, against {name}"),
            "Time",
        );
        for (work, targeted, timings, _) in &results {
            let (ours, target) = (&timings[0], at_most(*targeted && peer == 1, 2.0));
            let peer = &timings[peer];
            report.row(
                work,
                each(ours, ROUNDS),
                each(peer, ROUNDS),
                ours.over(peer),
                target,
            );
        }
        let report = Report::new(&format!("Heap of the dataflow, against {name}"), "Size");
        for (work, targeted, _, state) in &results {
            let target = at_most(*targeted && peer == 1, 0.05);
            size_row(&report, work.clone(), state[0].1, state[peer].1, target);
        }
    }
    let report = Report::new("Arranged records, against distinct and count", "Records");
    for (work, targeted, _, [(ours, _), (peer, _), _]) in results {
        report.row(
            work,
            ours,
            peer,
            ours as f64 / peer as f64,
            at_most(targeted, 0.05),
        );
    }
}

fn growing() {
    let plans = [Plan::Growing, Plan::Approximate, Plan::Exact];
    let mut dataflows = plans.map(|plan| Dataflow::loaded(plan, 1_000_000, random_id));
    let timings = race_rounds(&mut dataflows, 0);
    let report = Report::new("approx_distinct_growing at a million values", "Ours / peer");
    for (peer, name) in [(1, "approx_distinct"), (2, "distinct and count")] {
        let (ours, theirs) = (&timings[0], &timings[peer]);
        let work = format!("A round of {CHANGES} inserts, against {name}");
        report.row(
            work,
            each(ours, ROUNDS),
            each(theirs, ROUNDS),
            ours.over(theirs),
            Target::None,
        );
        let work = format!("Heap, against {name}");
        size_row(
            &report,
            work,
            dataflows[0].heap,
            dataflows[peer].heap,
            Target::None,
        );
    }
}
