//! Seeded random numbers. They are defined here so that no library update can change a result.

const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;

/// Stafford's Mix13, a bijection under which every input bit affects every output bit.
#[inline]
pub(crate) fn mix(mut x: u64) -> u64 {
    x = (x ^ (x >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ (x >> 31)
}

/// SplitMix64, and the distributions that the simulations draw from.
#[derive(Clone)]
pub(crate) struct Random(u64);

impl Random {
    pub(crate) fn new(seed: u64) -> Self {
        Self(mix(seed))
    }

    #[inline]
    pub(crate) fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(GOLDEN_RATIO);
        mix(self.0)
    }

    pub(crate) fn hashes(&mut self, count: usize) -> Vec<u64> {
        (0..count).map(|_| self.bits()).collect()
    }

    /// Strictly between 0 and 1.
    pub(crate) fn uniform(&mut self) -> f64 {
        ((self.bits() >> 12) as f64 + 0.5) / (1u64 << 52) as f64
    }

    pub(crate) fn exponential(&mut self) -> f64 {
        -self.uniform().ln()
    }

    /// The number of tries up to and including the first success.
    pub(crate) fn geometric(&mut self, probability: f64) -> f64 {
        let rate = if probability < 1e-8 {
            probability
        } else {
            -(-probability).ln_1p()
        };
        (self.exponential() / rate).floor() + 1.0
    }

    /// The number of successes in `tries`.
    pub(crate) fn binomial(&mut self, mut tries: f64, mut probability: f64) -> u64 {
        // Of `tries` uniform numbers, the k-th smallest is beta distributed. Drawing it settles
        // all the numbers on one side, and a k near the mean leaves few to settle.
        let mut successes = 0.0;
        while tries >= 1.0 {
            let k = (tries * probability).floor().clamp(1.0, tries);
            let below = self.gamma(k);
            let kth = below / (below + self.gamma(tries + 1.0 - k));
            if kth <= probability {
                successes += k;
                tries -= k;
                probability = (probability - kth) / (1.0 - kth);
            } else {
                tries = k - 1.0;
                probability /= kth;
            }
        }
        successes as u64
    }

    fn normal(&mut self) -> f64 {
        (2.0 * self.exponential()).sqrt() * (std::f64::consts::TAU * self.uniform()).cos()
    }

    /// Marsaglia and Tsang's method, for a shape of at least 1.
    fn gamma(&mut self, shape: f64) -> f64 {
        let d = shape - 1.0 / 3.0;
        loop {
            let x = self.normal();
            let v = (1.0 + x / (9.0 * d).sqrt()).powi(3);
            if v > 0.0 && -self.exponential() < x * x / 2.0 + d * (1.0 - v + v.ln()) {
                return d * v;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simulation::Measured;

    fn assert_moments(mut draw: impl FnMut() -> f64, mean: f64, variance: f64) {
        let draws: Vec<f64> = (0..20_000).map(|_| draw()).collect();
        Measured::mean(draws.iter().copied()).assert_near(mean);
        Measured::mean(draws.iter().map(|x| (x - mean).powi(2))).assert_near(variance);
    }

    #[test]
    fn binomial_has_the_right_mean_and_variance() {
        let mut random = Random::new(1);
        for (n, p) in [
            (1.0, 0.25),
            (7.0, 0.5),
            (1e4, 0.125),
            (1e9, 1e-9),
            (1e9, 1e-4),
        ] {
            assert_moments(|| random.binomial(n, p) as f64, n * p, n * p * (1.0 - p));
        }
    }

    #[test]
    fn geometric_has_the_right_mean_and_variance() {
        let mut random = Random::new(2);
        for p in [1.0, 0.5, 1e-3, 1e-18] {
            assert_moments(|| random.geometric(p), 1.0 / p, (1.0 - p) / (p * p));
        }
    }
}
