//! The rules of windowing, applied in the slowest and plainest way: list every window, and look
//! at every row for each.

use std::collections::BTreeSet;

use ell_timely::{Span, Window, Windows};

use crate::job::{Key, Row};

#[derive(Clone, Copy, Debug)]
pub(crate) enum Shape {
    Sliding { size: i64, slide: i64 },
    Sizes { sizes: [i64; 3], slide: i64 },
    Cumulative { period: Option<i64>, step: i64 },
    Sessions { gap: i64 },
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Model {
    pub(crate) shape: Shape,
    pub(crate) offset: i64,
    pub(crate) empty: bool,
}

/// Every window in the tests lies well inside this.
const TIMES: std::ops::Range<i64> = -250..400;

impl Model {
    pub(crate) fn windows(&self) -> Windows {
        let ms = Span::millis;
        let windows = match self.shape {
            Shape::Sessions { gap } => return Windows::sessions(ms(gap)).unwrap(),
            Shape::Sliding { size, slide } => Windows::sliding(ms(size), ms(slide)),
            Shape::Sizes { sizes, slide } => Windows::sliding_sizes(sizes.map(ms), ms(slide)),
            Shape::Cumulative { period, step } => Windows::cumulative(period.map(ms), ms(step)),
        };
        let windows = windows.unwrap().with_offset(ms(self.offset)).unwrap();
        if self.empty {
            windows.with_empty_windows().unwrap()
        } else {
            windows
        }
    }

    pub(crate) fn is_late(&self, row: &Row) -> bool {
        match self.shape {
            Shape::Sliding { size, slide } => {
                row.watermark >= self.boundary_after(row.time - size, slide) + size
            }
            Shape::Sizes { .. } => self.each_size().any(|model| model.is_late(row)),
            Shape::Cumulative { period, .. } => {
                period.is_some_and(|period| row.watermark >= self.boundary_after(row.time, period))
            }
            Shape::Sessions { .. } => row.time < row.watermark,
        }
    }

    /// Whether a row at any instant of `stored` has the same windows as one at `time`.
    pub(crate) fn fits(&self, time: i64, stored: Window) -> bool {
        let windows_of = |time| {
            let results = self.results(&[Row::new(time, 'a')]).into_iter();
            results.map(|(window, ..)| window).collect::<Vec<_>>()
        };
        let own = windows_of(time);
        matches!(self.shape, Shape::Sessions { .. })
            || (stored.start..stored.end).all(|time| windows_of(time) == own)
    }

    /// Each result and the rows in it, in order of end, key and start.
    pub(crate) fn results(&self, rows: &[Row]) -> Vec<(Window, Key, Vec<Row>)> {
        let rows: Vec<_> = rows
            .iter()
            .copied()
            .filter(|row| !self.is_late(row))
            .collect();
        let horizon = rows
            .iter()
            .map(|row| self.last_end(row))
            .max()
            .unwrap_or(i64::MIN);
        let mut results = Vec::new();
        for key in rows.iter().map(|row| row.key).collect::<BTreeSet<_>>() {
            let own: Vec<_> = rows.iter().copied().filter(|row| row.key == key).collect();
            let windows = match self.shape {
                Shape::Sliding { size, slide } => self.sliding(&own, size, slide),
                Shape::Sizes { sizes, slide } => {
                    let sizes = BTreeSet::from(sizes).into_iter();
                    sizes
                        .flat_map(|size| self.sliding(&own, size, slide))
                        .collect()
                }
                Shape::Cumulative { period, step } => self.cumulative(&own, period, step),
                Shape::Sessions { gap } => sessions(own, gap),
            };
            let due = windows
                .into_iter()
                .filter(|(window, _)| window.end <= horizon);
            results.extend(due.map(|(window, rows)| (window, key, rows)));
        }
        results.sort_by_key(|(window, key, _)| (window.end, *key, window.start));
        results
    }

    fn each_size(&self) -> impl Iterator<Item = Self> {
        let Shape::Sizes { sizes, slide } = self.shape else {
            unreachable!()
        };
        let shapes = sizes.map(|size| Shape::Sliding { size, slide });
        shapes.map(|shape| Self { shape, ..*self }).into_iter()
    }

    fn boundary_after(&self, time: i64, stride: i64) -> i64 {
        (time + 1..)
            .find(|time| (time - self.offset) % stride == 0)
            .unwrap()
    }

    fn last_end(&self, row: &Row) -> i64 {
        match self.shape {
            Shape::Sliding { size, slide } => self.boundary_after(row.time, slide) - slide + size,
            Shape::Sizes { .. } => self.each_size().map(|it| it.last_end(row)).max().unwrap(),
            Shape::Cumulative { period, step } => {
                self.boundary_after(row.time.max(row.watermark), period.unwrap_or(step))
            }
            Shape::Sessions { gap } => row.time + gap,
        }
    }

    fn sliding(&self, rows: &[Row], size: i64, slide: i64) -> Vec<(Window, Vec<Row>)> {
        let mut results = Vec::new();
        for start in TIMES.filter(|start| (start - self.offset) % slide == 0) {
            let window = Window {
                start,
                end: start + size,
            };
            let inside = within(rows, window);
            if !inside.is_empty() || (self.empty && !results.is_empty()) {
                results.push((window, inside));
            }
        }
        results
    }

    fn cumulative(&self, rows: &[Row], period: Option<i64>, step: i64) -> Vec<(Window, Vec<Row>)> {
        let joins_at = |row: &Row| row.time.max(row.watermark);
        let mut results = Vec::new();
        let mut previous_end = TIMES.start;
        for end in TIMES {
            let stride = period.unwrap_or(step);
            let start = self.boundary_after(end - 1, stride) - stride;
            let ends_period = period.is_some_and(|period| end == start + period);
            if (end - start) % step != 0 && !ends_period {
                continue;
            }
            let since = if period.is_some() { start } else { i64::MIN };
            let is_in = |row: &Row| (since..end).contains(&joins_at(row));
            let inside: Vec<_> = rows.iter().copied().filter(is_in).collect();
            let had_rows = inside.iter().any(|row| joins_at(row) >= previous_end);
            if had_rows
                || (ends_period && !inside.is_empty())
                || (self.empty && !results.is_empty())
            {
                let earliest = inside
                    .iter()
                    .map(|row| self.boundary_after(row.time, step) - step)
                    .min();
                let start = if period.is_some() {
                    start
                } else {
                    earliest.unwrap()
                };
                results.push((Window { start, end }, inside));
            }
            previous_end = end;
        }
        results
    }
}

fn sessions(mut rows: Vec<Row>, gap: i64) -> Vec<(Window, Vec<Row>)> {
    rows.sort();
    let session = |run: &[Row]| {
        (
            Window {
                start: run[0].time,
                end: run[run.len() - 1].time + gap,
            },
            run.to_vec(),
        )
    };
    rows.chunk_by(|a, b| b.time - a.time < gap)
        .map(session)
        .collect()
}

pub(crate) fn within(rows: &[Row], window: Window) -> Vec<Row> {
    rows.iter()
        .copied()
        .filter(|row| (window.start..window.end).contains(&row.time))
        .collect()
}
