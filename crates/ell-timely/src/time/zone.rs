//! Instants to wall-clock times and back. Both directions never run backwards, so that windows
//! keep their order across clock changes.

use std::fmt;
use std::sync::{Mutex, PoisonError};

use chrono::FixedOffset;
use jiff::Timestamp;
use jiff::tz::{AmbiguousOffset, Offset, TimeZone, TimeZoneDatabase};

use super::{DAY, last_at_most};
use crate::{Error, Result};

#[derive(Clone, Copy, Debug, Eq)]
pub(crate) enum Zone {
    /// Seconds east of UTC.
    Fixed(i32),
    Named(&'static TimeZone),
}

impl Zone {
    pub(crate) const UTC: Self = Self::Fixed(0);

    pub(crate) fn named(name: &str) -> Result<Self> {
        if name.eq_ignore_ascii_case("UTC") || name == "Z" {
            return Ok(Self::UTC);
        }
        // The parser ignores whatever follows an offset.
        if let (Ok(offset), ..=6) = (name.parse::<FixedOffset>(), name.len()) {
            return Ok(Self::Fixed(offset.local_minus_utc()));
        }
        // Never the system's database, so that machines agree however old their own is.
        match TimeZoneDatabase::bundled().get(name) {
            Ok(zone) if !zone.is_unknown() => Ok(Self::Named(intern(zone))),
            _ => Err(Error::Zone(name.to_owned())),
        }
    }

    /// Seconds east of UTC at an instant.
    pub(crate) fn offset(self, instant: i64) -> i32 {
        match self {
            Self::Fixed(seconds) => seconds,
            Self::Named(zone) => zone.to_offset(timestamp(instant)).seconds(),
        }
    }

    /// The latest time that the wall clock has shown: it stands still through a repeated hour.
    pub(crate) fn wall(self, instant: i64) -> i64 {
        let shown = self.shown(instant);
        let first_shown = self.instant(shown);
        if first_shown == instant {
            return shown;
        }
        let before = self.offset(first_shown);
        let has_changed =
            |time: i64| i64::from(self.offset(time.clamp(first_shown, instant)) != before);
        self.shown(last_at_most(0, first_shown, has_changed)) + 1
    }

    /// The first instant at which the wall clock shows this time or a later one.
    pub(crate) fn instant(self, wall: i64) -> i64 {
        let zone = match self {
            Self::Fixed(seconds) => return wall - i64::from(seconds) * 1_000,
            Self::Named(zone) => zone,
        };
        let shown = Offset::UTC.to_datetime(timestamp(wall));
        match zone.to_ambiguous_timestamp(shown).offset() {
            AmbiguousOffset::Unambiguous { offset }
            | AmbiguousOffset::Fold { before: offset, .. } => {
                wall - i64::from(offset.seconds()) * 1_000
            }
            // The clock skipped this time: find the jump.
            AmbiguousOffset::Gap { .. } => {
                last_at_most(wall - 1, wall - DAY, |time| self.shown(time)) + 1
            }
        }
    }

    fn shown(self, instant: i64) -> i64 {
        instant + i64::from(self.offset(instant)) * 1_000
    }
}

/// Keeps each zone for good, so that layouts, which rows pay for, are copied without counting
/// references. There are about 600 zones.
fn intern(zone: TimeZone) -> &'static TimeZone {
    static ZONES: Mutex<Vec<&TimeZone>> = Mutex::new(Vec::new());
    let mut zones = ZONES.lock().unwrap_or_else(PoisonError::into_inner);
    let mut known = zones.iter().copied();
    let known = known.find(|known| known.iana_name() == zone.iana_name());
    known.unwrap_or_else(|| *zones.push_mut(Box::leak(Box::new(zone))))
}

/// A time under the same rules that jiff can hold. Its range ends a day before ours, and windows
/// reach further still, but the calendar repeats every 400 years.
fn timestamp(millis: i64) -> Timestamp {
    const CYCLE: i64 = 146_097 * DAY;
    const YEAR_9170: i64 = 18 * CYCLE;
    let millis = match millis {
        YEAR_9170.. => YEAR_9170 + millis % CYCLE,
        _ => millis,
    };
    // No zone has changed its offset before the earliest timestamp.
    Timestamp::from_second(millis.div_euclid(1_000)).unwrap_or(Timestamp::MIN)
}

/// By name, as snapshots compare them. To jiff, a link equals the zone that it names.
impl PartialEq for Zone {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Fixed(own), Self::Fixed(other)) => own == other,
            (Self::Named(own), Self::Named(other)) => own.iana_name() == other.iana_name(),
            _ => false,
        }
    }
}

impl fmt::Display for Zone {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Fixed(0) => f.write_str("UTC"),
            Self::Fixed(seconds) => {
                let (sign, minutes) = (if seconds < 0 { '-' } else { '+' }, seconds.abs() / 60);
                write!(f, "{sign}{:02}:{:02}", minutes / 60, minutes % 60)
            }
            Self::Named(zone) => f.write_str(zone.iana_name().unwrap_or_default()),
        }
    }
}
