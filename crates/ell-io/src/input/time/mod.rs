//! Columns of times, in any notation, to nanoseconds since 1970.

mod parse;
mod settle;

use arrow::array::{ArrayRef, AsArray, Int64Array};
use arrow::datatypes::{DataType, Int64Type, TimeUnit};
use arrow::error::ArrowError;
use chrono::format::{Item, Parsed};
use chrono::{DateTime, NaiveDateTime, NaiveTime, Offset, TimeDelta, TimeZone};
use chrono_tz::Tz;

pub(super) use self::parse::{Reading, Stamp, parse};
pub(super) use self::settle::{Order, settle};

use self::parse::Zone;
use super::Options;
use super::cells::{Column, is_binary, is_text, plain, plain_type};
use super::columnar::conform;
use super::error::{Fault, quote};
use super::number::digits;
use super::options::Notation;

const SECOND: i64 = 1_000_000_000;
const DAY: i64 = 86_400 * SECOND;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Problem {
    Unreadable,
    OutOfRange,
    /// It is a count from 1970 that may be in another unit.
    CountOutOfRange,
    Ambiguous,
    /// It is a date only in the order that the other rows do not have.
    OtherOrder,
}

/// Reads the times of one file.
#[derive(Clone, Debug)]
pub(super) struct Clock {
    pub notation: Option<Notation>,
    /// Eight digits are a date such as 20240315.
    compact_dates: bool,
    zone: Tz,
}

impl Clock {
    pub(super) fn new(options: &Options) -> Self {
        Self {
            notation: options.time_format.clone().map(|format| format.0),
            compact_dates: false,
            zone: options.timezone,
        }
    }

    /// The time of each row. One that cannot be read is a fault.
    pub(super) fn read_column(
        &self,
        column: &Column,
        name: &str,
        faults: &mut Vec<Fault>,
    ) -> Result<Int64Array, ArrowError> {
        let mut fault = |row, value: &[u8], problem| {
            faults.push(Fault::new(row, Some(name), self.explain(value, problem)));
        };
        if let Column::Array(array) = column
            && let Some((counts, meaning)) = self.as_counts(array)?
        {
            let counts = counts.as_primitive::<Int64Type>();
            if meaning == (Some(1), false) {
                return Ok(counts.clone());
            }
            let read = |(row, count): (usize, Option<i64>)| {
                let count = count?;
                let unit = meaning
                    .0
                    .unwrap_or_else(|| self.unit_of(count.unsigned_abs()));
                let time = match count.checked_mul(unit) {
                    Some(nanos) if meaning.1 => self.localise(naive(nanos)),
                    time => time,
                };
                if time.is_none() {
                    let problem = match is_instant(plain_type(array.data_type())) {
                        true => Problem::OutOfRange,
                        false => Problem::CountOutOfRange,
                    };
                    fault(row, count.to_string().as_bytes(), problem);
                }
                time
            };
            return Ok(counts.iter().enumerate().map(read).collect());
        }
        column.with_texts(|texts| {
            // Neighbouring rows often have the same time.
            let mut last: (&[u8], _) = (&[], Ok(None));
            let mut times = Int64Array::builder(texts.spans.len());
            for (row, text) in texts.iter().enumerate() {
                let text = text.unwrap_or_default();
                if text != last.0 {
                    last = (
                        text,
                        (!text.is_empty()).then(|| self.read(text)).transpose(),
                    );
                }
                let time = last.1.inspect_err(|&problem| fault(row, text, problem));
                times.append_option(time.ok().flatten());
            }
            times.finish()
        })
    }

    /// An array as counts since 1970, with their unit if it is declared, and whether they count
    /// local time. `None` if it must be read as text.
    #[expect(clippy::type_complexity)]
    fn as_counts(
        &self,
        array: &ArrayRef,
    ) -> Result<Option<(ArrayRef, (Option<i64>, bool))>, ArrowError> {
        let is_local = self.zone != Tz::UTC;
        let is_epoch = matches!(self.notation, None | Some(Notation::Epoch(_)));
        let meaning = match plain_type(array.data_type()) {
            DataType::Timestamp(unit, zone) => {
                (Some(nanoseconds_in(*unit)), is_local && zone.is_none())
            }
            DataType::Date32 => (Some(DAY), is_local),
            DataType::Date64 => (Some(1_000_000), is_local),
            DataType::Int64 | DataType::Int32 if is_epoch && !self.compact_dates => (None, false),
            _ => return Ok(None),
        };
        Ok(Some((conform(&plain(array)?, &DataType::Int64)?, meaning)))
    }

