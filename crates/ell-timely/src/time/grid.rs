//! Numbered boundaries at a regular stride, in elapsed or calendar time.

use chrono::{DateTime, Datelike, NaiveDate, NaiveTime};

use super::{DAY, Length, Span, Zone, last_at_most};

/// 1969-12-29, the Monday of the epoch's week.
const FIRST_MONDAY: i64 = -3 * DAY;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Grid {
    zone: Zone,
    origin: Point,
    stride: Length,
}

/// A boundary, in the terms of the calendar that made it. A day whose midnight the clock skips
/// still starts at "00:00", and so ends at the next midnight.
#[derive(Clone, Copy, Debug)]
enum Point {
    Instant(i64),
    Wall(i64),
    /// The start of a month, counted from January 1970, plus wall-clock milliseconds.
    Month(i64, i64),
}

impl Grid {
    /// Boundaries aligned to the epoch plus an offset, which is in months only if the stride is.
    pub(crate) fn new(stride: Span, offset: Span, zone: Zone) -> Self {
        let shift = offset.length().typical();
        let origin = match (stride.length(), offset.length()) {
            (Length::Elapsed(_), _) => Point::Instant(shift),
            (Length::Wall(_), _) if stride.is_weeks() => Point::Wall(FIRST_MONDAY + shift),
            (Length::Wall(_), _) => Point::Wall(shift),
            (Length::Months(_), Length::Months(months)) => Point::Month(months, 0),
            (Length::Months(_), _) => Point::Month(0, shift),
        };
        Self {
            zone,
            origin,
            stride: stride.length(),
        }
    }

    /// Another grid, which counts strides from one of this grid's boundaries.
    pub(crate) fn starting_at(&self, index: i64, stride: Length) -> Self {
        Self {
            zone: self.zone,
            origin: self.add(self.origin, self.stride, index),
            stride,
        }
    }

    /// The instant of a boundary.
    pub(crate) fn at(&self, index: i64) -> i64 {
        // Adding no days to an instant in a repeated hour would move it.
        if index == 0 {
            return self.instant(self.origin);
        }
        self.instant(self.add(self.origin, self.stride, index))
    }

    /// The number of the last boundary at or before a time.
    pub(crate) fn index(&self, time: i64) -> i64 {
        last_at_most(time, self.guess(time), |index| self.at(index))
    }

    /// A number near [`Self::index`].
    pub(crate) fn guess(&self, time: i64) -> i64 {
        (time - self.at(0)).div_euclid(self.typical_stride())
    }

    pub(crate) fn typical_stride(&self) -> i64 {
        self.stride.typical()
    }

    fn add(&self, point: Point, length: Length, times: i64) -> Point {
        match (point, length) {
            (_, Length::Elapsed(millis)) => Point::Instant(self.instant(point) + millis * times),
            (_, Length::Wall(millis)) => Point::Wall(self.wall(point) + millis * times),
            (Point::Month(month, shift), Length::Months(count)) => {
                Point::Month(month + count * times, shift)
            }
            (_, Length::Months(count)) => Point::Wall(add_months(self.wall(point), count * times)),
        }
    }

    fn wall(&self, point: Point) -> i64 {
        match point {
            Point::Instant(instant) => self.zone.wall(instant),
            Point::Wall(wall) => wall,
            Point::Month(month, shift) => month_start(month) + shift,
        }
    }

    fn instant(&self, point: Point) -> i64 {
        match point {
            Point::Instant(instant) => instant,
            _ => self.zone.instant(self.wall(point)),
        }
    }
}

fn month_start(month: i64) -> i64 {
    let year = (1970 + month.div_euclid(12)).clamp(-200_000, 200_000) as i32;
    let date =
        NaiveDate::from_ymd_opt(year, month.rem_euclid(12) as u32 + 1, 1).unwrap_or_default();
    date.and_time(NaiveTime::MIN).and_utc().timestamp_millis()
}

/// The same day and time some months on, or the end of that month if it is too short.
fn add_months(wall: i64, count: i64) -> i64 {
    const LIMIT: i64 = 200_000 * 365 * DAY;
    let date = DateTime::from_timestamp_millis(wall.clamp(-LIMIT, LIMIT)).unwrap_or_default();
    let month = i64::from(date.year() - 1970) * 12 + i64::from(date.month0());
    let into_month = wall - month_start(month);
    (month_start(month + count) + into_month).min(month_start(month + count + 1))
}
