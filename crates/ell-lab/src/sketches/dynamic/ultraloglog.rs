//! UltraLogLog (Ertl) with its FGRA estimator, as the baseline for UDLL6.

use anyhow::Result;

use super::correction::Kind;
use super::{Census, TakeCensus};
use crate::registers::{Buckets, Packed, history};
use crate::sketch::{Shortcut, Sketch, same_kind};

/// A byte for each register: six bits of rank and two of history.
#[derive(Clone)]
pub(crate) struct UltraLogLog {
    buckets: Buckets,
    registers: Packed<8>,
}

impl UltraLogLog {
    pub(crate) fn new(registers: usize) -> Self {
        Self {
            buckets: Buckets::new(registers),
            registers: Packed::new(registers),
        }
    }
}

impl TakeCensus for UltraLogLog {
    fn census(&self) -> Census {
        Census::new(Kind::Udll6, &self.registers.tally(), 0, 2)
    }
}

impl Sketch for UltraLogLog {
    #[inline]
    fn insert(&mut self, hash: u64) {
        let index = self.buckets.index(hash);
        let (old, rank) = (self.registers.get(index), self.buckets.rank(hash));
        if rank + 2 >= old >> 2 {
            self.registers.set(index, history::record(old, rank, 2));
        }
    }

    fn estimate(&self) -> f64 {
        self.census().fgra()
    }

    fn to_bytes(&self) -> Vec<u8> {
        self.registers.as_bytes().to_vec()
    }

    fn merge(&mut self, other: &dyn Sketch) -> Result<()> {
        let other: &Self = same_kind(other)?;
        self.buckets.check_same(other.buckets)?;
        self.registers
            .rewrite(|index, ours| history::merge(ours, other.registers.get(index), 2));
        Ok(())
    }

    fn shortcut(&self) -> Shortcut {
        history::shortcut(self.registers.iter(), 2)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;
    use crate::simulation::Lab;

    #[test]
    fn has_the_registers_of_exaloglog_with_two_bits_of_history() {
        let hashes = Random::new(1).hashes(3000);
        let mut ours = UltraLogLog::new(1024);
        let mut core = ell_core::Sketch::new(ell_core::Params::new(10, 0, 2).unwrap());
        ours.insert_all(&hashes);
        core.insert_hashes(&hashes);
        assert_eq!(ours.to_bytes(), core.to_registers());
    }

    #[test]
    fn fgra_is_unbiased_at_both_ends_of_the_range() {
        let counts = [3.0, 30.0, 100.0, 300.0, 1e3, 1e6, 1e18, 5e18, 2e19];
        let new = || UltraLogLog::new(128);
        let errors = Lab::quiet(1, 1.0).errors("fgra", 300, &counts, new);
        for (checkpoint, count) in counts.iter().enumerate() {
            let (bias, error) = (errors.bias(checkpoint), errors.rmse(checkpoint));
            assert!(bias.value.abs() < 0.015, "{bias:?} at {count}");
            assert!(error.value < 0.085, "{error:?} at {count}");
        }
    }
}
