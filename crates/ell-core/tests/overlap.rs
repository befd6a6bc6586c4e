//! Overlaps against sets whose parts are known.

use ell_core::{Bounds, Overlap, Params, Sketch};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

type Shape = (u8, u8, u8);
const DEFAULT: Shape = (2, 24, 11);
const SMALL: Shape = (2, 24, 8);

fn recorded((t, d, p): Shape, values: std::ops::Range<u64>) -> Sketch {
    let mut sketch = Sketch::new(Params::new(p, t, d).unwrap());
    sketch.extend(values);
    sketch
}

/// Sketches of two sets with these numbers of values only in A, only in B, and in both.
fn pair(shapes: [Shape; 2], [only_a, only_b, both]: [u64; 3], trial: u64) -> (Sketch, Sketch) {
    let shared = (trial << 32) + only_a;
    let a = recorded(shapes[0], shared - only_a..shared + both);
    (a, recorded(shapes[1], shared..shared + both + only_b))
}

fn sizes(overlap: &Overlap) -> [i64; 3] {
    [overlap.only_a(), overlap.only_b(), overlap.both()]
}

fn bounds(overlap: &Overlap) -> [Bounds; 3] {
    [
        overlap.only_a_bounds(),
        overlap.only_b_bounds(),
        overlap.both_bounds(),
    ]
}

fn saturated((t, d, p): Shape) -> Sketch {
    let mut sketch = Sketch::new(Params::new(p, t, d).unwrap());
    for zeros in 0..=64 - p - t {
        let high = (1 << 63 >> zeros) >> (p + t) << (p + t);
        (0..1 << (p + t)).for_each(|low| sketch.insert_hash(high | low));
    }
    assert_eq!(sketch.estimate(), i64::MAX);
    sketch
}

#[test]
fn tokens_are_all_but_exact() {
    for parts in [
        [60, 60, 40],
        [100, 100, 0],
        [0, 900, 1],
        [1, 1, 1_000],
        [0, 0, 1],
    ] {
        let (a, b) = pair([DEFAULT; 2], parts, 0);
        let overlap = a.overlap(&b).unwrap();
        for ((size, bounds), truth) in sizes(&overlap).iter().zip(bounds(&overlap)).zip(parts) {
            for figure in [*size, bounds.lower, bounds.upper] {
                assert_eq!(figure, truth as i64, "{parts:?}: {size} {bounds:?}");
            }
        }
        assert!(
            (overlap.jaccard() - parts[2] as f64 / parts.iter().sum::<u64>() as f64).abs() < 1e-4
        );
    }
}

#[test]
fn a_sketch_with_itself_gives_its_own_estimate() {
    for shape in [DEFAULT, (0, 0, 4), (3, 55, 2)] {
        for count in [0, 1, 700, 3_000, 200_000] {
            let sketch = recorded(shape, 0..count);
            let overlap = sketch.overlap(&sketch).unwrap();
            assert_eq!(sizes(&overlap), [0, 0, sketch.estimate()]);
            assert_eq!(overlap.jaccard(), 1.0);
        }
    }
}

#[test]
fn an_empty_sketch_shares_nothing_whatever_its_parameters() {
    let (empty, full) = (recorded((0, 0, 4), 0..0), recorded(DEFAULT, 0..50_000));
    let overlap = full.overlap(&empty).unwrap();
    assert_eq!(sizes(&overlap), [full.estimate(), 0, 0]);
    let [only_a, only_b, both] = bounds(&overlap);
    assert_eq!(
        (only_a, only_b.upper, both.upper),
        (full.bounds(0.95).unwrap(), 0, 0)
    );
    assert_eq!(overlap.jaccard(), 0.0);
    assert_eq!(
        sizes(&empty.overlap(&full).unwrap()),
        [0, full.estimate(), 0]
    );
}

#[test]
fn sketches_that_cannot_merge_cannot_overlap() {
    let ours = recorded(DEFAULT, 0..10);
    let imported = Sketch::from_registers(ours.params(), &ours.to_registers()).unwrap();
    for other in [recorded((1, 9, 11), 0..10), imported] {
        assert!(ours.clone().merge(&other).is_err());
        assert!(ours.overlap(&other).is_err());
    }
}

#[test]
fn a_saturated_sketch_holds_everything() {
    let (full, some) = (saturated(SMALL), recorded(SMALL, 0..5_000));
    let overlap = full.overlap(&some).unwrap();
    assert_eq!(sizes(&overlap), [i64::MAX, 0, some.estimate()]);
    assert_eq!((overlap.jaccard(), overlap.both_bounds().lower), (0.0, 0));
    let overlap = full.overlap(&full).unwrap();
    assert_eq!(
        (sizes(&overlap), overlap.jaccard()),
        ([0, 0, i64::MAX], 1.0)
    );
    assert!(
        bounds(&overlap)
            .iter()
            .all(|bounds| bounds.lower <= bounds.upper)
    );
}

#[test]
fn a_tiny_set_against_a_huge_one_is_said_to_be_unknown() {
    let (a, b) = pair([(2, 24, 4); 2], [5, 1_000_000, 0], 0);
    let both = a.overlap(&b).unwrap().both_bounds();
    assert_eq!((both.lower, both.upper), (0, 5));
}

