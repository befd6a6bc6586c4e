//! Snapshots that the first release took in Vancouver in December 2026. Its zone data, 2025b, began
//! those days at 08:00 UTC, and they begin at 07:00. Never write the snapshots again.

use std::fs;
use std::ops::Range;
use std::path::Path;

use ell_timely::{Result, Snapshot, Span, WindowConfig, Windows};

use crate::job::{Form, Row, Step, run};

const HOUR: i64 = 3_600_000;
const TENTH: i64 = 1_796_860_800_000;

fn kinds() -> Result<[(&'static str, Windows); 4]> {
    let (hours, days) = (Span::hours, Span::days);
    let local = |windows: Windows| windows.with_timezone("America/Vancouver");
    let daily = local(Windows::tumbling(days(1))?)?;
    Ok([
        ("tumbling", daily.clone()),
        ("empty", daily.with_empty_windows()?),
        ("sliding", local(Windows::sliding(days(3), days(1))?)?),
        (
            "cumulative",
            local(Windows::cumulative(Some(days(1)), hours(6))?)?,
        ),
    ])
}

/// A row at half past each of these hours, counted from 10 December 2026 in UTC.
fn rows(hours: Range<i64>) -> Vec<Row> {
    let row = |hour| {
        let time = TENTH + hour * HOUR + HOUR / 2;
        Row {
            time,
            key: Some('K'),
            value: Some(hour as u32),
            watermark: time,
        }
    };
    hours.map(row).collect()
}

/// Resumes the job that had the rows of the hours `8..stored`, and sends those up to `end`. Gives
/// each result's start and end in hours, and its count.
fn resume(name: &str, stored: i64, end: i64) -> Vec<(i64, i64, i64)> {
    let mut kinds = kinds().unwrap().into_iter();
    let (_, windows) = kinds.find(|kind| kind.0 == name).unwrap();
    let go_on = |snapshots: &[Snapshot], script| {
        let config = WindowConfig::new(windows.clone()).restore(snapshots);
        let outcome = run(config.unwrap(), Form::Records, 2, vec![script]);
        assert_eq!((&outcome.errors, &outcome.late), (&vec![], &vec![]));
        outcome
    };
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/windows/vancouver-2025b");
    let bytes = fs::read(folder.join(format!("{name}-{stored}.bin"))).unwrap();
    let send = Step::Send(rows(stored..end));
    let script = vec![Step::NextEpoch, send.clone()];
    let outcome = go_on(&[Snapshot::from_bytes(&bytes).unwrap()], script);

    // The job's next snapshot must resume too.
    let again = go_on(&outcome.snapshots_of(0), vec![send]);
    assert_eq!(again.counts(), outcome.counts());

    let hour = |time| (time - TENTH) / HOUR;
    let counts = outcome.counts().into_iter();
    counts
        .map(|(start, end, count)| (hour(start), hour(end), count))
        .collect()
}

/// The open day keeps its rows from hour 32 on: that of hour 31 left with the day before.
#[test]
fn open_windows_move_to_the_new_boundaries_with_all_their_rows() {
    let days = [(31, 55, 23), (55, 79, 24), (79, 103, 1)];
    assert_eq!(resume("tumbling", 52, 80), days);
    assert_eq!(resume("empty", 52, 80), days);
    assert_eq!(
        resume("sliding", 52, 80),
        [
            (-17, 55, 47),
            (7, 79, 71),
            (31, 103, 48),
            (55, 127, 25),
            (79, 151, 1)
        ]
    );
    assert_eq!(
        resume("cumulative", 52, 62),
        [(31, 55, 23), (55, 61, 6), (55, 67, 7), (55, 79, 7)]
    );
}

#[test]
fn no_row_is_lost_if_the_stream_ends_at_once() {
    for name in ["tumbling", "empty", "cumulative"] {
        assert_eq!(resume(name, 52, 52), [(31, 55, 20)], "{name}");
    }
    assert_eq!(
        resume("sliding", 52, 52),
        [(-17, 55, 44), (7, 79, 44), (31, 103, 20)]
    );
}

/// These snapshots were taken between the new midnight and the old one.
#[test]
fn a_window_whose_end_moves_behind_the_watermark_is_still_emitted() {
    for name in ["tumbling", "empty"] {
        assert_eq!(resume(name, 56, 56), [(31, 55, 24)], "{name}");
        assert_eq!(resume(name, 56, 60), [(31, 55, 24), (55, 79, 4)], "{name}");
    }
    assert_eq!(
        resume("sliding", 56, 60),
        [(-17, 55, 48), (7, 79, 52), (31, 103, 28), (55, 127, 4)]
    );
    assert_eq!(
        resume("cumulative", 56, 60),
        [(31, 55, 24), (55, 61, 4), (55, 79, 4)]
    );
}
