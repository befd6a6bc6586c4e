//! Which stored windows can be rolled up into which others.

use ell_timely::{TIME_RANGE, Window, Windows};
use proptest::prelude::*;

use crate::calendars::{at, span};
use crate::properties::{models, seeded};

#[test]
fn calendar_windows_fit_unless_they_cross_a_boundary() {
    // Size, zone, the stored window, and whether it fits.
    let table = "\
        1mo UTC              2024-02-29T00:00:00Z      2024-03-01T00:00:00Z      true
        1mo UTC              2024-02-19T00:00:00Z      2024-02-26T00:00:00Z      true
        1mo UTC              2024-02-26T00:00:00Z      2024-03-04T00:00:00Z      false
        1d  UTC              2024-02-01T00:00:00Z      2024-03-01T00:00:00Z      false
        1d  America/New_York 2013-11-03T00:00:00-04:00 2013-11-04T00:00:00-05:00 true
        1d  America/New_York 2013-11-03T00:00:00Z      2013-11-04T00:00:00Z      false
        1d  Asia/Kolkata     2024-02-01T18:00:00Z      2024-02-01T19:00:00Z      false";
    for line in table.lines() {
        let [size, zone, start, end, fits] = line.split_whitespace().collect::<Vec<_>>()[..] else {
            panic!("{line}");
        };
        let windows = Windows::tumbling(span(size)).unwrap();
        let windows = windows.with_timezone(zone).unwrap();
        let (start, end) = (at(start), at(end));
        for time in [start, end - 1] {
            let found = windows.fits(time, Window { start, end });
            assert_eq!(found.to_string(), fits, "{line}");
        }
    }
}

#[test]
fn a_time_out_of_range_fits_only_sessions() {
    let months = Windows::tumbling(span("1mo")).unwrap();
    let sessions = Windows::sessions(span("1h")).unwrap();
    for start in [i64::MIN, TIME_RANGE.start - 1, TIME_RANGE.end, i64::MAX] {
        let end = start.saturating_add(1);
        assert!(!months.fits(start, Window { start, end }));
        assert!(sessions.fits(start, Window { start, end }));
    }
    let (start, end) = (i64::MIN, i64::MAX);
    assert!(!months.fits(0, Window { start, end }));
}

proptest! {
    #![proptest_config(seeded(1_000))]

    #[test]
    fn a_window_fits_if_all_its_rows_share_the_windows_of_its_time(
        model in models(), start in -40..40_i64, length in 1..8_i64, shift in -2..8_i64,
    ) {
        let (time, stored) = (start + shift, Window { start, end: start + length });
        prop_assert_eq!(model.windows().fits(time, stored), model.fits(time, stored));
    }
}