    pub(super) fn read(&self, text: &[u8]) -> Result<i64, Problem> {
        let text = text.trim_ascii();
        let is_pattern = matches!(self.notation, Some(Notation::Pattern(_)));
        let is_compact = self.compact_dates && matches!(text.len(), 8 | 14);
        let time = match Count::parse(text).filter(|_| !is_pattern && !is_compact) {
            Some(days) if self.notation == Some(Notation::Excel) => {
                // A serial number is too coarse for more than milliseconds.
                let millis = (days.times(DAY) + 500_000).div_euclid(1_000_000);
                let nanos = millis * 1_000_000 - 25_569 * i128::from(DAY);
                (nanos.try_into().ok()).and_then(|nanos| self.localise(naive(nanos)))
            }
            Some(count) => {
                let nanos = count.times(self.unit_of(count.whole));
                return nanos.try_into().or(Err(Problem::CountOutOfRange));
            }
            None => self.nanoseconds(self.read_stamp(text)?),
        };
        time.ok_or(Problem::OutOfRange)
    }

    /// Reads a text that is not a count.
    pub(super) fn read_stamp(&self, text: &[u8]) -> Result<Stamp, Problem> {
        if let Some(Notation::Pattern(items)) = &self.notation {
            return read_pattern(text, items).ok_or(Problem::Unreadable);
        }
        match (parse(text).ok_or(Problem::Unreadable)?, &self.notation) {
            (Reading::Certain(stamp), _) => Ok(stamp),
            (Reading::Numeric { day_first, .. }, Some(Notation::DayFirst)) => {
                day_first.ok_or(Problem::OtherOrder)
            }
            (Reading::Numeric { month_first, .. }, Some(Notation::MonthFirst)) => {
                month_first.ok_or(Problem::OtherOrder)
            }
            (reading, _) => Order::only_meaning(reading).ok_or(Problem::Ambiguous),
        }
    }

    /// The nanoseconds in the unit of a count since 1970. Unless it is given, it is the unit that
    /// puts the count before the year 5138, so any time after 1973 is read rightly.
    fn unit_of(&self, count: u64) -> i64 {
        match (&self.notation, count) {
            (Some(Notation::Epoch(unit)), _) => *unit,
            (_, ..100_000_000_000) => SECOND,
            (_, ..100_000_000_000_000) => 1_000_000,
            (_, ..100_000_000_000_000_000) => 1_000,
            _ => 1,
        }
    }

    pub(super) fn nanoseconds(&self, stamp: Stamp) -> Option<i64> {
        let local = stamp.date.and_time(stamp.time.unwrap_or(NaiveTime::MIN));
        match stamp.zone {
            Zone::Unnamed => self.localise(local),
            Zone::Named(zone) => localise(local, zone),
            Zone::Offset(seconds) => shift(local, seconds),
        }
    }

    fn localise(&self, local: NaiveDateTime) -> Option<i64> {
        localise(local, self.zone)
    }

    pub(super) fn explain(&self, value: &[u8], problem: Problem) -> String {
        const RANGE: &str = "1677-09-21 and 2262-04-11";
        let value = quote(value);
        match (problem, &self.notation) {
            (Problem::Unreadable, Some(Notation::Pattern(_))) => {
                format!("{value} does not match --time-format, or lacks part of the date")
            }
            (Problem::Unreadable, _) => format!(
                "{value} is not a date or time; --time-format gives its pattern, and --null marks \
                 it as missing"
            ),
            (Problem::OutOfRange, _) => format!("{value} is not between {RANGE}"),
            (Problem::CountOutOfRange, _) => format!(
                "{value} is not between {RANGE}; if it counts from 1970, \
                 --time-format epoch-ms, epoch-us or epoch-ns gives its unit"
            ),
            (Problem::Ambiguous, _) => settle::ambiguous(&value),
            (Problem::OtherOrder, Some(Notation::DayFirst)) => {
                format!("{value} is not day-first like the other dates; see --time-format")
            }
            (Problem::OtherOrder, _) => {
                format!("{value} is not month-first like the other dates; see --time-format")
            }
        }
    }
}

