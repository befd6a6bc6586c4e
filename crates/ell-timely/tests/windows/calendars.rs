//! Days, weeks, months and years, across clock changes.

use chrono::DateTime;
use ell_timely::{Error, Span, TIME_RANGE, WindowConfig, Windows};
use proptest::prelude::*;
use proptest::sample::select;

use crate::job::{Form, Row, Step, run, run_rows};
use crate::model::within;
use crate::properties::seeded;

pub(crate) fn at(text: &str) -> i64 {
    DateTime::parse_from_rfc3339(&text.replacen(' ', "T", 1))
        .unwrap()
        .timestamp_millis()
}

pub(crate) fn span(text: &str) -> Span {
    text.parse().unwrap()
}

fn bounds(windows: Windows, times: &[&str]) -> Vec<(i64, i64)> {
    let rows: Vec<_> = times.iter().map(|time| Row::new(at(time), 'a')).collect();
    run_rows(windows, &rows)
        .counts()
        .iter()
        .map(|&(start, end, _)| (start, end))
        .collect()
}

#[test]
fn tumbling_windows_follow_the_calendar() {
    // Size, offset, zone, a time, and the start and end of its window.
    let table = "\
        1d  0   America/New_York    2013-03-10T12:00:00-04:00 2013-03-10T00:00:00-05:00 2013-03-11T00:00:00-04:00
        1d  0   America/New_York    2013-11-03T23:30:00-05:00 2013-11-03T00:00:00-04:00 2013-11-04T00:00:00-05:00
        1d  6h  America/New_York    2013-03-10T05:59:00-04:00 2013-03-09T06:00:00-05:00 2013-03-10T06:00:00-04:00
        1d  150m America/New_York   2013-03-10T03:00:00-04:00 2013-03-10T03:00:00-04:00 2013-03-11T02:30:00-04:00
        1d  90m America/New_York    2013-11-03T01:10:00-05:00 2013-11-03T01:30:00-04:00 2013-11-04T01:30:00-05:00
        24h 0   America/New_York    2013-03-10T12:00:00Z      2013-03-10T00:00:00Z      2013-03-11T00:00:00Z
        1d  0   America/Sao_Paulo   2017-10-15T12:00:00-02:00 2017-10-15T01:00:00-02:00 2017-10-16T00:00:00-02:00
        1d  0   Pacific/Apia        2011-12-29T12:00:00-10:00 2011-12-29T00:00:00-10:00 2011-12-31T00:00:00+14:00
        1d  0   America/Vancouver   2025-12-10T23:30:00-08:00 2025-12-10T00:00:00-08:00 2025-12-11T00:00:00-08:00
        1d  0   America/Vancouver   2026-11-01T12:00:00-07:00 2026-11-01T00:00:00-07:00 2026-11-02T00:00:00-07:00
        1d  0   America/Vancouver   2026-12-10T00:30:00-07:00 2026-12-10T00:00:00-07:00 2026-12-11T00:00:00-07:00
        1d  0   America/New_York    0000-01-02T12:00:00Z      0000-01-02T04:56:02Z      0000-01-03T04:56:02Z
        1d  0   America/New_York    9999-03-14T12:00:00-04:00 9999-03-14T00:00:00-05:00 9999-03-15T00:00:00-04:00
        1d  0   Australia/Sydney    9999-12-31T12:00:00+11:00 9999-12-31T00:00:00+11:00 9999-12-31T13:00:00Z
        1d  0   +05:30              1969-12-31T18:29:59Z      1969-12-31T00:00:00+05:30 1970-01-01T00:00:00+05:30
        1w  0   UTC                 2024-02-18T23:59:59Z      2024-02-12T00:00:00Z      2024-02-19T00:00:00Z
        1w  -1d UTC                 2024-02-18T00:00:00Z      2024-02-18T00:00:00Z      2024-02-25T00:00:00Z
        7d  0   UTC                 2024-02-18T00:00:00Z      2024-02-15T00:00:00Z      2024-02-22T00:00:00Z
        1mo 0   UTC                 2024-02-10T00:00:00Z      2024-02-01T00:00:00Z      2024-03-01T00:00:00Z
        1mo 14d europe/paris        2024-04-01T00:00:00Z      2024-03-15T00:00:00+01:00 2024-04-15T00:00:00+02:00
        3mo 0   UTC                 1969-12-31T00:00:00Z      1969-10-01T00:00:00Z      1970-01-01T00:00:00Z
        1y  3mo Asia/Tokyo          2024-03-31T23:00:00+09:00 2023-04-01T00:00:00+09:00 2024-04-01T00:00:00+09:00";
    for line in table.lines() {
        let [size, offset, zone, time, start, end] =
            line.split_whitespace().collect::<Vec<_>>()[..]
        else {
            panic!("{line}");
        };
        let windows = Windows::tumbling(span(size))
            .unwrap()
            .with_offset(span(offset))
            .unwrap();
        assert_eq!(
            bounds(windows.with_timezone(zone).unwrap(), &[time]),
            [(at(start), at(end))],
            "{line}"
        );
    }
}

