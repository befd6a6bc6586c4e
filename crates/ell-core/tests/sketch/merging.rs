use ell_core::{
    AtomicSketch, CountingSketch, Error, HashKind, MartingaleSketch, MergeQueue, Params, Sketch,
};

use crate::testing::Random;

fn record(params: Params, hashes: &[u64]) -> Sketch {
    let mut sketch = Sketch::new(params);
    hashes.iter().for_each(|&hash| sketch.insert_hash(hash));
    sketch
}

fn of_range(p: u8, values: std::ops::RangeInclusive<i64>) -> Sketch {
    let mut sketch = Sketch::new(Params::with_precision(p).unwrap());
    sketch.extend(values);
    sketch
}

fn some_part(random: &mut Random, t: u8) -> (Params, Vec<u64>) {
    let params = random.params(t, 9);
    let count = 1 + (random.below(2_000) >> random.below(10));
    (params, random.awkward_hashes(count))
}

#[test]
fn merging_in_any_order_equals_recording_directly() {
    let mut random = Random(10);
    for case in 0..2_000 {
        let t = case as u8 % 4;
        let parts: Vec<_> = (0..3).map(|_| some_part(&mut random, t)).collect();
        let least = |of: fn(Params) -> u8| parts.iter().map(|part| of(part.0)).min().unwrap();
        let common = Params::new(least(Params::precision), t, least(Params::d)).unwrap();
        let all: Vec<u64> = parts.iter().flat_map(|part| part.1.clone()).collect();
        let expected = record(common, &all).to_bytes();

        let [a, b, c] = [0, 1, 2].map(|part| record(parts[part].0, &parts[part].1));
        let mut forwards = a.clone();
        [&b, &c, &a]
            .into_iter()
            .for_each(|other| forwards.merge(other).unwrap());
        assert_eq!(forwards.to_bytes(), expected, "case {case}");

        let (mut backwards, mut inner) = (c, b);
        inner.merge_bytes(&a.to_bytes()).unwrap();
        backwards.merge_bytes(&inner.to_bytes()).unwrap();
        assert_eq!(backwards.to_bytes(), expected, "case {case}");
    }
}

#[test]
fn reducing_equals_recording_directly() {
    let mut random = Random(11);
    for case in 0..2_000 {
        let t = case as u8 % 4;
        let (params, hashes) = some_part(&mut random, t);
        let asked = random.params(t, 10);
        let (p, d) = (asked.precision(), asked.d());
        let target = Params::new(p.min(params.precision()), t, d.min(params.d())).unwrap();
        let reduced = record(params, &hashes).reduce(p, d).unwrap();
        assert_eq!(
            reduced.to_bytes(),
            record(target, &hashes).to_bytes(),
            "case {case}"
        );
    }
}

#[test]
fn an_empty_sketch_is_the_identity_whatever_its_header() {
    let filled = of_range(14, 1..=20_000);
    let empty = Sketch::with_hash_kind(Params::new(10, 1, 30).unwrap(), HashKind::Custom);
    for (mut into, from) in [(filled.clone(), &empty), (empty.clone(), &filled)] {
        let mut from_bytes = into.clone();
        into.merge(from).unwrap();
        from_bytes.merge_bytes(&from.to_bytes()).unwrap();
        assert_eq!((&into, &from_bytes), (&filled, &filled));
    }
    let mut both_empty = empty;
    both_empty.merge(&Sketch::default()).unwrap();
    assert_eq!(both_empty, Sketch::new(Params::new(10, 1, 24).unwrap()));
}

#[test]
fn a_refused_merge_names_both_sides_and_changes_nothing() {
    let mut ours = of_range(11, 1..=5);
    let before = ours.clone();
    let other_t = record(Params::new(4, 1, 9).unwrap(), &[1]);
    assert_eq!(ours.merge(&other_t), Err(Error::DifferentT(2, 1)));
    let imported = Sketch::from_registers(Params::DEFAULT, &before.to_registers()).unwrap();
    assert_eq!(
        ours.merge_bytes(&imported.to_bytes())
            .unwrap_err()
            .to_string(),
        "a sketch with a standard hash cannot be combined with one with a custom hash"
    );
    assert_eq!(ours, before);
}

