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
    // Only this choice is inlined. The parsers are compiled here, with this crate's optimisation.
    match *text {
        [y0, y1, y2, y3, b'-', m0, m1, b'-', d0, d1] => date([y0, y1, y2, y3, m0, m1, d0, d1]),
        [_, _, _, _, _, _, _, _, b'-', ..] => uuid(text),
        [b'0'..=b'9' | b'-', ..] => whole_number(text),
        _ => IdForm::Text,
    }
}

fn whole_number(text: &[u8]) -> IdForm {
    match (plain_integer(text), text) {
        (None, _) => IdForm::Text,
        (Some(negative), [b'-', ..]) => IdForm::Integer(negative.into()),
        (Some(bits), _) => IdForm::Integer((bits as u64).into()),
    }
}

fn uuid(text: &[u8]) -> IdForm {
    if text.len() != 36 || [text[8], text[13], text[18], text[23]] != [b'-'; 4] {
        return IdForm::Text;
    }
    let mut digits = [0; 32];
    digits[..8].copy_from_slice(&text[..8]);
    digits[8..12].copy_from_slice(&text[9..13]);
    digits[12..16].copy_from_slice(&text[14..18]);
    digits[16..20].copy_from_slice(&text[19..23]);
    digits[20..].copy_from_slice(&text[24..]);

    // Without a branch for each digit, these loops are vectorised.
    let mut is_hex = true;
    for digit in &mut digits {
        let (numeral, letter) = (digit.wrapping_sub(b'0'), (*digit | 0x20).wrapping_sub(b'a'));
        is_hex &= (numeral < 10) | (letter < 6);
        *digit = numeral.min(letter.wrapping_add(10));
    }
    let mut uuid = [0; 16];
    for (byte, &pair) in uuid.iter_mut().zip(digits.as_chunks().0) {
        let pair = u16::from_le_bytes(pair);
        *byte = (pair << 4 | pair >> 8) as u8;
    }
    if is_hex {
        IdForm::Uuid(uuid)
    } else {
        IdForm::Text
    }
}

/// The days from 1970-01-01 to `YYYYMMDD`, in the Gregorian calendar extended back to the year 0.
fn date(digits: [u8; 8]) -> IdForm {
    const DAYS_BEFORE: [i32; 13] = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365];
    const YEAR_0_TO_1970: i32 = 719_528;
    if !digits.iter().all(u8::is_ascii_digit) {
        return IdForm::Text;
    }
    let two = |at: usize| i32::from(digits[at] - b'0') * 10 + i32::from(digits[at + 1] - b'0');
    let (year, month, day) = (two(0) * 100 + two(2), two(4) as usize, two(6));
    let is_leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    let end_of = |month: usize| DAYS_BEFORE[month] + i32::from(is_leap && month >= 2);
    if !(1..=12).contains(&month) || !(1..=end_of(month) - end_of(month - 1)).contains(&day) {
        return IdForm::Text;
    }
    let earlier_leap_years = (year + 3) / 4 - (year + 99) / 100 + (year + 399) / 400;
    IdForm::Date(year * 365 + earlier_leap_years + end_of(month - 1) + day - 1 - YEAR_0_TO_1970)
}
