//! How many values two sketches share, by joint maximum likelihood.
//!
//! A cell that A saw and B did not can only come from a value that is not in B. One that both saw
//! comes from a shared value or from a coincidence. The estimates are the sizes of the three parts
//! under which the sketches are likeliest. Their bounds come from the profile likelihood, so they are
//! lopsided near zero, and open up where the sketches say nothing.

mod evidence;
mod interval;
mod likelihood;
mod solver;

use std::fmt;

use crate::estimate::{rounded, theory};
use crate::sketch::State;
use crate::{Bounds, Error, Sketch};
pub(crate) use evidence::{cell_rarity, probability, token_rarity};
pub(crate) use interval::{DROP, DROP_AT_ZERO, SLACK, search};
use likelihood::{BOTH, Likelihood, ONLY_A, ONLY_B, Sizes};

/// The estimated numbers of values that two sets share, and that each has alone.
///
/// [`Sketch::overlap`] makes it. Bounds take longer than the estimates, and are worked out only
/// when asked for.
#[derive(Clone)]
pub struct Overlap {
    sizes: Sizes,
    /// The sets are held in a fixed order, so that swapping them changes no rounding.
    swapped: bool,
    basis: Basis,
}

/// What the bounds come from.
#[derive(Clone)]
enum Basis {
    /// A sketch is empty or saturated, so there is nothing to fit.
    Extreme([Bounds; 3]),
    Fit {
        likelihood: Likelihood,
        /// Before the correction for bias.
        likeliest: Sizes,
        /// What the correction multiplies each part by.
        corrections: [f64; 3],
        /// Each set is all but sure to be no larger, and so are its parts.
        ceilings: [i64; 2],
    },
}

impl Sketch {
    /// Estimates how this sketch's set, A, overlaps with that of `other`, B.
    ///
    /// The sketches must be ones that [`merge`](Self::merge) accepts. The result is all but exact
    /// while both hold tokens. After that, a small overlap of large sets can be lost in the noise:
    /// then the lower end of [`Overlap::both_bounds`] is 0.
    ///
    /// ```
    /// use ell_core::Sketch;
    ///
    /// let january: Sketch = (0..100_000).collect();
    /// let february: Sketch = (70_000..150_000).collect();
    /// let overlap = january.overlap(&february)?;
    /// assert!(overlap.both().abs_diff(30_000) < 1_500);
    /// assert!((overlap.jaccard() - 0.2).abs() < 0.01);
    /// let kept = overlap.both_bounds();
    /// assert!(kept.lower <= 30_000 && 30_000 <= kept.upper);
    /// # Ok::<(), ell_core::Error>(())
    /// ```
    pub fn overlap(&self, other: &Self) -> Result<Overlap, Error> {
        if !self.is_empty() && !other.is_empty() {
            self.check_compatible(other.params, other.hash_kind)?;
        }
        let mut sets = [self, other].map(|sketch| (sketch.unrounded_estimate(), sketch));
        let swapped = sets[0] > sets[1];
        if swapped {
            sets.reverse();
        }
        let (sizes, basis) = match sets {
            [(0.0, _), (large, b)] => beside_empty(large, b)?,
            [(small, a), (f64::INFINITY, _)] => beside_saturated(small, a)?,
            _ => fit(sets)?,
        };
        Ok(Overlap {
            sizes,
            swapped,
            basis,
        })
    }
}

fn beside_empty(large: f64, b: &Sketch) -> Result<(Sizes, Basis), Error> {
    let none = Bounds { lower: 0, upper: 0 };
    Ok((
        [0.0, large, 0.0],
        Basis::Extreme([none, b.bounds(0.95)?, none]),
    ))
}

