//! Maximises the likelihood over sizes that are not negative, by Newton's method.

use std::borrow::Cow;

use super::expression::Parts;
use super::likelihood::{Likelihood, Point};
use super::matrix::{Matrix, dot};

/// Several times what any sizes have needed.
const MOST_STEPS: usize = 100;
const WARM_UP_STEPS: usize = 12;
const LEAST_DAMPING: f64 = 1e-7;

/// A point with its derivatives. The curvature costs most, and may be that of a point nearby.
#[derive(Clone)]
pub(super) struct Climber<'a> {
    likelihood: &'a Likelihood,
    pub(super) point: Point,
    pub(super) gradient: Vec<f64>,
    pub(super) curvature: Cow<'a, Matrix>,
    /// The parts that the last step left above zero, and so the first guess for the next.
    free: Vec<bool>,
    damping: f64,
}

/// The top of the quadratic model.
struct Step {
    change: Vec<f64>,
    gain: f64,
    /// There, the gradient of each part that is pinned and not empty.
    slope: f64,
}

/// Near the likeliest sizes, from those of the sets.
pub(super) fn warm_up(likelihood: &Likelihood, sets: &[f64]) -> Point {
    let share = |part: usize| {
        let own = sets
            .iter()
            .enumerate()
            .filter(|(set, _)| part >> set & 1 == 1);
        own.map(|it| *it.1).reduce(f64::min).unwrap_or(0.0) / f64::from(1 << (sets.len() - 1))
    };
    let mut point = likelihood.at((0..1 << sets.len()).map(share).collect());
    // Newton's method is slow to find a size's magnitude. This scales each by how far the seen cells
    // outweigh the unseen, short of what would make it swing.
    for _ in 0..WARM_UP_STEPS {
        let factors = likelihood
            .pull(&point)
            .into_iter()
            .zip(&likelihood.unseen)
            .map(|(pull, unseen)| pull / unseen);
        let sizes = point
            .sizes
            .iter()
            .zip(factors)
            .map(|(size, it)| size * libm::pow(it.clamp(0.0, 1e3), 0.75));
        let next = likelihood.at(sizes.map(|it| it.max(0.0)).collect());
        if next.value.is_finite() {
            point = next;
        }
    }
    point
}

impl<'a> Climber<'a> {
    /// The point's value must be finite.
    pub(super) fn new(
        likelihood: &'a Likelihood,
        point: Point,
        curvature: Cow<'a, Matrix>,
    ) -> Self {
        Self {
            likelihood,
            gradient: likelihood.gradient(&point),
            free: point.sizes.iter().map(|&it| it > 0.0).collect(),
            point,
            curvature,
            damping: LEAST_DAMPING,
        }
    }

    /// Climbs until a step promises less than the tolerance, and keeps the sum of the pinned parts.
    /// Gives the value at the top, and its slope by that sum.
    pub(super) fn climb(&mut self, pinned: Option<Parts>, tolerance: f64) -> (f64, f64) {
        let mut slope = 0.0;
        for _ in 0..MOST_STEPS {
            let Some(step) = self.step(pinned, 0.0) else {
                break;
            };
            slope = step.slope;
            if step.gain < tolerance && pinned.is_some() {
                return (self.point.value + step.gain, slope);
            }
            let (before, rounding) = (self.point.value, 1e-14 * self.point.value.abs());
            // A whole step often fails only because it takes a size to zero, so try nearly all of it.
            let next = [1.0, 0.9, 0.5, 0.1].into_iter().find_map(|length| {
                let there = self.along(&step, length);
                (there.value - before >= 0.01 * length * step.gain - rounding).then_some(there)
            });
            let faithfulness = next
                .as_ref()
                .map_or(0.0, |it| (it.value - before) / step.gain);
            match next {
                Some(next) => self.move_to(next),
                None => self.damping = (100.0 * self.damping).max(1e-2),
            }
            if step.gain < tolerance {
                break;
            } else if faithfulness > 0.5 {
                self.damping = (self.damping / 10.0).max(LEAST_DAMPING);
            }
            if !(0.8..1.2).contains(&faithfulness) {
                self.curvature = Cow::Owned(self.likelihood.curvature(&self.point));
            }
        }
        (self.point.value, slope)
    }

