//! The operators against the naive model, on random shapes, disorder and worker counts.

use ell_core::{Params, Sketch};
use ell_timely::{Window, WindowConfig};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::job::{Form, Key, Outcome, Row, Step, run};
use crate::model::{Model, Shape};

pub(crate) fn seeded(cases: u32) -> ProptestConfig {
    let cases = std::env::var("PROPTEST_CASES").map_or(cases, |text| text.parse().unwrap());
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    }
}

/// So coarse that nine values turn tokens into registers.
fn params() -> Params {
    Params::with_precision(4).unwrap()
}

pub(crate) fn models() -> impl Strategy<Value = Model> {
    let shapes = prop_oneof![
        (1..20_i64).prop_map(|size| Shape::Sliding { size, slide: size }),
        (1..12_i64, 0..30_i64).prop_map(|(slide, more)| Shape::Sliding {
            size: slide + more,
            slide
        }),
        (1..12_i64, [0..30_i64, 0..30, 0..30]).prop_map(|(slide, more)| Shape::Sizes {
            sizes: more.map(|more| slide + more),
            slide
        }),
        (1..12_i64, proptest::option::weighted(0.7, 0..30_i64)).prop_map(|(step, more)| {
            Shape::Cumulative {
                period: more.map(|more| step + more),
                step,
            }
        }),
        (1..12_i64).prop_map(|gap| Shape::Sessions { gap }),
    ];
    (shapes, -25..25_i64, any::<bool>()).prop_map(|(shape, offset, empty)| Model {
        shape,
        offset,
        empty,
    })
}

fn forms() -> impl Strategy<Value = Form> {
    prop_oneof![
        Just(Form::Records),
        Just(Form::Hashes),
        Just(Form::Sketches(params()))
    ]
}

/// One input's rows in chunks. Time drifts upwards through zero, with jitter and a few leaps.
fn inputs() -> impl Strategy<Value = Vec<Vec<Row>>> {
    let key = prop_oneof![3 => Just(Some('a')), 2 => proptest::option::of(proptest::char::range('b', 'e'))];
    let advance = prop_oneof![20 => 0..3_i64, 1 => 10..50_i64];
    let row = (
        advance,
        0..20_i64,
        key,
        proptest::option::weighted(0.9, 0..40_u32),
    );
    let delay = proptest::option::weighted(0.85, 0..25_i64);
    (vec(vec(row, 0..16), 3), delay).prop_map(|(chunks, delay)| {
        let (mut clock, mut watermark) = (-40, i64::MIN);
        let mut next = |(advance, jitter, key, value): (i64, i64, Key, Option<u32>)| {
            clock = (clock + advance).min(250);
            let row = Row {
                time: clock - jitter,
                key,
                value,
                watermark,
            };
            watermark = delay.map_or(watermark, |delay| watermark.max(row.time - delay));
            row
        };
        chunks
            .into_iter()
            .map(|chunk| chunk.into_iter().map(&mut next).collect())
            .collect()
    })
}

/// Sends each chunk, with `between` after all but the last.
fn scripts(inputs: &[Vec<Vec<Row>>], from: usize, between: &[Step]) -> Vec<Vec<Step>> {
    let script = |chunks: &Vec<Vec<Row>>| {
        let sends: Vec<_> = chunks[from..]
            .iter()
            .map(|rows| between.iter().cloned().chain([Step::Send(rows.clone())]))
            .collect();
        sends.into_iter().flatten().skip(between.len()).collect()
    };
    inputs.iter().map(script).collect()
}

type Expected = (Vec<(Window, Key, Vec<u8>)>, Vec<Row>);

fn expected(model: &Model, form: Form, inputs: &[Vec<Vec<Row>>]) -> Expected {
    let mut rows = inputs.concat().concat();
    rows.sort();
    let sketch = |rows: Vec<Row>| {
        let mut sketch = Sketch::new(params());
        for row in rows {
            match form {
                Form::Sketches(params) => sketch.merge(&row.sketch(params)).unwrap(),
                _ => sketch.extend(row.value),
            }
        }
        sketch.to_bytes()
    };
    let results = model.results(&rows).into_iter();
    let results = results
        .map(|(window, key, rows)| (window, key, sketch(rows)))
        .collect();
    rows.retain(|row| model.is_late(row));
    (results, rows)
}

fn observed(outcome: &Outcome, epochs: u64) -> Expected {
    assert_eq!(outcome.errors, []);
    let results = outcome.results.iter().filter(|(at, _)| at.epoch() < epochs);
    let results = results.map(|(at, (window, key, sketch))| {
        assert_eq!(at.watermark(), window.end - 1);
        (*window, *key, sketch.to_bytes())
    });
    let late = outcome.late.iter().filter(|(at, _)| at.epoch() < epochs);
    (results.collect(), late.map(|(_, row)| *row).collect())
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn results_and_late_rows_equal_the_models(
        model in models(), form in forms(), inputs in vec(inputs(), 1..4), workers in 1..4_usize,
    ) {
        let windows = model.windows();
        for row in inputs.concat().concat() {
            prop_assert_eq!(windows.is_late(row.time, row.watermark), model.is_late(&row));
        }
        let config = WindowConfig::new(windows).with_params(params());
        let outcome = run(config, form, workers, scripts(&inputs, 0, &[]));
        prop_assert_eq!(observed(&outcome, 1), expected(&model, form, &inputs));
    }

    /// No input waits for a snapshot, so epochs overlap in flight.
    #[test]
    fn a_job_restored_onto_other_workers_emits_exactly_the_rest(
        model in models(), form in forms(), inputs in vec(inputs(), 1..4),
        workers in 1..4_usize, new_workers in 1..5_usize, epoch in 0..2_u64,
    ) {
        let expected = expected(&model, form, &inputs);
        let config = WindowConfig::new(model.windows()).with_params(params());
        let whole = run(config.clone(), form, workers, scripts(&inputs, 0, &[Step::NextEpoch]));
        prop_assert_eq!(&observed(&whole, 3), &expected);

        let snapshots = whole.snapshots_of(epoch);
        let (mut results, mut late) = observed(&whole, epoch + 1);
        let closed = expected.0.iter().filter(|result| result.0.end <= snapshots[0].watermark());
        prop_assert_eq!(results.len(), closed.count());

        let config = config.restore(&snapshots).unwrap();
        let rest = run(config, form, new_workers, scripts(&inputs, epoch as usize + 1, &[]));
        let (more_results, more_late) = observed(&rest, 1);
        results.extend(more_results);
        late.extend(more_late);
        late.sort();
        prop_assert_eq!((results, late), expected);
    }
}
