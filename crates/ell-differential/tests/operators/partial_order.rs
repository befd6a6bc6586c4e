//! Times that are only partially ordered.

use std::collections::{BTreeMap, BTreeSet};

use differential_dataflow::AsCollection;
use differential_dataflow::input::Input;
use differential_dataflow::operators::Iterate;
use ell_differential::{ApproxDistinct, ApproxDistinctGrowing, Params};
use proptest::collection::vec;
use proptest::prelude::*;
use timely::dataflow::operators::Leave;
use timely::dataflow::operators::vec::{Map, UnorderedInput};
use timely::order::{PartialOrder, Product};

use crate::common::{self, Log, in_registers, params, rebuild, run, share};

type Pair = Product<u64, u64>;

/// Removes the keys that have fewer than `least` values, and those keys wherever they are a value,
/// until nothing changes: the core of a graph, by estimated degree.
fn core_from_scratch(
    params: Params,
    mut edges: BTreeSet<(u8, u64)>,
    least: i64,
) -> BTreeMap<u8, i64> {
    loop {
        let sketches = in_registers(rebuild(params, edges.iter().map(|edge| (*edge, 1))));
        let degrees: BTreeMap<u8, i64> = sketches.iter().map(|(k, s)| (*k, s.estimate())).collect();
        let stays = |node: u8| degrees.get(&node).is_some_and(|degree| *degree >= least);
        let before = edges.len();
        edges.retain(|&(from, to)| stays(from) && stays(to as u8));
        if edges.len() == before {
            return degrees;
        }
    }
}

proptest! {
    #![proptest_config(common::config(12))]

    #[test]
    fn every_pair_of_times_has_its_own_result(
        params in params(),
        rows in vec((0..2u8, 0..200u64, (0..3u64, 0..3u64), (0..3u64, 0..3u64)), 0..300),
        workers in 1..3usize,
    ) {
        // Each row is inserted at one pair of times, and deleted at a pair that is no earlier.
        let inserts: Vec<_> = rows.iter()
            .map(|&(key, value, (a, b), _)| ((key, value), Pair::new(a, b), 1)).collect();
        let deletes = rows.iter()
            .map(|&(key, value, (a, b), (x, y))| ((key, value), Pair::new(a + x, b + y), -1));
        let updates: Vec<_> = inserts.iter().copied().chain(deletes).collect();

        let logs = (Log::default(), Log::default(), Log::default());
        run(workers, (updates.clone(), logs.clone()), move |worker, (updates, logs)| {
            let (mut input, capability) = worker.dataflow::<u64, _, _>(|outer| {
                outer.iterative::<u64, _, _>(|scope| {
                    let (input, updates) = scope.new_unordered_input::<((u8, u64), Pair, isize)>();
                    logs.0.watch(updates.clone().as_collection().approx_distinct(params));
                    logs.1.watch(updates.clone().as_collection().sketch_distinct(params));
                    let inserts = updates.clone().flat_map(|(row, _, diff)| (diff > 0).then_some(row));
                    logs.2.watch(inserts.sketch_distinct_growing(params));
                    updates.leave(outer);
                    input
                })
            });
            for update in share(worker, &updates) {
                input.activate().session(&capability.delayed(&update.1)).give(*update);
            }
        });

        for time in (0..25).map(|i| Pair::new(i / 5, i % 5)) {
            let until = |updates: &[((u8, u64), Pair, isize)]| {
                let due = updates.iter().filter(|update| update.1.less_equal(&time));
                rebuild(params, due.map(|&(row, _, diff)| (row, diff)))
            };
            let expected = in_registers(until(&updates));
            prop_assert_eq!(logs.0.at(&time), expected.iter().map(|(k, s)| (*k, s.estimate())).collect());
            prop_assert_eq!(logs.1.at(&time), expected);
            prop_assert_eq!(logs.2.at(&time), until(&inserts));
        }
    }

    #[test]
    fn a_loop_reaches_the_fixed_point_of_a_rebuild(
        toggles in vec(vec((0..16u8, 0..16u64), 20..60), 2..5),
        workers in 1..3usize,
    ) {
        const LEAST: i64 = 3;
        let params = Params::new(4, 2, 24).unwrap();
        let mut edges = BTreeSet::new();
        let (mut rounds, mut expected) = (Vec::new(), Vec::new());
        for round in toggles {
            let toggle = |edge| (edge, if edges.remove(&edge) { -1 } else { edges.insert(edge); 1 });
            rounds.push(round.into_iter().map(toggle).collect::<Vec<_>>());
            expected.push(core_from_scratch(params, edges.clone(), LEAST));
        }

        let degrees = Log::default();
        run(workers, (rounds, degrees.clone()), move |worker, (rounds, degrees)| {
            let mut input = worker.dataflow::<usize, _, _>(|scope| {
                let (input, edges) = scope.new_collection::<(u8, u64), isize>();
                let core = edges.iterate(|_, edges| {
                    let nodes = edges.clone().approx_distinct(params)
                        .flat_map(|(node, degree)| (degree >= LEAST).then_some(node));
                    edges.semijoin(nodes.clone())
                        .map(|(from, to)| (to as u8, from))
                        .semijoin(nodes)
                        .map(|(to, from)| (from, u64::from(to)))
                        .consolidate()
                });
                degrees.watch(core.approx_distinct(params));
                input
            });
            for (time, round) in rounds.iter().enumerate() {
                for &(edge, diff) in share(worker, round) {
                    input.update(edge, diff);
                }
                input.advance_to(time + 1);
            }
        });

        for (time, expected) in expected.into_iter().enumerate() {
            prop_assert_eq!(degrees.at(&time), expected);
        }
    }
}
