//! Durations as users write them.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use super::DAY;
use crate::{Error, Result};

/// Elapsed units, longest first.
const CLOCK_UNITS: [(&str, i64); 4] = [("h", 3_600_000), ("m", 60_000), ("s", 1_000), ("ms", 1)];
const MEAN_MONTH: i64 = 2_629_746_000;
pub(crate) const LONGEST: i64 = 120_000 * MEAN_MONTH;

const SYNTAX: &str = "write a whole number and a unit, like 500ms, 30s, 5m, 1h, 7d, 1w, 3mo or 1y";
const TOO_LONG: &str = "the longest is 10,000 years";

/// A duration: elapsed time, or days, weeks or months of a calendar.
///
/// It is written `500ms`, `30s`, `5m`, `1h30m`, `7d`, `1w`, `3mo` or `1y`. A day is not always
/// `24h`: it follows the clock changes of the windows' time zone.
///
/// ```
/// use ell_timely::Span;
///
/// assert_eq!("1h30m".parse::<Span>()?, Span::minutes(90));
/// assert_ne!("1d".parse::<Span>()?, Span::hours(24));
/// # Ok::<(), ell_timely::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Span {
    count: i64,
    unit: Unit,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Unit {
    Millisecond,
    Day,
    /// Seven days, but counted from a Monday.
    Week,
    Month,
}

/// A span as the calendar adds it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Length {
    Elapsed(i64),
    /// Whole days, as milliseconds on the wall clock.
    Wall(i64),
    Months(i64),
}

impl Span {
    const fn new(count: i64, factor: i64, unit: Unit) -> Self {
        // Zero is the same in every unit.
        let unit = if count == 0 { Unit::Millisecond } else { unit };
        Self {
            count: count.saturating_mul(factor),
            unit,
        }
    }

    /// Elapsed milliseconds.
    pub const fn millis(count: i64) -> Self {
        Self::new(count, 1, Unit::Millisecond)
    }

    /// Elapsed seconds.
    pub const fn seconds(count: i64) -> Self {
        Self::new(count, 1_000, Unit::Millisecond)
    }

    /// Elapsed minutes.
    pub const fn minutes(count: i64) -> Self {
        Self::new(count, 60_000, Unit::Millisecond)
    }

    /// Elapsed hours.
    pub const fn hours(count: i64) -> Self {
        Self::new(count, 3_600_000, Unit::Millisecond)
    }

    /// Calendar days.
    pub const fn days(count: i64) -> Self {
        Self::new(count, 1, Unit::Day)
    }

    /// Calendar weeks, which start on Monday.
    pub const fn weeks(count: i64) -> Self {
        Self::new(count, 1, Unit::Week)
    }

    /// Calendar months.
    pub const fn months(count: i64) -> Self {
        Self::new(count, 1, Unit::Month)
    }

    /// Calendar years.
    pub const fn years(count: i64) -> Self {
        Self::new(count, 12, Unit::Month)
    }

    /// The span as elapsed time, with a day taken as 24 hours.
    ///
    /// # Errors
    /// If it is negative, or in months or years.
    pub fn to_duration(self) -> Result<Duration> {
        match self.checked()?.length() {
            Length::Months(_) => Err(self.error("months and years vary in length: use days here")),
            Length::Elapsed(millis) | Length::Wall(millis) => u64::try_from(millis)
                .map(Duration::from_millis)
                .map_err(|_| self.error("it cannot be negative")),
        }
    }

    pub(crate) fn length(self) -> Length {
        match self.unit {
            Unit::Millisecond => Length::Elapsed(self.count),
            Unit::Day => Length::Wall(self.count.saturating_mul(DAY)),
            Unit::Week => Length::Wall(self.count.saturating_mul(7 * DAY)),
            Unit::Month => Length::Months(self.count),
        }
    }

    pub(crate) fn is_weeks(self) -> bool {
        self.unit == Unit::Week
    }

    /// Refuses a span so long that arithmetic on it could overflow.
    pub(crate) fn checked(self) -> Result<Self> {
        if (-LONGEST..=LONGEST).contains(&self.length().typical()) {
            Ok(self)
        } else {
            Err(self.error(TOO_LONG))
        }
    }

    fn error(self, reason: &'static str) -> Error {
        Error::Span {
            text: self.to_string(),
            reason,
        }
    }
}

