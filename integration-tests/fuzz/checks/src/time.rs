//! Dates and times. An input is a cell, and perhaps lines with a `--time-format` and a time zone.

use chrono::{DateTime, SecondsFormat, Timelike};
use ell_io::fuzzing::read_time;
use ell_io::{Options, Zone};

use crate::allocation::allocating_at_most;
use crate::target::{Outcome, REFUSED, Target};

/// The reader of times in any notation, and the parser of `--time-format`.
pub const TIME: Target = Target {
    check,
    seeds,
    outcomes: &["guessed", "in a given format"],
};

const DAY_NANOS: u64 = 86_400_000_000_000;

fn check(input: &[u8]) -> Outcome {
    let mut lines = input.split(|&byte| byte == b'\n');
    let cell = lines.next().unwrap_or_default();
    let mut setting = || String::from_utf8_lossy(lines.next().unwrap_or_default());
    let mut options = Options::default();
    options.time_format = setting().parse().ok();
    let zone = setting()
        .parse()
        .or("America/New_York".parse::<Zone>())
        .unwrap();

    let time = allocating_at_most(4096 + 64 * input.len(), || read_time(cell, &options)).ok();
    if options.time_format.is_none()
        && let Some(expected) = read_by_chrono(cell)
    {
        assert_eq!(time, Some(expected), "chrono reads another time");
    }
    options.timezone = zone.clone();
    let local = read_time(cell, &options).ok();
    let Some(time) = time else {
        return REFUSED;
    };
    assert!(local.is_none_or(|local| local.abs_diff(time) < DAY_NANOS));
    check_written_forms(time, &zone);
    match options.time_format {
        None => "guessed",
        Some(_) => "in a given format",
    }
}

/// The time of a cell in RFC 3339, where we mean to agree with chrono.
fn read_by_chrono(cell: &[u8]) -> Option<i64> {
    // chrono also takes a Unicode minus, and carries a leap second into the next minute.
    let text = str::from_utf8(cell).ok().filter(|text| text.is_ascii())?;
    let time = DateTime::parse_from_rfc3339(text).ok()?;
    let is_leap_second = time.nanosecond() >= 1_000_000_000;
    time.naive_local().and_utc().timestamp_nanos_opt()?;
    time.timestamp_nanos_opt().filter(|_| !is_leap_second)
}

/// A time that was read must come back from the common ways of writing it.
fn check_written_forms(nanos: i64, zone: &Zone) {
    let read = |text: &str, format: &str| {
        let mut options = Options::default();
        (options.time_format, options.timezone) = (format.parse().ok(), zone.clone());
        read_time(text.as_bytes(), &options).unwrap_or_else(|error| panic!("{error}"))
    };
    let utc = DateTime::from_timestamp_nanos(nanos);
    for (text, format) in [
        (utc.to_rfc3339_opts(SecondsFormat::AutoSi, true), ""),
        (
            utc.format("%a, %-d %B %Y %-I:%M:%S%.f %p GMT").to_string(),
            "",
        ),
        (utc.format("%d/%m/%Y %T%.f %z").to_string(), "day-first"),
        (nanos.to_string(), "epoch-ns"),
    ] {
        assert_eq!(read(&text, format), nanos, "{text}");
    }

    // A local time that comes twice is read as the first, so only the wall clock must agree.
    let wall = |nanos| {
        zone.show(DateTime::from_timestamp_nanos(nanos))
            .naive_local()
    };
    if wall(nanos).and_utc().timestamp_nanos_opt().is_some() {
        let earliest = read(&wall(nanos).to_string(), "");
        assert!(earliest <= nanos);
        assert_eq!(wall(earliest), wall(nanos), "in {zone:?}");
    }
}

fn seeds() -> Vec<Vec<u8>> {
    let seeds = [
        "2024-03-15T14:05:00.123456789Z",
        "2024-03-15 19:35:00+05:30",
        "2024-03-15 15:05:00 +0100 CET",
        "2024-03-15T15:05:00+01:00[Europe/Paris]",
        "2024-03-15 10:05:00 America/New_York",
        "2262-04-11T23:47:16.854775807Z",
        "20240315T140500Z",
        "[15/Mar/2024:14:05:00 +0000]",
        "Fri Mar 15 10:05:00 EDT 2024",
        "Fri Mar 15 2024 15:05:00 GMT+0100 (Central European Standard Time)",
        "March 15th, 2024 at 2:05\u{202f}p.m.",
        "15-MAR-24 02.05.00.000000 PM",
        "3/15/24 2:05:00 PM",
        "1710511500000",
        "-1.7105115e9",
        "2013-03-10 02:30",
        "2011-12-30 12:00\n\nPacific/Apia",
        "01/02/24\nday-first\nEurope/London",
        "01.02.2024\nmonth-first",
        "1500.25\nepoch-ms",
        "45366.5868055556\nexcel\nAsia/Tokyo",
        "202403\n%Y%m",
        "1710511500.5\n%s%.f",
        "2024-W11-5 02 pm\n%G-W%V-%u %I %P",
        "01.02.2024 01:00:00.5+0100\n%d.%m.%Y %H:%M:%S.%f%z",
    ];
    seeds.map(Vec::from).into()
}
