//! Shapes of window, watermarks and late rows.

use std::collections::BTreeMap;
use std::fs::File;

use arrow::array::AsArray;
use arrow::compute::cast;
use arrow::datatypes::{DataType, Int64Type, TimeUnit};
use ell_core::Sketch;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

use super::events::{Expected, JOB};
use super::{PLAIN, late_rows, rows, stored_sketches};
use crate::support::{FLIGHTS, Run, Scratch};

/// `events` are `time,value` pairs with spaces between them.
fn run(events: &str, flags: &str) -> Run {
    let csv = format!("t,v\n{}\n", events.replace(' ', "\n"));
    Scratch::new()
        .write("in.csv", csv)
        .ell(&format!("window in.csv {PLAIN} {flags}"))
}

fn results(events: &str, flags: &str) -> Vec<String> {
    rows(&run(events, flags).ok())
}

#[test]
fn the_weekly_aircraft_have_the_bytes_of_a_sketch_of_their_rows() {
    const DAY: i64 = 86_400;
    let mut days: BTreeMap<(i64, String), Sketch> = BTreeMap::new();
    let reader = ParquetRecordBatchReaderBuilder::try_new(File::open(FLIGHTS).unwrap()).unwrap();
    for batch in reader.build().unwrap().map(Result::unwrap) {
        let column = |name, to| cast(&batch[name], &to).unwrap();
        let times = column("departed_at", DataType::Timestamp(TimeUnit::Second, None));
        let times = cast(&times, &DataType::Int64).unwrap();
        let (origins, tails) = (
            column("origin", DataType::Utf8),
            column("tailnum", DataType::Utf8),
        );
        let cells = origins
            .as_string::<i32>()
            .iter()
            .zip(tails.as_string::<i32>());
        for (time, (origin, tail)) in times.as_primitive::<Int64Type>().values().iter().zip(cells) {
            let sketch = days
                .entry((time / DAY, origin.unwrap().to_owned()))
                .or_default();
            if let Some(tail) = tail {
                sketch.insert(tail);
            }
        }
    }
    let mut weeks: BTreeMap<(i64, &str), Sketch> = BTreeMap::new();
    for ((day, origin), sketch) in &days {
        for first_day in day - 6..=*day {
            weeks
                .entry((first_day, origin))
                .or_default()
                .merge(sketch)
                .unwrap();
        }
    }
    let expected: Vec<_> = (weeks.into_iter())
        .map(|((day, origin), sketch)| {
            (
                format!("{} {} {origin}", day * DAY, (day + 7) * DAY),
                sketch,
            )
        })
        .collect();

    let scratch = Scratch::new();
    let job = "window FLIGHTS --time departed_at --value tailnum --by origin --size 7d --slide 1d";
    let printed = scratch
        .ell(&format!(
            "{job} --workers 2 --format csv --sketches weeks.parquet"
        ))
        .ok();
    assert!(stored_sketches(&scratch.path("weeks.parquet")) == expected);
    let counts: Vec<_> = expected
        .iter()
        .map(|(label, sketch)| format!("{label} {}", sketch.estimate()))
        .collect();
    assert_eq!(rows(&printed), counts);
    assert!(printed.starts_with("window_start,window_end,origin,estimate\n2012-12-26T00:00:00Z,"));
}

#[test]
fn disordered_input_agrees_with_the_model_for_any_number_of_workers() {
    let (scratch, mut expected) = (Scratch::new(), Expected::default());
    expected.add_input(&scratch, "in", 1, 30);
    assert!(expected.late.len() > 100);
    for workers in [1, 2, 5] {
        let run = scratch.ell(&format!(
            "window in {JOB} --workers {workers} --late late.csv"
        ));
        assert!(run.stderr.contains(&expected.summary()), "{}", run.stderr);
        assert_eq!(rows(&run.ok()), expected.results());
        assert_eq!(late_rows(&scratch.path("late.csv")), expected.late);
    }
}