impl Length {
    /// The mean length in milliseconds.
    pub(crate) fn typical(self) -> i64 {
        match self {
            Self::Elapsed(millis) | Self::Wall(millis) => millis,
            Self::Months(count) => count.saturating_mul(MEAN_MONTH),
        }
    }
}

impl FromStr for Span {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        parse(text).map_err(|reason| Error::Span {
            text: text.to_owned(),
            reason,
        })
    }
}

fn parse(text: &str) -> Result<Span, &'static str> {
    let (sign, mut rest) = text.strip_prefix('-').map_or((1, text), |rest| (-1, rest));
    if rest == "0" {
        return Ok(Span::millis(0));
    }
    let mut total = None::<Span>;
    while !rest.is_empty() {
        let (digits, tail) = rest.split_at(rest.bytes().take_while(u8::is_ascii_digit).count());
        let (name, tail) = tail.split_at(tail.bytes().take_while(u8::is_ascii_alphabetic).count());
        if digits.is_empty() {
            return Err(SYNTAX);
        }
        let count = sign * digits.parse::<i64>().map_err(|_| TOO_LONG)?;
        let part = match name {
            "d" => Span::days(count),
            "w" => Span::weeks(count),
            "mo" => Span::months(count),
            "y" => Span::years(count),
            _ => {
                let (_, millis) = CLOCK_UNITS
                    .iter()
                    .find(|unit| unit.0 == name)
                    .ok_or(SYNTAX)?;
                Span::new(count, *millis, Unit::Millisecond)
            }
        };
        total = Some(match total {
            Some(sum) if part.count == 0 => sum,
            Some(sum) if sum.unit == part.unit => {
                Span::new(sum.count.saturating_add(part.count), 1, sum.unit)
            }
            Some(sum) if sum.count != 0 => {
                return Err(
                    "these units cannot be added: write it in one of them, like 36h or 10d",
                );
            }
            _ => part,
        });
        rest = tail;
    }
    total.ok_or(SYNTAX)?.checked().map_err(|_| TOO_LONG)
}

/// Writes the longest unit that divides the span, so that equal spans read the same.
impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, factor) = match self.unit {
            Unit::Millisecond if self.count == 0 => ("s", 1),
            Unit::Millisecond => CLOCK_UNITS
                .into_iter()
                .find(|unit| self.count % unit.1 == 0)
                .unwrap_or(("ms", 1)),
            Unit::Day => ("d", 1),
            Unit::Week => ("w", 1),
            Unit::Month if self.count % 12 == 0 => ("y", 12),
            Unit::Month => ("mo", 1),
        };
        write!(f, "{}{name}", self.count / factor)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_unit_is_read_and_written() {
        for (text, span, written) in [
            ("500ms", Span::millis(500), "500ms"),
            ("30s", Span::seconds(30), "30s"),
            ("300s", Span::minutes(5), "5m"),
            ("1h30m", Span::minutes(90), "90m"),
            ("-5h30m", Span::minutes(-330), "-330m"),
            ("24h", Span::hours(24), "24h"),
            ("7d", Span::days(7), "7d"),
            ("1w", Span::weeks(1), "1w"),
            ("1y6mo", Span::months(18), "18mo"),
            ("12mo", Span::years(1), "1y"),
            ("0d", Span::millis(0), "0s"),
            ("0", Span::millis(0), "0s"),
        ] {
            assert_eq!(text.parse(), Ok(span));
            assert_eq!(span.to_string(), written);
        }
    }

    #[test]
    fn bad_text_is_refused_with_its_cause() {
        for text in [
            "", "-", "5", "h", "1.5h", "1M", "1 h", "1h-5m", "１h", "1é", "5min",
        ] {
            assert_eq!(parse(text), Err(SYNTAX), "{text}");
        }
        for text in ["10001y", "99999999999999999999s", "-9223372036854775807w"] {
            assert_eq!(parse(text), Err(TOO_LONG), "{text}");
        }
        assert!(parse("1d12h").unwrap_err().contains("36h"));
    }

    #[test]
    fn only_fixed_lengths_are_durations() {
        assert_eq!(
            Span::weeks(1).to_duration(),
            Ok(Duration::from_secs(604_800))
        );
        assert!(Span::months(1).to_duration().is_err());
        assert!(Span::seconds(-1).to_duration().is_err());
    }
}