#[test]
fn tokens_can_be_raised_to_a_precision_and_registers_cannot() {
    assert_eq!(
        of_range(8, 1..=100).into_precision(14).unwrap(),
        of_range(14, 1..=100)
    );
    assert_eq!(
        of_range(14, 1..=999).into_precision(8).unwrap(),
        of_range(8, 1..=999)
    );
    assert!(matches!(
        of_range(8, 1..=999).into_precision(9),
        Err(Error::TooCoarse { .. })
    ));
}

#[test]
fn a_queue_holds_the_union_of_what_is_in_it() {
    let mut random = Random(12);
    let (mut queue, mut model) = (MergeQueue::new(), std::collections::VecDeque::new());
    for _ in 0..3_000 {
        if random.below(12) >= model.len() {
            let t = if random.below(40) == 0 { 1 } else { 2 };
            let (params, hashes) = some_part(&mut random, t);
            let sketch = record(params, &hashes[random.below(2)..]);
            model.push_back(sketch.clone());
            queue.push(sketch);
        } else {
            assert_eq!(queue.pop(), model.pop_front().is_some());
        }
        let mut expected = model.front().cloned().unwrap_or_default();
        let outcome = model.iter().try_for_each(|sketch| expected.merge(sketch));
        assert_eq!(queue.merged().ok(), outcome.ok().map(|()| expected));
        assert_eq!(queue.len(), model.len());
    }
}

#[test]
fn a_queue_of_small_sketches_equals_recording_directly() {
    let mut random = Random(14);
    let params = Params::with_precision(8).unwrap();
    let values = random.awkward_hashes(300);
    let (mut queue, mut model) = (MergeQueue::new(), std::collections::VecDeque::new());
    for _ in 0..3_000 {
        let count = random.below(80) >> random.below(6);
        let hashes: Vec<u64> = (0..count).map(|_| values[random.below(300)]).collect();
        queue.push(record(params, &hashes));
        model.push_back(hashes);
        while model.len() > 1 + random.below(40) {
            queue.pop();
            model.pop_front();
        }
        let mut all: Vec<u64> = model.iter().flatten().copied().collect();
        let mut union = queue.merged().unwrap();
        assert_eq!(union.to_bytes(), record(params, &all).to_bytes());
        all.push(values[random.below(300)]);
        union.insert_hash(all[all.len() - 1]);
        assert_eq!(union.to_bytes(), record(params, &all).to_bytes());
    }
}

#[test]
fn every_kind_of_sketch_keeps_the_mark_of_a_custom_hash() {
    let (params, custom) = (Params::DEFAULT, HashKind::Custom);
    let atomic = AtomicSketch::with_hash_kind(params, custom);
    let mut counting = CountingSketch::with_hash_kind(params, custom);
    let mut martingale = MartingaleSketch::with_hash_kind(params, custom);
    let mut expected = Sketch::with_hash_kind(params, custom);
    for hash in Random(15).hashes(2_000) {
        atomic.insert_hash(hash);
        counting.insert_hash(hash);
        martingale.insert_hash(hash);
        expected.insert_hash(hash);
    }
    for sketch in [
        atomic.to_sketch(),
        counting.to_sketch(),
        martingale.to_sketch(),
    ] {
        assert_eq!(sketch, expected);
    }
}

#[test]
fn threads_that_share_a_sketch_lose_no_insert() {
    for d in [2, 24, 40] {
        let params = Params::new(4, 2, d).unwrap();
        let hashes = Random(13).awkward_hashes(40_000);
        let shared = AtomicSketch::new(params);
        std::thread::scope(|scope| {
            for part in hashes.chunks(10_000) {
                scope.spawn(|| part.iter().for_each(|&hash| shared.insert_hash(hash)));
            }
        });
        assert_eq!(shared.to_sketch(), record(params, &hashes));
    }
}
