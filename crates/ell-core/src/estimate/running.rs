//! Counts of a state that changes a little at a time.

use super::{EXACT_TOKEN_COUNT, Tally, from_registers, rounded, solve, theory};
use crate::Params;
use crate::tokens::{MAX_LEVEL, level_of};

/// How many tokens of a changing set have each rarity.
#[derive(Clone, Debug)]
pub(crate) struct TokenTally([u32; 65]);

impl TokenTally {
    pub(crate) const NOTHING: Self = Self([0; 65]);

    #[inline]
    pub(crate) fn add(&mut self, token: u32) {
        self.0[Self::rarity(token)] += 1;
    }

    #[inline]
    pub(crate) fn remove(&mut self, token: u32) {
        self.0[Self::rarity(token)] -= 1;
    }

    /// The rounded estimate of the set, which has so many tokens.
    pub(crate) fn rounded(&self, tokens: usize) -> i64 {
        match tokens {
            0..=EXACT_TOKEN_COUNT => tokens as i64,
            _ => rounded(self.estimate()),
        }
    }

    fn estimate(&self) -> f64 {
        let masses = (0..=64).map(|rarity| u128::from(self.0[rarity]) << (64 - rarity));
        let unseen_mass = (1 << 64) - masses.sum::<u128>();
        solve::rate(unseen_mass as f64 / (1u128 << 64) as f64, &self.0)
    }

    #[inline]
    fn rarity(token: u32) -> usize {
        27 + level_of(token).min(MAX_LEVEL - 1) as usize
    }
}

/// Gives the rounded estimate of registers as [`from_registers`] would, but seldom has to solve.
///
/// With q(y) = y / (e<sup>y</sup> − 1), the rate x is the root of h(x) = Σ β·q(x·2<sup>−j</sup>) − α·x.
/// Near an earlier root, the anchor, a quadratic gives h with a known bound on its error, and h is
/// falling. So if that shows h to be positive half a count below some whole number, and negative
/// half a count above, the estimate rounds to it. Any doubt is left to the solver.
#[derive(Clone, Debug, Default)]
pub(crate) struct RunningCount {
    /// The estimate and the rate at the anchor. Zero until there is one.
    estimate: f64,
    rate: f64,
    /// From rarity t + 1 to the rarest seen at an anchor, with y its value there: q(y), y·q′(y), y²·q″(y) / 2.
    terms: Vec<[f64; 3]>,
}

/// The quadratic is used within this relative distance of the anchor.
const REACH: f64 = 0.125;
/// Within that reach, a cell's term is off by at most this times the cube of the distance.
const REMAINDER: f64 = 0.5;
/// Far more than the rounding errors of a cell's term, here and in the solver.
const SLACK: f64 = 1e-10;

impl RunningCount {
    /// Every call must have the same parameters.
    #[inline]
    pub(crate) fn of(&mut self, params: Params, tally: &Tally) -> i64 {
        self.near_anchor(params, tally).unwrap_or_else(|| {
            let estimate = from_registers(params, tally);
            // A new anchor costs more than a solution, and helps only if the old one is unfit.
            let distance = (estimate / self.estimate - 1.0).abs();
            let rarest = tally.seen.iter().rposition(|&seen| seen > 0).unwrap_or(0);
            let covered = rarest <= usize::from(params.t()) + self.terms.len();
            if estimate.is_normal() && (!covered || estimate * distance.powi(3) > 0.01) {
                self.anchor(params, estimate, rarest);
            }
            rounded(estimate)
        })
    }

    pub(crate) fn heap_size(&self) -> usize {
        self.terms.capacity() * size_of::<[f64; 3]>()
    }

    #[inline]
    fn near_anchor(&self, params: Params, tally: &Tally) -> Option<i64> {
        let (mut cells, mut sums) = (0.0, [0.0; 3]);
        let (covered, rarer) = tally.seen[usize::from(params.t()) + 1..].split_at(self.terms.len());
        if rarer.iter().fold(0, |any, seen| any | seen) != 0 {
            return None;
        }
        for (&seen, terms) in covered.iter().zip(&self.terms) {
            let seen = f64::from(seen);
            cells += seen;
            sums = [0, 1, 2].map(|n| sums[n] + seen * terms[n]);
        }
        let alpha = u64::try_from(tally.unseen_mass).ok()? as f64 / params.tail_mass(1) as f64;
        let line = alpha * self.rate;
        let (constant, slope, bend) = (sums[0] - line, sums[1] - line, sums[2]);

        let per_slope = slope.recip();
        let step = -constant * per_slope;
        let root = step - bend * per_slope * step * step;
        let count = (self.estimate * (1.0 + root) + 0.5) as i64;

        let per_count = self.estimate.recip();
        let [below, above] = [-0.5, 0.5].map(|half| (count as f64 + half) * per_count - 1.0);
        let h = |distance: f64| constant + distance * (slope + distance * bend);
        let farthest = below.abs().max(above.abs());
        let error = cells * (REMAINDER * farthest.powi(3) + SLACK);
        (farthest < REACH && h(below) > error && h(above) < -error).then_some(count)
    }

    fn anchor(&mut self, params: Params, estimate: f64, rarest: usize) {
        let registers = params.register_count() as f64;
        self.estimate = estimate;
        self.rate = estimate * (1.0 + theory::constants(params).bias / registers) / registers;
        let rarities = usize::from(params.t()) + 1..=rarest;
        self.terms.clear();
        self.terms
            .extend(rarities.map(|rarity| expansion(self.rate / (1u64 << rarity) as f64)));
    }
}

/// q(y), y·q′(y) and y²·q″(y) / 2.
fn expansion(y: f64) -> [f64; 3] {
    let q = y / libm::expm1(y);
    let first = q * (1.0 - y - q);
    [q, first, -(first * (y + 2.0 * q) + q * y) / 2.0]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quadratic_is_within_its_stated_error() {
        for y in (-400..200).map(|step| 1.05f64.powi(step)) {
            let [q, first, second] = expansion(y);
            for distance in (-50..=50).map(|step| REACH * f64::from(step) / 50.0) {
                let exact = expansion(y * (1.0 + distance))[0];
                let error = (exact - q - distance * (first + distance * second)).abs();
                assert!(
                    error <= 0.9 * REMAINDER * distance.abs().powi(3) + SLACK / 1e4,
                    "{y}"
                );
            }
        }
    }
}
