use std::ops::Range;

use chrono::DateTime;

use super::time_axis::TimeAxis;
use super::*;

const HOUR: i64 = 3_600_000_000;

fn point(window: Range<i64>, estimate: f64) -> Point {
    Point {
        start: window.start,
        end: window.end,
        estimate,
        lower: estimate * 0.9,
        upper: estimate * 1.1,
    }
}

fn strokes(points: Vec<Point>, resolution: i64) -> Vec<Vec<Point>> {
    Series::largest_first([(String::new(), points)])[0].strokes(resolution)
}

fn picture(keys: impl IntoIterator<Item = (String, Vec<Point>)>) -> String {
    draw::svg(
        "Distinct <users>",
        &Zone::default(),
        Some(0.95),
        Series::largest_first(keys),
    )
    .unwrap()
}

fn ticks(from: &str, to: &str, zone: &str) -> Vec<String> {
    let time = |text| {
        DateTime::parse_from_rfc3339(text)
            .unwrap()
            .timestamp_micros()
    };
    let axis = TimeAxis::new(&(time(from)..time(to)), &zone.parse().unwrap(), 8);
    axis.ticks.iter().map(|&tick| axis.label(tick)).collect()
}

#[test]
fn a_line_breaks_where_no_window_had_rows() {
    let points = vec![point(0..10, 1.0), point(10..20, 2.0), point(30..40, 3.0)];
    assert_eq!(strokes(points.clone(), 1), [&points[..2], &points[2..]]);
}

#[test]
fn thinning_keeps_a_spike() {
    let points = (0..100_000).map(|n| point(n..n + 1, if n == 54_321 { 900.0 } else { 5.0 }));
    let [stroke] = &strokes(points.collect(), 1000)[..] else {
        panic!("the line is broken")
    };
    assert!(stroke.len() <= 202, "{}", stroke.len());
    assert!(stroke.iter().any(|point| point.estimate == 900.0));
}

#[test]
fn ticks_follow_the_calendar_of_the_zone() {
    assert_eq!(
        ticks(
            "2013-03-08T00:00:00Z",
            "2013-03-12T12:00:00Z",
            "America/New_York"
        ),
        ["8 Mar", "9 Mar", "10 Mar", "11 Mar", "12 Mar"]
    );
    assert_eq!(
        ticks("1969-10-20T00:00:00Z", "1970-03-01T00:00:00Z", "UTC"),
        ["Nov 1969", "Dec 1969", "Jan 1970", "Feb 1970", "Mar 1970"]
    );
    assert_eq!(
        ticks(
            "2024-01-01T00:00:00Z",
            "2024-01-01T02:00:00Z",
            "Asia/Kathmandu"
        ),
        ["06:00", "06:30", "07:00", "07:30"]
    );
}

#[test]
fn counts_and_long_keys_are_shortened() {
    assert_eq!(
        [0.0, 950.0, 12_005.0, 2.5e6].map(labels::count),
        ["0", "950", "12,005", "2.5M"]
    );
    assert_eq!(labels::fit("/api/users/profile", 9), "/api…file");
    assert_eq!(labels::fit("東京都千代田区", 9), "東京…田区");
}

#[test]
fn markup_and_control_characters_stay_text() {
    let svg = picture([("</text><b>&\0".to_owned(), vec![point(0..HOUR, 3.0)])]);
    assert!(svg.contains("&lt;/text&gt;&lt;b&gt;&amp;\u{FFFD}"), "{svg}");
    assert!(svg.contains("Distinct &lt;users&gt;"));
}

#[test]
fn of_many_keys_the_largest_are_named_and_the_rest_counted() {
    let line = |key: u32| {
        (0..3)
            .map(|n| point(n * HOUR..(n + 1) * HOUR, key.into()))
            .collect()
    };
    let svg = picture((0..2000).map(|key| (format!("key{key}"), line(key))));
    assert_eq!(svg.matches("<polygon").count(), 10);
    assert!(svg.contains("key1990") && !svg.contains("key1989"));
    assert!(svg.contains("90 smaller") && svg.contains("1,900 more not drawn"));
}

#[test]
fn no_windows_and_the_furthest_times_still_give_a_picture() {
    assert!(picture([]).contains("No window had any rows"));
    let (first, last) = (i64::MIN / 1000, i64::MAX / 1000);
    let extremes = vec![point(first..first + 1, 0.0), point(first..last, 9e18)];
    assert!(picture([(String::new(), extremes)]).contains("1677-09-21 to 2262-04-11"));
    assert!(picture([(String::new(), vec![point(first..last, 1.0)])]).contains("<circle"));
}
