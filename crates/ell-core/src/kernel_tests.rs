//! Each kernel, on each instruction set that this CPU has, against the specification written plainly.

use std::collections::BTreeSet;

use crate::cpu::Cpu;
use crate::estimate::Tally;
use crate::registers::{Packed, Registers, Word};
use crate::sketch::insert_by_group;
use crate::testing::Random;
use crate::tokens::{self, token_of};
use crate::{Params, Recorder, Sketch};

/// Every update value that each register has seen.
fn seen_values(params: Params, hashes: &[u64]) -> Vec<BTreeSet<u32>> {
    let (t, p) = (u32::from(params.t()), u32::from(params.precision()));
    let mut seen = vec![BTreeSet::from([0]); 1 << p];
    for hash in hashes {
        let zeros = (hash >> (p + t)).leading_zeros() - (p + t);
        seen[(hash >> t) as usize % (1 << p)].insert((zeros << t) + (hash % (1 << t)) as u32 + 1);
    }
    seen
}

fn plain_register(seen: &BTreeSet<u32>, d: u32) -> u64 {
    let maximum = *seen.last().unwrap();
    let history = (1..=d.min(maximum)).filter(|j| seen.contains(&(maximum - j)));
    (u64::from(maximum) << d) + history.map(|j| 1 << (d - j)).sum::<u64>()
}

fn plain_registers(params: Params, hashes: &[u64]) -> Vec<u64> {
    let seen = seen_values(params, hashes);
    seen.iter()
        .map(|seen| plain_register(seen, params.d().into()))
        .collect()
}

fn plain_tally(params: Params, hashes: &[u64]) -> Tally {
    let (t, d, p) = (
        u32::from(params.t()),
        u32::from(params.d()),
        u32::from(params.precision()),
    );
    let mut tally = Tally::NOTHING;
    for seen in seen_values(params, hashes) {
        for value in seen.last().unwrap().saturating_sub(d).max(1)..=(65 - p - t) << t {
            let rarity = (t + 1 + ((value - 1) >> t)).min(64 - p);
            if seen.contains(&value) {
                tally.seen[rarity as usize] += 1;
            } else {
                tally.unseen_mass += 1 << (64 - p - rarity);
            }
        }
    }
    tally
}

fn cases(seed: u64, count: usize, most_hashes: usize) -> impl Iterator<Item = (Params, Vec<u64>)> {
    let mut random = Random(seed);
    (0..count).map(move |case| {
        let params = random.params([2, 2, 0, 1, 3][case % 5], 7);
        let hashes = random.below(most_hashes) >> random.below(8);
        (params, random.awkward_hashes(hashes))
    })
}

#[test]
fn inserting_merging_and_tallying_follow_the_specification() {
    for (params, hashes) in cases(1, 300, 20_000) {
        let (expected, tally) = (
            plain_registers(params, &hashes),
            plain_tally(params, &hashes),
        );
        for cpu in Cpu::supported() {
            let record = |hashes: &[u64]| {
                let mut registers = Registers::new(params);
                hashes
                    .chunks(333)
                    .for_each(|batch| registers.insert_hashes(cpu, batch));
                registers
            };
            let whole = record(&hashes);
            assert_eq!(
                whole.values().collect::<Vec<_>>(),
                expected,
                "{params} {cpu:?}"
            );
            assert_eq!(Tally::of(cpu, &whole), tally, "{params} {cpu:?}");

            let (left, right) = hashes.split_at(hashes.len() / 3);
            let (mut merged, mut from_bytes) = (record(left), record(left));
            merged.merge(cpu, &record(right));
            // One byte in, so that the words are unaligned.
            let mut bytes = vec![0];
            record(right).pack_into(&mut bytes);
            from_bytes.merge_packed(cpu, Packed::new(cpu, params, &bytes[1..]).unwrap());
            assert!(merged == whole && from_bytes == whole, "{params} {cpu:?}");
        }
    }
}

#[test]
fn the_tally_of_many_full_registers_does_not_overflow() {
    let params = Params::DEFAULT;
    let hashes = Random(2).hashes(300_000);
    let mut registers = Registers::new(params);
    registers.insert_hashes(Cpu::best(), &hashes);
    for cpu in Cpu::supported() {
        assert_eq!(
            Tally::of(cpu, &registers),
            plain_tally(params, &hashes),
            "{cpu:?}"
        );
    }
}

