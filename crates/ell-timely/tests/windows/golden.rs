//! Snapshots of each version, which every later release must restore. Never write them again.

use std::fs;
use std::path::Path;

use ell_core::Params;
use ell_timely::{Result, Snapshot, Span, WindowConfig, Windows};

use crate::job::{Form, Key, Row, Step, run, run_rows};

const HOUR: i64 = 3_600_000;
/// How many of the rows the snapshots hold.
const STORED_ROWS: usize = 300;

fn kinds() -> Result<[(&'static str, Windows); 6]> {
    let hours = Span::hours;
    let days = Windows::tumbling(Span::days(1))?.with_timezone("America/New_York")?;
    Ok([
        ("tumbling", Windows::tumbling(hours(24))?),
        ("sliding", Windows::sliding(hours(16), hours(7))?),
        (
            "calendar",
            days.with_offset(hours(4))?.with_empty_windows()?,
        ),
        (
            "cumulative",
            Windows::cumulative(Some(hours(48)), hours(6))?,
        ),
        ("endless", Windows::cumulative(None, hours(6))?),
        ("sessions", Windows::sessions(hours(5))?),
    ])
}

/// Out of order, with one key whose sketches have registers and two that are rare.
fn rows() -> Vec<Row> {
    let row = |index: i64| Row {
        time: index * HOUR / 8 - index % 5 * HOUR,
        key: match index % 90 {
            0 => None,
            1 if index < 100 => Some('Q'),
            _ => Some('K'),
        },
        value: Some(index as u32),
        watermark: index * HOUR / 8 - 4 * HOUR,
    };
    (0..500).map(row).collect()
}

#[test]
fn each_kind_of_window_goes_on_to_the_sketches_of_an_unbroken_run() {
    let rows = rows();
    let of_version = |version| kinds().unwrap().map(|kind| (version, kind));
    for (version, (name, windows)) in [1, 2].into_iter().flat_map(of_version) {
        let config =
            WindowConfig::<Key>::new(windows).with_params(Params::with_precision(5).unwrap());
        let folder =
            Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/windows/golden-v{version}"));
        let snapshots = [0, 1].map(|worker| {
            let bytes = fs::read(folder.join(format!("{name}-{worker}.bin"))).unwrap();
            Snapshot::from_bytes(&bytes).unwrap()
        });
        let unbroken = run_rows(config.clone(), &rows).results.into_iter();
        let expected: Vec<_> = (unbroken.map(|(_, result)| result))
            .filter(|(window, ..)| window.end > snapshots[0].watermark())
            .collect();

        let rest = vec![Step::Send(rows[STORED_ROWS..].to_vec())];
        let resumed = run(
            config.restore(&snapshots).unwrap(),
            Form::Records,
            3,
            vec![rest],
        );
        let found: Vec<_> = resumed.results.into_iter().map(|(_, it)| it).collect();
        assert!(!found.is_empty() && found == expected, "{name} {version}");
    }
}
