//! Inserting, merging and estimating, against other crates.

use std::hint::black_box;
use std::ops::Range;
use std::slice;
use std::sync::Arc;

use arrow::array::{ArrayRef, LargeBinaryArray};
use datasketches::hll::{HllSketch, HllType, HllUnion};
use ell_bench::{Clock, Report, Target, Timings, bytes, duration, percent, race, relative_error};
use ell_core::{Params, Sketch, Value};
use exaloglog::ExaLogLogFast;

use crate::session::aggregate;

/// This many different sketches are merged over and over, to 100,000 in all.
const SKETCHES: usize = 1_000;
const PASSES: usize = 100;
const VALUES: u64 = 50_000;
/// The least precision at which DataSketches' merged HLL, with 0.81 %, is near our 0.76 %.
const HLL_PRECISION: u8 = 14;

fn values(sketch: usize) -> Range<u64> {
    sketch as u64 * 20_000..sketch as u64 * 20_000 + VALUES
}

/// Of its three layouts, this one is the fastest.
fn hll(values: Range<u64>) -> HllSketch {
    let mut hll = HllSketch::new(HLL_PRECISION, HllType::Hll8).unwrap();
    values.for_each(|value| hll.update(value));
    hll
}

fn hll_union<'a>(stored: impl Iterator<Item = &'a Vec<u8>>) -> f64 {
    let mut union = HllUnion::new(HLL_PRECISION).unwrap();
    stored.for_each(|bytes| union.update(&HllSketch::deserialize(bytes).unwrap()));
    union.estimate()
}

/// With our parameters and our hash, which is faster than its own.
fn other_exaloglog(values: Range<u64>) -> ExaLogLogFast {
    let mut sketch = ExaLogLogFast::new_dense(Params::DEFAULT.precision().into());
    values.for_each(|value| sketch.add_hash(value.stable_hash()));
    sketch
}

/// A library's measured error and stored size, to print beside its times.
struct Quality(String);

impl Quality {
    /// From sets of 200,000 values that share none.
    fn of(state: usize, estimate: impl Fn(Range<u64>) -> f64) -> Self {
        const SIZE: u64 = 200_000;
        let trial = |trial: u64| (estimate(trial * SIZE..(trial + 1) * SIZE), SIZE as f64);
        let error = relative_error((0..500).map(trial));
        Self(format!("{}, {}", percent(error), bytes(state)))
    }

    fn cell(&self, times: &Timings, items: usize) -> String {
        format!("{}, {}", duration(times.median() / items as f64), self.0)
    }
}

pub(crate) fn run() {
    let sketches: Vec<_> = (0..SKETCHES)
        .map(|sketch| Sketch::from_iter(values(sketch)).to_bytes())
        .collect();
    let hlls: Vec<_> = (0..SKETCHES)
        .map(|sketch| hll(values(sketch)).serialize())
        .collect();
    let ell = Quality::of(sketches[0].len(), |set| {
        Sketch::from_iter(set).unrounded_estimate()
    });
    // As after a merge, since the better estimate of one stream does not survive it.
    let datasketches = Quality::of(hlls[0].len(), |set| {
        let middle = set.start.midpoint(set.end);
        hll_union(
            [set.start..middle, middle..set.end]
                .map(|half| hll(half).serialize())
                .iter(),
        )
    });
    let exaloglog = Quality::of(other_exaloglog(values(0)).to_bytes().len(), |set| {
        other_exaloglog(set).estimate_ml()
    });

    let report = Report::new("Other crates: time, error and state", "Speed-up");
    let row = |work: &str, items, ours: &Timings, (peer, quality): (&Timings, &Quality), target| {
        report.row(
            work,
            ell.cell(ours, items),
            quality.cell(peer, items),
            peer.over(ours),
            target,
        );
    };

    const INSERTS: usize = 5_000_000;
    let set = || black_box(0..INSERTS as u64);
    let [ours, hll_times, other_times] = race(
        Clock::Thread,
        7,
        [
            &mut || _ = black_box(Sketch::from_iter(set())),
            &mut || _ = black_box(hll(set())),
            &mut || _ = black_box(other_exaloglog(set())),
        ],
    );
    let work = "An integer from an iterator, against";
    row(
        &format!("{work} DataSketches' HLL"),
        INSERTS,
        &ours,
        (&hll_times, &datasketches),
        Target::None,
    );
    row(
        &format!("{work} `exaloglog`"),
        INSERTS,
        &ours,
        (&other_times, &exaloglog),
        Target::None,
    );

    let column: ArrayRef = Arc::new(LargeBinaryArray::from_iter_values(&sketches));
    let function = aggregate("ell_merge", column.data_type());
    let mut merge = || {
        let mut union = function.create_accumulator().unwrap();
        (0..PASSES).for_each(|_| union.update_batch(slice::from_ref(&column)).unwrap());
        black_box(union.evaluate().unwrap());
    };
    let mut unite = || _ = black_box(hll_union(hlls.iter().cycle().take(SKETCHES * PASSES)));
    let [ours, peer] = race(Clock::Thread, 7, [&mut merge, &mut unite]);
    let work = "A sketch of `ell_merge` over 100,000, against DataSketches' HLL union";
    row(
        work,
        SKETCHES * PASSES,
        &ours,
        (&peer, &datasketches),
        Target::AtLeast(3.0),
    );

    const ESTIMATES: usize = 500;
    let (sketch, other) = (
        Sketch::from_iter(0..1_000_000),
        other_exaloglog(0..1_000_000),
    );
    let [ours, peer] = race(
        Clock::Thread,
        7,
        [
            &mut || (0..ESTIMATES).for_each(|_| _ = black_box(black_box(&sketch).estimate())),
            &mut || (0..ESTIMATES).for_each(|_| _ = black_box(black_box(&other).estimate_ml())),
        ],
    );
    let work = "The estimate of a full sketch, against `exaloglog`";
    row(
        work,
        ESTIMATES,
        &ours,
        (&peer, &exaloglog),
        Target::AtLeast(10.0),
    );
}
