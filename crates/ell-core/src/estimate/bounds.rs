//! Bounds use the Fisher information at the estimated count. The constant for large counts would make
//! them twice too wide just past the token limit.

use std::f64::consts::{FRAC_2_SQRT_PI, SQRT_2};

use super::{rounded, theory};
use crate::{Error, Params};

/// A range of counts that holds the true one with a stated confidence. Both ends are included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bounds {
    /// At most the estimated count.
    pub lower: i64,
    /// At least the estimated count.
    pub upper: i64,
}

impl Bounds {
    /// The count exceeds the number of tokens only by collisions, which are Poisson distributed.
    pub(crate) fn of_tokens(tokens: usize, estimate: f64, confidence: f64) -> Result<Self, Error> {
        let deviations = normal_deviations(confidence)?;
        // Two hashes share a token with probability 2^-26 / 3.
        let collisions = estimate * estimate / f64::from(6 << 26);
        let (fewest, most) = if collisions < 100.0 {
            let tail = (1.0 - confidence) / 2.0;
            (
                poisson_quantile(collisions, tail),
                poisson_quantile(collisions, 1.0 - tail),
            )
        } else {
            let margin = deviations * collisions.sqrt();
            ((collisions - margin).floor(), (collisions + margin).ceil())
        };
        Ok(Self::around(
            estimate,
            tokens as f64 + fewest,
            tokens as f64 + most,
        ))
    }

    /// The logarithm of the estimate is close to normal.
    pub(crate) fn of_registers(
        params: Params,
        estimate: f64,
        confidence: f64,
    ) -> Result<Self, Error> {
        let deviations = normal_deviations(confidence)?;
        if estimate.is_infinite() {
            return Ok(Self::around(estimate, estimate, estimate));
        }
        let relative_error = theory::relative_variance(params, estimate).sqrt();
        let factor = libm::exp(deviations * relative_error);
        let (lower, upper) = (estimate / factor, estimate * factor);
        // An error of a few values is far from normal, so it gets the benefit of rounding.
        Ok(if relative_error * estimate < 2.0 {
            Self::around(estimate, lower.floor().max(1.0), upper.ceil())
        } else {
            Self::around(estimate, lower.ceil(), upper.floor())
        })
    }

    fn around(estimate: f64, lower: f64, upper: f64) -> Self {
        Self {
            lower: rounded(lower.min(estimate)),
            upper: rounded(upper.max(estimate)),
        }
    }
}

/// How many standard deviations either side of a normal mean hold this much probability.
fn normal_deviations(confidence: f64) -> Result<f64, Error> {
    if !(confidence > 0.0 && confidence < 1.0) {
        return Err(Error::InvalidConfidence(confidence));
    }
    // erfc is convex, so Newton's method rises to the root from 0.
    let mut x = 0.0;
    for _ in 0..100 {
        let step = (libm::erfc(x) - (1.0 - confidence)) / (FRAC_2_SQRT_PI * libm::exp(-x * x));
        x += step;
        if step < 1e-9 {
            break;
        }
    }
    Ok(x * SQRT_2)
}

fn poisson_quantile(mean: f64, probability: f64) -> f64 {
    let mut term = libm::exp(-mean);
    let (mut count, mut cumulative) = (0.0, term);
    while cumulative < probability && (count < mean || term > f64::EPSILON) {
        count += 1.0;
        term *= mean / count;
        cumulative += term;
    }
    count
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_match_the_tables() {
        for (confidence, deviations) in
            [(0.5, 0.674_490), (0.95, 1.959_964), (0.999_999, 4.891_638)]
        {
            assert!((normal_deviations(confidence).unwrap() - deviations).abs() < 1e-6);
        }
        assert_eq!(poisson_quantile(10.0, 0.025), 4.0);
        assert_eq!(poisson_quantile(10.0, 0.975), 17.0);
        for confidence in [0.0, 1.0, 95.0, f64::NAN] {
            assert!(normal_deviations(confidence).is_err());
        }
    }
}
