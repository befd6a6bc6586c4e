//! Both sketches against a fresh sketch of what they should hold.

use std::collections::VecDeque;

use super::{CountingSketch, FrameSketch};
use crate::testing::Random;
use crate::{Error, Params, Sketch};

fn fresh(params: Params, hashes: &[u64]) -> Sketch {
    let mut sketch = Sketch::new(params);
    sketch.insert_hashes(hashes);
    sketch
}

fn any_params(random: &mut Random) -> Params {
    let t = random.below(4) as i64;
    let d = [0, 1, 2, 9, 24, 58 - t][random.below(6)];
    Params::new(2 + random.below(6) as i64, t, d).unwrap()
}

/// Hashes to draw from, with repeats. Some have many leading zeros, as only huge counts would.
fn any_pool(random: &mut Random) -> Vec<u64> {
    let (size, rare_in) = (1 << random.below(13), 1 << random.below(12));
    let hash = |_| match random.below(rare_in) {
        0 => random.next().unbounded_shr(random.below(65) as u32),
        _ => random.next(),
    };
    (0..size).map(hash).collect()
}

#[test]
fn a_counting_sketch_equals_a_fresh_one_of_what_remains() {
    let mut random = Random(1);
    for _ in 0..300 {
        let (params, pool) = (any_params(&mut random), any_pool(&mut random));
        let mut sketch = CountingSketch::new(params);
        let mut held = Vec::new();
        for _ in 0..60 {
            let (changes, grow) = (1 << random.below(9), random.below(2) == 0);
            for _ in 0..changes {
                if grow {
                    held.push(pool[random.below(pool.len())]);
                    sketch.insert_hash(held[held.len() - 1]);
                } else if !held.is_empty() {
                    let hash = held.swap_remove(random.below(held.len()));
                    sketch.remove_hash(hash).unwrap();
                }
            }
            let expected = fresh(params, &held).into_register_form();
            assert_eq!(sketch.to_sketch().to_bytes(), expected.to_bytes());
            assert_eq!(sketch.estimate(), expected.estimate());
            assert_eq!(sketch.is_empty(), held.is_empty());
        }
    }
}

#[test]
fn removing_from_an_empty_cell_changes_nothing() {
    let mut sketch = CountingSketch::default();
    sketch.insert("a");
    let before = sketch.to_sketch();
    assert!(matches!(sketch.remove("b"), Err(Error::NotInserted(_))));
    assert_eq!((sketch.to_sketch(), sketch.estimate()), (before, 1));
    sketch.insert("b");
    assert_eq!(sketch.estimate(), 2);
}

#[test]
fn saturated_registers_give_the_largest_count_and_recover() {
    let params = Params::new(2, 0, 0).unwrap();
    let (mut counting, mut frame) = (CountingSketch::new(params), FrameSketch::new(params));
    (0..4).for_each(|hash| counting.insert_hash(hash));
    frame.push_hashes(&[0, 1, 2, 3]);
    assert_eq!(
        (counting.estimate(), frame.estimate()),
        (i64::MAX, i64::MAX)
    );
    counting.remove_hash(0).unwrap();
    frame.pop_hashes(&[0]).unwrap();
    let expected = fresh(params, &[1, 2, 3]).estimate();
    assert_eq!(
        (counting.estimate(), frame.estimate()),
        (expected, expected)
    );
}

#[test]
fn a_counting_sketch_starts_small_and_is_bounded_by_its_cells() {
    let mut random = Random(2);
    let mut sketch = CountingSketch::new(Params::with_precision(20).unwrap());
    (0..3).for_each(|_| sketch.insert_hash(random.next()));
    assert!(sketch.memory_size() < 1_000, "{}", sketch.memory_size());

    let mut sketch = CountingSketch::new(Params::with_precision(4).unwrap());
    (0..1_000_000).for_each(|_| sketch.insert_hash(random.next()));
    assert!(sketch.memory_size() < 20_000, "{}", sketch.memory_size());
}

#[test]
fn a_counting_sketch_gives_memory_back_as_it_empties() {
    let hashes = Random(7).hashes(200_000);
    let mut sketch = CountingSketch::default();
    hashes.iter().for_each(|&hash| sketch.insert_hash(hash));
    let full = sketch.memory_size();
    hashes[3..]
        .iter()
        .for_each(|&hash| sketch.remove_hash(hash).unwrap());
    assert_eq!(sketch.estimate(), 3);
    assert!(
        sketch.memory_size() < full / 50,
        "{} of {full}",
        sketch.memory_size()
    );
}

