//! Each kernel on odd lengths and unaligned slices that end where their allocation does, so that
//! `integration-tests/memcheck` sees any access past the end.

use std::ops::Deref;

use crate::cpu::Cpu;
use crate::estimate::Tally;
use crate::hash::block_tests::view_of;
use crate::hash::hash_integers;
use crate::hash::spans::hash_spans_on;
use crate::hash::views::hash_views_on;
use crate::registers::{Packed, Registers};
use crate::sketch::insert_by_group;
use crate::testing::Random;
use crate::tokens::{self, token_of};
use crate::{Params, Recorder, Sketch, hash};

/// Items at the end of an allocation, after `skip` others.
struct Sliced<T> {
    all: Box<[T]>,
    skip: usize,
}

fn sliced<T: Copy + Default>(items: &[T], skip: usize) -> Sliced<T> {
    let all = [&vec![T::default(); skip], items].concat().into();
    Sliced { all, skip }
}

impl<T> Deref for Sliced<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.all[self.skip..]
    }
}

/// Each instruction set, with row counts around the kernels' block sizes, at odd offsets.
fn cases() -> impl Iterator<Item = (Cpu, usize, usize)> {
    let rows = [0, 1, 3, 7, 9, 63, 64, 65, 127, 128, 129, 257];
    let at_offsets = |cpu, rows| [1, 3].map(|skip| (cpu, rows, skip));
    let of_cpu = move |cpu| rows.into_iter().flat_map(move |rows| at_offsets(cpu, rows));
    Cpu::supported().into_iter().flat_map(of_cpu)
}

fn one_by_one(params: Params, hashes: impl IntoIterator<Item = u64>) -> Sketch {
    let mut sketch = Sketch::new(params);
    hashes.into_iter().for_each(|hash| sketch.insert_hash(hash));
    sketch
}

#[test]
fn hashing_stays_within_its_buffers() {
    let mut random = Random(1);
    let lengths = [
        (3, 3),
        (5, 5),
        (8, 8),
        (12, 12),
        (13, 13),
        (17, 17),
        (33, 33),
        (65, 65),
        (4, 8),
        (0, 131),
    ];
    for (cpu, rows, skip) in cases() {
        let mut hashes = sliced(&vec![0; rows], skip).all;
        let hashes = &mut hashes[skip..];
        let integers: Vec<i64> = (0..rows).map(|_| random.next() as i64).collect();
        hash_integers(cpu, &sliced(&integers, skip), hashes);
        assert!(
            hashes
                .iter()
                .copied()
                .eq(integers.into_iter().map(hash::integer))
        );

        for (shortest, longest) in lengths {
            let (mut data, mut offsets, mut views, mut expected) =
                (vec![], vec![0], vec![], vec![]);
            for _ in 0..rows {
                let length = shortest + random.below(longest - shortest + 1);
                let text: Vec<u8> = (0..length).map(|_| random.next() as u8).collect();
                views.extend(view_of(&text, 0, data.len()));
                data.extend(&text);
                offsets.push(data.len() as i64);
                expected.push(hash::bytes(&text));
            }
            let (data, views) = (sliced(&data, skip), sliced(&views, skip));
            hash_spans_on(cpu, &data, &sliced(&offsets, skip), hashes);
            assert_eq!(hashes, expected, "{cpu:?}");
            hashes.fill(0);
            hash_views_on(cpu, views.as_chunks().0, &[data], hashes);
            assert_eq!(hashes, expected, "{cpu:?}");
        }
    }
}

#[test]
fn inserting_stays_within_its_buffers() {
    let mut random = Random(2);
    let params = Params::with_precision(4).unwrap();
    for (cpu, rows, skip) in cases() {
        // Repeats bring on the table of recent hashes; new values then the stage, and the floor.
        let batches = (0..12).map(|batch| {
            if batch < 4 {
                vec![7; rows]
            } else {
                random.hashes(rows)
            }
        });
        let batches: Vec<Vec<u64>> = batches.collect();
        let groups: Vec<usize> = (0..rows).map(|row| row % 3).collect();
        let (mut sketch, mut recorder) = (Sketch::new(params), Recorder::new(Sketch::new(params)));
        let mut by_group = vec![Sketch::new(params); 3];
        for batch in &batches {
            let hashes = sliced(batch, skip);
            sketch.insert_hashes_on(cpu, &hashes);
            recorder.insert_hashes_on(cpu, &hashes);
            insert_by_group(cpu, &mut by_group, &sliced(&groups, skip), &hashes);
        }
        let expected = one_by_one(params, batches.concat());
        assert_eq!((&sketch, &recorder.into_sketch()), (&expected, &expected));
        let first_group = batches.iter().flat_map(|batch| batch.iter().step_by(3));
        assert_eq!(by_group[0], one_by_one(params, first_group.copied()));
    }
}

#[test]
fn merging_stays_within_its_buffers() {
    let mut random = Random(3);
    for (cpu, rows, skip) in cases() {
        let [left, right] = [rows, rows / 2].map(|count| random.awkward_hashes(count));
        let both = [&left[..], &right].concat();
        let tokens = |hashes: &[u64]| {
            let tokens: std::collections::BTreeSet<u32> =
                hashes.iter().copied().map(token_of).collect();
            sliced(&Vec::from_iter(tokens), skip)
        };
        assert_eq!(
            tokens::union(cpu, &tokens(&left), &tokens(&right)),
            *tokens(&both)
        );

        for (precision, t, d) in [(2, 2, 24), (7, 2, 24), (3, 0, 1), (5, 2, 20), (4, 3, 55)] {
            let params = Params::new(precision, t, d).unwrap();
            let record = |hashes: &[u64]| {
                let mut registers = Registers::new(params);
                registers.insert_hashes(cpu, hashes);
                registers
            };
            let (mut merged, mut packed) = (record(&left), Vec::new());
            record(&right).pack_into(&mut packed);
            merged.merge_packed(
                cpu,
                Packed::new(cpu, params, &sliced(&packed, skip)).unwrap(),
            );
            assert_eq!(Tally::of(cpu, &merged), Tally::of(cpu, &record(&both)));

            let sketch = one_by_one(params, left.iter().copied());
            for bytes in [sketch.to_bytes(), sketch.to_compressed_bytes()] {
                assert_eq!(Sketch::from_bytes(&sliced(&bytes, skip)).unwrap(), sketch);
            }
        }
    }
}
