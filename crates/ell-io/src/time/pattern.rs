//! Times in a strftime pattern.

use chrono::format::{Fixed, Item, Parsed, parse_and_remainder};

use super::parse::Stamp;

/// The time, and the text that `%Z` matched, which chrono passes over.
pub(super) fn read<'a>(text: &'a [u8], items: &[Item<'static>]) -> Option<(Stamp, &'a str)> {
    let (mut parsed, text) = (Parsed::new(), std::str::from_utf8(text).ok()?);
    let at_zone = items
        .iter()
        .position(|item| *item == Item::Fixed(Fixed::TimezoneName));
    let (before, after) = items.split_at(at_zone.unwrap_or(items.len()));
    let rest = parse_and_remainder(&mut parsed, text, before.iter()).ok()?;
    chrono::format::parse(&mut parsed, rest, after.iter()).ok()?;
    let zone = rest.split(char::is_whitespace).next().unwrap_or_default();
    if parsed.timestamp().is_some() {
        let time = parsed.to_naive_datetime_with_offset(0).ok()?;
        let (date, time, offset) = (time.date(), Some(time.time()), Some(0));
        return Some((Stamp { date, time, offset }, zone));
    }
    // A pattern may stop at the month, or at the hour.
    let date = parsed.to_naive_date().ok().or_else(|| {
        parsed.set_day(1).ok()?;
        parsed.to_naive_date().ok()
    })?;
    let time = match (parsed.hour_mod_12(), parsed.minute()) {
        (None, None) => None,
        (_, minute) => {
            parsed.set_minute(minute.unwrap_or(0).into()).ok()?;
            Some(parsed.to_naive_time().ok()?)
        }
    };
    let offset = parsed.offset();
    Some((Stamp { date, time, offset }, zone))
}
