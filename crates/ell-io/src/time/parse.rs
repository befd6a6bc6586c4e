//! Reads dates and times in the notations that exports and logs use.
//!
//! Released commands read all of these, and no library reads the same set, so the grammar stays.
//! It is closed: any other notation needs a pattern.

use chrono::{NaiveDate, NaiveDateTime, NaiveTime};

use crate::zone::Zone;

/// A time as it was written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Stamp {
    pub date: NaiveDate,
    pub time: Option<NaiveTime>,
    /// Seconds east of UTC, if it names a zone.
    pub offset: Option<i32>,
}

impl Stamp {
    pub(crate) fn local(self) -> NaiveDateTime {
        self.date.and_time(self.time.unwrap_or(NaiveTime::MIN))
    }
}

/// What follows a time to say where it is.
enum Suffix {
    Offset(i32),
    Named(Zone),
}

impl Suffix {
    fn offset_at(&self, local: NaiveDateTime) -> i32 {
        match self {
            Self::Offset(seconds) => *seconds,
            Self::Named(zone) => zone.offset_at(local),
        }
    }
}

/// The offset of a zone's name or abbreviation at a local time.
pub(super) fn read_zone(name: &str, local: NaiveDateTime) -> Option<i32> {
    let mut cursor = Cursor(name.as_bytes());
    Some(
        cursor
            .zone()
            .filter(|_| cursor.0.is_empty())?
            .offset_at(local),
    )
}

/// Whether a text is a month and a day and then a time, as syslog writes.
pub(super) fn lacks_year(text: &[u8]) -> bool {
    let mut cursor = Cursor(text.trim_ascii());
    matches!(cursor.date(), Some(Date::YearLast(..)))
        && cursor.time_and_zone().0.is_some()
        && cursor.0.is_empty()
}

/// What a text may mean.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Reading {
    Certain(Stamp),
    /// A date such as 03/04/2024. At least one of the orders gives a valid date.
    Numeric {
        day_first: Option<Stamp>,
        month_first: Option<Stamp>,
        /// It could as well start with the year, as 24/03/15 could.
        maybe_year_first: bool,
    },
}

const MONTHS: &str =
    "january february march april may june july august september october november december";
const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday";
/// Zone abbreviations that have one meaning, in hours east. CST, IST and BST have several.
#[rustfmt::skip]
const ZONES: [(&str, i32); 13] = [
    ("Z", 0), ("UT", 0), ("UTC", 0), ("GMT", 0), ("CET", 1), ("CEST", 2), ("JST", 9),
    ("EST", -5), ("EDT", -4), ("MST", -7), ("MDT", -6), ("PST", -8), ("PDT", -7),
];

pub(crate) fn parse(text: &[u8]) -> Option<Reading> {
    let text = match text.trim_ascii() {
        [b'[', inner @ .., b']'] => inner,
        bare => bare,
    };
    let mut cursor = Cursor(text);
    let date = cursor.date()?;
    let (time, zone) = cursor.time_and_zone();
    let stamp = |year, month, day| {
        let date = NaiveDate::from_ymd_opt(year, month, day)?;
        let offset =
            (zone.as_ref()).map(|it| it.offset_at(date.and_time(time.unwrap_or_default())));
        Some(Stamp { date, time, offset })
    };
    let reading = match date {
        Date::Known(year, month, day) => Reading::Certain(stamp(year, month, day)?),
        Date::YearLast(month, day) => {
            cursor.skip(b" ");
            Reading::Certain(stamp(cursor.number(4, 4)? as i32, month, day)?)
        }
        Date::Numeric(first, second, year, maybe_year_first) => {
            let (day_first, month_first) = (stamp(year, second, first), stamp(year, first, second));
            day_first.or(month_first)?;
            Reading::Numeric {
                day_first,
                month_first,
                maybe_year_first,
            }
        }
    };
    cursor.0.is_empty().then_some(reading)
}

enum Date {
    /// Year, month and day.
    Known(i32, u32, u32),
    /// Month and day, with the year after the time, as `date` prints it.
    YearLast(u32, u32),
    Numeric(u32, u32, i32, bool),
}

