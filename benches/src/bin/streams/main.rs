//! Sliding windows in Timely: against other ways to count, and as panes, workers and time grow.

mod job;
mod peers;

use std::alloc::System;

use ell_bench::{Clock, Report, Target, bytes, duration, race, selected};
use ell_core::MergeQueue;
use stats_alloc::{INSTRUMENTED_SYSTEM, StatsAlloc};

use crate::job::{Counter, Load};

#[global_allocator]
static HEAP: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

const ROUNDS: usize = 3;

/// A million values in each window.
const HOURLY: Load = Load {
    keys: 1,
    rows_per_pane: 16_667,
    panes: 90,
    panes_per_window: 60,
};

fn main() {
    let sections: [(&str, fn()); 7] = [
        ("peers", peers),
        ("million", million),
        ("panes", panes),
        ("sizes", sizes),
        ("workers", workers),
        ("state", state),
        ("memory", memory),
    ];
    for (name, run) in sections {
        if selected(name) {
            run();
        }
    }
}

fn per_row(load: Load, seconds: f64) -> String {
    duration(seconds / load.rows() as f64)
}

fn keys(load: Load) -> String {
    if load.keys == 1 {
        "one key".to_owned()
    } else {
        format!("{} keys", load.keys)
    }
}

fn peers() {
    let light = Load {
        rows_per_pane: 2_000,
        ..HOURLY
    };
    against_peers(&[
        light,
        Load { keys: 10, ..light },
        Load { keys: 100, ..light },
    ]);
}

/// Apart from `peers`, since the exact sets are slow at this size.
fn million() {
    against_peers(&[HOURLY]);
}

fn against_peers(loads: &[Load]) {
    let report = Report::new("60 panes a window: time a row", "Speed-up");
    for &load in loads {
        let mut totals = [0; 4];
        let [ell_total, hll_total, exact_total, sketch_total] = &mut totals;
        let [ours, hll, exact, sketches] = race(
            Clock::Thread,
            ROUNDS,
            [
                &mut || *ell_total = load.run(Counter::Ell).total,
                &mut || *hll_total = load.run(Counter::HllForEachWindow).total,
                &mut || *exact_total = load.run(Counter::ExactPanes).total,
                &mut || *sketch_total = load.run(Counter::EllSketches).total,
            ],
        );
        let agree = |total: &u64| total.abs_diff(totals[2]) < totals[2] / 20;
        assert!(totals.iter().all(agree), "the jobs disagree: {totals:?}");
        let few_rows = load.rows_per_pane / load.keys <= 20;
        for (name, peer, target) in [
            ("an HLL for each window", hll, Target::AtLeast(20.0)),
            (
                "exact sets in panes",
                exact,
                Target::AtLeast(if few_rows { 4.0 } else { 5.0 }),
            ),
            ("ours with a sketch for each result", sketches, Target::None),
        ] {
            report.row(
                format!(
                    "{name}, {}, {} rows a key a pane",
                    keys(load),
                    load.rows_per_pane / load.keys
                ),
                per_row(load, ours.median()),
                per_row(load, peer.median()),
                peer.over(&ours),
                target,
            );
        }
    }
}

fn panes() {
    let report = Report::new(
        "1,440 panes a window (ours) against 24 (peer): time a row",
        "Cost",
    );
    for (key_count, rows_per_key) in [(1, 2_000), (10, 200), (10, 10)] {
        let long = Load {
            keys: key_count,
            rows_per_pane: key_count * rows_per_key,
            panes: 7_200,
            panes_per_window: 1_440,
        };
        let short = Load {
            panes_per_window: 24,
            ..long
        };
        let run = |load: Load| move || assert!(load.run(Counter::Ell).total > 0);
        let [many, few] = race(Clock::Thread, ROUNDS, [&mut run(long), &mut run(short)]);
        report.row(
            format!("{}, {rows_per_key} rows a key a pane", keys(long)),
            per_row(long, many.median()),
            per_row(short, few.median()),
            many.over(&few),
            Target::AtMost(1.5),
        );
    }
}

