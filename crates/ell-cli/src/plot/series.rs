//! One key's results, cut into the strokes that are drawn.

use std::ops::RangeInclusive;

use ell_timely::Window;

/// A window, in microseconds since the epoch, and its count.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Point {
    pub(super) start: i64,
    pub(super) end: i64,
    pub(super) estimate: f64,
    pub(super) lower: f64,
    pub(super) upper: f64,
}

impl Point {
    pub(crate) fn new(window: Window, estimate: i64, bounds: RangeInclusive<i64>) -> Self {
        // That leaves room to subtract any two times.
        let micros = |millis: i64| millis.saturating_mul(1_000_000).div_euclid(1000);
        Self {
            start: micros(window.start),
            end: micros(window.end),
            estimate: estimate as f64,
            lower: *bounds.start() as f64,
            upper: *bounds.end() as f64,
        }
    }
}

pub(super) struct Series {
    pub(super) key: String,
    /// In order of their ends, and never empty.
    pub(super) points: Vec<Point>,
    total: f64,
}

impl Series {
    pub(super) fn largest_first(keys: impl IntoIterator<Item = (String, Vec<Point>)>) -> Vec<Self> {
        let mut all = Vec::new();
        for (key, mut points) in keys {
            points.sort_by_key(|point| point.end);
            let total = points.iter().map(|point| point.estimate).sum();
            all.push(Self { key, points, total });
        }
        all.sort_by(|a, b| b.total.total_cmp(&a.total).then_with(|| a.key.cmp(&b.key)));
        all
    }

    /// Runs of windows that touch or overlap: a line across a gap would claim counts in it.
    ///
    /// Of the points within one `resolution` of time, only the lowest and the highest are kept, so
    /// spikes survive and the size of the file is bounded.
    pub(super) fn strokes(&self, resolution: i64) -> Vec<Vec<Point>> {
        let mut strokes: Vec<Vec<Point>> = Vec::new();
        let mut covered_until = i64::MIN;
        let column = |point: &Point| point.end.div_euclid(resolution);
        for points in self.points.chunk_by(|a, b| column(a) == column(b)) {
            let by_estimate = |a: &&Point, b: &&Point| a.estimate.total_cmp(&b.estimate);
            let extremes = [
                points.iter().min_by(by_estimate),
                points.iter().max_by(by_estimate),
            ];
            let mut kept: Vec<Point> = extremes.into_iter().flatten().copied().collect();
            kept.sort_by_key(|point| point.end);
            kept.dedup();
            match strokes.last_mut() {
                Some(stroke) if points[0].start <= covered_until => stroke.extend(kept),
                _ => strokes.push(kept),
            }
            covered_until = points[points.len() - 1].end;
        }
        strokes
    }
}
