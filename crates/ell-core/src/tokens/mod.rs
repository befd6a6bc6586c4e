//! The sparse form. A token is the low 26 bits of a hash, times 64, plus the number of leading
//! zeros of the rest: all that any valid parameters need of it.

mod set;
mod sorted;
mod table;

pub(crate) use set::TokenSet;
#[cfg(test)]
pub(crate) use sorted::union;

use crate::Params;

const LOW_BITS: u64 = (1 << 26) - 1;
pub(crate) const MAX_LEVEL: u32 = 38;

/// Fills unused slots. No hash gives it, since its level is over [`MAX_LEVEL`].
const VACANT: u32 = u32::MAX;

#[inline(always)]
pub(crate) fn token_of(hash: u64) -> u32 {
    ((hash as u32) << 6) | (hash | LOW_BITS).leading_zeros()
}

#[inline(always)]
pub(crate) fn level_of(token: u32) -> u32 {
    token & 63
}

/// A hash with this token, and so with the same cell as every other.
#[inline(always)]
pub(crate) fn hash_of(token: u32) -> u64 {
    (((1 << 63) >> level_of(token)) & !LOW_BITS) | u64::from(token >> 6)
}

/// A token with this register index and update value.
#[inline(always)]
pub(crate) fn token_of_cell(index: usize, update_value: u32, params: Params) -> u32 {
    let (t, low_bits) = (params.t(), params.precision() + params.t());
    let (level, step) = ((update_value - 1) >> t, (update_value - 1) % (1 << t));
    let first_one = (1 << 63) >> level >> low_bits << low_bits;
    token_of(first_one | (index as u64) << t | u64::from(step))
}

/// The register index and the update value that the token's hashes have.
#[inline(always)]
pub(crate) fn cell_of(token: u32, params: Params) -> (usize, u32) {
    if level_of(token) == MAX_LEVEL {
        // The run of zeros goes on into the low bits.
        return params.cell(hash_of(token));
    }
    let (low_bits, t) = (token >> 6, params.t());
    (
        (low_bits >> t) as usize & (params.register_count() - 1),
        (level_of(token) << t) + (low_bits & ((1 << t) - 1)) + 1,
    )
}