#[test]
fn the_error_is_well_below_that_of_inclusion_exclusion() {
    let (mut joint, mut naive) = (0.0, 0.0);
    for trial in 0..200 {
        let (a, b) = pair([SMALL; 2], [45_000, 45_000, 5_000], trial);
        let mut union = a.clone();
        union.merge(&b).unwrap();
        joint += (a.overlap(&b).unwrap().both() as f64 - 5_000.0).powi(2);
        naive += ((a.estimate() + b.estimate() - union.estimate()) as f64 - 5_000.0).powi(2);
    }
    // The table for p = 11 has 5.6 %, and eight times fewer registers make that 15.8 %.
    assert!((joint / 200.0).sqrt() / 5_000.0 < 0.174, "{joint}");
    assert!(joint < 0.45 * naive, "{joint} {naive}");
}

#[test]
fn bounds_hold_the_truth_and_are_not_idly_wide() {
    let cases = [
        ([SMALL; 2], [5_000, 5_000, 5_000]),
        ([SMALL; 2], [9_900, 9_900, 100]),
        ([SMALL; 2], [5_000, 5_000, 0]),
        ([SMALL; 2], [20_000, 200, 200]),
        ([SMALL; 2], [20, 3, 20_000]),
        ([SMALL; 2], [100, 100, 100]),
        ([SMALL; 2], [200, 200, 2]),
        ([SMALL; 2], [50, 3_000, 50]),
        ([SMALL; 2], [2, 500, 1]),
        ([SMALL; 2], [1, 1_400, 10]),
        ([(2, 24, 10), (2, 24, 7)], [450, 60, 1_200]),
        ([SMALL, (2, 8, 6)], [3_000, 3_000, 3_000]),
        ([(2, 24, 6), (2, 16, 10)], [1_000, 0, 4_000]),
        ([(0, 0, 8); 2], [3_000, 3_000, 3_000]),
    ];
    for (shapes, parts) in cases {
        // Small sets are quick, so they get more.
        let trials = if parts.iter().sum::<u64>() < 4_000 {
            2_000
        } else {
            1_000
        };
        let (mut held, mut widths, mut squares) = ([0; 3], [0.0; 3], [0.0; 3]);
        for trial in 0..trials {
            let (a, b) = pair(shapes, parts, trial);
            let overlap = a.overlap(&b).unwrap();
            for (part, bounds) in bounds(&overlap).iter().enumerate() {
                let truth = parts[part] as f64;
                held[part] += u64::from((bounds.lower..=bounds.upper).contains(&(truth as i64)));
                widths[part] += (bounds.upper - bounds.lower) as f64 / trials as f64;
                squares[part] += (sizes(&overlap)[part] as f64 - truth).powi(2) / trials as f64;
            }
        }
        let report = format!(
            "{shapes:?} {parts:?}: {held:?} {widths:.1?} {:.1?}",
            squares.map(f64::sqrt)
        );
        assert!(
            held.iter().all(|&held| held * 100 >= 93 * trials),
            "{report}"
        );
        // A normal error would need 3.92 standard errors.
        let mut clear_of_zero = (0..3).filter(|&part| parts[part] as f64 > widths[part]);
        assert!(
            clear_of_zero.all(|part| widths[part] < 4.5 * squares[part].sqrt() + 2.0),
            "{report}"
        );
    }
}

fn any_shapes() -> impl Strategy<Value = [Shape; 2]> {
    let shape = |t: u8| (Just(t), 0..=58 - t, 2..=10_u8);
    (0..=3_u8).prop_flat_map(move |t| [shape(t), shape(t)])
}

fn check_consistency(a: &Sketch, b: &Sketch) {
    let (overlap, mirrored) = (a.overlap(b).unwrap(), b.overlap(a).unwrap());
    let [only_a, only_b, both] = sizes(&overlap);
    assert!(
        both <= a.estimate().min(b.estimate()) && only_a <= a.estimate() && only_b <= b.estimate()
    );
    assert!((0.0..=1.0).contains(&overlap.jaccard()));
    for (size, bounds) in sizes(&overlap).into_iter().zip(bounds(&overlap)) {
        assert!(
            0 <= bounds.lower && bounds.lower <= size && size <= bounds.upper,
            "{size} {bounds:?}"
        );
    }
    assert_eq!(sizes(&mirrored), [only_b, only_a, both]);
    assert_eq!(mirrored.both_bounds(), overlap.both_bounds());
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 500,
        rng_seed: RngSeed::Fixed(5),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_two_sets_give_consistent_figures(shapes in any_shapes(), logs in [-2.0..16.0_f64, -2.0..16.0, -2.0..16.0], trial: u16) {
        let (a, b) = pair(shapes, logs.map(|log| log.exp2() as u64), trial.into());
        check_consistency(&a, &b);
    }

    #[test]
    fn improbable_hashes_give_consistent_figures(
        shapes in any_shapes(),
        hashes in prop::collection::vec((any::<u64>(), 0..64_u32, 1..4_u8), 0..400),
        least_shift in 0..64_u32,
    ) {
        let mut sketches = shapes.map(|shape| recorded(shape, 0..0));
        for (hash, shift, sides) in hashes {
            for side in (0..2).filter(|side| sides >> side & 1 == 1) {
                sketches[side].insert_hash(hash >> shift.max(least_shift));
            }
        }
        check_consistency(&sketches[0], &sketches[1]);
    }
}
