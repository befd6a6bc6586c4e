use ell_core::{Bounds, Params, Sketch};

use crate::testing::Random;

#[test]
fn each_count_to_30_000_is_within_four_standard_errors() {
    let mut sketch = Sketch::default();
    let allowed = 4.0 * Params::DEFAULT.relative_error();
    for count in 1..=30_000 {
        sketch.insert(count);
        let error = sketch.unrounded_estimate() / count as f64 - 1.0;
        assert!(error.abs() < allowed, "{count}: {error}");
        assert_eq!(
            sketch.estimate(),
            sketch.unrounded_estimate().round() as i64
        );
    }
}

#[test]
fn bounds_are_tight_while_there_are_tokens() {
    let sketch: Sketch = (0..1_024).collect();
    assert_eq!(
        sketch.bounds(0.95),
        Ok(Bounds {
            lower: 1_024,
            upper: 1_024
        })
    );
    assert_eq!(
        sketch.bounds(0.9999),
        Ok(Bounds {
            lower: 1_024,
            upper: 1_025
        })
    );
    assert_eq!(
        Sketch::default().bounds(0.95),
        Ok(Bounds { lower: 0, upper: 0 })
    );
}

#[test]
fn bounds_hold_the_truth_as_often_as_they_say() {
    const TRIALS: usize = 2_000;
    let mut random = Random(20);
    // Just past the tokens, where the error is least; with full registers; and many tokens.
    for (p, count, trials) in [
        (11, 1_100, TRIALS),
        (8, 2_000, TRIALS),
        (6, 20_000, TRIALS),
        (17, 60_000, 200),
    ] {
        let held = (0..trials).filter(|_| {
            let mut sketch = Sketch::new(Params::with_precision(p).unwrap());
            sketch.insert_hashes(&random.hashes(count));
            let bounds = sketch.bounds(0.95).unwrap();
            (bounds.lower..=bounds.upper).contains(&(count as i64))
        });
        let share = held.count() as f64 / trials as f64;
        let most = if trials == TRIALS { 0.965 } else { 1.0 };
        assert!(
            (0.935..=most).contains(&share),
            "p = {p}, {count} values: {share}"
        );
    }
}

#[test]
fn saturated_registers_give_the_largest_count() {
    let params = Params::DEFAULT;
    let register = (52u32 * 4) << 24 | 0xff_ffff;
    let sketch = Sketch::from_registers(params, &register.to_le_bytes().repeat(2_048)).unwrap();
    assert_eq!(sketch.unrounded_estimate(), f64::INFINITY);
    assert_eq!(sketch.estimate(), i64::MAX);
    assert_eq!(sketch.bounds(0.95).unwrap().upper, i64::MAX);
}

#[test]
fn any_possible_state_has_an_estimate_within_its_bounds() {
    let mut random = Random(21);
    for case in 0..3_000 {
        let mut sketch = Sketch::new(random.params(case as u8 % 4, 5));
        let count = 1 + (random.below(5_000) >> random.below(12));
        sketch.insert_hashes(&random.awkward_hashes(count));
        let bounds = sketch.bounds(0.95).unwrap();
        assert!(sketch.unrounded_estimate() > 0.0, "case {case}");
        assert!(
            (bounds.lower..=bounds.upper).contains(&sketch.estimate()),
            "case {case}"
        );
    }
}