/// Snapshots hold this text.
#[test]
fn a_zone_is_written_as_the_database_spells_it() {
    let in_zone = |name| Windows::tumbling(span("1d")).unwrap().with_timezone(name);
    for (name, written) in [
        ("us/eastern", "size 1d, in US/Eastern"),
        ("AMERICA/NEW_YORK", "size 1d, in America/New_York"),
        ("asia/calcutta", "size 1d, in Asia/Calcutta"),
        ("etc/utc", "size 1d, in Etc/UTC"),
        ("utc", "size 1d"),
        ("+0530", "size 1d, in +05:30"),
    ] {
        assert_eq!(in_zone(name).unwrap().to_string(), written);
    }
    assert_eq!(in_zone("us/eastern"), in_zone("US/Eastern"));
    assert_ne!(in_zone("US/Eastern"), in_zone("America/New_York"));
    for name in ["Etc/Unknown", "etc/unknown", "Mars/Olympus", ""] {
        assert_eq!(in_zone(name), Err(Error::Zone(name.to_owned())));
    }
}

#[test]
fn the_first_and_last_times_have_windows_in_any_zone() {
    for zone in ["Pacific/Kiritimati", "America/Adak", "Australia/Sydney"] {
        for size in ["1d", "1mo", "10000y"] {
            for time in [TIME_RANGE.start, TIME_RANGE.end - 1] {
                let windows = Windows::tumbling(span(size)).unwrap();
                let outcome =
                    run_rows(windows.with_timezone(zone).unwrap(), &[Row::new(time, 'a')]);
                assert!(
                    matches!(outcome.counts()[..], [(start, end, 1)] if (start..end).contains(&time)),
                    "{size} in {zone} at {time}"
                );
            }
        }
    }
}

#[test]
fn a_month_from_a_day_that_the_next_month_lacks_runs_to_that_months_end() {
    let windows = Windows::sliding(span("1mo"), span("1d")).unwrap();
    let march = at("2023-03-01 00:00:00Z");
    let starts =
        ["01-29", "01-30", "01-31", "02-01"].map(|day| at(&format!("2023-{day} 00:00:00Z")));
    assert_eq!(
        bounds(windows, &["2023-02-28 12:00:00Z"])[..4],
        starts.map(|start| (start, march))
    );
}

#[test]
fn steps_count_from_local_midnight_and_the_last_is_cut_short() {
    let windows = Windows::cumulative(Some(span("1d")), span("6h")).unwrap();
    let ends = bounds(
        windows.with_timezone("America/New_York").unwrap(),
        &["2013-03-10 14:00:00-04:00"],
    );
    let midnight = at("2013-03-10 00:00:00-05:00");
    let expected = ["2013-03-10 19:00:00-04:00", "2013-03-11 00:00:00-04:00"];
    assert_eq!(ends, expected.map(|end| (midnight, at(end))));
}

/// Zones, and times at which their clocks did something awkward.
const CHANGES: [(&str, &str); 8] = [
    ("America/New_York", "2013-03-10 07:00:00Z"),
    ("America/New_York", "2013-11-03 06:00:00Z"),
    ("America/Sao_Paulo", "2017-10-15 03:00:00Z"),
    ("America/Sao_Paulo", "2018-02-18 02:00:00Z"),
    ("America/St_Johns", "2006-10-29 02:31:00Z"),
    ("Australia/Lord_Howe", "2024-04-06 15:00:00Z"),
    ("Pacific/Apia", "2011-12-30 10:00:00Z"),
    ("UTC", "1968-02-29 00:00:00Z"),
];

const SIZES_AND_SLIDES: [(&str, &str); 11] = [
    ("1d", "1d"),
    ("2d", "1d"),
    ("1d", "20m"),
    ("1d", "24h"),
    ("24h", "1d"),
    ("36h", "1d"),
    ("1w", "2d"),
    ("1mo", "11h"),
    ("1mo", "1w"),
    ("45d", "1mo"),
    ("1y", "5mo"),
];

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn every_row_is_in_a_window_and_every_window_holds_exactly_its_rows(
        (zone, change) in select(&CHANGES[..]),
        (size, slide) in select(&SIZES_AND_SLIDES[..]),
        offset in select(&["0", "90m", "-1h", "150m"][..]),
        is_cumulative: bool,
        minutes in proptest::collection::vec(prop_oneof![-120..120_i64, -4_000..4_000_i64], 1..12),
    ) {
        let windows = if is_cumulative {
            Windows::cumulative(Some(span(size)), span(slide))
        } else {
            Windows::sliding(span(size), span(slide))
        };
        let windows = windows.unwrap().with_offset(span(offset)).unwrap().with_timezone(zone).unwrap();
        let row = |(minute, value)| Row::new(at(change) + minute * 60_000, value);
        let rows: Vec<_> = minutes.into_iter().zip('a'..).map(row).collect();

        let outcome = run_rows(windows.clone(), &rows);
        let emitted: Vec<_> = outcome.results.iter().map(|(_, (window, ..))| *window).collect();
        prop_assert!(emitted.is_sorted_by(|a, b| a < b));
        for (_, (window, _, sketch)) in &outcome.results {
            prop_assert_eq!(sketch.estimate(), within(&rows, *window).len() as i64, "{}", window);
        }
        // A resume moves no window while the zone data is the same.
        let script = vec![Step::Send(rows.clone()), Step::Advance(at(change)), Step::NextEpoch];
        let snapshots = run(windows.clone(), Form::Records, 1, vec![script]).snapshots_of(0);
        let resumed = run_rows(WindowConfig::new(windows.clone()).restore(&snapshots).unwrap(), &[]);
        let mut open = outcome.counts();
        open.retain(|&(_, end, _)| end > at(change));
        prop_assert_eq!(resumed.counts(), open);
        // Alone, a row takes another path to the same windows.
        let alone = run_rows(windows, &rows[..1]).results;
        prop_assert!(!alone.is_empty());
        prop_assert!(alone.iter().all(|(_, (window, ..))| emitted.contains(window)));
    }
}
