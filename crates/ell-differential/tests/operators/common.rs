//! Runs dataflows, records their output, and rebuilds the expected results.

use std::collections::BTreeMap;
use std::fmt::Debug;
use std::sync::{Arc, Mutex};

use differential_dataflow::VecCollection;
use ell_differential::{Params, Sketch};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use timely::progress::Timestamp;
use timely::worker::Worker;
use timely::{CommunicationConfig, Config, WorkerConfig};

pub(crate) type Change = ((u8, u64), isize);
pub(crate) type Rounds = Vec<Vec<Change>>;
pub(crate) type Shared<T> = Arc<Mutex<T>>;

pub(crate) fn config(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(4),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

/// Few registers, so that values share cells and registers forget.
pub(crate) fn params() -> impl Strategy<Value = Params> {
    (0..=3u8, 0..=24u8, 2..=7u8).prop_map(|(t, d, p)| Params::new(p, t, d).unwrap())
}

/// Runs `logic` on each worker, with its own copy of `state`, until the dataflows end. Whatever
/// passes between workers is serialised.
pub(crate) fn run<S>(
    workers: usize,
    state: S,
    logic: impl Fn(&mut Worker, S) + Send + Sync + 'static,
) where
    S: Clone + Send + Sync + 'static,
{
    let config = Config {
        communication: CommunicationConfig::ProcessBinary(workers),
        worker: WorkerConfig::default(),
    };
    let guards = timely::execute(config, move |worker| logic(worker, state.clone())).unwrap();
    guards.join().into_iter().for_each(Result::unwrap);
}

/// The rows that this worker sends. A deletion often starts on another worker than its insert.
pub(crate) fn share<'a, R>(
    worker: &Worker,
    rows: &'a [R],
) -> impl Iterator<Item = &'a R> + use<'a, R> {
    rows.iter().skip(worker.index()).step_by(worker.peers())
}

type Update<T, D> = ((u8, D), T, isize);

/// Every update to a collection, from all workers.
#[derive(Clone, Default)]
pub(crate) struct Log<T, D>(Shared<Vec<Update<T, D>>>);

impl<T: Timestamp, D: Clone + Debug + Ord + 'static> Log<T, D> {
    pub(crate) fn watch(self, collection: VecCollection<'_, T, (u8, D)>) {
        collection.inspect(move |update| self.0.lock().unwrap().push(update.clone()));
    }

    /// The collection at `time`, which must hold one record for each key.
    pub(crate) fn at(&self, time: &T) -> BTreeMap<u8, D> {
        let mut totals = BTreeMap::new();
        for (record, at, diff) in self.0.lock().unwrap().iter() {
            if at.less_equal(time) {
                *totals.entry(record.clone()).or_insert(0) += diff;
            }
        }
        let mut records = BTreeMap::new();
        for ((key, result), total) in totals.into_iter().filter(|(_, total)| *total != 0) {
            assert_eq!(total, 1, "copies of {result:?}");
            assert_eq!(
                records.insert(key, result),
                None,
                "key {key} has two results"
            );
        }
        records
    }
}

/// A fresh sketch of the values that remain of each key.
pub(crate) fn rebuild(
    params: Params,
    changes: impl IntoIterator<Item = Change>,
) -> BTreeMap<u8, Sketch> {
    let mut copies = BTreeMap::new();
    for (row, diff) in changes {
        *copies.entry(row).or_insert(0) += diff;
    }
    let mut sketches = BTreeMap::new();
    for ((key, value), _) in copies.into_iter().filter(|(_, copies)| *copies > 0) {
        sketches
            .entry(key)
            .or_insert_with(|| Sketch::new(params))
            .insert(value);
    }
    sketches
}

pub(crate) fn in_registers(sketches: BTreeMap<u8, Sketch>) -> BTreeMap<u8, Sketch> {
    sketches
        .into_iter()
        .map(|(key, sketch)| (key, sketch.into_register_form()))
        .collect()
}
