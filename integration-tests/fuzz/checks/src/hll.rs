//! Other systems' HyperLogLog sketches.

use ell_core::{HllFormat, Sketch};

use crate::allocation::allocating_at_most;
use crate::target::{Outcome, REFUSED, Target};

/// The three readers, and the writers of what they accept.
pub const HLL: Target = Target {
    check,
    seeds,
    outcomes: &["datasketches", "redis", "postgresql"],
};

const FORMATS: [HllFormat; 3] = [
    HllFormat::DataSketches,
    HllFormat::Redis,
    HllFormat::PostgreSql,
];

fn check(input: &[u8]) -> Outcome {
    let mut outcome = REFUSED;
    for (format, name) in FORMATS.into_iter().zip(HLL.outcomes) {
        // A few sparse bytes can stand for a million registers.
        let limit = (4 << 20) + 64 * input.len();
        let Ok(sketch) = allocating_at_most(limit, || Sketch::from_hll(input, format)) else {
            continue;
        };
        outcome = name;
        // Larger ones would take a second for each input.
        if sketch.params().precision() > 14 {
            continue;
        }
        assert_eq!(Sketch::from_bytes(&sketch.to_bytes()).as_ref(), Ok(&sketch));
        let bounds = sketch.bounds(0.95).unwrap();
        assert!((bounds.lower..=bounds.upper).contains(&sketch.estimate()));
        // A stored sketch of ours passes through, and may hold what the other system cannot.
        if Sketch::from_bytes(input).is_err() {
            let options = if *name == "postgresql" {
                "regwidth=7"
            } else {
                ""
            };
            let again = Sketch::from_hll(&sketch.to_hll_with(options).unwrap(), format);
            assert_eq!(again.unwrap().to_registers(), sketch.to_registers());
        }
    }
    outcome
}

fn seeds() -> Vec<Vec<u8>> {
    let stored = |line: &str| {
        let row: serde_json::Value = serde_json::from_str(line).unwrap();
        hex::decode(row["hex"].as_str().unwrap()).unwrap()
    };
    let theirs = include_str!("../../../../crates/ell-core/tests/hll/theirs.jsonl");
    theirs.lines().map(stored).collect()
}
