//! Several columns at once, and results that are only estimates.

use ell_core::{Params, Sketch, Value};
use ell_timely::{Batch, Error, Span, Window, WindowConfig, WindowDistinct, Windows};
use timely::dataflow::operators::capture::Extract;
use timely::dataflow::operators::{Capture, ToStream};

type Row = (i64, u8, Option<i64>, i64);

/// Runs one worker over items, and gives all that `$stream` has.
macro_rules! run {
    ($items:expr, |$input:ident| $stream:expr) => {{
        let items = $items.clone();
        let captured = timely::example(move |scope| {
            let $input = items.to_stream(scope).container::<Vec<_>>();
            $stream.capture()
        });
        Vec::from_iter(captured.extract().into_iter().flat_map(|(_, items)| items))
    }};
}

/// Busy and quiet by turns, so that a key's panes are now tokens and now registers.
fn rows() -> Vec<Row> {
    let row = |index: i64| {
        let time = index / 1_000 * 300 + (index % 1_000).pow(3) / 3_400_000;
        let user = (index % 7 > 0).then_some(index % 1_500);
        (time, (index % 3) as u8, user, index % 20)
    };
    (0..4_000).map(row).collect()
}

fn config(windows: &Windows) -> WindowConfig<u8> {
    WindowConfig::new(windows.clone()).with_params(Params::with_precision(5).unwrap())
}

#[test]
fn each_column_has_the_results_of_a_job_of_its_own() {
    let (ms, rows) = (Span::millis, rows());
    for windows in [
        Windows::tumbling(ms(50)),
        Windows::sliding(ms(40), ms(5)),
        Windows::sliding(ms(400), ms(3)).and_then(Windows::with_empty_windows),
        Windows::sliding_sizes([ms(5), ms(32), ms(200)], ms(5)),
        Windows::cumulative(Some(ms(100)), ms(7)),
        Windows::sessions(ms(2)),
    ] {
        let windows = windows.unwrap();
        let alone = |value: fn(&Row) -> Option<i64>| {
            let (rows, config) = (
                rows.iter().map(|it| (it.0, it.1, value(it))),
                config(&windows),
            );
            run!(Vec::from_iter(rows), |rows| rows
                .window_distinct(config)
                .results)
        };
        let both = alone(|row| row.2).into_iter().zip(alone(|row| Some(row.3)));
        let expected: Vec<(Window, u8, Vec<Sketch>)> = both
            .map(|((window, key, a), (.., b))| (window, key, vec![a, b]))
            .collect();

        let two = || config(&windows).with_columns(2);
        let config = two();
        let found = run!(rows, |it| it
            .window_distinct(config)
            .sketches_by_column()
            .results);
        assert!(found == expected && found.len() > 20, "{windows}");

        let estimate = |(window, key, sketches): (_, _, Vec<Sketch>)| {
            (
                window,
                key,
                Vec::from_iter(sketches.iter().map(Sketch::estimate)),
            )
        };
        let expected: Vec<_> = expected.into_iter().map(estimate).collect();
        let (config, batches) = (two(), vec![batch(&rows).unwrap()]);
        let found = run!(batches, |it| it
            .window_batches(config)
            .estimates_by_column()
            .results);
        assert!(found == expected, "{windows}");

        let config = two();
        let first = run!(rows, |it| it.window_distinct(config).estimates().results);
        assert!(
            first
                .iter()
                .map(|it| it.2)
                .eq(expected.iter().map(|it| it.2[0]))
        );
    }
}

fn batch(rows: &[Row]) -> Result<Batch<u8>, Error> {
    let column = |cell: fn(&Row) -> i64| Vec::from_iter(rows.iter().map(cell));
    let hashes = |cell| column(cell).iter().map(Value::stable_hash).collect();
    Batch::of_hashes(column(|row| row.0), hashes(|row| row.2.unwrap_or(-1)))?
        .with_nulls(rows.iter().map(|row| row.2.is_none()).collect())?
        .and_hashes(hashes(|row| row.3))?
        .with_keys(vec![0, 1, 2], rows.iter().map(|row| row.1.into()).collect())
}

#[test]
fn rows_with_another_number_of_columns_are_reported() {
    let (windows, rows) = (
        Windows::tumbling(Span::days(1)).unwrap(),
        &rows()[..2].to_vec(),
    );
    let errors = run!(rows, |rows| {
        use timely::dataflow::operators::vec::Map;
        rows.window_distinct(windows)
            .errors
            .map(|it| it.to_string())
    });
    assert!(errors[0].contains("with_columns"), "{errors:?}");
}

#[test]
fn a_window_of_many_keys_leaves_in_bursts_and_in_order() {
    let ms = Span::millis;
    let rows = Vec::from_iter((0..40_000).map(|key: i64| (0_i64, key * 7_919 % 40_000, key)));
    for (windows, each) in [
        (Windows::tumbling(ms(10)), 1),
        (Windows::sliding(ms(10), ms(5)), 2),
        (Windows::cumulative(Some(ms(10)), ms(5)), 2),
        (Windows::sessions(ms(10)), 1),
    ] {
        let (rows, windows) = (rows.clone(), windows.unwrap());
        let captured = timely::example(move |scope| {
            let rows = rows.to_stream(scope).container::<Vec<_>>();
            rows.window_distinct(windows).results.capture()
        });
        let mut keys = Vec::new();
        for event in captured {
            if let timely::dataflow::operators::capture::Event::Messages(_, results) = event {
                assert!(results.len() < 15_000);
                keys.extend(results.into_iter().map(|(_, key, _)| key));
            }
        }
        assert!(keys.into_iter().eq((0..each).flat_map(|_| 0..40_000)));
    }
}