    /// Changes the sum of some parts to this, in the way that looks likeliest from here. Says whether
    /// the sketches are possible there.
    pub(super) fn shift(&mut self, parts: Parts, sum: f64) -> bool {
        let own = sum_of(&self.point.sizes, parts);
        let modelled = self
            .step(Some(parts), sum - own)
            .map(|step| self.along(&step, 1.0));
        // The model may empty a part that some cell needs.
        let scaled = || {
            let count = (1..self.point.sizes.len())
                .filter(|&it| parts.has(it))
                .count();
            let scale = |(part, &size): (usize, &f64)| match parts.has(part) {
                true if own > 0.0 => size * (sum / own),
                true => sum / count as f64,
                false => size,
            };
            Some(
                self.likelihood
                    .at(self.point.sizes.iter().enumerate().map(scale).collect()),
            )
        };
        let is_possible = |point: &Point| point.value.is_finite();
        let next = modelled
            .filter(is_possible)
            .or_else(scaled)
            .filter(is_possible);
        next.map(|it| self.move_to(it)).is_some()
    }

    fn along(&self, step: &Step, length: f64) -> Point {
        let moved = self.point.sizes.iter().zip(&step.change);
        self.likelihood.at(moved
            .map(|(size, change)| (size + length * change).max(0.0))
            .collect())
    }

    fn move_to(&mut self, point: Point) {
        self.gradient = self.likelihood.gradient(&point);
        self.point = point;
    }

    /// The likelihood can be flat, or not concave: this stiffens the model until it has one top.
    /// The sum of the pinned parts grows by `shift`.
    fn step(&mut self, pinned: Option<Parts>, shift: f64) -> Option<Step> {
        while self.damping < 1e12 {
            let mut free = self.free.clone();
            if let Some(step) = self.bounded_step(&mut free, pinned, shift) {
                self.free = free;
                return Some(step);
            }
            self.damping = (10.0 * self.damping).max(1e-4);
        }
        None
    }

    /// Guesses which parts end at zero, solves for the others, and mends every wrong guess at once.
    fn bounded_step(&self, free: &mut [bool], pinned: Option<Parts>, shift: f64) -> Option<Step> {
        const MOST_GUESSES: usize = 15;
        let (sizes, gradient, curvature) = (&self.point.sizes, &self.gradient, &*self.curvature);
        let (parts, unseen) = (1..sizes.len(), &self.likelihood.unseen);
        let stiffness = |part: usize| {
            self.damping * (curvature.row(part)[part].abs() + unseen[part] * unseen[part])
        };
        let weight = |part: usize| f64::from(u8::from(pinned.is_some_and(|it| it.has(part))));
        for _ in 0..MOST_GUESSES {
            if pinned.is_some() && !parts.clone().any(|part| free[part] && weight(part) > 0.0) {
                let candidates = parts.clone().filter(|&part| weight(part) > 0.0);
                free[candidates.max_by(|&a, &b| gradient[a].total_cmp(&gradient[b]))?] = true;
            }
            let chosen = Vec::from_iter(parts.clone().filter(|&part| free[part]));
            let factor = curvature.factor(&chosen, stiffness)?;
            let mut change = Vec::from_iter(
                sizes
                    .iter()
                    .zip(&*free)
                    .map(|(size, &is_free)| if is_free { 0.0 } else { -size }),
            );
            let pull = chosen
                .iter()
                .map(|&part| gradient[part] - dot(curvature.row(part), &change));
            (chosen.iter().zip(factor.solve(pull.collect())))
                .for_each(|(&part, it)| change[part] = it);
            let mut slope = 0.0;
            if let Some(pinned) = pinned {
                let weights = Vec::from_iter(chosen.iter().map(|&part| weight(part)));
                let response = factor.solve(weights.clone());
                slope = (sum_of(&change, pinned) - shift) / dot(&weights, &response);
                (chosen.iter().zip(response)).for_each(|(&part, it)| change[part] -= slope * it);
            }

            let (mut gain, mut is_right) = (0.0, true);
            for part in parts.clone() {
                let bend = dot(curvature.row(part), &change) + stiffness(part) * change[part];
                gain += change[part] * (gradient[part] - bend / 2.0);
                let is_wrong = match free[part] {
                    true => sizes[part] + change[part] < 0.0,
                    false => gradient[part] - bend - slope * weight(part) > 1e-9 * unseen[part],
                };
                (free[part], is_right) = (free[part] != is_wrong, is_right && !is_wrong);
            }
            if is_right {
                // Where it is not concave, what looks like a top can be lower than here.
                return (gain.is_finite() && (gain > -1e-9 || shift != 0.0)).then_some(Step {
                    change,
                    gain,
                    slope,
                });
            }
        }
        None
    }
}

pub(super) fn sum_of(sizes: &[f64], parts: Parts) -> f64 {
    (1..sizes.len())
        .filter(|&part| parts.has(part))
        .map(|part| sizes[part])
        .sum()
}
