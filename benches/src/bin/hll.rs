//! The union of stored DataSketches sketches, by their library and by `ell_merge`.

use std::hint::black_box;
use std::sync::Arc;

use arrow_array::{ArrayRef, LargeBinaryArray, StringArray};
use datasketches::hll::{HllSketch, HllType, HllUnion};
use ell_arrow::functions::{Accumulator, AggregateFunction, ScalarFunction};
use ell_bench::{Clock, Report, Target, race};

// As in the `ell` command. The system's would hand each imported column back to the kernel.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// This many different sketches are merged over and over, to 100,000 in all.
const SKETCHES: u64 = 1_000;
const PASSES: usize = 100;

fn import(theirs: &ArrayRef) -> ArrayRef {
    let format = Arc::new(StringArray::from(vec!["datasketches"]));
    let function = ScalarFunction::named("ell_from_hll").unwrap();
    function.evaluate(&[theirs.clone(), format]).unwrap()
}

fn merge(column: impl Fn() -> ArrayRef) -> f64 {
    let function = AggregateFunction::named("ell_merge").unwrap();
    let mut union = Accumulator::new(function.bind(&[]).unwrap());
    (0..PASSES).for_each(|_| union.update(&column()).unwrap());
    union.estimate() as f64
}

fn main() {
    let report = Report::new(
        "The union of 100,000 stored sketches, against DataSketches': time a sketch",
        "Speed-up",
    );
    for (name, layout, precision, values) in [
        ("HLL_8", HllType::Hll8, 12, 50_000),
        ("HLL_4", HllType::Hll4, 12, 50_000),
        ("HLL_8", HllType::Hll8, 14, 50_000),
        ("HLL_8", HllType::Hll8, 12, 100),
    ] {
        let sketch = |number: u64| {
            let mut sketch = HllSketch::new(precision, layout).unwrap();
            (0..values).for_each(|value| sketch.update(number * values / 2 + value));
            sketch.serialize()
        };
        let stored = Vec::from_iter((0..SKETCHES).map(sketch));
        let theirs: ArrayRef = Arc::new(LargeBinaryArray::from_iter_values(&stored));
        let (imported, total) = (import(&theirs), stored.len() * PASSES);
        let unite = || {
            let mut union = HllUnion::new(precision).unwrap();
            let all = stored.iter().cycle().take(total);
            all.for_each(|bytes| union.update(&HllSketch::deserialize(bytes).unwrap()));
            union.estimate()
        };
        assert!((merge(|| imported.clone()) / unite() - 1.0).abs() < 0.01);
        let [merging, importing, peer] = race(
            Clock::Thread,
            7,
            [
                &mut || _ = black_box(merge(|| imported.clone())),
                &mut || _ = black_box(merge(|| import(&theirs))),
                &mut || _ = black_box(unite()),
            ],
        );
        let work = format!("{name}, p = {precision}, {values} values");
        report.speed_up(&work, total, &merging, &peer, Target::AtLeast(2.0));
        report.speed_up(
            "The same, importing too",
            total,
            &importing,
            &peer,
            Target::None,
        );
    }
}
