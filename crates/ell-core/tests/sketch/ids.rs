//! The portable rule for ids, against a naive model.

use ell_core::internal::{IdForm, id_form};
use ell_core::{Id, Value, hash};

/// Every `YYYY-MM-DD` from 0000-01-01 to 9999-12-31, in order.
fn calendar() -> impl Iterator<Item = String> {
    (0..10_000).flat_map(|year| {
        let february = 28 + u32::from(year % 4 == 0 && year % 100 != 0 || year % 400 == 0);
        let lengths = (1..).zip([31, february, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]);
        lengths.flat_map(move |(month, days)| {
            (1..=days).map(move |day| format!("{year:04}-{month:02}-{day:02}"))
        })
    })
}

#[test]
fn every_date_follows_the_one_before() {
    let first = -(calendar().position(|date| date == "1970-01-01").unwrap() as i32);
    for (days, date) in (first..).zip(calendar()) {
        assert_eq!(id_form(date.as_bytes()), IdForm::Date(days), "{date}");
    }
}

#[test]
fn dates_that_never_were_are_text() {
    for (year, days) in [(1900, 365), (2000, 366), (2023, 365), (2024, 366)] {
        let texts = (0..10_000).map(|n| format!("{year}-{:02}-{:02}", n / 100, n % 100));
        let dates = texts.filter(|text| id_form(text.as_bytes()) != IdForm::Text);
        assert_eq!(dates.count(), days);
    }
}

fn model(text: &[u8]) -> IdForm {
    let text = String::from_utf8_lossy(text);
    let range = i128::from(i64::MIN)..=u64::MAX.into();
    if let Ok(number) = text.parse::<i128>()
        && number.to_string() == text
        && range.contains(&number)
    {
        return IdForm::Integer(number);
    }
    let digits = text.replace('-', "");
    if text.split('-').map(str::len).eq([8, 4, 4, 4, 12])
        && digits.chars().all(|digit| digit.is_ascii_hexdigit())
    {
        return IdForm::Uuid(u128::from_str_radix(&digits, 16).unwrap().to_be_bytes());
    }
    IdForm::Text
}

#[test]
fn every_change_of_one_byte_reads_as_in_the_model() {
    for text in [
        "0",
        "-10",
        "1234567890",
        "-9223372036854775808",
        "18446744073709551615",
        "01234567-89ab-cdef-ABCD-EF9f0aA0fF99",
        "123456789012345678901234567890123456",
    ] {
        for (at, byte) in (0..=text.len()).flat_map(|at| (0..=255).map(move |byte| (at, byte))) {
            let (before, after) = text.as_bytes().split_at(at);
            let rest = after.get(1..).unwrap_or_default();
            for changed in [
                [before, &[byte], after].concat(),
                [before, &[byte], rest].concat(),
                [before, rest].concat(),
            ] {
                assert_eq!(id_form(&changed), model(&changed), "{changed:?}");
            }
        }
    }
}

#[test]
fn a_date_with_any_other_character_is_text() {
    for at in 0..10 {
        for byte in (0..=255).filter(|byte: &u8| !byte.is_ascii_digit()) {
            let mut text = *b"2024-11-11";
            let is_same = std::mem::replace(&mut text[at], byte) == byte;
            assert_eq!(id_form(&text) != IdForm::Text, is_same, "{text:?}");
        }
    }
}

#[test]
fn ids_hash_as_typed_values() {
    let last_day = 2_932_896_i64.wrapping_mul(86_400_000_000_000);
    assert_eq!(hash::id(b"9999-12-31"), last_day.stable_hash());
    assert_eq!(hash::id(b"18446744073709551615"), u64::MAX.stable_hash());
    assert_eq!(Id(String::from("-7")).stable_hash(), (-7).stable_hash());
    assert_eq!(Id("7.0").stable_hash(), "7.0".stable_hash());
    assert_eq!(
        Id("00000000-0000-0000-0000-00000000010A").stable_hash(),
        0x10a_u128.to_be_bytes().stable_hash()
    );
}
