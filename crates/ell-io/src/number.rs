//! Numbers written as text.

/// The range that hashes as a whole number.
const WHOLE: std::ops::RangeInclusive<i128> = i64::MIN as i128..=u64::MAX as i128;

/// The number that `text` spells in the one plain way, `0|-?[1-9][0-9]*`, if it fits 64 bits.
pub(crate) fn whole_number(text: &[u8]) -> Option<i128> {
    match text {
        // Told by its length, a UUID costs no guess at its first byte.
        _ if text.len() > 20 => None,
        b"0" => Some(0),
        [b'1'..=b'9', ..] | [b'-', b'1'..=b'9', ..] => signed_digits(text),
        _ => None,
    }
}

/// The whole number that `text` spells in any usual way, such as `007`, `+7` or `7.00`.
pub(crate) fn lenient_whole_number(text: &[u8]) -> Option<i128> {
    let mut parts = text.trim_ascii().splitn(2, |&byte| byte == b'.');
    let whole = signed_digits(parts.next()?)?;
    let fraction = parts.next().unwrap_or_default();
    fraction.iter().all(|&byte| byte == b'0').then_some(whole)
}

fn signed_digits(text: &[u8]) -> Option<i128> {
    let number = match text {
        [b'-', rest @ ..] => -i128::from(digits(rest)?),
        [b'+', rest @ ..] | rest => digits(rest)?.into(),
    };
    WHOLE.contains(&number).then_some(number)
}

/// The value of one or more decimal digits.
pub(crate) fn digits(text: &[u8]) -> Option<u64> {
    if text.first_chunk().is_some_and(|it| non_digits(it) != 0) {
        return None;
    }
    // Up to 19 digits cannot overflow.
    if (1..20).contains(&text.len()) {
        let (mut number, mut greatest) = (0u64, 0);
        for digit in text.iter().map(|byte| byte.wrapping_sub(b'0')) {
            number = number.wrapping_mul(10).wrapping_add(digit.into());
            greatest = digit.max(greatest);
        }
        return (greatest < 10).then_some(number);
    }
    // `parse` would take a plus sign, but the first check has turned that away.
    str::from_utf8(text).ok()?.parse().ok()
}

/// A bit for each byte that is no digit, found without a branch.
#[inline]
pub(crate) fn non_digits(bytes: &[u8; 8]) -> u64 {
    const ONES: u64 = u64::MAX / 255;
    let values = u64::from_le_bytes(*bytes) ^ (ONES * u64::from(b'0'));
    // Adding carries any value above 9 into the byte's top bit.
    (((values & (ONES * 127)) + ONES * (127 - 9)) | values) & (ONES << 7)
}

/// The number that `text` spells, if a float holds it without losing what tells ids apart:
/// neither leading zeros nor digits past its precision.
pub(crate) fn safe_float(text: &[u8]) -> Option<f64> {
    let number = std::str::from_utf8(text).ok()?.parse::<f64>().ok()?;
    let unsigned = text.strip_prefix(b"-").unwrap_or(text);
    let mantissa = unsigned.split(|byte| b"eE".contains(byte)).next()?;
    let significant = mantissa.iter().filter(|byte| byte.is_ascii_digit());
    let is_safe = match unsigned {
        [b'0', b'0'..=b'9', ..] | [b'+', ..] => false,
        b"NaN" | b"nan" | b"inf" | b"Inf" | b"Infinity" => true,
        _ if unsigned.iter().all(u8::is_ascii_digit) => digits(unsigned)? <= 1 << 53,
        _ => number.is_finite() && significant.skip_while(|&&byte| byte == b'0').count() <= 17,
    };
    is_safe.then_some(number)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_byte_is_told_from_a_digit_in_every_place() {
        for (byte, place) in (0..=255).flat_map(|byte| (0..8).map(move |place| (byte, place))) {
            let mut bytes = *b"90909090";
            bytes[place] = byte;
            let expected = u64::from(!byte.is_ascii_digit()) << (8 * place + 7);
            assert_eq!(non_digits(&bytes), expected);
        }
    }

    #[test]
    fn a_sign_is_no_digit_at_any_length() {
        for zeros in 0..25 {
            assert_eq!(digits(format!("+{}7", "0".repeat(zeros)).as_bytes()), None);
        }
    }

    #[test]
    fn digits_agree_with_the_standard_parser_at_every_length() {
        for text in ["9".repeat(22), u64::MAX.to_string(), "0".repeat(21) + "7"] {
            for end in 0..=text.len() {
                for last in ["", "6", "/", ":", "é"] {
                    let text = format!("{}{last}", &text[..end]);
                    assert_eq!(digits(text.as_bytes()), text.parse().ok(), "{text}");
                }
            }
        }
    }
}
