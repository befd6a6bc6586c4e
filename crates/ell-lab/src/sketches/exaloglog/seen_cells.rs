//! ExaLogLog's likelihood estimator, for other sketches' cells.

use crate::registers::half_to_the;

/// How many cells of each probability have been seen.
#[derive(Clone)]
pub(crate) struct SeenCells {
    /// At j, the seen cells of probability 2^−j: the paper's β.
    seen: [usize; 65],
    /// The probability of the unseen cells, in units of 2^−64: the paper's α.
    unseen: u128,
}

impl SeenCells {
    /// The probabilities of the cells of each register sum to 1.
    pub(crate) fn new(registers: usize) -> Self {
        Self {
            seen: [0; 65],
            unseen: (registers as u128) << 64,
        }
    }

    /// Marks as seen `count` cells of probability 2^−`exponent`.
    pub(crate) fn add(&mut self, exponent: u32, count: usize) {
        self.seen[exponent as usize] += count;
        self.unseen -= (count as u128) << (64 - exponent);
    }

    /// Leaves out the cells below `rank` in `count` registers, as neither seen nor unseen.
    pub(crate) fn forget_below(&mut self, rank: u32, count: usize) {
        self.unseen -= count as u128 * ((1 << 64) - (1 << (65 - rank)));
    }

    /// The most likely number of values for each register.
    pub(crate) fn most_likely_load(&self) -> f64 {
        let alpha = self.unseen as f64 * half_to_the(64);
        let cells = || {
            let seen = (0..).zip(self.seen).filter(|&(_, count)| count > 0);
            seen.map(|(exponent, count)| (half_to_the(exponent), count as f64))
        };
        let count: f64 = cells().map(|(_, count)| count).sum();
        if count == 0.0 || alpha == 0.0 {
            return count / alpha;
        }
        // The root of Σ β·ρ/(e^(xρ) − 1) − α, which falls and is convex. So Newton's method rises
        // to it from any lower point, and 1/(e^y − 1) ≥ 1/y − 1/2 gives one.
        let mut load = count / (alpha + cells().map(|(rho, n)| n * rho).sum::<f64>() / 2.0);
        loop {
            let (mut value, mut slope) = (-alpha, 0.0);
            for (rho, count) in cells() {
                let odds = 1.0 / (load * rho).exp_m1();
                value += count * rho * odds;
                slope += count * rho * rho * odds * (1.0 + odds);
            }
            let step = value / slope;
            load += step;
            if step <= 1e-12 * load {
                return load;
            }
        }
    }
}
