//! Inputs on which other systems have gone wrong, and the stated limits.

use ell_core::{HashKind, Params, Sketch};
use ell_timely::{Batch, Error, Span, TIME_RANGE, WindowConfig, WindowDistinct, Windows};
use timely::dataflow::operators::capture::Extract;
use timely::dataflow::operators::vec::Map;
use timely::dataflow::operators::{Capture, Input, Inspect, Probe, ToStream};

use crate::job::{Form, Row, Step, run, run_rows};

const fn ms(count: i64) -> Span {
    Span::millis(count)
}

fn tens() -> Windows {
    Windows::tumbling(ms(10)).unwrap()
}

#[test]
fn a_slide_need_not_divide_the_size() {
    let outcome = run_rows(
        Windows::sliding(ms(16), ms(7)).unwrap(),
        &[Row::new(15, 'a')],
    );
    assert_eq!(outcome.counts(), [(0, 16, 1), (7, 23, 1), (14, 30, 1)]);
}

#[test]
fn negative_times_round_down() {
    let rows = [
        Row::new(-11, 'a'),
        Row::new(-10, 'b'),
        Row::new(-1, 'c'),
        Row::new(0, 'd'),
    ];
    assert_eq!(
        run_rows(tens(), &rows).counts(),
        [(-20, -10, 1), (-10, 0, 2), (0, 10, 1)]
    );
}

#[test]
fn null_values_give_zero_and_null_keys_are_a_group() {
    let rows = [
        Row {
            value: None,
            ..Row::new(1, 'a')
        },
        Row::new(2, 'a').of(None),
    ];
    let outcome = run_rows(tens(), &rows);
    let counts = outcome
        .results
        .iter()
        .map(|(_, (_, key, sketch))| (*key, sketch.estimate()));
    assert_eq!(counts.collect::<Vec<_>>(), [(None, 1), (Some('K'), 0)]);
}

#[test]
fn a_row_between_two_sessions_joins_them() {
    let rows = [Row::new(0, 'a'), Row::new(8, 'b'), Row::new(4, 'c')];
    assert_eq!(
        run_rows(Windows::sessions(ms(5)).unwrap(), &rows).counts(),
        [(0, 13, 3)]
    );
}

#[test]
fn rows_exactly_one_gap_apart_are_in_different_sessions() {
    let rows = [Row::new(5, 'b'), Row::new(0, 'a'), Row::new(10, 'c')];
    let outcome = run_rows(Windows::sessions(ms(5)).unwrap(), &rows);
    assert_eq!(outcome.counts(), [(0, 5, 1), (5, 10, 1), (10, 15, 1)]);
}

#[test]
fn empty_windows_are_zeros() {
    let outcome = run_rows(
        tens().with_empty_windows().unwrap(),
        &[Row::new(2, 'a'), Row::new(27, 'a')],
    );
    assert_eq!(outcome.counts(), [(0, 10, 1), (10, 20, 0), (20, 30, 1)]);
}

#[test]
fn empty_windows_follow_a_watermark_that_outruns_the_rows() {
    let script = vec![
        Step::Send(vec![Row::new(2, 'a')]),
        Step::Advance(35),
        Step::Settle,
    ];
    let outcome = run(
        tens().with_empty_windows().unwrap(),
        Form::Records,
        2,
        vec![script],
    );
    assert_eq!(outcome.counts(), [(0, 10, 1), (10, 20, 0), (20, 30, 0)]);
}

#[test]
fn a_row_for_a_closed_window_goes_to_the_late_stream() {
    let late = Row::new(4, 'b').under(10);
    let outcome = run_rows(tens(), &[Row::new(3, 'a'), late]);
    assert_eq!(outcome.counts(), [(0, 10, 1)]);
    assert_eq!(
        outcome.late.iter().map(|(_, row)| *row).collect::<Vec<_>>(),
        [late]
    );
}

#[test]
fn a_row_far_behind_the_watermark_counts_while_its_window_is_open() {
    let hour = 3_600_000;
    let rows = [
        Row::new(12 * hour, 'a'),
        Row::new(8 * hour, 'b').under(12 * hour - 30_000),
    ];
    let outcome = run_rows(Windows::tumbling(Span::days(1)).unwrap(), &rows);
    assert_eq!(outcome.counts(), [(0, 24 * hour, 2)]);
}

