use std::fmt;

use serde::{Deserialize, Serialize};

use crate::Error;
use crate::estimate::theory;

/// The parameters of a sketch: 2<sup>precision</sup> registers of 6 + t + d bits.
///
/// The precision trades memory for error, and is the only one that most users change. `t` sets how finely
/// update values are spaced, and `d` how many of them a register remembers below its maximum.
///
/// `Ord` gives an arbitrary order, for engines that sort their data.
///
/// ```
/// use ell_core::Params;
///
/// let params = Params::with_precision(13)?;
/// assert_eq!(params.register_bytes(), 32 * 1024);
/// assert!(params.relative_error() < 0.004);
/// assert!(Params::with_precision(99).is_err());
/// # Ok::<(), ell_core::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(try_from = "Serialised", into = "Serialised")]
pub struct Params {
    t: u8,
    d: u8,
    p: u8,
}

impl Params {
    /// Precision 11, t = 2 and d = 24: 8 KiB, and a relative standard error of 0.76 %.
    pub const DEFAULT: Self = Self { t: 2, d: 24, p: 11 };

    /// Checks that 2 ≤ precision ≤ 20, 0 ≤ t ≤ 3 and 0 ≤ d ≤ 58 − t.
    pub fn new(
        precision: impl Into<i64>,
        t: impl Into<i64>,
        d: impl Into<i64>,
    ) -> Result<Self, Error> {
        let p = in_range("precision", precision.into(), 2, 20)?;
        let t = in_range("t", t.into(), 0, 3)?;
        let d = in_range("d", d.into(), 0, 58 - t)?;
        Ok(Self { t, d, p })
    }

    /// The default t and d, with this precision.
    pub fn with_precision(precision: impl Into<i64>) -> Result<Self, Error> {
        Self::new(precision, Self::DEFAULT.t, Self::DEFAULT.d)
    }

    /// There are 2<sup>precision</sup> registers. The paper calls it p.
    pub const fn precision(self) -> u8 {
        self.p
    }

    /// There are 2<sup>t</sup> update values for each halving of probability.
    pub const fn t(self) -> u8 {
        self.t
    }

    /// How many update values a register remembers below its maximum.
    pub const fn d(self) -> u8 {
        self.d
    }

    /// 2<sup>precision</sup>.
    pub const fn register_count(self) -> usize {
        1 << self.p
    }

    /// The size of the packed registers. A stored sketch is at most six bytes longer.
    pub const fn register_bytes(self) -> usize {
        (self.register_count() * self.register_bits() as usize).div_ceil(8)
    }

    /// Up to this many distinct values a sketch keeps tokens, and its count is all but exact.
    pub const fn token_limit(self) -> usize {
        self.register_count() * self.register_bits() as usize / 64
    }

    /// The relative standard error of a large count. That of a small count is less.
    pub fn relative_error(self) -> f64 {
        (theory::constants(self).variance / self.register_count() as f64).sqrt()
    }

    pub(crate) const fn register_bits(self) -> u32 {
        6 + self.t as u32 + self.d as u32
    }

    /// The most leading zeros that a hash can have outside its low p + t bits.
    pub(crate) const fn top_level(self) -> u32 {
        64 - self.p as u32 - self.t as u32
    }

    pub(crate) const fn max_update_value(self) -> u32 {
        (self.top_level() + 1) << self.t
    }

    /// The register index and the update value of a hash.
    #[inline(always)]
    pub(crate) fn cell(self, hash: u64) -> (usize, u32) {
        let low_bits = (1u64 << (self.p + self.t)) - 1;
        let level = (hash | low_bits).leading_zeros();
        let step = hash as u32 & ((1 << self.t) - 1);
        (
            ((hash & low_bits) >> self.t) as usize,
            (level << self.t) + step + 1,
        )
    }

    /// φ: within a register, an update value has probability 2<sup>−φ</sup>.
    #[inline]
    pub(crate) fn rarity(self, update_value: u32) -> u32 {
        (u32::from(self.t) + 1 + ((update_value - 1) >> self.t)).min(64 - u32::from(self.p))
    }

    /// The probability of this update value or a greater one, in units of 2<sup>−(64 − p)</sup>.
    #[inline]
    pub(crate) fn tail_mass(self, update_value: u32) -> u64 {
        if update_value > self.max_update_value() {
            return 0;
        }
        let rarity = self.rarity(update_value);
        let cells = ((rarity + 1 - u32::from(self.t)) << self.t) - (update_value - 1);
        u64::from(cells) << (64 - u32::from(self.p) - rarity)
    }

    /// The smaller of each parameter, which is valid whenever both sets are.
    pub(crate) fn common(self, other: Self) -> Self {
        Self {
            t: self.t.min(other.t),
            d: self.d.min(other.d),
            p: self.p.min(other.p),
        }
    }
}

fn in_range(name: &'static str, value: i64, min: u8, max: u8) -> Result<u8, Error> {
    match u8::try_from(value) {
        Ok(small) if (min..=max).contains(&small) => Ok(small),
        _ => Err(Error::InvalidParameter {
            name,
            value,
            min,
            max,
        }),
    }
}

impl Default for Params {
    fn default() -> Self {
        Self::DEFAULT
    }
}

impl fmt::Display for Params {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "precision {} (t = {}, d = {})", self.p, self.t, self.d)
    }
}

/// t, d and the precision, in the order of a stored sketch's header.
#[derive(Serialize, Deserialize)]
struct Serialised(u8, u8, u8);

impl TryFrom<Serialised> for Params {
    type Error = Error;

    fn try_from(Serialised(t, d, precision): Serialised) -> Result<Self, Error> {
        Self::new(precision, t, d)
    }
}

impl From<Params> for Serialised {
    fn from(params: Params) -> Self {
        Self(params.t, params.d, params.p)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tail_mass_is_the_sum_of_the_probabilities_above() {
        for (t, p) in [(0, 2), (1, 7), (2, 11), (3, 20)] {
            let params = Params::new(p, t, 0).unwrap();
            let mut sum = 0;
            for value in (1..=params.max_update_value()).rev() {
                sum += 1u64 << (64 - p - params.rarity(value));
                assert_eq!(params.tail_mass(value), sum);
            }
            assert_eq!(sum, 1 << (64 - p));
        }
    }

    #[test]
    fn errors_give_the_valid_range() {
        let message = |t, d, p| Params::new(p, t, d).unwrap_err().to_string();
        assert_eq!(
            message(2, 24, 99),
            "precision must be between 2 and 20, but is 99"
        );
        assert_eq!(message(-1, 24, 11), "t must be between 0 and 3, but is -1");
        assert_eq!(message(3, 56, 11), "d must be between 0 and 55, but is 56");
    }
}