/// Whether a column of this type can hold times.
pub(super) fn can_hold_times(data_type: &DataType) -> bool {
    let plain = plain_type(data_type);
    let is_other = is_text(plain) || is_binary(plain) || plain.is_numeric() || plain.is_null();
    is_other || is_instant(plain)
}

fn is_instant(data_type: &DataType) -> bool {
    use DataType::*;
    matches!(plain_type(data_type), Timestamp(..) | Date32 | Date64)
}

pub(super) fn nanoseconds_in(unit: TimeUnit) -> i64 {
    match unit {
        TimeUnit::Second => SECOND,
        TimeUnit::Millisecond => 1_000_000,
        TimeUnit::Microsecond => 1_000,
        TimeUnit::Nanosecond => 1,
    }
}

fn naive(nanos: i64) -> NaiveDateTime {
    DateTime::from_timestamp_nanos(nanos).naive_utc()
}

fn shift(local: NaiveDateTime, seconds_east: i32) -> Option<i64> {
    let nanos = local.and_utc().timestamp_nanos_opt()?;
    nanos.checked_sub(i64::from(seconds_east) * SECOND)
}

/// A local time that comes twice is the first; one that a clock change skips keeps the offset
/// from before the change.
fn localise(local: NaiveDateTime, zone: Tz) -> Option<i64> {
    if zone == Tz::UTC {
        return shift(local, 0);
    }
    let offset = match zone.offset_from_local_datetime(&local).earliest() {
        Some(offset) => offset,
        None => zone.offset_from_utc_datetime(&local.checked_sub_signed(TimeDelta::days(1))?),
    };
    shift(local, offset.fix().local_minus_utc())
}

fn read_pattern(text: &[u8], items: &[Item<'static>]) -> Option<Stamp> {
    let mut parsed = Parsed::new();
    chrono::format::parse(&mut parsed, std::str::from_utf8(text).ok()?, items.iter()).ok()?;
    let mut zone = parsed.offset().map_or(Zone::Unnamed, Zone::Offset);
    if parsed.timestamp().is_some() {
        zone = Zone::Offset(0);
        let time = parsed.to_naive_datetime_with_offset(0).ok()?;
        let (date, time) = (time.date(), Some(time.time()));
        return Some(Stamp { date, time, zone });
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
    Some(Stamp { date, time, zone })
}

/// A number of some unit of time, exact to nine decimals.
#[derive(Clone, Copy)]
struct Count {
    is_negative: bool,
    whole: u64,
    billionths: u64,
}

impl Count {
    fn parse(text: &[u8]) -> Option<Self> {
        let unsigned = text.strip_prefix(b"-").unwrap_or(text);
        let length = unsigned.iter().take_while(|b| b.is_ascii_digit()).count();
        let billionths = match &unsigned[length..] {
            [] => 0,
            [b'.', fraction @ ..] if fraction.iter().all(u8::is_ascii_digit) => {
                let fraction = &fraction[..fraction.len().min(9)];
                digits(fraction)? * 10u64.pow(9 - fraction.len() as u32)
            }
            [b'.' | b'e' | b'E', ..] => {
                let number: f64 = std::str::from_utf8(text).ok()?.parse().ok()?;
                return Self::parse(number.to_string().as_bytes());
            }
            _ => return None,
        };
        Some(Self {
            is_negative: unsigned.len() < text.len(),
            whole: digits(&unsigned[..length])?,
            billionths,
        })
    }

    /// In nanoseconds, given those in its unit.
    fn times(self, unit: i64) -> i128 {
        let mut nanos = i128::from(self.whole) * i128::from(unit);
        if self.billionths > 0 {
            nanos += i128::from(self.billionths) * i128::from(unit) / i128::from(SECOND);
        }
        if self.is_negative { -nanos } else { nanos }
    }
}
