//! Small cases with known answers.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::rc::Rc;

use differential_dataflow::input::Input;
use differential_dataflow::logging::{DifferentialEvent, DifferentialEventBuilder};
use ell_differential::{ApproxDistinct, MergeSketches, Params, Sketch};
use timely::dataflow::operators::Inspect;
use timely::dataflow::operators::vec::ToStream;

use crate::common::{Log, Shared, run};

/// The count of one key after each change.
fn counts_after(changes: &'static [(&'static str, isize)]) -> Vec<Option<i64>> {
    let counts = Log::default();
    run(1, counts.clone(), move |worker, counts| {
        let mut input = worker.dataflow::<usize, _, _>(|scope| {
            let (input, values) = scope.new_collection::<(u8, &str), isize>();
            counts.watch(values.approx_distinct(Params::DEFAULT));
            input
        });
        for (time, &(value, diff)) in changes.iter().enumerate() {
            input.update_at((0, value), time, diff);
        }
    });
    (0..changes.len())
        .map(|time| counts.at(&time).remove(&0))
        .collect()
}

#[test]
fn a_value_stays_until_its_last_copy_is_deleted() {
    let counts = counts_after(&[
        ("a", 1),
        ("a", 1),
        ("b", 1),
        ("a", -1),
        ("b", -1),
        ("a", -1),
    ]);
    assert_eq!(counts, [Some(1), Some(1), Some(2), Some(2), Some(1), None]);
}

#[test]
fn a_deletion_that_comes_before_its_insert_is_not_a_value() {
    let counts = counts_after(&[("a", -1), ("b", 1), ("a", 1), ("a", 1)]);
    assert_eq!(counts, [None, Some(1), Some(1), Some(2)]);
}

#[test]
fn arranged_state_is_bounded_by_cells() {
    const VALUES: u64 = 30_000;
    let params = Params::new(4, 2, 24).unwrap();
    let arranged = timely::execute_directly(move |worker| {
        let arranged = Rc::new(Cell::new(0));
        let total = Rc::clone(&arranged);
        let mut loggers = worker.log_register().unwrap();
        loggers.insert::<DifferentialEventBuilder, _>("differential/arrange", move |_, events| {
            for (_, event) in events.iter().flatten() {
                if let DifferentialEvent::Batch(batch) = event {
                    total.set(total.get() + batch.length);
                }
            }
        });
        drop(loggers);

        worker.dataflow::<u64, _, _>(|scope| {
            let (_, values) = scope.new_collection_from((0..VALUES).map(|value| ((), value)));
            values.approx_distinct(params);
        });
        while worker.step() {}
        worker.log_register().unwrap().flush();
        arranged.get()
    });
    // The counts and the value of each of 16 registers, then the tally and the count of the key.
    assert_eq!(arranged, 2 * 16 + 2);
}

#[test]
fn a_rejected_sketch_says_why_and_leaves_its_key_alone() {
    let sketch = |t, value: u64| {
        let mut sketch = Sketch::new(Params::new(11, t, 9).unwrap());
        sketch.insert(value);
        sketch
    };
    let (merged, messages) = (Log::default(), Shared::<Vec<String>>::default());
    run(
        1,
        (merged.clone(), messages.clone()),
        move |worker, (merged, messages)| {
            worker.dataflow::<u64, _, _>(|scope| {
                let sketches =
                    [(7, sketch(1, 1)), (7, sketch(2, 2)), (8, sketch(1, 3))].to_stream(scope);
                let (unions, rejected) = sketches.merge_sketches(&Sketch::default());
                merged.watch(unions);
                rejected.inspect(move |error| messages.lock().unwrap().push(error.to_string()));
            });
        },
    );

    assert_eq!(merged.at(&0), BTreeMap::from([(7, sketch(2, 2))]));
    let cause = sketch(2, 2).merge(&sketch(1, 1)).unwrap_err();
    let expected = [7, 8].map(|key| format!("a sketch of key {key} was left out: {cause}"));
    assert_eq!(*messages.lock().unwrap(), expected);
}