#[test]
fn cumulative_windows_grow_and_reset() {
    let rows = [Row::new(1, 'a'), Row::new(7, 'b'), Row::new(12, 'c')];
    let outcome = run_rows(Windows::cumulative(Some(ms(10)), ms(5)).unwrap(), &rows);
    assert_eq!(
        outcome.counts(),
        [(0, 5, 1), (0, 10, 2), (10, 15, 1), (10, 20, 1)]
    );
    let outcome = run_rows(Windows::cumulative(None, ms(5)).unwrap(), &rows);
    assert_eq!(outcome.counts(), [(0, 5, 1), (0, 10, 2), (0, 15, 3)]);
}

#[test]
fn windows_close_before_the_input_ends_though_a_worker_has_none() {
    let guards = timely::execute(timely::Config::process(2), |worker| {
        let closed = std::rc::Rc::new(std::cell::Cell::new(0));
        let seen = closed.clone();
        let (mut input, probe) = worker.dataflow::<u64, _, _>(|scope| {
            let (input, rows) = scope.new_input::<Vec<(i64, u8, u8)>>();
            let results = rows.window_distinct(tens()).results;
            (
                input,
                results.inspect(move |_| seen.set(seen.get() + 1)).probe().0,
            )
        });
        if worker.index() == 0 {
            (0..8).for_each(|key| input.send((3, key, 1)));
            input.send((12, 0, 1));
        }
        input.advance_to(10);
        worker.step_or_park_while(None, || probe.less_than(&10));
        closed.get()
    });
    assert_eq!(
        guards
            .unwrap()
            .join()
            .into_iter()
            .map(Result::unwrap)
            .sum::<u32>(),
        8
    );
}

#[test]
fn ten_thousand_years_between_two_rows_cost_nothing() {
    let rows = [
        Row::new(TIME_RANGE.start, 'a'),
        Row::new(TIME_RANGE.end - 1, 'b'),
    ];
    for (windows, results) in [
        (Windows::sliding(ms(3), ms(1)), 6),
        (Windows::cumulative(None, ms(1)), 2),
        (Windows::cumulative(Some(Span::years(1)), ms(1)), 3),
        (Windows::sessions(ms(1)), 2),
        (
            Windows::tumbling(Span::years(10_000))
                .unwrap()
                .with_timezone("Asia/Tokyo"),
            2,
        ),
    ] {
        assert_eq!(run_rows(windows.unwrap(), &rows).results.len(), results);
    }
}

#[test]
fn too_many_empty_windows_are_reported_and_skipped() {
    let far = 1_000_000_000_000;
    let rows = [Row::new(0, 'a'), Row::new(far, 'b')];
    for (windows, counts) in [
        (Ok(tens()), vec![1, 1]),
        (Windows::cumulative(None, ms(10)), vec![1, 2]),
        (Windows::cumulative(Some(ms(20)), ms(10)), vec![1, 1, 1, 1]),
    ] {
        let outcome = run_rows(windows.unwrap().with_empty_windows().unwrap(), &rows);
        assert_eq!(
            outcome
                .counts()
                .iter()
                .map(|result| result.2)
                .collect::<Vec<_>>(),
            counts
        );
        let [(_, Error::TooManyEmptyWindows(stretch))] = outcome.errors[..] else {
            panic!("{:?}", outcome.errors);
        };
        assert!(stretch.start <= 30 && stretch.end >= far, "{stretch}");
    }
}

#[test]
fn a_time_out_of_range_is_reported() {
    let times = [i64::MIN, TIME_RANGE.start - 1, TIME_RANGE.end, i64::MAX];
    let mut rows = times.map(|time| Row::new(time, 'a')).to_vec();
    rows.insert(2, Row::new(TIME_RANGE.end - 1, 'b'));
    let outcome = run_rows(Windows::tumbling(Span::weeks(1)).unwrap(), &rows);
    let errors: Vec<_> = outcome
        .errors
        .iter()
        .map(|(_, error)| error.clone())
        .collect();
    assert_eq!(errors, times.map(Error::TimeOutOfRange));
    assert_eq!(
        outcome
            .counts()
            .iter()
            .map(|result| result.2)
            .collect::<Vec<_>>(),
        [1]
    );
}

