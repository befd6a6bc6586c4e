//! The likeliest sizes of the parts, and 95 % bounds for any sum of them.
//!
//! The bounds span two intervals, since each fails where the other holds.
//!
//! - The profile likelihood, as for two sets, is right where few cells tell anything. But noise can
//!   only raise an empty part, so a sum of many such comes out too high, and its interval with it.
//! - One step of Fisher's scoring, free to go below zero, undoes that bias, and has a known variance.
//!   But that variance is 0 for a part of which nothing was seen.

use std::borrow::Cow;

use super::evidence::Evidence;
use super::expression::Parts;
use super::likelihood::{Likelihood, Point};
use super::matrix::{Factor, Matrix, dot};
use super::solver::{Climber, sum_of, warm_up};
use crate::overlap::{DROP, DROP_AT_ZERO, SLACK, search};

/// In log-likelihood, for the estimates and for a point of a profile.
const TOLERANCE: f64 = 1e-5;
const PROFILE_TOLERANCE: f64 = 1e-2;
/// For a bound, as a share of its distance.
const BOUND_TOLERANCE: f64 = 0.02;
/// Is added to each size, so that every pattern is possible.
const TRACE: f64 = 1e-4;

#[derive(Clone)]
pub(super) struct Fit {
    likelihood: Likelihood,
    top: Point,
    curvature: Matrix,
    information: Factor,
    /// The gradient at the top, whitened by the information. Only empty parts have any.
    pressure: Vec<f64>,
}

impl Fit {
    /// `sets` are the sketches' own estimates. `None` if no sizes make them possible in floats.
    pub(super) fn new(evidence: &Evidence, sets: &[f64]) -> Option<Self> {
        let likelihood = Likelihood::new(evidence);
        let start = Some(warm_up(&likelihood, sets)).filter(|it| it.value.is_finite())?;
        let curvature = Cow::Owned(likelihood.curvature(&start));
        let mut climber = Climber::new(&likelihood, start, curvature);
        climber.climb(None, TOLERANCE);
        let Climber {
            point: top,
            gradient,
            curvature,
            ..
        } = climber;
        let curvature = curvature.into_owned();

        let parts = Vec::from_iter(1..top.sizes.len());
        let traced = (0..top.sizes.len()).map(|part| {
            if part > 0 {
                top.sizes[part] + TRACE
            } else {
                0.0
            }
        });
        let expected = likelihood.information(&likelihood.at(traced.collect()));
        let factor = |share: f64| expected.factor(&parts, |part| share * expected.row(part)[part]);
        let information = [1e-12, 1e-9, 1e-6].into_iter().find_map(factor)?;
        let pressure = information.whiten(gradient[1..].to_vec());
        Some(Self {
            likelihood,
            top,
            curvature,
            information,
            pressure,
        })
    }

    pub(super) fn sizes(&self) -> &[f64] {
        &self.top.sizes
    }

    /// For the sum of some parts, of which there is at least one.
    pub(super) fn bounds(&self, parts: Parts) -> (f64, f64) {
        let size = sum_of(self.sizes(), parts);
        let weights = (1..self.sizes().len()).map(|part| f64::from(u8::from(parts.has(part))));
        let weights = self.information.whiten(weights.collect());
        let (unbiased, variance) = (
            size + dot(&weights, &self.pressure),
            dot(&weights, &weights),
        );
        // The likelihood takes each size as a Poisson sample, whose variance is none of ours.
        let margin = (2.0 * DROP * (variance - size).max(0.0)).sqrt();

        let at_top = Climber::new(
            &self.likelihood,
            self.top.clone(),
            Cow::Borrowed(&self.curvature),
        );
        // The better the sketches know a size, the further the rate must go to move it.
        let guess = (2.0 * DROP * variance * variance / (variance - size).max(0.01 * variance))
            .sqrt()
            .max(1.0);
        let lower = match size {
            0.0 => 0.0,
            _ => self.profile(at_top.clone(), parts, (guess, 20.0 * size), |it| {
                size * libm::exp(-it / size)
            }),
        };
        let reach = 1e9 + 1e3 * self.sizes().iter().sum::<f64>();
        let upper = self.profile(at_top, parts, (guess, reach), |it| size + it);
        // The step is short where the noise is a few rare cells. In simulation it goes half the way at least.
        let further = 2.0 * unbiased - size;
        (
            lower.min(unbiased.min(further) - margin) - SLACK,
            upper.max(unbiased.max(further) + margin) + SLACK,
        )
    }

    /// One end of the profile's interval. `overlap::interval` has how a rate becomes a size.
    fn profile(
        &self,
        mut climber: Climber,
        parts: Parts,
        (guess, reach): (f64, f64),
        rate_at: impl Fn(f64) -> f64,
    ) -> f64 {
        let best = sum_of(self.sizes(), parts);
        search(guess, reach, BOUND_TOLERANCE, |distance| {
            let rate = rate_at(distance);
            if !climber.shift(parts, rate) {
                return (f64::INFINITY, rate);
            }
            let (value, slope) = climber.climb(Some(parts), PROFILE_TOLERANCE);
            let slope = slope.max(f64::EPSILON - 1.0);
            let size = rate * (1.0 + slope);
            let sampling = size * libm::log1p(slope) - rate * slope;
            let fall = (self.top.value - value - sampling).max(0.0);
            let grown = climber.point.sizes.iter().enumerate().map(|(part, it)| {
                if parts.has(part) {
                    it * (1.0 + slope)
                } else {
                    *it
                }
            });
            (
                (fall / self.drop_for(grown, (size - best).abs())).sqrt(),
                size,
            )
        })
    }

    /// The fall in log-likelihood that puts some sizes on the bound. It is greater where the move
    /// rests on the growth of parts of which few values were seen.
    fn drop_for(&self, sizes: impl Iterator<Item = f64>, moved: f64) -> f64 {
        let growths = sizes
            .zip(self.sizes())
            .map(|(size, best)| (size - best, best));
        let skewed = growths
            .filter(|it| it.0 > 0.0)
            .map(|(growth, best)| growth / (1.0 + 6.0 * best / growth));
        DROP + (DROP_AT_ZERO - DROP) * (skewed.sum::<f64>() / moved).min(1.0)
    }
}
