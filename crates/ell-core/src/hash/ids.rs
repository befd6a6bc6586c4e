//! The portable rule for ids: which text counts as a whole number, a UUID or a date.

use super::{Value, bytes, integer, plain_integer};

const NANOSECONDS_A_DAY: i64 = 86_400_000_000_000;

/// The hash of text under the portable rule for ids. A whole number as [`untyped_text`] reads it, a
/// UUID as 8-4-4-4-12 hex digits and a date as `YYYY-MM-DD` hash as those values do in a typed
/// column. Any other text hashes as itself.
///
/// ```
/// use ell_core::hash;
///
/// assert_eq!(hash::id(b"7"), hash::integer(7));
/// assert_eq!(hash::id(b"FFFFFFFF-ffff-ffff-ffff-ffffffffffff"), hash::bytes(&[0xff; 16]));
/// assert_eq!(hash::id(b"1970-01-02"), hash::integer(86_400_000_000_000));
/// assert_eq!(hash::id(b"007"), hash::bytes(b"007"));
/// ```
///
/// [`untyped_text`]: super::untyped_text
#[inline]
pub fn id(text: &[u8]) -> u64 {
    match id_form(text) {
        IdForm::Integer(number) => integer(number as i64),
        IdForm::Uuid(uuid) => bytes(&uuid),
        IdForm::Date(days) => integer(i64::from(days).wrapping_mul(NANOSECONDS_A_DAY)),
        IdForm::Text => bytes(text),
    }
}

/// Text that counts under the portable rule for ids, as it does through SQL's `ell_id`: a whole
/// number, a UUID or a date counts as that value, and any other text as itself. See [`id`].
///
/// ```
/// use ell_core::{Id, Sketch};
///
/// let mut users = Sketch::default();
/// users.insert(7);
/// users.insert(Id("7"));
/// assert_eq!(users.estimate(), 1);
///
/// let visits: Sketch = [(Id("7"), Id("/home"))].into_iter().collect();
/// assert_eq!(visits, [(7, "/home")].into_iter().collect());
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Id<T>(pub T);

impl<T: AsRef<str>> Value for Id<T> {
    #[inline]
    fn stable_hash(&self) -> u64 {
        id(self.0.as_ref().as_bytes())
    }
}

/// What text counts as under the portable rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IdForm {
    /// From −2<sup>63</sup> to 2<sup>64</sup> − 1.
    Integer(i128),
    /// The bytes in the order written.
    Uuid([u8; 16]),
    /// Days since 1970-01-01.
    Date(i32),
    /// Itself.
    Text,
}

/// Decides the portable rule, for every crate.
#[inline]
pub fn id_form(text: &[u8]) -> IdForm {
    let form = if let Ok(text) = text.try_into() {
        uuid(text).map(IdForm::Uuid)
    } else if let &[y0, y1, y2, y3, b'-', m0, m1, b'-', d0, d1] = text {
        date([y0, y1, y2, y3, m0, m1, d0, d1]).map(IdForm::Date)
    } else {
        plain_integer(text).map(|bits| match text {
            [b'-', ..] => IdForm::Integer(bits.into()),
            _ => IdForm::Integer((bits as u64).into()),
        })
    };
    form.unwrap_or(IdForm::Text)
}

#[inline]
fn uuid(text: &[u8; 36]) -> Option<[u8; 16]> {
    if [text[8], text[13], text[18], text[23]] != [b'-'; 4] {
        return None;
    }
    let four = |at: usize| u32::from_le_bytes([text[at], text[at + 1], text[at + 2], text[at + 3]]);
    let eight = |first, second| hex(u64::from(four(first)) | u64::from(four(second)) << 32);
    let parts = [eight(0, 4)?, eight(9, 14)?, eight(19, 24)?, eight(28, 32)?];
    parts.as_flattened().try_into().ok()
}

/// Decodes eight hex digits at once, the first in the lowest byte. A branch for each digit would be
/// mispredicted, since letters and numerals come at random.
#[inline(always)]
fn hex(digits: u64) -> Option<[u8; 4]> {
    const EACH: u64 = 0x0101_0101_0101_0101;
    const TOPS: u64 = EACH * 0x80;
    // Sets the top bit of each ASCII byte that is in the range.
    let within = |word: u64, low: u8, high: u8| {
        let from = |bound: u8| word.wrapping_add(EACH * u64::from(0x80 - bound));
        from(low) & !from(high + 1) & TOPS
    };
    let letters = within(digits | (EACH * 0x20), b'a', b'f');
    if (within(digits, b'0', b'9') | letters) & !digits != TOPS {
        return None;
    }
    let nibbles = (digits & (EACH * 0x0f)) + (letters >> 7) * 9;
    let singles = (nibbles << 4 | nibbles >> 8) & 0x00ff_00ff_00ff_00ff;
    let pairs = (singles | singles >> 8) & 0x0000_ffff_0000_ffff;
    Some(((pairs | pairs >> 16) as u32).to_le_bytes())
}

/// The days from 1970-01-01 to `YYYYMMDD`, in the Gregorian calendar extended back to the year 0.
#[inline]
fn date(digits: [u8; 8]) -> Option<i32> {
    const DAYS_BEFORE: [i32; 13] = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365];
    const YEAR_0_TO_1970: i32 = 719_528;
    if !digits.iter().all(u8::is_ascii_digit) {
        return None;
    }
    let two = |at: usize| i32::from(digits[at] - b'0') * 10 + i32::from(digits[at + 1] - b'0');
    let (year, month, day) = (two(0) * 100 + two(2), two(4) as usize, two(6));
    let is_leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    let end_of = |month: usize| DAYS_BEFORE[month] + i32::from(is_leap && month >= 2);
    if !(1..=12).contains(&month) || !(1..=end_of(month) - end_of(month - 1)).contains(&day) {
        return None;
    }
    let earlier_leap_years = (year + 3) / 4 - (year + 99) / 100 + (year + 399) / 400;
    Some(year * 365 + earlier_leap_years + end_of(month - 1) + day - 1 - YEAR_0_TO_1970)
}