#[test]
fn batches_recorders_and_groups_equal_single_inserts() {
    let one_by_one = |params, hashes: &mut dyn Iterator<Item = &u64>| {
        let mut sketch = Sketch::new(params);
        hashes.for_each(|&hash| sketch.insert_hash(hash));
        sketch
    };
    for (params, hashes) in cases(3, 150, 80_000) {
        let expected = one_by_one(params, &mut hashes.iter());
        let groups: Vec<usize> = (0..hashes.len()).map(|row| row % 3).collect();
        for cpu in Cpu::supported() {
            let (mut sketch, mut recorder) =
                (Sketch::new(params), Recorder::new(Sketch::new(params)));
            for (index, batch) in hashes.chunks(201).enumerate() {
                sketch.insert_hashes_on(cpu, batch);
                recorder.insert_hashes_on(cpu, batch);
                if index % 97 < 3 {
                    assert_eq!(recorder.estimate(), sketch.estimate(), "{params} {cpu:?}");
                }
            }
            assert_eq!(sketch, expected, "{cpu:?}");
            assert_eq!(recorder.into_sketch(), expected, "{cpu:?}");

            let mut sketches = vec![Sketch::new(params); 3];
            let growth = insert_by_group(cpu, &mut sketches, &groups, &hashes);
            let heap = sketches
                .iter()
                .map(|sketch| sketch.memory_size() - size_of::<Sketch>());
            assert_eq!(growth as usize, heap.sum::<usize>());
            assert_eq!(
                sketches[1],
                one_by_one(params, &mut hashes.iter().skip(1).step_by(3))
            );
        }
    }
}

#[test]
fn a_recorder_misses_nothing_as_its_floor_rises() {
    let mut random = Random(7);
    let small = (0..=3).map(|t| (Params::new(4, t, 20).unwrap(), 100_000));
    for (params, rows) in small.chain([(Params::DEFAULT, 8_000_000)]) {
        let hashes = random.hashes(rows);
        for cpu in Cpu::supported() {
            let (mut recorder, mut expected) =
                (Recorder::new(Sketch::new(params)), Sketch::new(params));
            for batch in hashes.chunks(rows / 100 + 1) {
                recorder.insert_hashes_on(cpu, batch);
                for &hash in batch {
                    expected.registers_mut().insert_hash(hash);
                }
                assert_eq!(
                    recorder.clone().into_sketch().into_register_form(),
                    expected,
                    "{cpu:?}"
                );
            }
            // The stage has come and gone.
            assert_eq!(
                recorder.memory_size(),
                size_of::<Recorder>() + expected.heap_size()
            );
        }
    }
}

#[test]
fn a_recorder_of_few_values_misses_none() {
    let mut random = Random(4);
    // These share a slot of the table of recent hashes, or equal what a slot starts with.
    let mut values = vec![0, 2048, 4096, u64::MAX, !1, !2047];
    values.extend(random.hashes(1_100));
    for cpu in Cpu::supported() {
        let (mut recorder, mut expected) = (Recorder::default(), Sketch::default());
        recorder.insert_hashes_on(cpu, &[7; 40_000]);
        expected.insert_hash(7);
        for variety in (6..=values.len()).step_by(100) {
            let pick = |_| values[random.below(variety)];
            let rows: Vec<u64> = (0..10_001).map(pick).collect();
            recorder.insert_hashes_on(cpu, &rows);
            rows.iter().for_each(|&hash| expected.insert_hash(hash));
            assert_eq!(
                recorder.clone().into_sketch(),
                expected,
                "{variety} {cpu:?}"
            );
        }
    }
}

#[test]
fn a_union_of_sorted_tokens_is_that_of_sets() {
    let mut random = Random(5);
    for _ in 0..2_000 {
        let variety = 1 + random.below(300);
        let values = random.awkward_hashes(variety);
        let [left, right] = [(); 2].map(|()| {
            let count = random.below(200) >> random.below(6);
            let tokens = (0..count).map(|_| token_of(values[random.below(variety)]));
            Vec::from_iter(tokens.collect::<BTreeSet<_>>())
        });
        let expected = Vec::from_iter(BTreeSet::from_iter(left.iter().chain(&right).copied()));
        for cpu in Cpu::supported() {
            assert_eq!(tokens::union(cpu, &left, &right), expected, "{cpu:?}");
        }
    }
}

#[test]
fn tokens_give_the_registers_of_their_hashes() {
    for (params, hashes) in cases(6, 300, 400) {
        let mut registers = Registers::new(params);
        registers.insert_tokens(hashes.iter().map(|&hash| token_of(hash)));
        let expected = plain_registers(params, &hashes);
        assert_eq!(registers.values().collect::<Vec<_>>(), expected, "{params}");
    }
}

#[test]
fn a_register_is_possible_exactly_if_inserts_can_reach_it() {
    for (t, d) in [(0, 0), (0, 2), (1, 5), (2, 6)] {
        let most = Params::new(20, t, d).unwrap().max_update_value();
        let mut reached = BTreeSet::from([0u64]);
        for value in 1..=most {
            reached.extend(
                reached
                    .clone()
                    .iter()
                    .map(|register| register.updated(value, d)),
            );
        }
        for register in 0..1u64 << (6 + t + d) {
            assert_eq!(
                register.is_possible(d, most),
                reached.contains(&register),
                "{register:#x}"
            );
        }
    }
}
