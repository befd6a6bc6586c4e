//! Our accumulators against those of `approx_distinct`, on the same batches, on one thread.

use std::collections::HashSet;
use std::hint::black_box;
use std::slice;

use arrow::array::{ArrayRef, AsArray};
use arrow::datatypes::{DataType, Int64Type};
use datafusion::logical_expr::EmitTo;
use datafusion::physical_expr::aggregate::AggregateFunctionExpr;
use ell_bench::{Clock, Report, Target, bytes, duration, race};
use rand::RngExt;
use rand::seq::SliceRandom;

use crate::data::{self, BATCH_ROWS};
use crate::session::{aggregate, state_bytes};

const ROUNDS: usize = 11;

/// The count, and the size of the state that a partition would send.
fn count(function: &AggregateFunctionExpr, batches: &[ArrayRef]) -> (f64, usize) {
    let mut accumulator = function.create_accumulator().unwrap();
    for batch in batches {
        accumulator.update_batch(slice::from_ref(batch)).unwrap();
    }
    let count = accumulator.evaluate().unwrap().to_string().parse().unwrap();
    (count, state_bytes(accumulator.as_mut()))
}

fn compare(
    report: &Report,
    work: &str,
    ids: &[i64],
    [ours, peers]: [&[ArrayRef]; 2],
    target: Target,
) {
    let our_function = aggregate("approx_distinct_ell", ours[0].data_type());
    let peer_function = aggregate("approx_distinct", peers[0].data_type());
    let (mut our_count, mut peer_count) = ((0.0, 0), (0.0, 0));
    let [our_times, peer_times] = race(
        Clock::Thread,
        ROUNDS,
        [&mut || our_count = count(&our_function, ours), &mut || {
            peer_count = count(&peer_function, peers)
        }],
    );
    let exact = ids.iter().collect::<HashSet<_>>().len() as f64;
    let cell = |seconds: f64, (count, state): (f64, usize)| {
        format!(
            "{}, {:+.2} %, {}",
            duration(seconds / ids.len() as f64),
            100.0 * (count / exact - 1.0),
            bytes(state)
        )
    };
    let (our_cell, peer_cell) = (
        cell(our_times.median(), our_count),
        cell(peer_times.median(), peer_count),
    );
    report.row(
        work,
        our_cell,
        peer_cell,
        peer_times.over(&our_times),
        target,
    );
}

pub(crate) fn ungrouped() {
    let report = Report::new(
        "One group against approx_distinct: time a row, error and state",
        "Speed-up",
    );
    for (name, variety) in [
        ("100", 100),
        ("10,000", 10_000),
        ("1,000,000", 1_000_000),
        ("all", i64::MAX),
    ] {
        let ids = data::ids(10_000_000, variety);
        let batches = data::integers(&ids);
        let target = Target::AtLeast(if variety == 100 { 1.5 } else { 2.0 });
        compare(
            &report,
            &format!("Int64, {name} distinct"),
            &ids,
            [&batches; 2],
            target,
        );
        if variety == i64::MAX {
            against_a_sum(&report, &batches);
        }
    }

    for (name, lengths, target) in [
        ("8", 8..=8, 1.8),
        ("5 to 24", 5..=24, 1.8),
        ("36", 36..=36, 1.1),
        ("1 to 3", 1..=3, 1.2),
        ("60 to 120", 60..=120, 1.2),
    ] {
        // Three hex digits tell no more apart.
        let variety = if *lengths.end() == 3 {
            4_096
        } else {
            1_000_000
        };
        let ids = data::ids(4_000_000, variety);
        for (layout, as_views) in [("Utf8", false), ("Utf8View", true)] {
            let batches = data::strings(&ids, &lengths, as_views);
            compare(
                &report,
                &format!("{layout} of {name} bytes"),
                &ids,
                [&batches; 2],
                Target::AtLeast(target),
            );
        }
    }

    let ids = data::ids(4_000_000, 2_000);
    let (encoded, decoded) = (
        data::dictionaries(&ids, 2_000, &(5..=24)),
        data::strings(&ids, &(5..=24), false),
    );
    compare(
        &report,
        "Dictionary of 2,000 strings (the peer's decoded)",
        &ids,
        [&encoded, &decoded],
        Target::AtLeast(3.0),
    );
}