/// The text that is still to be read.
#[derive(Clone, Copy)]
struct Cursor<'a>(&'a [u8]);

impl<'a> Cursor<'a> {
    fn date(&mut self) -> Option<Date> {
        if self.0.first()?.is_ascii_alphabetic() {
            self.attempt(|cursor| cursor.name(WEEKDAYS));
            self.skip(b", ");
            if let Some(month) = self.attempt(|cursor| cursor.name(MONTHS)) {
                self.skip(b" -/");
                let day = self.day()?;
                self.skip(b", -/");
                return Some(match self.attempt(Self::year) {
                    Some(year) => Date::Known(year, month, day),
                    None => Date::YearLast(month, day),
                });
            }
        }
        match self.0.iter().take_while(|b| b.is_ascii_digit()).count() {
            4 => {
                let year = self.number(4, 4)? as i32;
                let separator = self.eat(b"-/. ")?;
                let month = self.number(1, 2).or_else(|| self.name(MONTHS))?;
                self.eat(&[separator])?;
                Some(Date::Known(year, month, self.number(1, 2)?))
            }
            8 | 14 => {
                let year = self.number(4, 4)? as i32;
                Some(Date::Known(year, self.number(2, 2)?, self.number(2, 2)?))
            }
            digits @ (1 | 2) => {
                let first = self.day()?;
                let separator = self.eat(b"-/. ");
                self.skip(b" ");
                if let Some(month) = self.attempt(|cursor| cursor.name(MONTHS)) {
                    self.skip(b", -/");
                    return Some(Date::Known(self.year()?, month, first));
                }
                let before = self.0.len();
                let second = self.number(1, 2)?;
                self.eat(&[separator.filter(|&byte| byte != b' ')?])?;
                let year = self.year()?;
                let is_short = before - self.0.len() <= 5 && digits == 2 && second <= 12;
                Some(Date::Numeric(first, second, year, is_short))
            }
            _ => None,
        }
    }

    fn day(&mut self) -> Option<u32> {
        let day = self.number(1, 2)?;
        if let [b's', b't', rest @ ..] | [b'n' | b'r', b'd', rest @ ..] | [b't', b'h', rest @ ..] =
            self.0
        {
            self.0 = rest;
        }
        Some(day)
    }

    /// Four digits, or two that are not an hour, which stand for 1969 to 2068.
    fn year(&mut self) -> Option<i32> {
        if let Some(year) = self.number(4, 4) {
            return Some(year as i32);
        }
        let year = self.number(2, 2)? as i32;
        let is_year = !matches!(self.0.first(), Some(b':' | b'0'..=b'9'));
        is_year.then_some(year + if year < 69 { 2000 } else { 1900 })
    }

    fn time_and_zone(&mut self) -> (Option<NaiveTime>, Option<Suffix>) {
        self.skip(b"Tt ,:_");
        self.0 = self.0.strip_prefix(b"at ").unwrap_or(self.0);
        (self.attempt(Self::time), self.attempt(Self::zone))
    }

    fn time(&mut self) -> Option<NaiveTime> {
        let mut hour = self.number(1, 2)?;
        let separator = self.eat(b":.");
        let minute = self.number(2, 2)?;
        let has_seconds = separator.is_none_or(|separator| self.eat(&[separator]).is_some());
        let second = match separator {
            None => self.number(2, 2).unwrap_or(0),
            Some(_) if has_seconds => self.number(2, 2)?,
            Some(_) => 0,
        };
        let mut nanos = 0;
        if has_seconds && self.eat(b".,").is_some() {
            let before = self.0.len();
            nanos = self.number(1, 9)? * 10u32.pow((9 + self.0.len() - before) as u32);
            self.skip(b"0123456789");
        }
        if let Some(is_afternoon) = self.attempt(Self::half_of_day) {
            hour = (hour <= 12).then_some(hour % 12 + if is_afternoon { 12 } else { 0 })?;
        }
        // A leap second stays in its own minute.
        let second = if second == 60 { 59 } else { second };
        NaiveTime::from_hms_nano_opt(hour, minute, second, nanos)
    }

