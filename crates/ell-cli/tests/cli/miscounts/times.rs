//! Times that could land in the wrong window.

use crate::support::{Run, Scratch};

fn window(times: &[&str], flags: &[&str]) -> Run {
    let rows: String = times.iter().map(|time| format!("{time},a\n")).collect();
    let scratch = Scratch::new();
    let mut command = scratch.command("window - --time at --value id --format csv");
    Run::of(command.args(flags), format!("at,id\n{rows}").as_bytes())
}

fn starts(rows: Vec<String>) -> Vec<String> {
    rows.iter()
        .map(|row| row.split(',').next().unwrap().to_owned())
        .collect()
}

#[test]
fn a_date_and_a_time_of_day_may_be_two_columns() {
    let input = "hour,id,day\n23:59:59,a,31.01.2025\n00:30,a,01.02.2025\n";
    let job = "window - --time day --time hour --value id --size 1h --format csv";
    let rows = Scratch::new().pipe(input, job).quiet_rows();
    assert_eq!(
        starts(rows),
        ["2025-01-31T23:00:00Z", "2025-02-01T00:00:00Z"]
    );
}

#[test]
fn numbers_that_look_like_dates_name_the_format_that_reads_them_so() {
    for (time, format) in [
        ("20120", "epoch-d"),
        ("2025020107", "%Y%m%d%H"),
        ("202502010730", "%Y%m%d%H%M"),
    ] {
        window(&[time], &["--size", "1d"]).warned_rows(&["--time-format", format]);
        let rows = window(&[time], &["--size", "1d", "--time-format", format]).quiet_rows();
        assert_eq!(starts(rows), ["2025-02-01T00:00:00Z"]);
    }
    window(&["1738395000"], &["--size", "1d"]).quiet_rows();
}

#[test]
fn the_name_of_a_zone_is_never_ignored() {
    let flags = ["--size", "1h", "--time-format", "%F %R %Z"];
    let rows = window(&["2025-02-01 07:00 UTC"], &flags).quiet_rows();
    assert_eq!(starts(rows), ["2025-02-01T07:00:00Z"]);
    let run = window(&["2025-02-01 07:00 IST"], &flags);
    assert!(
        run.stderr.contains("IST") && run.stderr.contains("zone"),
        "{run:?}"
    );
}

#[test]
fn a_time_without_a_year_says_so() {
    let run = window(&["Feb  3 10:11:12", "Feb 14 10:11:12"], &["--size", "1d"]);
    assert!(run.stderr.contains("year"), "{run:?}");
}

#[test]
fn hours_in_a_zone_that_is_off_the_hour_name_the_offset() {
    let hours = |more: &[&str]| {
        let flags = [&["--timezone", "Australia/Darwin"], more].concat();
        window(&["2025-02-01 07:10"], &flags)
    };
    let rows = hours(&["--size", "1h"]).warned_rows(&["--offset 30m"]);
    assert_eq!(starts(rows), ["2025-02-01T06:30:00+09:30"]);
    let rows = hours(&["--size", "1h", "--offset", "30m"]).quiet_rows();
    assert_eq!(starts(rows), ["2025-02-01T07:00:00+09:30"]);
    hours(&["--size", "15m"]).quiet_rows();
}

#[test]
fn vancouver_keeps_its_summer_time() {
    let flags = ["--size", "1d", "--timezone", "America/Vancouver"];
    let rows = window(&["2026-12-10T07:30:00Z"], &flags).quiet_rows();
    assert_eq!(starts(rows), ["2026-12-10T00:00:00-07:00"]);
}

#[cfg(feature = "sql")]
#[test]
fn sql_has_the_right_day_in_vancouver_or_a_warning() {
    let time =
        "'2026-12-10T07:30:00Z'::TIMESTAMP AT TIME ZONE 'UTC' AT TIME ZONE 'America/Vancouver'";
    let run = Scratch::new().sql("", &format!("SELECT date_part('day', {time})"));
    assert!(
        run.stdout.ends_with("\n10\n") || run.stderr.contains("outdated rules"),
        "{run:?}"
    );
}

#[test]
fn stored_windows_that_do_not_fit_get_a_warning() {
    let roll_up = |stored: &str, rolled: &str| {
        let scratch = Scratch::new();
        let store = format!("window - --time at --value id --sketches s.parquet --size {stored}");
        scratch.pipe("at,id\n2025-01-31 20:00,a\n", &store).ok();
        let job = "window s.parquet --time window_start --sketch-column sketch --format csv";
        scratch.ell(&format!("{job} --size {rolled}"))
    };
    roll_up("1d", "1mo").quiet_rows();
    roll_up("1h", "7d --slide 1d --timezone Asia/Tokyo").quiet_rows();
    roll_up("1w", "1mo").warned_rows(&["does not fit"]);
    roll_up("1d", "1d --timezone Asia/Tokyo").warned_rows(&["does not fit"]);
    roll_up("2h --slide 1h", "1h").warned_rows(&["does not fit"]);
}

#[test]
fn a_window_has_the_bounds_of_a_count_of_its_rows() {
    let (scratch, flags) = (
        Scratch::new(),
        "FLIGHTS --value tailnum --confidence 0.8 --format csv",
    );
    let count = scratch.ell(&format!("count {flags}")).quiet_rows();
    let windows = scratch
        .ell(&format!("window {flags} --time departed_at --size 100y"))
        .ok();
    assert!(windows.starts_with("window_start,window_end,estimate,lower,upper\n"));
    assert!(windows.ends_with(&format!("Z,{}\n", count[0])), "{windows}");
}
