//! Sliding frames.

use std::hint::black_box;
use std::sync::Arc;

use arrow::array::{ArrayRef, Int64Array, LargeBinaryArray};
use datafusion::logical_expr::Accumulator;
use ell_bench::{Clock, Report, Target, duration, race};
use ell_core::Sketch;

use crate::data;
use crate::session::{Session, aggregate};

/// A full frame that slides over a column, round and round.
struct Slider<'a> {
    accumulator: Box<dyn Accumulator>,
    column: &'a ArrayRef,
    start: usize,
    rows: usize,
}

impl<'a> Slider<'a> {
    fn new(function: &str, column: &'a ArrayRef, rows: usize) -> Self {
        let mut accumulator = aggregate(function, column.data_type())
            .create_sliding_accumulator()
            .unwrap();
        accumulator.update_batch(&[column.slice(0, rows)]).unwrap();
        Self {
            accumulator,
            column,
            start: 0,
            rows,
        }
    }

    /// Does for each row what the engine does.
    fn slide(&mut self, steps: usize) {
        for _ in 0..steps {
            let row = |position: usize| [self.column.slice(position % self.column.len(), 1)];
            self.accumulator
                .update_batch(&row(self.start + self.rows))
                .unwrap();
            self.accumulator.retract_batch(&row(self.start)).unwrap();
            black_box(self.accumulator.evaluate().unwrap());
            self.start += 1;
        }
    }
}

pub(crate) fn accumulators() {
    let values: ArrayRef = Arc::new(Int64Array::from(data::ids(1_000_000, i64::MAX)));
    let day = |day: i64| {
        (day * 10_000..day * 10_000 + 20_000)
            .collect::<Sketch>()
            .to_bytes()
    };
    let days: ArrayRef = Arc::new(LargeBinaryArray::from_iter_values((0..730).map(day)));

    let report = Report::new(
        "A long frame (ours) against a short one (peer): time a row",
        "Long / short",
    );
    for (work, function, column, [long, short], steps, target) in [
        (
            "100,000 distinct rows against 2,000",
            "approx_distinct_ell",
            &values,
            [100_000, 2_000],
            200_000,
            2.0,
        ),
        (
            "365 stored sketches against 7",
            "ell_merge",
            &days,
            [365, 7],
            7_300,
            1.5,
        ),
    ] {
        let (mut long, mut short) = (
            Slider::new(function, column, long),
            Slider::new(function, column, short),
        );
        let [long, short] = race(
            Clock::Thread,
            11,
            [&mut || long.slide(steps), &mut || short.slide(steps)],
        );
        let [long_cell, short_cell] =
            [&long, &short].map(|times| duration(times.median() / steps as f64));
        report.row(
            work,
            long_cell,
            short_cell,
            long.over(&short),
            Target::AtMost(target),
        );
    }
}

const FROM_DAILY_SKETCHES: &str = "
    SELECT origin, day, ell_estimate(ell_merge(aircraft) OVER (PARTITION BY origin ORDER BY day RANGE 6 PRECEDING))
    FROM";

/// Ways to get the same weeks from `approx_distinct`, which has no frames and no stored state.
const SELF_JOINS: [&str; 4] = [
    "SELECT origin, d.day, approx_distinct(tailnum)
     FROM (SELECT DISTINCT day FROM flights) d JOIN flights f ON f.day BETWEEN d.day - 6 AND d.day GROUP BY 1, 2",
    "SELECT origin, d.last, approx_distinct(tailnum)
     FROM (SELECT day AS last, unnest(range(day - 6, day + 1)) AS day FROM (SELECT DISTINCT day FROM flights)) d
     JOIN flights f ON f.day = d.day GROUP BY 1, 2",
    "SELECT origin, d.last, approx_distinct(tailnum)
     FROM (SELECT day AS last, unnest(range(day - 6, day + 1)) AS day FROM (SELECT DISTINCT day FROM flights)) d
     JOIN (SELECT DISTINCT origin, day, tailnum FROM flights) f ON f.day = d.day GROUP BY 1, 2",
    "SELECT origin, day + value, approx_distinct(tailnum) FROM range(7) CROSS JOIN flights GROUP BY 1, 2",
];

pub(crate) fn queries() -> anyhow::Result<()> {
    let session = Session::new()?;
    session.run(&format!(
        "CREATE EXTERNAL TABLE file STORED AS PARQUET LOCATION '{}/../examples/data/flights.parquet'",
        env!("CARGO_MANIFEST_DIR")
    ));
    session.run("CREATE TABLE flights AS SELECT origin, tailnum, departed_at, departed_at::DATE::INT::BIGINT AS day FROM file");
    let daily =
        "SELECT origin, day, ell_sketch(tailnum) AS aircraft FROM flights GROUP BY origin, day";
    session.run(&format!("CREATE TABLE daily AS {daily}"));

    let time = |sql: &str| race(Clock::Wall, 3, [&mut || _ = session.run(sql)])[0].median();
    let timed = SELF_JOINS.map(|sql| (time(sql), sql));
    let (_, self_join) = timed
        .into_iter()
        .min_by(|a, b| a.0.total_cmp(&b.0))
        .unwrap_or_default();
    let each_row = |call: &str| {
        format!(
            "SELECT {call} OVER (PARTITION BY origin ORDER BY departed_at RANGE INTERVAL '7 days' PRECEDING) FROM flights"
        )
    };

    let report = Report::new("Seven-day counts of the flights, in memory", "Speed-up");
    for (work, ours, peer, target) in [
        (
            "Each day, from stored daily sketches, against the fastest of four self-joins",
            format!("{FROM_DAILY_SKETCHES} daily"),
            self_join.to_owned(),
            Target::AtLeast(20.0),
        ),
        (
            "The same, against a plain count over that frame",
            format!("{FROM_DAILY_SKETCHES} daily"),
            FROM_DAILY_SKETCHES.replace("ell_estimate(ell_merge", "(count") + " daily",
            Target::None,
        ),
        (
            "Against the self-join, making the daily sketches too",
            format!("{FROM_DAILY_SKETCHES} ({daily})"),
            self_join.to_owned(),
            Target::None,
        ),
        (
            "Each row, against the exact COUNT(DISTINCT) OVER",
            each_row("approx_distinct_ell(tailnum)"),
            each_row("count(DISTINCT tailnum)"),
            Target::AtLeast(0.67),
        ),
    ] {
        let [ours, peer] = race(
            Clock::Wall,
            9,
            [&mut || _ = session.run(&ours), &mut || {
                _ = session.run(&peer)
            }],
        );
        report.speed_up(work, 1, &ours, &peer, target);
    }
    Ok(())
}
