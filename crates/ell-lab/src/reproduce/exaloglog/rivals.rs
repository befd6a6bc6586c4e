//! The sketches of Table 2, each sized for an error of about 2 %.

use datasketches::hll::HllType;

use crate::sketch::Sketch;
use crate::sketches::exaloglog::{
    DataSketchesCpc, DataSketchesHll, ExaLogLog, HyperLogLogLog, Reading, SpikeSketch, params,
};

pub(super) struct Rival {
    pub(super) name: &'static str,
    /// The paper's error at a million values.
    pub(super) error: &'static str,
    /// Whether it hashes its input, whatever that is. No simulation can then skip any values.
    pub(super) hashes_itself: bool,
    new: Box<dyn Fn() -> Box<dyn Sketch>>,
}

impl Rival {
    fn of<S: Sketch>(
        name: &'static str,
        error: &'static str,
        new: impl Fn() -> S + 'static,
    ) -> Self {
        Self {
            name,
            error,
            hashes_itself: false,
            new: Box::new(move || Box::new(new())),
        }
    }

    pub(super) fn build(&self) -> Box<dyn Sketch> {
        (self.new)()
    }
}

pub(super) fn rivals(reading: Reading) -> Vec<Rival> {
    let ours = |t, d, p| move || ExaLogLog::new(params(t, d, p));
    let hll = |kind| move || DataSketchesHll::new(11, kind, reading);
    let datasketches = [
        Rival::of("HLL, 8 bits, p = 11", "2.29 %", hll(HllType::Hll8)),
        Rival::of("HLL, 6 bits, p = 11", "2.29 %", hll(HllType::Hll6)),
        Rival::of("HLL, 4 bits, p = 11", "2.29 %", hll(HllType::Hll4)),
        Rival::of("CPC, p = 10", "2.16 %", move || {
            DataSketchesCpc::new(10, reading)
        }),
    ];
    let mut all = vec![
        Rival::of("ExaLogLog (2, 24, 8)", "2.15 %", ours(2, 24, 8)),
        Rival::of("ExaLogLog (2, 20, 8)", "2.27 %", ours(2, 20, 8)),
        Rival::of("UltraLogLog as (0, 2, 10)", "2.38 %", ours(0, 2, 10)),
        Rival::of("HLL as (0, 0, 11)", "2.29 %", ours(0, 0, 11)),
        Rival::of("HyperLogLogLog, p = 11", "2.30 %", || {
            HyperLogLogLog::new(11)
        }),
        Rival::of("SpikeSketch, 128 buckets", "2.26 %", || {
            SpikeSketch::new(128)
        }),
    ];
    all.extend(datasketches.map(|rival| Rival {
        hashes_itself: true,
        ..rival
    }));
    all.push(Rival::of("(2, 24, 8), compressed", "2.15 %", || {
        ExaLogLog::compressed(params(2, 24, 8))
    }));
    all
}