#[test]
fn a_burst_of_results_is_spread_over_steps() {
    let rows: Vec<_> = (0..2_000).map(|user| (0, (), user)).collect();
    let windows = Windows::sliding(ms(1_000), ms(1)).unwrap();
    timely::execute_directly(|worker| {
        let emitted = std::rc::Rc::new(std::cell::Cell::new(0));
        let seen = emitted.clone();
        worker.dataflow::<i64, _, _>(|scope| {
            let rows = rows.to_stream(scope).container::<Vec<(i64, (), i32)>>();
            rows.window_distinct(windows)
                .results
                .inspect(move |_| seen.set(seen.get() + 1));
        });
        let mut total = 0;
        while worker.has_dataflows() {
            worker.step();
            assert!(emitted.get() < 200);
            total += emitted.take();
        }
        assert_eq!(total, 1_000);
    });
}

#[test]
fn sketches_that_cannot_merge_are_reported_and_the_rest_count() {
    let filled = |mut sketch: Sketch, value: u8| {
        sketch.insert(value);
        sketch
    };
    let other_t = Params::new(11, 1, 9).unwrap();
    let rows = vec![
        (1, (), filled(Sketch::new(other_t), 1)),
        (2, (), filled(Sketch::default(), 2)),
        (
            3,
            (),
            filled(Sketch::with_hash_kind(Params::DEFAULT, HashKind::Custom), 3),
        ),
        (4, (), Sketch::new(other_t)),
        (-1, (), filled(Sketch::default(), 5)),
    ];
    let merge = |config: WindowConfig<()>| {
        let rows = rows.clone();
        timely::example(|scope| {
            let out = rows
                .to_stream(scope)
                .container::<Vec<_>>()
                .window_merge(config);
            let errors = out.errors.map(|error| error.to_string());
            (out.results.capture(), out.late.capture(), errors.capture())
        })
    };

    let (results, late, errors) = merge(tens().into());
    assert_eq!(results.extract()[0].1[0].2, rows[1].2);
    assert_eq!(late.extract()[0].1, rows[4..]);
    assert_eq!(
        errors.extract()[0].1,
        [
            "the sketch at time 1 cannot be merged: it has t=1, and these windows count with t=2",
            "the sketch at time 3 cannot be merged: it was made with a custom hash, \
             and these windows count with a standard hash",
        ]
    );
    let (results, ..) = merge(WindowConfig::new(tens()).with_hash_kind(HashKind::Custom));
    assert_eq!(results.extract()[0].1[0].2, rows[2].2);
}

#[test]
fn unusable_windows_are_refused_with_the_cause() {
    let sessions = || Windows::sessions(ms(5)).unwrap();
    for (windows, cause) in [
        (Windows::tumbling(ms(0)), "size must be more than zero"),
        (
            Windows::sliding(ms(5), ms(-1)),
            "slide must be more than zero",
        ),
        (Windows::sliding(ms(5), ms(6)), "in no window"),
        (
            Windows::sliding(Span::days(30), Span::months(1)),
            "in no window",
        ),
        (
            Windows::sliding(Span::days(1), ms(1)),
            "86400000 slides of 1ms, and the most is 1000000",
        ),
        (Windows::tumbling(Span::years(i64::MAX)), "10,000 years"),
        (
            Windows::cumulative(Some(ms(5)), ms(6)),
            "longer than the size",
        ),
        (Windows::sessions(Span::months(1)), "vary in length"),
        (sessions().with_offset(ms(1)), "no offset"),
        (sessions().with_empty_windows(), "none is empty"),
        (tens().with_offset(Span::months(1)), "every so many months"),
        (tens().with_timezone("Mars/Olympus"), "unknown time zone"),
        (tens().with_timezone("+05:30pm"), "unknown time zone"),
    ] {
        let message = windows.unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn a_batch_whose_columns_do_not_fit_is_refused() {
    let batch = || Batch::of_hashes(vec![1, 2], vec![7, 8]).unwrap();
    assert!(Batch::of_hashes(vec![1], vec![]).is_err());
    assert!(batch().with_nulls(vec![true]).is_err());
    assert!(batch().with_watermarks(vec![]).is_err());
    assert!(batch().with_keys(vec!['a'], vec![0]).is_err());
    assert!(batch().with_keys(vec!['a'], vec![0, 1]).is_err());
}
