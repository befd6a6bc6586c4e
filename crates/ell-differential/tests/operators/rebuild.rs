//! After each round of random changes, every operator's output equals a rebuild from scratch.

use std::collections::BTreeMap;

use crate::common::{self, Log, Rounds, in_registers, params, rebuild, run, share};
use differential_dataflow::input::Input;
use ell_differential::{ApproxDistinct, ApproxDistinctGrowing, MergeSketches, Params, Sketch};
use proptest::collection::vec;
use proptest::prelude::*;
use timely::dataflow::operators::Inspect;
use timely::dataflow::operators::vec::Input as _;

/// Rounds that each insert or delete a few runs of values. Only what is present is deleted.
fn changes(deletes: bool) -> impl Strategy<Value = Rounds> {
    let run = (0..3u8, 0..400u64, 1..150u64, any::<bool>());
    vec(vec(run, 0..5), 1..7).prop_map(move |rounds| {
        let mut present = BTreeMap::<(u8, u64), isize>::new();
        let mut all = Vec::new();
        for runs in rounds {
            let mut round = Vec::new();
            for (key, first, length, delete) in runs {
                let delete = delete && deletes;
                // Deletions reach further, so that keys often lose all their values.
                let reach = if delete { length * 2 } else { 0 };
                for value in first.saturating_sub(reach)..first + length + reach {
                    let copies = present.entry((key, value)).or_default();
                    if !delete || *copies > 0 {
                        let diff = if delete { -1 } else { 1 };
                        *copies += diff;
                        round.push(((key, value), diff));
                    }
                }
            }
            all.push(round);
        }
        all
    })
}

fn counts_of(sketches: &BTreeMap<u8, Sketch>) -> BTreeMap<u8, i64> {
    sketches.iter().map(|(k, s)| (*k, s.estimate())).collect()
}

proptest! {
    #![proptest_config(common::config(24))]

    #[test]
    fn inserts_and_deletes(params in params(), rounds in changes(true), workers in 1..4usize) {
        let (counts, sketches) = (Log::default(), Log::default());
        run(workers, (rounds.clone(), counts.clone(), sketches.clone()), move |worker, state| {
            let (rounds, counts, sketches) = state;
            let mut input = worker.dataflow::<usize, _, _>(|scope| {
                let (input, values) = scope.new_collection::<(u8, u64), isize>();
                counts.watch(values.clone().approx_distinct(params));
                sketches.watch(values.sketch_distinct(params));
                input
            });
            for (time, round) in rounds.iter().enumerate() {
                for &(row, diff) in share(worker, round) {
                    input.update(row, diff);
                }
                input.advance_to(time + 1);
                input.flush();
                worker.step();
            }
        });

        for time in 0..rounds.len() {
            let expected = in_registers(rebuild(params, rounds[..=time].concat()));
            prop_assert_eq!(counts.at(&time), counts_of(&expected));
            prop_assert_eq!(sketches.at(&time), expected);
        }
    }

    #[test]
    fn growing_input(params in params(), rounds in changes(false), workers in 1..4usize) {
        let (counts, sketches) = (Log::default(), Log::default());
        run(workers, (rounds.clone(), counts.clone(), sketches.clone()), move |worker, state| {
            let (rounds, counts, sketches) = state;
            let mut input = worker.dataflow::<usize, _, _>(|scope| {
                let (input, rows) = scope.new_input::<(u8, u64)>();
                counts.watch(rows.clone().approx_distinct_growing(params));
                sketches.watch(rows.sketch_distinct_growing(params));
                input
            });
            for (time, round) in rounds.iter().enumerate() {
                for &(row, _) in share(worker, round) {
                    input.send(row);
                }
                input.advance_to(time + 1);
                worker.step();
            }
        });

        for time in 0..rounds.len() {
            let expected = rebuild(params, rounds[..=time].concat());
            prop_assert_eq!(counts.at(&time), counts_of(&expected));
            prop_assert_eq!(sketches.at(&time), expected);
        }
    }

    #[test]
    fn ready_made_sketches_of_mixed_parameters(
        rounds in vec(vec((0..3u8, 1..3u8, 0..25u8, 2..8u8, 0..500u64, 0..4u32), 0..6), 1..6),
        workers in 1..4usize,
    ) {
        // Each entry is a key, parameters, and a run of 0, 5, 35 or 215 values.
        let make = |params, first: u64, size| {
            let mut sketch = Sketch::new(params);
            (first..first + 6u64.pow(size) - 1).for_each(|value| sketch.insert(value));
            sketch
        };
        let sent: Vec<Vec<(u8, Sketch)>> = rounds.iter().map(|round| {
            round.iter().map(|&(key, t, d, p, first, size)| {
                (key, make(Params::new(p, t, d).unwrap(), first, size))
            }).collect()
        }).collect();

        let merged = Log::default();
        let rejected = common::Shared::<Vec<(u8, Sketch)>>::default();
        run(workers, (sent.clone(), merged.clone(), rejected.clone()), |worker, state| {
            let (sent, merged, rejected) = state;
            let mut input = worker.dataflow::<usize, _, _>(|scope| {
                let (input, sketches) = scope.new_input::<(u8, Sketch)>();
                let (unions, errors) = sketches.merge_sketches(&Sketch::default());
                merged.watch(unions);
                errors.inspect(move |error| {
                    rejected.lock().unwrap().push((error.key, error.sketch.clone()));
                });
                input
            });
            for (time, round) in sent.iter().enumerate() {
                for row in share(worker, round) {
                    input.send(row.clone());
                }
                input.advance_to(time + 1);
                worker.step();
            }
        });

        let mut expected = BTreeMap::<u8, Sketch>::new();
        let mut unmergeable = Vec::new();
        for (time, round) in sent.into_iter().enumerate() {
            for (key, sketch) in round {
                if sketch.params().t() == 2 || sketch.is_empty() {
                    expected.entry(key).or_insert(sketch.clone()).merge(&sketch).unwrap();
                } else {
                    unmergeable.push((key, sketch));
                }
            }
            prop_assert_eq!(&merged.at(&time), &expected);
        }
        let mut rejected = rejected.lock().unwrap().clone();
        rejected.sort();
        unmergeable.sort();
        prop_assert_eq!(rejected, unmergeable);
    }
}
