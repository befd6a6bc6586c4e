//! The maximum-likelihood estimate, and its confidence bounds.

mod bounds;
mod running;
mod solve;
mod tally;
pub(crate) mod theory;

pub use bounds::Bounds;
pub(crate) use running::{RunningCount, TokenTally};
pub(crate) use tally::{Tally, unseen_mass};

use crate::Params;
use crate::tokens::{MAX_LEVEL, level_of};

/// The estimate from the tally of all of a sketch's registers, corrected for bias.
pub(crate) fn from_registers(params: Params, tally: &Tally) -> f64 {
    let registers = params.register_count() as f64;
    let alpha = tally.unseen_mass as f64 / (1u64 << (64 - params.precision())) as f64;
    let rate = solve::rate(alpha, &tally.seen);
    registers * rate / (1.0 + theory::constants(params).bias / registers)
}

/// The estimate from distinct tokens: the seen cells of one register that forgets nothing.
pub(crate) fn from_tokens(tokens: impl Iterator<Item = u32>) -> f64 {
    let mut seen = [0; 65];
    let mut unseen_mass = 1u128 << 64;
    for token in tokens {
        let rarity = 27 + level_of(token).min(MAX_LEVEL - 1);
        seen[rarity as usize] += 1;
        unseen_mass -= 1 << (64 - rarity);
    }
    solve::rate(unseen_mass as f64 / (1u128 << 64) as f64, &seen)
}

/// The estimate from n tokens is below n + n²/2<sup>27</sup>, so up to here it rounds to n.
pub(crate) const EXACT_TOKEN_COUNT: usize = 4096;

/// The nearest whole count. An infinite estimate gives the largest.
pub(crate) fn rounded(estimate: f64) -> i64 {
    estimate.round() as i64
}
