//! Time zones. Arrow has zone data of its own, which is older, so no time is placed or shown by it.

use std::str::FromStr;

use chrono::{DateTime, FixedOffset, NaiveDate, NaiveDateTime, Offset, Utc};
use jiff::Timestamp;
use jiff::tz::{self, AmbiguousOffset, TimeZone, TimeZoneDatabase};

/// An IANA time zone. Parsed from its name, in any letter case.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Zone(TimeZone);

impl Default for Zone {
    fn default() -> Self {
        Self(TimeZone::UTC)
    }
}

impl FromStr for Zone {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        Self::named(name).ok_or_else(|| {
            let city = format!("/{}", name.replace(' ', "_").to_lowercase());
            let database = TimeZoneDatabase::bundled();
            let mut zones = database.available();
            match zones.find(|zone| zone.as_str().to_lowercase().ends_with(&city)) {
                Some(zone) => format!("no zone has that name; did you mean {zone}?"),
                None => {
                    "expected the name of a zone, such as UTC, Europe/Paris or America/New_York"
                        .to_owned()
                }
            }
        })
    }
}

impl Zone {
    pub(crate) fn named(name: &str) -> Option<Self> {
        let zone = TimeZoneDatabase::bundled().get(name).ok();
        zone.filter(|zone| !zone.is_unknown()).map(Self)
    }

    /// Its name, such as `Europe/Paris`.
    pub fn name(&self) -> &str {
        self.0.iana_name().unwrap_or("UTC")
    }

    pub(crate) fn is_utc(&self) -> bool {
        self.0 == TimeZone::UTC
    }

    /// An instant on this zone's wall clock.
    pub fn show(&self, instant: DateTime<Utc>) -> DateTime<FixedOffset> {
        let offset = FixedOffset::east_opt(self.0.to_offset(clamped(instant)).seconds());
        instant.with_timezone(&offset.unwrap_or(Utc.fix()))
    }

    /// The seconds east of UTC at a local time. One that comes twice is the first, and one that a
    /// clock change skips keeps the offset from before the change.
    pub fn offset_at(&self, local: NaiveDateTime) -> i32 {
        if self.is_utc() {
            return 0;
        }
        let local = tz::Offset::UTC.to_datetime(clamped(local.and_utc()));
        match self.0.to_ambiguous_timestamp(local).offset() {
            AmbiguousOffset::Unambiguous { offset }
            | AmbiguousOffset::Gap { before: offset, .. }
            | AmbiguousOffset::Fold { before: offset, .. } => offset.seconds(),
        }
    }

    /// The first month of this decade in which Arrow's data, and so an engine's, gives another offset.
    pub fn outdated_in_arrow_from(&self) -> Option<NaiveDate> {
        let arrow: arrow::array::timezone::Tz = self.name().parse().ok()?;
        let mut months = (0..120)
            .filter_map(|it| NaiveDate::from_ymd_opt(2020 + it / 12, it as u32 % 12 + 1, 15));
        months.find(|month| {
            let instant = month.and_time(Default::default()).and_utc();
            instant.with_timezone(&arrow).naive_local() != self.show(instant).naive_local()
        })
    }

    /// The offset for which this zone uses an abbreviation such as `CST`, near a local time.
    pub(crate) fn offset_called(&self, abbreviation: &str, near: NaiveDateTime) -> Option<i32> {
        [0, -1, 1, -182, 182].into_iter().find_map(|days| {
            let instant = near.checked_add_signed(chrono::TimeDelta::days(days))?;
            let found = self.0.to_offset_info(clamped(instant.and_utc()));
            (found.abbreviation().eq_ignore_ascii_case(abbreviation))
                .then(|| found.offset().seconds())
        })
    }
}

fn clamped(instant: DateTime<Utc>) -> Timestamp {
    let (least, most) = (Timestamp::MIN.as_second(), Timestamp::MAX.as_second());
    Timestamp::from_second(instant.timestamp().clamp(least, most)).unwrap_or_default()
}