/// No count can be faster than reading the column.
fn against_a_sum(report: &Report, batches: &[ArrayRef]) {
    let function = aggregate("approx_distinct_ell", &DataType::Int64);
    let mut sum = || {
        for batch in batches {
            black_box(arrow::compute::sum(batch.as_primitive::<Int64Type>()));
        }
    };
    let [ours, sums] = race(
        Clock::Thread,
        ROUNDS,
        [&mut || _ = black_box(count(&function, batches)), &mut sum],
    );
    let rows = batches.iter().map(|batch| batch.len()).sum();
    report.speed_up(
        "The same, against a plain sum",
        rows,
        &ours,
        &sums,
        Target::None,
    );
}

/// Counts each group, and returns the accumulator's size before it emits.
fn count_groups(
    function: &AggregateFunctionExpr,
    batches: &[ArrayRef],
    groups: &[usize],
    totals: &[usize],
) -> usize {
    let mut accumulator = function.create_groups_accumulator().unwrap();
    for ((batch, groups), &total) in batches.iter().zip(groups.chunks(BATCH_ROWS)).zip(totals) {
        accumulator
            .update_batch(slice::from_ref(batch), groups, None, total)
            .unwrap();
    }
    let size = accumulator.size();
    black_box(accumulator.evaluate(EmitTo::All).unwrap());
    size
}

/// Numbers the groups in order of first appearance, as the engine does, and gives how many there are
/// after each batch.
fn number_groups(groups: &mut [usize]) -> Vec<usize> {
    let mut numbers = std::collections::HashMap::new();
    let number_batch = |batch: &mut [usize]| {
        for group in batch {
            let next = numbers.len();
            *group = *numbers.entry(*group).or_insert(next);
        }
        numbers.len()
    };
    groups.chunks_mut(BATCH_ROWS).map(number_batch).collect()
}

pub(crate) fn grouped() {
    let mut random = data::random();
    let even = |groups: usize, rows: usize| {
        (0..groups * rows)
            .map(|row| row % groups)
            .collect::<Vec<_>>()
    };
    // Zipf's law: a group's size is inversely proportional to its rank.
    let skewed = (0..10_000_000)
        .map(|_| 100_001f64.powf(random.random()) as usize - 1)
        .collect();
    let cases = [
        (
            "1,000 groups of 10,000 values",
            even(1_000, 10_000),
            [3.0, 0.55],
        ),
        ("100,000 groups of skewed size", skewed, [1.5, 1.0]),
        (
            "1,000,000 groups of 3 values",
            even(1_000_000, 3),
            [1.5, 1.0],
        ),
    ];

    let [ours, peer] =
        ["approx_distinct_ell", "approx_distinct"].map(|name| aggregate(name, &DataType::Int64));
    let report = Report::new(
        "Many groups against approx_distinct: time a row, with the final counts",
        "Speed-up",
    );
    let mut sizes = Vec::new();
    for (work, mut groups, [speed_target, memory_target]) in cases {
        groups.shuffle(&mut random);
        let totals = number_groups(&mut groups);
        let batches = data::integers(&data::ids(groups.len(), i64::MAX));
        let (mut our_size, mut peer_size) = (0, 0);
        let [our_times, peer_times] = race(
            Clock::Thread,
            ROUNDS,
            [
                &mut || our_size = count_groups(&ours, &batches, &groups, &totals),
                &mut || peer_size = count_groups(&peer, &batches, &groups, &totals),
            ],
        );
        report.speed_up(
            work,
            groups.len(),
            &our_times,
            &peer_times,
            Target::AtLeast(speed_target),
        );
        sizes.push((work, our_size, peer_size, memory_target));
    }

    let report = Report::new(
        "Many groups against approx_distinct: memory, as each reports it",
        "Ours / peer",
    );
    for (work, ours, peer, target) in sizes {
        report.row(
            work,
            bytes(ours),
            bytes(peer),
            ours as f64 / peer as f64,
            Target::AtMost(target),
        );
    }
}
