//! 95 % bounds for one part, from its profile likelihood.
//!
//! The usual symmetric interval fails where users most need one: near zero, and where the
//! sketches say next to nothing about a part.
//!
//! The likelihood takes a part's size as a Poisson sample from some rate, so its own interval
//! would be for that rate: 40 ± 12 even where the sketches hold the 40 values exactly. The
//! saddle-point approximation takes the sampling out again. At a rate λ where the log-likelihood L
//! has the slope g, the size n = λ·(1 + g) has the log-likelihood L + n·ln(n/λ) − n + λ.

use super::likelihood::{Likelihood, Sizes};
use super::solver::maximise;

/// Half the 95th percentile of χ² with one degree of freedom.
pub(crate) const DROP: f64 = 1.920_729_410_347_062;
/// −ln 0.05: the drop that bounds a part of which no value has been seen.
pub(crate) const DROP_AT_ZERO: f64 = 2.995_732_273_553_991;
/// Sizes are whole numbers, and the approximation is rough within one value.
pub(crate) const SLACK: f64 = 0.25;

/// The lower and upper bound of `part`, given the likeliest sizes.
pub(super) fn bounds(likelihood: &Likelihood, best: Sizes, part: usize) -> (f64, f64) {
    let size = best[part];
    let top = likelihood.expand(best);
    let guess = (2.0 * DROP / top.curvature[part][part]).sqrt();
    let guess = if guess.is_normal() { guess } else { 1.0 };
    let bound = |rate_at: &dyn Fn(f64) -> f64, reach: f64| {
        let mut rates = best;
        search(guess, reach, 1e-3, |distance| {
            let rate = rate_at(distance);
            rates[part] = rate;
            let there;
            (rates, there) = maximise(likelihood, rates, Some(part));
            let slope = there.gradient[part].max(f64::EPSILON - 1.0);
            let mut sizes = rates;
            sizes[part] = rate * (1.0 + slope);
            let sampling = sizes[part] * libm::log1p(slope) - rate * slope;
            let fall = (top.value - there.value - sampling).max(0.0);
            ((fall / drop_for(best, sizes, part)).sqrt(), sizes[part])
        })
    };
    // The better the sketches know a size, the further the rate must go to move it.
    let lower = match size {
        0.0 => 0.0,
        _ => bound(&|distance| size * libm::exp(-distance / size), 20.0 * size),
    };
    let reach = 1e9 + 1e3 * best.iter().sum::<f64>();
    let upper = bound(&|distance| size + distance, reach);
    ((lower - SLACK).max(0.0), upper + SLACK)
}

/// The fall in log-likelihood that puts `sizes` on the bound. It is greater where the move rests on
/// the growth of a part of which few values were seen, as in the mid-p bounds of a Poisson count.
fn drop_for(best: Sizes, sizes: Sizes, part: usize) -> f64 {
    let moved = (sizes[part] - best[part]).abs();
    let skew = (0..3).filter(|&i| sizes[i] > best[i]).map(|i| {
        let growth = sizes[i] - best[i];
        (growth / moved).min(1.0) / (1.0 + 6.0 * best[i] / growth)
    });
    DROP + (DROP_AT_ZERO - DROP) * skew.fold(0.0, f64::max)
}

/// `probe` gives, for a distance, a score that rises from 0 about in proportion, and a size. This
/// finds the size where the score is about 1, or that at `reach` if it is still less.
pub(crate) fn search(
    guess: f64,
    reach: f64,
    tolerance: f64,
    mut probe: impl FnMut(f64) -> (f64, f64),
) -> f64 {
    let (mut inside, mut outside) = (0.0, f64::INFINITY);
    let (mut last_distance, mut last_score) = (0.0, 0.0);
    let mut distance = guess.min(reach);
    let mut probes_left = 60;
    loop {
        let (score, size) = probe(distance);
        *(if score < 1.0 {
            &mut inside
        } else {
            &mut outside
        }) = distance;
        probes_left -= 1;
        let settled = (score - 1.0).abs() < tolerance || outside - inside < 1e-6 * distance;
        if settled || inside >= reach || probes_left == 0 {
            return size;
        }
        let secant = distance + (1.0 - score) * (distance - last_distance) / (score - last_score);
        (last_distance, last_score) = (distance, score);
        let next = if inside < secant && secant < outside {
            secant
        } else {
            inside.midpoint(outside)
        };
        distance = next.min(100.0 * distance).min(reach);
    }
}
