//! What every fuzz target has, and what its binary does with it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::{env, fs};

/// How far an input got, in a few words.
pub type Outcome = &'static str;

/// The outcome of an input that the parser turned away.
pub(crate) const REFUSED: Outcome = "refused";

/// A parser, the properties that it must keep, and inputs to start from.
pub struct Target {
    /// Panics if the input breaks a property.
    pub check: fn(&[u8]) -> Outcome,
    /// Inputs that reach each of the outcomes.
    pub seeds: fn() -> Vec<Vec<u8>>,
    /// Each way in which an input can be accepted.
    pub outcomes: &'static [Outcome],
}

impl Target {
    /// Writes the seeds into the folder that `ELL_FUZZ_SEEDS` names, if it is set.
    pub fn write_seeds(&self) {
        let Some(folder) = env::var_os("ELL_FUZZ_SEEDS") else {
            return;
        };
        for (index, seed) in (self.seeds)().iter().enumerate() {
            let path = Path::new(&folder).join(format!("seed-{index}"));
            fs::write(path, seed).expect("ELL_FUZZ_SEEDS names a folder that can be written");
        }
    }

    /// Checks an input, and logs each doubling of its outcome's count, which shows whether the
    /// fuzzer gets past the first refusals.
    pub fn fuzz(&self, input: &[u8]) {
        static COUNTS: Mutex<BTreeMap<Outcome, u64>> = Mutex::new(BTreeMap::new());
        let outcome = (self.check)(input);
        let mut counts = COUNTS.lock().unwrap();
        let count = counts.entry(outcome).or_default();
        *count += 1;
        if count.is_power_of_two() {
            eprintln!("outcome: {outcome}: {count}");
        }
    }
}

/// A path from the root of the repository.
pub(crate) fn in_repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../../..")
        .join(path)
}
