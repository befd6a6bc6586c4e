//! Merging and estimating stored sketches, against other crates.

use std::hint::black_box;
use std::slice;
use std::sync::Arc;

use arrow::array::{ArrayRef, LargeBinaryArray};
use datasketches::hll::{HllSketch, HllType, HllUnion};
use ell_bench::{Clock, Report, Target, duration, race};
use ell_core::{Sketch, Value};

use crate::session::aggregate;

/// This many different sketches are merged over and over, to 100,000 in all.
const SKETCHES: usize = 1_000;
const PASSES: usize = 100;
/// The least precision at which DataSketches' merged HLL, with 0.81 %, is near our 0.76 %.
const HLL_PRECISION: u8 = 14;

pub(crate) fn run() {
    let report = Report::new(
        "Stored full sketches, against other crates: time a sketch",
        "Speed-up",
    );
    let values = |sketch: usize| sketch as u64 * 20_000..sketch as u64 * 20_000 + 50_000;

    let stored = (0..SKETCHES).map(|sketch| values(sketch).collect::<Sketch>().to_bytes());
    let column: ArrayRef = Arc::new(LargeBinaryArray::from_iter_values(stored));
    let function = aggregate("ell_merge", column.data_type());
    let mut merge = || {
        let mut union = function.create_accumulator().unwrap();
        (0..PASSES).for_each(|_| union.update_batch(slice::from_ref(&column)).unwrap());
        black_box(union.evaluate().unwrap());
    };
    // Of its three layouts, this one is the fastest to unite.
    let store_hll = |sketch| {
        let mut hll = HllSketch::new(HLL_PRECISION, HllType::Hll8).unwrap();
        values(sketch).for_each(|value| hll.update(value));
        hll.serialize()
    };
    let hlls: Vec<Vec<u8>> = (0..SKETCHES).map(store_hll).collect();
    let mut unite = || {
        let mut union = HllUnion::new(HLL_PRECISION).unwrap();
        for bytes in hlls.iter().cycle().take(SKETCHES * PASSES) {
            union.update(&HllSketch::deserialize(bytes).unwrap());
        }
        black_box(union.estimate());
    };
    let [ours, peer] = race(Clock::Thread, 3, [&mut merge, &mut unite]);
    let [our_cell, peer_cell] =
        [&ours, &peer].map(|times| duration(times.median() / (SKETCHES * PASSES) as f64));
    report.row(
        "ell_merge of 100,000, against DataSketches' HLL union",
        our_cell,
        peer_cell,
        peer.over(&ours),
        Target::AtLeast(3.0),
    );

    const ESTIMATES: usize = 2_000;
    let sketch: Sketch = (0..1_000_000).collect();
    let mut other = exaloglog::ExaLogLogFast::new_dense(sketch.params().precision().into());
    (0..1_000_000).for_each(|value: i64| other.add_hash(value.stable_hash()));
    let [ours, peer] = race(
        Clock::Thread,
        7,
        [
            &mut || (0..ESTIMATES).for_each(|_| _ = black_box(black_box(&sketch).estimate())),
            &mut || (0..ESTIMATES).for_each(|_| _ = black_box(black_box(&other).estimate_ml())),
        ],
    );
    let [our_cell, peer_cell] =
        [&ours, &peer].map(|times| duration(times.median() / ESTIMATES as f64));
    report.row(
        "Estimate, against the exaloglog crate",
        our_cell,
        peer_cell,
        peer.over(&ours),
        Target::AtLeast(10.0),
    );
}
