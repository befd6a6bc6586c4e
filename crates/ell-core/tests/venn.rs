//! Set expressions, against exact sets.

use std::ops::Range;

use ell_core::{Error, HashKind, Params, SetCount, Sketch, Venn, hash};

/// Numbers below a bound, which depend only on the seed.
fn random(seed: u64) -> impl FnMut(u64) -> u64 {
    let mut state = seed << 32;
    move |bound| {
        state += 1;
        hash::integer(state as i64) % bound
    }
}

fn sketch(params: Params, values: Range<u64>) -> Sketch {
    let mut sketch = Sketch::new(params);
    sketch.extend(values);
    sketch
}

/// `sizes` has the number of values for each mask of the sets that they are in.
fn sketches(sizes: &[u64], params: impl Fn(usize) -> Params, trial: u64) -> Vec<Sketch> {
    let of_set = |set| {
        let mut sketch = Sketch::new(params(set));
        for (part, size) in (0..).zip(sizes).filter(|(part, _)| part >> set & 1 == 1) {
            let first: u64 = trial << 40 | part << 32;
            sketch.extend(first..first + size);
        }
        sketch
    };
    (0..sizes.len().ilog2() as usize).map(of_set).collect()
}

fn truth(sizes: &[u64], holds: impl Fn(usize) -> bool) -> i64 {
    (1..sizes.len())
        .filter(|&part| holds(part))
        .map(|part| sizes[part] as i64)
        .sum()
}

fn holds(count: SetCount, truth: i64) -> bool {
    assert!(
        (count.lower..=count.upper).contains(&count.estimate) && count.lower >= 0,
        "{count:?}"
    );
    (count.lower..=count.upper).contains(&truth)
}

type Test = fn([bool; 4]) -> bool;

const EXPRESSIONS: [(&str, Test); 8] = [
    ("(a | b) & c & !d", |[a, b, c, d]| (a || b) && c && !d),
    ("a | b & c", |[a, b, c, _]| a || (b && c)),
    ("a - b | c", |[a, b, c, _]| (a && !b) || c),
    ("a | b - c", |[a, b, c, _]| (a || b) && !c),
    ("a-b-c", |[a, b, c, _]| a && !b && !c),
    ("a - b & c", |[a, b, c, _]| a && !(b && c)),
    ("!(!A | !!b)\n", |[a, b, ..]| a && !b),
    ("d & !d", |_| false),
];

#[test]
fn tokens_give_the_exact_answers() {
    for seed in 0..30 {
        let mut below = random(seed);
        let sizes = Vec::from_iter((0..16).map(|_| below(3) * below(60)));
        let venn = Venn::new(&sketches(
            &sizes,
            |set| Params::with_precision(11 + set as i64).unwrap(),
            seed,
        ))
        .unwrap();
        let figures = |count: SetCount| [count.lower, count.estimate, count.upper];
        for (expression, test) in EXPRESSIONS {
            let expected = truth(&sizes, |part| test([1, 2, 4, 8].map(|set| part & set != 0)));
            assert_eq!(
                figures(venn.count(expression).unwrap()),
                [expected; 3],
                "{expression}"
            );
        }
        for (step, (funnel, frequency)) in
            (1..).zip(venn.funnel().into_iter().zip(venn.frequency()))
        {
            assert_eq!(
                figures(funnel),
                [truth(&sizes, |part| part.trailing_ones() >= step); 3]
            );
            assert_eq!(
                figures(frequency),
                [truth(&sizes, |part| part.count_ones() >= step); 3]
            );
        }
    }
}

#[test]
fn many_tokens_allow_for_those_that_collide() {
    let sizes = [0, 200_000, 200_000, 0, 100_000, 0, 0, 50_000];
    let venn = Venn::new(&sketches(
        &sizes,
        |_| Params::with_precision(20).unwrap(),
        0,
    ))
    .unwrap();
    for (count, truth) in venn.frequency().into_iter().zip([550_000, 50_000, 50_000]) {
        assert!(
            holds(count, truth) && count.upper - count.lower < 250,
            "{count:?}"
        );
    }
}