    fn half_of_day(&mut self) -> Option<bool> {
        // Recent locale data puts a narrow no-break space here.
        self.0 = (self.0.strip_prefix("\u{202f}".as_bytes())).unwrap_or(self.0);
        self.skip(b" ");
        let half = self.eat(b"AaPp")?;
        self.eat(b".");
        self.eat(b"Mm")?;
        self.eat(b".");
        let ends = !self.0.first().is_some_and(u8::is_ascii_alphabetic);
        ends.then_some(half.eq_ignore_ascii_case(&b'p'))
    }

    fn zone(&mut self) -> Option<Suffix> {
        self.skip(b" ");
        self.0.first()?;
        let mut start = *self;
        let word = self.take_while(|byte| byte.is_ascii_alphabetic());
        if self.0.starts_with(b"/") {
            let name = start.take_while(|byte| byte != b' ');
            *self = start;
            return Zone::named(std::str::from_utf8(name).ok()?).map(Suffix::Named);
        }
        let named = (ZONES.iter()).find(|(name, _)| word.eq_ignore_ascii_case(name.as_bytes()));
        let zone = match (self.attempt(Self::offset), named) {
            (Some(offset), Some((_, 0))) => offset,
            (Some(offset), None) if word.is_empty() => offset,
            (None, Some((_, hours))) => hours * 3600,
            _ => return None,
        };
        // A name after the offset adds nothing: `+0000 UTC`, `+01:00[Europe/Paris]`.
        if let [b'[', .., b']'] | [b' ', b'(', .., b')'] = self.0 {
            self.0 = &[];
        } else if word.is_empty() && matches!(self.0, [b' ', b'A'..=b'Z', ..]) {
            self.skip(b" ");
            self.take_while(|byte| byte.is_ascii_uppercase());
        }
        Some(Suffix::Offset(zone))
    }

    fn offset(&mut self) -> Option<i32> {
        let sign = if self.eat(b"+-")? == b'-' { -1 } else { 1 };
        let hours = self.number(1, 2).filter(|&hours| hours < 24)?;
        let mut sixtieths = || {
            self.eat(b":");
            Some(self.number(2, 2).unwrap_or(0)).filter(|&part| part < 60)
        };
        Some(sign * (hours * 3600 + sixtieths()? * 60 + sixtieths()?) as i32)
    }

    /// The position, from 1, of the name that the next word is or starts, by three letters or more.
    fn name(&mut self, names: &str) -> Option<u32> {
        let word = self.take_while(|byte| byte.is_ascii_alphabetic());
        let starts = |name: &str| {
            let start = name.as_bytes().get(..word.len().max(3));
            start.is_some_and(|start| start.eq_ignore_ascii_case(word))
        };
        let index = (!word.is_empty()).then(|| names.split(' ').position(starts))??;
        if self.0.starts_with(b". ") || self.0.starts_with(b".,") {
            self.eat(b".");
        }
        Some(index as u32 + 1)
    }

    /// Reads at least `least` and at most `most` digits, or nothing.
    #[inline]
    fn number(&mut self, least: usize, most: usize) -> Option<u32> {
        let (mut number, mut length) = (0, 0);
        while length < most
            && let Some(digit @ b'0'..=b'9') = self.0.get(length)
        {
            (number, length) = (number * 10 + u32::from(digit - b'0'), length + 1);
        }
        (length >= least).then(|| {
            self.0 = &self.0[length..];
            number
        })
    }

    #[inline]
    fn eat(&mut self, any_of: &[u8]) -> Option<u8> {
        let (&first, rest) = self.0.split_first()?;
        any_of.contains(&first).then(|| {
            self.0 = rest;
            first
        })
    }

    #[inline]
    fn skip(&mut self, any_of: &[u8]) {
        while self.eat(any_of).is_some() {}
    }

    fn take_while(&mut self, test: impl Fn(u8) -> bool) -> &'a [u8] {
        let length = self.0.iter().take_while(|&&byte| test(byte)).count();
        let (taken, rest) = self.0.split_at(length);
        self.0 = rest;
        taken
    }

    /// Runs `read`, and goes back if it fails.
    #[inline]
    fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut ahead = *self;
        read(&mut ahead).inspect(|_| *self = ahead)
    }
}
