//! Reads the times of one file.

use arrow::array::{ArrayRef, AsArray, Int64Array};
use arrow::datatypes::{DataType, Int64Type};
use arrow::error::ArrowError;
use chrono::{DateTime, NaiveDateTime};

use super::order::{Order, ambiguous};
use super::parse::{Reading, Stamp, lacks_year, parse, read_zone};
use super::pattern;
use crate::error::{Fault, quote};
use crate::format::cells::Column;
use crate::number::digits;
use crate::options::{Notation, Options};
use crate::schema::{conform, is_binary, is_instant, is_text, nanoseconds_in, plain, plain_type};
use crate::zone::Zone;

const SECOND: i64 = 1_000_000_000;
const DAY: i64 = 86_400 * SECOND;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Problem {
    Unreadable,
    OutOfRange,
    /// It is a count from 1970 that may be in another unit.
    CountOutOfRange,
    Ambiguous,
    /// It is a date only in the order that the other rows do not have.
    OtherOrder,
    /// What `%Z` matched is no zone, or may be several.
    UnknownZone,
}

#[derive(Clone, Debug)]
pub(crate) struct Clock {
    pub notation: Option<Notation>,
    /// Eight digits are a date such as 20240315.
    pub(super) compact_dates: bool,
    zone: Zone,
}

impl Clock {
    pub(crate) fn new(options: &Options) -> Self {
        Self {
            notation: options.time_format.clone().map(|format| format.0),
            compact_dates: false,
            zone: options.timezone.clone(),
        }
    }

    /// The time of each row. One that cannot be read is a fault.
    pub(crate) fn read_column(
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
        let is_local = !self.zone.is_utc();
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

    pub(crate) fn read(&self, text: &[u8]) -> Result<i64, Problem> {
        let text = text.trim_ascii();
        let is_pattern = matches!(self.notation, Some(Notation::Pattern(_)));
        let is_compact = self.compact_dates && matches!(text.len(), 8 | 14);
        let time = match Count::parse(text).filter(|_| !is_pattern && !is_compact) {
            Some(days) if let Some(Notation::Days(in_1970)) = self.notation => {
                // A serial number is too coarse for more than milliseconds.
                let millis = (days.times(DAY) + 500_000).div_euclid(1_000_000);
                let nanos = millis * 1_000_000 - i128::from(in_1970 * DAY);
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
    pub(crate) fn read_stamp(&self, text: &[u8]) -> Result<Stamp, Problem> {
        if let Some(Notation::Pattern(items)) = &self.notation {
            let (mut stamp, zone) = pattern::read(text, items).ok_or(Problem::Unreadable)?;
            if stamp.offset.is_none() && !zone.is_empty() {
                let own = self.zone.offset_called(zone, stamp.local());
                stamp.offset = Some(
                    own.or_else(|| read_zone(zone, stamp.local()))
                        .ok_or(Problem::UnknownZone)?,
                );
            }
            return Ok(stamp);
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

    pub(crate) fn nanoseconds(&self, stamp: Stamp) -> Option<i64> {
        let local = stamp.local();
        shift(
            local,
            stamp.offset.unwrap_or_else(|| self.zone.offset_at(local)),
        )
    }

    fn localise(&self, local: NaiveDateTime) -> Option<i64> {
        shift(local, self.zone.offset_at(local))
    }

    pub(crate) fn explain(&self, value: &[u8], problem: Problem) -> String {
        const RANGE: &str = "1677-09-21 and 2262-04-11";
        let (has_no_year, value) = (lacks_year(value), quote(value));
        match (problem, &self.notation) {
            (Problem::Unreadable, _) if has_no_year => format!(
                "{value} has no year; put it in a column or a folder such as year=2024, name that \
                 first with ⟨time⟩, and pass ⟨time_format⟩ '%Y %b %e %T'"
            ),
            (Problem::UnknownZone, _) => format!(
                "the zone that %Z finds in {value} is unknown, or has several meanings; \
                 ⟨timezone⟩ names the place that uses it"
            ),
            (Problem::Unreadable, Some(Notation::Pattern(_))) => {
                format!("{value} does not match ⟨time_format⟩, or lacks part of the date")
            }
            (Problem::Unreadable, _) => format!(
                "{value} is not a date or time; ⟨time_format⟩ gives its pattern, and ⟨null⟩ marks \
                 it as missing"
            ),
            (Problem::OutOfRange, _) => format!("{value} is not between {RANGE}"),
            (Problem::CountOutOfRange, _) => format!(
                "{value} is not between {RANGE}; if it counts from 1970, \
                 ⟨time_format⟩ epoch-ms, epoch-us or epoch-ns gives its unit"
            ),
            (Problem::Ambiguous, _) => ambiguous(&value),
            (Problem::OtherOrder, Some(Notation::DayFirst)) => {
                format!("{value} is not day-first like the other dates; see ⟨time_format⟩")
            }
            (Problem::OtherOrder, _) => {
                format!("{value} is not month-first like the other dates; see ⟨time_format⟩")
            }
        }
    }
}

/// Whether a column of this type can hold times.
pub(crate) fn can_hold_times(data_type: &DataType) -> bool {
    let plain = plain_type(data_type);
    let is_other = is_text(plain) || is_binary(plain) || plain.is_numeric() || plain.is_null();
    is_other || is_instant(plain)
}

fn naive(nanos: i64) -> NaiveDateTime {
    DateTime::from_timestamp_nanos(nanos).naive_utc()
}

fn shift(local: NaiveDateTime, seconds_east: i32) -> Option<i64> {
    let nanos = local.and_utc().timestamp_nanos_opt()?;
    nanos.checked_sub(i64::from(seconds_east) * SECOND)
}

/// A number of some unit of time, exact to nine decimals.
#[derive(Clone, Copy)]
pub(super) struct Count {
    is_negative: bool,
    pub whole: u64,
    billionths: u64,
}

impl Count {
    pub(super) fn parse(text: &[u8]) -> Option<Self> {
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