#[test]
fn a_frame_equals_a_fresh_sketch_as_it_grows_and_shrinks() {
    let mut random = Random(3);
    let mut returns_to_tokens = 0;
    for _ in 0..300 {
        let (params, pool) = (any_params(&mut random), any_pool(&mut random));
        let mut frame = FrameSketch::new(params);
        let mut held = VecDeque::new();
        let mut in_registers = false;
        for _ in 0..150 {
            let changes = (1 << random.below(10)) - 1;
            if random.below(2) == 0 {
                let pushed: Vec<_> = (0..changes)
                    .map(|_| pool[random.below(pool.len())])
                    .collect();
                frame.push_hashes(&pushed);
                held.extend(pushed);
            } else {
                let changes = changes.min(held.len() - random.below(held.len() / 8 + 1));
                let popped: Vec<_> = held.drain(..changes).collect();
                frame.pop_hashes(&popped).unwrap();
            }
            let expected = fresh(params, held.make_contiguous());
            assert_eq!(frame.to_sketch().to_bytes(), expected.to_bytes());
            assert_eq!(frame.estimate(), expected.estimate());
            assert_eq!(frame.is_empty(), held.is_empty());

            let now_in_registers = expected.clone().into_register_form() == expected;
            returns_to_tokens += usize::from(in_registers && !now_in_registers);
            in_registers = now_in_registers && !expected.is_empty();
        }
    }
    assert!(returns_to_tokens > 500, "{returns_to_tokens}");
}

#[test]
fn a_frame_that_slides_row_by_row_counts_as_a_fresh_sketch_does() {
    let mut random = Random(4);
    // Around the token limit, well over it, and with more tokens than round to their number.
    for (p, rows, values) in [
        (11, 1_400, 2_100),
        (11, 6_000, 1 << 20),
        (6, 900, 5_000),
        (16, 20_000, 1 << 20),
    ] {
        let params = Params::with_precision(p).unwrap();
        let pool = random.hashes(values);
        let hashes: Vec<_> = (0..rows + 3_000)
            .map(|_| pool[random.below(values)])
            .collect();
        let mut frame = FrameSketch::new(params);
        frame.push_hashes(&hashes[..rows]);
        for first in 0..3_000 {
            frame.push_hashes(&[hashes[first + rows]]);
            frame.pop_hashes(&[hashes[first]]).unwrap();
            let expected = fresh(params, &hashes[first + 1..=first + rows]);
            assert_eq!(frame.estimate(), expected.estimate());
        }
    }
}

#[test]
fn a_frame_refuses_values_that_it_cannot_hold_and_stays_as_it_was() {
    for rows in [3, 3_000] {
        let hashes = Random(5).hashes(rows + 1);
        let (held, stranger) = (&hashes[..rows], 12_345);
        let mut frame = FrameSketch::new(Params::DEFAULT);
        frame.push_hashes(held);
        assert_eq!(
            frame.pop_hashes(&[held[0], stranger]),
            Err(Error::NotOldest(stranger))
        );
        assert!(frame.pop_hashes(&[held[1], held[0]]).is_err());
        assert!(
            frame
                .pop_hashes(&[held, &held[rows - 1..]].concat())
                .is_err()
        );
        assert_eq!(frame.to_sketch(), fresh(Params::DEFAULT, held));
        frame.pop_hashes(held).unwrap();
        assert_eq!(
            (frame.estimate(), frame.to_sketch()),
            (0, Sketch::default())
        );
    }
}

#[test]
fn a_frame_does_not_keep_its_rows() {
    let size_with = |rows: usize, values| {
        let mut random = Random(6);
        let pool = random.hashes(values);
        let mut frame = FrameSketch::new(Params::with_precision(6).unwrap());
        (0..rows).for_each(|_| frame.push_hashes(&[pool[random.below(values)]]));
        frame.memory_size()
    };
    assert_eq!(size_with(1_000_000, 4_000), size_with(50_000, 4_000));
    assert!(size_with(1_000_000, 1_000_000) < 100_000);
}

#[test]
fn frames_of_the_same_rows_take_the_same_memory() {
    let hashes = Random(7).hashes(4_000);
    let size = || {
        let mut frame = FrameSketch::new(Params::with_precision(6).unwrap());
        frame.push_hashes(&hashes);
        frame.memory_size()
    };
    // Each frame seeds its hash tables anew, so it meets its cells in another order.
    let first = size();
    (0..200).for_each(|_| assert_eq!(size(), first));
}