#[test]
fn each_shape_of_window() {
    assert_eq!(
        results("15,a", "--size 16s --slide 7s"),
        ["0 16 1", "7 23 1", "14 30 1"]
    );
    assert_eq!(results("100,a", "--size 24h --slide 1m").len(), 1440);
    assert_eq!(results("0,a 8,b 4,c", "--gap 5s"), ["0 13 3"]);
    assert_eq!(results("0,a 5,b", "--gap 5s"), ["0 5 1", "5 10 1"]);
    assert_eq!(
        results("2,a 27,a", "--size 10s --empty"),
        ["0 10 1", "10 20 0", "20 30 1"]
    );
    assert_eq!(
        results("1,a 7,b 12,c", "--size 10s --step 5s"),
        ["0 5 1", "0 10 2", "10 15 1", "10 20 1"]
    );
    assert_eq!(results("1,a 17,b", "--step 5s"), ["0 5 1", "0 20 2"]);
    assert_eq!(results("-1,a 2,b", "--size 10s --offset -2s"), ["-2 8 2"]);
}

#[test]
fn days_weeks_and_months_follow_the_calendar() {
    let window = |time: &str, flags: &str| {
        let line = format!("window - --time t --value v --format csv {flags}");
        Scratch::new()
            .pipe(format!("t,v\n{time},a\n"), &line)
            .ok()
            .lines()
            .nth(1)
            .unwrap()
            .to_owned()
    };
    assert_eq!(
        window(
            "2013-03-10 12:00:00",
            "--size 1d --timezone America/New_York"
        ),
        "2013-03-10T00:00:00-05:00,2013-03-11T00:00:00-04:00,1"
    );
    assert_eq!(
        window("2024-02-15", "--size 1w"),
        "2024-02-12T00:00:00Z,2024-02-19T00:00:00Z,1"
    );
    assert_eq!(
        window("2024-02-15", "--size 1mo"),
        "2024-02-01T00:00:00Z,2024-03-01T00:00:00Z,1"
    );
}

#[test]
fn nulls_in_each_column() {
    let run = Scratch::new()
        .write("in.csv", "t,k,v\n1,,a\n2,,b\n3,x,\n,x,c\n")
        .ell(&format!(
            "window in.csv {PLAIN} --by k --size 10s --watermark-delay 0s"
        ));
    assert!(
        run.stderr.contains("4 rows read, 0 late, 1 without a time"),
        "{run:?}"
    );
    assert_eq!(rows(&run.ok()), ["0 10 x 0", "0 10  2"]);
}

#[test]
fn no_rows_give_only_the_header() {
    assert_eq!(
        run("", "--size 1s").ok(),
        "window_start,window_end,estimate\n"
    );
}

#[test]
fn each_shape_has_its_own_rule_for_lateness() {
    let late = |events, shape| results(events, &format!("{shape} --watermark-delay 0s"));
    assert_eq!(late("1,a 10,b 4,c", "--size 10s"), ["0 10 1", "10 20 1"]);
    assert_eq!(late("43200,a 30000,b", "--size 1d"), ["0 86400 2"]);
    assert_eq!(late("10,a 9,b", "--gap 5s"), ["10 15 1"]);
    assert_eq!(
        late("6,a 1,b 11,c 2,d", "--size 10s --step 5s"),
        ["0 10 2", "10 15 1", "10 20 1"]
    );
    assert_eq!(results("1,a 10,b 4,c", "--size 10s"), ["0 10 2", "10 20 1"]);
}

#[test]
fn one_wrong_clock_closes_nothing_and_is_reported() {
    let run = run(
        "100,a 101,b 9000000,c 102,d 103,e",
        "--size 10s --watermark-delay 0s --max-skew 60s",
    );
    let report =
        "0 late, 0 without a time, 1 ahead by more than --max-skew (up to 1970-04-15T04:00:00Z)";
    assert!(run.stderr.contains(report), "{run:?}");
    assert_eq!(rows(&run.ok()), ["100 110 4", "9000000 9000010 1"]);
}

#[test]
fn flags_that_make_no_sense_are_refused() {
    for (flags, word) in [
        ("", "--size"),
        ("--slide 1s --step 1s", "--slide"),
        ("--gap 1s --size 1s", "--gap"),
        ("--size 10", "10"),
        ("--size 0s", "size"),
        ("--size 1s --slide 2s", "slide"),
        ("--size 1s --max-skew 1s", "--watermark-delay"),
        ("--size 1s --watermark-delay 1mo", "1mo"),
        ("--size 1s --workers 0", "--workers"),
        ("--size 1s --workers 100000", "at most 256"),
        ("--size 1s --process 0", "--hosts"),
        ("--size 1s --late in.csv", "both name in.csv"),
    ] {
        run("1,a", flags).fails(2, &[word]);
    }
    run("1,a", "--size 1s --by nothing").fails(1, &["nothing", "in.csv"]);
}
