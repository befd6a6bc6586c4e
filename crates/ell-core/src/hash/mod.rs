//! The hash of a value: XXH3-64 of a canonical form, frozen for all releases.
//!
//! Equal numbers hash alike whatever their width, so widening a column leaves old sketches
//! mergeable with new ones.
//!
//! ```
//! use ell_core::hash;
//!
//! assert_eq!(hash::integer(7), hash::float(7.0));
//! assert_eq!(hash::integer(7), hash::decimal(700, 2));
//! assert_ne!(hash::integer(7), hash::bytes(b"7"));
//! ```

#[cfg(test)]
pub(crate) mod block_tests;
mod classes;
mod decimal;
pub(crate) mod ids;
mod integers;
mod short;
pub(crate) mod spans;
mod value;
pub(crate) mod views;

use std::fmt;

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use crate::Error;
pub use decimal::{decimal, long_decimal};
pub use ids::id;
#[cfg(test)]
pub(crate) use integers::hash_integers;
pub use integers::integers;
pub use value::{Nullable, Value};

const INTEGER_SEED: u64 = 1;
const FLOAT_SEED: u64 = 2;
const TUPLE_SEED: u64 = 3;
const DECIMAL_SEED: u64 = 4;

/// Which hash function fed a sketch. Sketches of different kinds do not merge.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum HashKind {
    /// The functions of this module.
    #[default]
    Standard,
    /// The caller's own 64-bit hash.
    Custom,
    /// That of Apache DataSketches' HLL.
    DataSketches,
    /// That of Redis's HyperLogLog.
    Redis,
    /// That of PostgreSQL's `hll` extension.
    PostgreSql,
    /// That of Apache DataSketches' HLL, with text as UTF-16.
    DataSketchesUtf16,
}

impl HashKind {
    /// Whether it is another system's.
    #[inline]
    pub(crate) fn is_foreign(self) -> bool {
        !matches!(self, Self::Standard | Self::Custom)
    }

    /// Fails if sketches of this hash can neither change between these precisions nor meet.
    #[inline]
    pub(crate) fn check_precisions(self, own: u8, other: u8) -> Result<(), Error> {
        match self {
            Self::Redis | Self::PostgreSql if own != other => Err(Error::FixedPrecision {
                hash_kind: self,
                own,
                other,
            }),
            _ => Ok(()),
        }
    }
}

impl fmt::Display for HashKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Standard => "standard",
            Self::Custom => "custom",
            Self::DataSketches => "datasketches",
            Self::Redis => "redis",
            Self::PostgreSql => "postgresql",
            Self::DataSketchesUtf16 => "datasketches-utf16",
        })
    }
}

/// The hash of text or binary data.
#[inline]
pub fn bytes(value: &[u8]) -> u64 {
    xxh3_64(value)
}

/// The hash of a whole number, or of a time in nanoseconds. Cast a `u64` with `as`.
#[inline(always)]
pub fn integer(value: i64) -> u64 {
    short::four_to_eight((value as u64).rotate_left(32), 8, INTEGER_SEED)
}

/// The hash of a float. A whole one hashes as that integer, and all NaNs are one value.
#[inline]
pub fn float(value: f64) -> u64 {
    const TWO_TO_63: f64 = 9_223_372_036_854_775_808.0;
    if (-TWO_TO_63..TWO_TO_63).contains(&value) {
        if value as i64 as f64 == value {
            return integer(value as i64);
        }
    } else if (TWO_TO_63..2.0 * TWO_TO_63).contains(&value) {
        return integer(value as u64 as i64);
    }
    let bits = if value.is_nan() {
        0x7ff8_0000_0000_0000
    } else {
        value.to_bits()
    };
    short::four_to_eight(bits.rotate_left(32), 8, FLOAT_SEED)
}

/// The hash of a struct, tuple or list, from the hashes of its parts. A NULL part is 0.
pub fn tuple(parts: &[u64]) -> u64 {
    const ON_STACK: usize = 16;
    if parts.len() <= ON_STACK {
        let mut words = [[0; 8]; ON_STACK];
        for (word, part) in words.iter_mut().zip(parts) {
            *word = part.to_le_bytes();
        }
        xxh3_64_with_seed(words[..parts.len()].as_flattened(), TUPLE_SEED)
    } else {
        let words: Vec<[u8; 8]> = parts.iter().map(|part| part.to_le_bytes()).collect();
        xxh3_64_with_seed(words.as_flattened(), TUPLE_SEED)
    }
}

/// The hash of text that has no type, such as a CSV cell: that of an integer if it is written as
/// one, without a plus sign or leading zeros, and otherwise that of the text.
///
/// ```
/// use ell_core::hash;
///
/// assert_eq!(hash::untyped_text(b"-7"), hash::integer(-7));
/// assert_eq!(hash::untyped_text(b"007"), hash::bytes(b"007"));
/// ```
#[inline]
pub fn untyped_text(text: &[u8]) -> u64 {
    match plain_integer(text) {
        Some(number) => integer(number),
        None => bytes(text),
    }
}

#[inline]
fn plain_integer(text: &[u8]) -> Option<i64> {
    match text {
        [b'0'] => Some(0),
        [b'1'..=b'9', ..] => magnitude(text).map(|number| number as i64),
        [b'-', b'1'..=b'9', ..] => 0i64.checked_sub_unsigned(magnitude(&text[1..])?),
        _ => None,
    }
}

#[inline]
fn magnitude(digits: &[u8]) -> Option<u64> {
    digits.iter().try_fold(0u64, |number, byte| {
        let digit = byte.wrapping_sub(b'0');
        if digit > 9 {
            return None;
        }
        number.checked_mul(10)?.checked_add(digit.into())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_match_the_reference_xxh3() {
        for value in [0, 1, -1, 7, i64::MIN, i64::MAX, 0x0123_4567_89ab_cdef] {
            assert_eq!(integer(value), xxh3_64_with_seed(&value.to_le_bytes(), 1));
        }
        for value in [0.5, -1e300, f64::INFINITY, 2f64.powi(64), -(2f64.powi(64))] {
            assert_eq!(float(value), xxh3_64_with_seed(&value.to_le_bytes(), 2));
        }
    }

    #[test]
    fn whole_floats_are_integers_and_nans_are_one_value() {
        assert_eq!(float(-0.0), integer(0));
        assert_eq!(float(2f64.powi(63)), integer(i64::MIN));
        assert_eq!(float(-(2f64.powi(63))), integer(i64::MIN));
        assert_eq!(
            float(-f64::NAN),
            float(f64::from_bits(0x7ff0_0000_0000_0001))
        );
    }

    #[test]
    fn untyped_text_is_an_integer_only_in_its_plain_form_and_range() {
        assert_eq!(untyped_text(b"18446744073709551615"), integer(-1));
        assert_eq!(untyped_text(b"-9223372036854775808"), integer(i64::MIN));
        let texts = [
            "",
            "-",
            "-0",
            "+1",
            "1.0",
            "1 ",
            "18446744073709551616",
            "-9223372036854775809",
        ];
        for text in texts {
            assert_eq!(
                untyped_text(text.as_bytes()),
                bytes(text.as_bytes()),
                "{text}"
            );
        }
    }

    #[test]
    fn tuples_hash_the_bytes_of_their_parts() {
        for length in 0..40 {
            let parts: Vec<u64> = (0..length).map(integer).collect();
            let bytes: Vec<u8> = parts.iter().flat_map(|part| part.to_le_bytes()).collect();
            assert_eq!(tuple(&parts), xxh3_64_with_seed(&bytes, 3));
        }
    }
}