fn sizes() {
    let title = "5, 60 and 1,440 panes a window from one state (ours), against three jobs (peer)";
    let report = Report::new(title, "Ratio");
    for (key_count, rows_per_key) in [(1, 2_000), (10, 200), (10, 10)] {
        let longest = Load {
            keys: key_count,
            rows_per_pane: key_count * rows_per_key,
            panes: 4_320,
            panes_per_window: 1_440,
        };
        let (shorter, mut totals) = ([5, 60], (0, 0));
        let alone = |panes_per_window| {
            Load {
                panes_per_window,
                ..longest
            }
            .run(Counter::Ell)
        };
        let [one, three] = race(
            Clock::Thread,
            ROUNDS,
            [
                &mut || totals.0 = longest.run(Counter::EllSizes(shorter)).total,
                &mut || totals.1 = [5, 60, 1_440].map(|it| alone(it).total).iter().sum(),
            ],
        );
        assert_eq!(totals.0, totals.1);
        let work = format!("{}, {rows_per_key} rows a key a pane", keys(longest));
        let rows = longest.rows() as usize;
        report.speed_up(
            format!("Speed-up, {work}"),
            rows,
            &one,
            &three,
            Target::AtLeast(2.0),
        );
        let (ours, peer) = (
            longest.run(Counter::EllSizes(shorter)).peak_heap,
            alone(1_440).peak_heap,
        );
        let work = format!("Heap against the longest alone, {work}");
        report.row(
            work,
            bytes(ours),
            bytes(peer),
            ours as f64 / peer as f64,
            Target::AtMost(1.1),
        );
    }
}

/// What each key adds to the heap, against a queue with a union for each pane.
fn state() {
    let report = Report::new("The state of a key, against a union for each pane", "Ratio");
    for (panes_per_window, rows, most) in [(60, 20, 20), (1_440, 10, 100), (1_440, 2_000, 700)] {
        let heap = |keys| {
            let (rows_per_pane, panes) = (keys * rows, 3 * panes_per_window);
            Load {
                keys,
                rows_per_pane,
                panes,
                panes_per_window,
            }
            .run(Counter::Ell)
            .peak_heap
        };
        let ours = (heap(22) - heap(2)) / 20;
        let (mut queue, mut peer) = (MergeQueue::new(), 0);
        for pane in 0..3 * panes_per_window as u64 {
            queue.push((pane * rows..(pane + 1) * rows).collect());
            peer = peer.max(queue.memory_size());
            if queue.len() == panes_per_window as usize {
                queue.pop();
            }
        }
        let work = format!("{panes_per_window} panes of {rows} rows");
        let target = Target::AtMost(((most << 10) as f64 / peer as f64 * 1e4).round() / 1e4);
        report.row(
            work,
            bytes(ours),
            bytes(peer),
            ours as f64 / peer as f64,
            target,
        );
    }
}

fn workers() {
    let report = Report::new(
        "Two workers (ours) against one (peer): time a row",
        "Speed-up",
    );
    let large = Load {
        rows_per_pane: 500_000,
        panes: 120,
        ..HOURLY
    };
    for load in [large, Load { keys: 100, ..large }] {
        let (mut total_of_two, mut total_of_one) = (0, 0);
        let [two, one] = race(
            Clock::Wall,
            ROUNDS,
            [&mut || total_of_two = load.run_on(2), &mut || {
                total_of_one = load.run_on(1)
            }],
        );
        assert_eq!(total_of_two, total_of_one);
        report.row(
            keys(load),
            per_row(load, two.median()),
            per_row(load, one.median()),
            one.over(&two),
            Target::AtLeast(if load.keys == 1 { 1.8 } else { 1.6 }),
        );
    }
}

fn memory() {
    let report = Report::new("The most heap in use between two panes", "Ratio");
    let compare = |work: &str, ours: usize, peer: usize, most: f64| {
        report.row(
            work,
            bytes(ours),
            bytes(peer),
            ours as f64 / peer as f64,
            Target::AtMost(most),
        );
    };
    let heap = |load: Load, counter| load.run(counter).peak_heap;
    let (ours, exact) = (
        heap(HOURLY, Counter::Ell),
        heap(HOURLY, Counter::ExactPanes),
    );
    compare(
        "a million values a window, against exact sets in panes",
        ours,
        exact,
        0.1,
    );
    for load in [
        HOURLY,
        Load {
            keys: 100,
            ..HOURLY
        },
    ] {
        let load = Load {
            panes: 180,
            rows_per_pane: 4_000,
            ..load
        };
        let longer = Load {
            panes: load.panes * 10,
            ..load
        };
        let work = format!("a stream ten times as long, {}", keys(load));
        compare(
            &work,
            heap(longer, Counter::Ell),
            heap(load, Counter::Ell),
            1.1,
        );
    }
}