/// A saturated sketch has seen every cell, so it may hold any of the other's values, or none.
fn beside_saturated(small: f64, a: &Sketch) -> Result<(Sizes, Basis), Error> {
    let any = Bounds {
        lower: 0,
        ..a.bounds(0.95)?
    };
    let only_b = if small.is_finite() {
        f64::INFINITY
    } else {
        0.0
    };
    let rest = Bounds {
        lower: rounded(only_b),
        upper: i64::MAX,
    };
    Ok(([0.0, only_b, small], Basis::Extreme([any, rest, any])))
}

/// A is the smaller set.
fn fit([(small, a), (large, b)]: [(f64, &Sketch); 2]) -> Result<(Sizes, Basis), Error> {
    let likelihood = evidence::likelihood(a, b);
    let start = [small / 2.0, large - small / 2.0, small / 2.0];
    let (likeliest, _) = solver::maximise(&likelihood, start, None);

    let [for_a, for_b] = [a, b].map(bias_correction);
    let corrections = [for_a, for_b, for_a.max(for_b)];
    let sizes = match likeliest {
        // The sketches' own estimate, without the solver's rounding.
        [0.0, 0.0, _] => [0.0, 0.0, small],
        _ => std::array::from_fn(|i| (likeliest[i] * corrections[i]).min([small, large, small][i])),
    };
    let ceilings = [a.bounds(0.9999)?.upper, b.bounds(0.9999)?.upper];
    Ok((
        sizes,
        Basis::Fit {
            likelihood,
            likeliest,
            corrections,
            ceilings,
        },
    ))
}

/// The factor by which the sketch's own estimate is corrected.
fn bias_correction(sketch: &Sketch) -> f64 {
    match sketch.state {
        State::Tokens(_) => 1.0,
        State::Registers(_) => theory::correction(sketch.params),
    }
}

impl Overlap {
    /// The number of values in both sets. It is never negative, and never above the estimate of
    /// either set.
    pub fn both(&self) -> i64 {
        rounded(self.sizes[BOTH])
    }

    /// The number of values in A but not in B.
    pub fn only_a(&self) -> i64 {
        rounded(self.sizes[self.sides()[0]])
    }

    /// The number of values in B but not in A.
    pub fn only_b(&self) -> i64 {
        rounded(self.sizes[self.sides()[1]])
    }

    /// The share of all the values that is in both sets, from 0 to 1. Two empty sets are the same
    /// set, and give 1.
    pub fn jaccard(&self) -> f64 {
        match self.sizes {
            [0.0, 0.0, _] => 1.0,
            [only_a, only_b, both] => both / (only_a + only_b + both),
        }
    }

    /// 95 % bounds for [`both`](Self::both).
    pub fn both_bounds(&self) -> Bounds {
        self.bounds(BOTH)
    }

    /// 95 % bounds for [`only_a`](Self::only_a).
    pub fn only_a_bounds(&self) -> Bounds {
        self.bounds(self.sides()[0])
    }

    /// 95 % bounds for [`only_b`](Self::only_b).
    pub fn only_b_bounds(&self) -> Bounds {
        self.bounds(self.sides()[1])
    }

    /// Where the caller's A and B are held.
    fn sides(&self) -> [usize; 2] {
        if self.swapped {
            [ONLY_B, ONLY_A]
        } else {
            [ONLY_A, ONLY_B]
        }
    }

    fn bounds(&self, part: usize) -> Bounds {
        match &self.basis {
            Basis::Extreme(bounds) => bounds[part],
            Basis::Fit {
                likelihood,
                likeliest,
                corrections,
                ceilings: [a, b],
            } => {
                let (lower, upper) = interval::bounds(likelihood, *likeliest, part);
                let lower = (lower * corrections[part]).ceil() as i64;
                let upper = (upper.floor() as i64).min([*a, *b, *a.min(b)][part]);
                let count = rounded(self.sizes[part]);
                Bounds {
                    lower: lower.min(count),
                    upper: upper.max(count),
                }
            }
        }
    }
}

impl fmt::Debug for Overlap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Overlap")
            .field("both", &self.both())
            .field("only_a", &self.only_a())
            .field("only_b", &self.only_b())
            .finish_non_exhaustive()
    }
}