#[test]
fn the_bounds_hold_in_any_mix_of_sizes_forms_and_parameters() {
    let (mut held, mut asked, mut lost) = (0, 0, 0);
    for seed in 0..300 {
        let mut below = random(seed);
        let (sets, sparsity) = (2 + below(3), 1 + below(4));
        let sizes = Vec::from_iter((0..1 << sets).map(|_| {
            u64::from(below(sparsity) == 0) * (1 + below(9)) * 10u64.pow(below(5) as u32)
        }));
        let params =
            Vec::from_iter((0..sets).map(|_| {
                Params::new(7 + below(5) as i64, 2, [24, 24, 9][below(3) as usize]).unwrap()
            }));
        let venn = Venn::new(&sketches(&sizes, |set| params[set], seed)).unwrap();
        let (funnel, frequency) = (venn.funnel(), venn.frequency());
        for list in [&funnel, &frequency] {
            let falls = |a: &SetCount, b: &SetCount| {
                a.estimate >= b.estimate && a.lower >= b.lower && a.upper >= b.upper
            };
            assert!(list.is_sorted_by(falls), "{list:?}");
        }
        let mut counts = vec![(
            venn.count("a - b").unwrap(),
            truth(&sizes, |part| part & 3 == 1),
        )];
        counts.extend(
            (1..)
                .zip(funnel)
                .map(|(step, it)| (it, truth(&sizes, |part| part.trailing_ones() >= step))),
        );
        counts.extend(
            (1..)
                .zip(frequency)
                .map(|(step, it)| (it, truth(&sizes, |part| part.count_ones() >= step))),
        );
        for (count, truth) in counts {
            (held, asked) = (held + u32::from(holds(count, truth)), asked + 1);
            lost +=
                u32::from(count.lower == 0 && truth > sizes[1..].iter().sum::<u64>() as i64 / 3);
        }
    }
    assert!(
        (94 * asked..99 * asked).contains(&(100 * held)),
        "{held} of {asked}"
    );
    assert!(100 * lost < asked, "{lost} of {asked}");
}

#[test]
fn the_bounds_allow_for_the_noise_in_many_empty_parts() {
    let sizes =
        Vec::from_iter((0..32u32).map(|part| if part.is_power_of_two() { 5_000 } else { 0 }));
    let mut held = [0; 2];
    for trial in 0..200 {
        let venn = Venn::new(&sketches(
            &sizes,
            |_| Params::with_precision(8).unwrap(),
            trial,
        ))
        .unwrap();
        held[0] += u32::from(holds(venn.count("a|b|c|d|e").unwrap(), 25_000));
        held[1] += u32::from(holds(
            venn.count("a&(b|c|d|e) | b&(c|d|e) | c&(d|e) | d&e")
                .unwrap(),
            0,
        ));
    }
    assert!(held.iter().all(|&it| it >= 186), "{held:?}");
}

#[test]
fn eight_sets_are_counted_as_well_as_their_bounds_say() {
    let sizes = Vec::from_iter((0..256u32).map(|part| {
        if part == 255 {
            20_000
        } else {
            4_000 >> part.count_ones()
        }
    }));
    let venn = Venn::new(&sketches(&sizes, |_| Params::DEFAULT, 0)).unwrap();
    for (least, count) in (1..).zip(venn.frequency()) {
        let truth = truth(&sizes, |part| part.count_ones() >= least);
        let width = count.upper - count.lower;
        assert!(
            (count.estimate - truth).abs() < width && width < truth / 6,
            "{count:?} for {truth}"
        );
    }
}

#[test]
fn the_order_and_the_names_of_the_sets_change_nothing() {
    let [web, app, few] = [0..90_000, 60_000..100_000, 59_800..60_100].map(Sketch::from_iter);
    let sets = [
        ("web", &web),
        ("app", &app),
        ("again", &app),
        ("few", &few),
        ("none", &Sketch::default()),
    ];
    let answers = |order: [usize; 5]| {
        let venn = Venn::named(order.map(|it| sets[it])).unwrap();
        let counts = [
            "web & app",
            "app - again",
            "few - again | none",
            "again & !web",
        ]
        .map(|it| venn.count(it).unwrap());
        (counts, venn.frequency())
    };
    for order in [[4, 3, 2, 1, 0], [2, 0, 4, 1, 3]] {
        assert_eq!(answers(order), answers([0, 1, 2, 3, 4]));
    }
}

#[test]
fn a_sketch_given_twice_has_its_own_estimate_but_may_be_of_two_sets() {
    let one = Sketch::from_iter(0..1_000_000);
    let venn = Venn::new([&one, &one]).unwrap();
    assert_eq!(venn.count("a & b").unwrap().estimate, one.estimate());
    let difference = venn.count("a - b").unwrap();
    assert!(
        difference.estimate == 0 && (50..1_000).contains(&difference.upper),
        "{difference:?}"
    );
}

