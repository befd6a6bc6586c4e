//! Durations, and the windows made of them. An input is words: a size, a slide, an offset, a time
//! zone, and the time of a row in milliseconds.

use ell_timely::{Span, TIME_RANGE, WindowConfig, Windows};

use crate::dataflow::{self, Emitted};
use crate::target::{Outcome, REFUSED, Target};

/// The parsers of durations and time zones.
pub const DURATION: Target = Target {
    check,
    seeds,
    outcomes: &["duration", "windows"],
};

/// More windows for one row are only located, not emitted.
const MOST_SLIDES: i128 = 40;

fn check(input: &[u8]) -> Outcome {
    let text = String::from_utf8_lossy(input);
    let mut words = text.split(' ');
    let mut span = || words.next().and_then(parse);
    let (Some(size), slide, offset) = (span(), span(), span()) else {
        return REFUSED;
    };
    let (Some(slide), Some(zone)) = (slide, words.next()) else {
        return "duration";
    };
    let time = words.next().and_then(|word| word.parse().ok());
    let time = time
        .unwrap_or(0)
        .clamp(TIME_RANGE.start, TIME_RANGE.end - 1);
    let slides = mean_millis(&size.to_string()).checked_div(mean_millis(&slide.to_string()));

    let shapes = [
        Windows::sliding(size, slide),
        Windows::cumulative(Some(size), slide),
        Windows::cumulative(None, slide),
        Windows::sessions(size),
    ];
    let mut outcome = "duration";
    for windows in shapes {
        let windows = windows.and_then(|windows| match offset {
            Some(offset) => windows.with_offset(offset)?.with_timezone(zone),
            None => windows.with_timezone(zone),
        });
        let Ok(windows) = windows else { continue };
        assert!(!windows.is_late(time, time), "{windows}");
        assert!(windows.is_late(time, i64::MAX), "{windows}");
        if slides.is_some_and(|slides| slides <= MOST_SLIDES) {
            check_windows_of_row(&windows, time);
        }
        outcome = "windows";
    }
    outcome
}

fn parse(text: &str) -> Option<Span> {
    let span: Span = text.parse().ok()?;
    let written = span.to_string();
    assert_eq!(written.parse(), Ok(span));
    assert_eq!(mean_millis(&written), mean_millis(text));
    if let Ok(duration) = span.to_duration() {
        assert_eq!(Ok(duration.as_millis()), mean_millis(text).try_into());
    }
    Some(span)
}

/// A second reading of a valid duration, in numbers too wide to overflow.
fn mean_millis(text: &str) -> i128 {
    let counts = text.split(|c: char| !c.is_ascii_digit());
    let units = text.split(|c: char| !c.is_ascii_alphabetic());
    let parts = (counts.filter(|count| !count.is_empty())).zip(units.filter(|u| !u.is_empty()));
    let millis = parts.map(|(count, unit)| {
        count.parse::<i128>().unwrap()
            * match unit {
                "ms" => 1,
                "s" => 1_000,
                "m" => 60_000,
                "h" => 3_600_000,
                "d" => 86_400_000,
                "w" => 604_800_000,
                "mo" => 2_629_746_000,
                "y" => 31_556_952_000,
                _ => panic!("{unit:?} was taken for a unit"),
            }
    });
    millis.sum::<i128>() * if text.starts_with('-') { -1 } else { 1 }
}

fn check_windows_of_row(windows: &Windows, time: i64) {
    let config = WindowConfig::<Option<char>>::new(windows.clone());
    let Emitted { results, snapshot } = dataflow::run(config.clone(), &[(time, None)], time);
    assert!(!results.is_empty(), "{time} is in none of {windows}");
    for (window, _, sketch) in &results {
        let holds_row = (window.start..window.end).contains(&time);
        assert!(holds_row, "{time} is counted in {window:?} of {windows}");
        assert_eq!(sketch.estimate(), 1);
    }
    let is_in_order = results.is_sorted_by(|earlier, later| earlier.0 < later.0);
    assert!(is_in_order, "{windows} repeat or go back: {results:?}");

    let restored = config.restore(&[snapshot.unwrap()]).unwrap();
    assert_eq!(dataflow::run(restored, &[], time).results, results);
}

fn seeds() -> Vec<Vec<u8>> {
    let seeds = [
        "500ms",
        "-5h30m",
        "1y6mo",
        "1h 5m 0 UTC 1700000000000",
        "30s 30s - Z -1",
        "1w 1d -6h +05:30 1710000000000",
        "1y 3mo 1mo Europe/Paris 1711846800000",
        "1mo 1d 0 Australia/Lord_Howe 1706659200000",
        "10000y 400y 0 UTC 253402300799999",
        // Clocks go forward, go back, skip midnight, and skip a whole day.
        "1d 1h 2h30m America/New_York 1710054000000",
        "24h 1d 90m America/New_York 1730613600000",
        "1d 1d 0 America/Sao_Paulo 1541300400000",
        "2d 1d 0 Pacific/Apia 1325239200000",
    ];
    seeds.map(Vec::from).into()
}