#[test]
fn no_part_of_a_set_is_more_than_its_own_estimate() {
    for trial in 0..40 {
        let precision =
            |set| Params::with_precision([11, 6 + 5 * (trial as i64 % 2)][set]).unwrap();
        let venn = Venn::new(&sketches(&[0, 0, 19_500, 500], precision, trial)).unwrap();
        for count in [venn.count("a & b").unwrap(), venn.funnel()[0]] {
            assert!(
                count.estimate <= 500 && holds(count, count.estimate),
                "{count:?}"
            );
        }
    }
}

#[test]
fn two_sets_agree_with_their_overlap() {
    let [a, b] = [0..1_000_000, 900_000..1_900_000].map(Sketch::from_iter);
    let (both, overlap) = (
        Venn::new([&a, &b]).unwrap().count("a & b").unwrap(),
        a.overlap(&b).unwrap(),
    );
    assert!((both.estimate - overlap.both()).abs() < 20);
    assert!(
        (both.lower - overlap.both_bounds().lower).abs() < 600
            && (both.upper - overlap.both_bounds().upper).abs() < 600
    );
}

#[test]
fn sketches_that_say_nothing_give_wide_bounds() {
    let tiny = Params::new(2, 0, 0).unwrap();
    let mut saturated = Sketch::new(tiny);
    (0..4).for_each(|hash| saturated.insert_hash(hash));
    let (few, saturated) = (sketch(tiny, 0..100), saturated.into_register_form());
    let both = Venn::new([&few, &saturated, &saturated])
        .unwrap()
        .count("a & b")
        .unwrap();
    assert!(
        both.lower == 0 && (100..10_000).contains(&both.upper),
        "{both:?}"
    );

    let [few, many] = [0..50, 0..5_000_000].map(Sketch::from_iter);
    let both = Venn::new([&few, &many]).unwrap().count("a & b").unwrap();
    assert_eq!((both.lower, both.upper), (0, 50));
}

#[test]
fn odd_registers_give_ordered_figures() {
    for seed in 0..300 {
        let mut below = random(seed);
        let t = below(4) as i64;
        let odd = |_| {
            let mut sketch =
                Sketch::new(Params::new(2 + below(5) as i64, t, below(40) as i64).unwrap())
                    .into_register_form();
            let (least, spread, count) = (below(64), 1 + below(20), below(300));
            (0..count).for_each(|_| {
                sketch.insert_hash(below(u64::MAX) >> (least + below(spread)).min(63) | below(512))
            });
            sketch
        };
        let venn = Venn::new(&Vec::from_iter((0..1 + seed % 4).map(odd))).unwrap();
        venn.funnel()
            .into_iter()
            .chain(venn.frequency())
            .for_each(|it| _ = holds(it, 0));
    }
}

#[test]
fn a_fault_is_shown_at_its_place() {
    let venn = Venn::new(&[0..1, 0..2].map(Sketch::from_iter)).unwrap();
    let (deep, long) = ("(".repeat(65) + "a", "a|".repeat(5_000) + "a");
    for (expression, place, cause) in [
        ("", "\"▸\", at character 1", "expected the name"),
        ("a && b", "a &▸& b", "expected the name"),
        ("a and b", "a ▸and b", "expected &, | or -"),
        ("é & c", "▸é", "they are a, b"),
        ("a & (b | a", "a & ▸(b", "never closed"),
        ("(a b)", "(a ▸b)", "or )"),
        ("a)", "a▸)", "closes none"),
        ("!a", "▸!a", "in no set"),
        ("a & !b | !a & !b", "| ▸!a", "in no set"),
        (&deep, "character 65", "limit of 64"),
        (&long, "character 10001", "limit of 10000"),
    ] {
        let message = venn.count(expression).unwrap_err().to_string();
        assert!(
            message.contains(place) && message.contains(cause) && message.len() < 300,
            "{message}"
        );
    }
}

#[test]
fn sketches_that_cannot_meet_are_refused() {
    let one = Sketch::from_iter([1]);
    let mut custom = Sketch::with_hash_kind(Params::DEFAULT, HashKind::Custom);
    assert!(Venn::new([&one, &custom]).is_ok());
    custom.insert_hash(1);
    assert!(matches!(
        Venn::new([&one, &custom]),
        Err(Error::DifferentHash(..))
    ));
    let other_t = sketch(Params::new(11, 1, 9).unwrap(), 0..1);
    assert!(matches!(
        Venn::new([&one, &other_t]),
        Err(Error::DifferentT(..))
    ));
    assert_eq!(Venn::new([&one; 9]).unwrap_err(), Error::TooManySets(9));
    assert!(matches!(
        Venn::named([("a b", &one)]),
        Err(Error::InvalidSetName(_))
    ));
    assert!(Venn::new([]).unwrap().funnel().is_empty());
}
