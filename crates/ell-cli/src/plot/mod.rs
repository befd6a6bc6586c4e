//! An SVG chart of each key's estimates over time.

mod draw;
mod labels;
mod series;
mod time_axis;

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::Context;
use ell_core::Sketch;
use ell_io::{AtomicFile, Columns, Key, Sink, Zone};
use ell_timely::Window;
use foldhash::HashMap;

pub(crate) use labels::fit;
pub(crate) use series::Point;
use series::Series;

const CONFIDENCE: f64 = 0.95;

/// Gathers results, and draws them at the end. It keeps 40 bytes for each.
pub(crate) struct Plot {
    path: PathBuf,
    file: AtomicFile,
    title: String,
    zone: Zone,
    points: HashMap<String, Vec<Point>>,
}

impl Plot {
    /// Starts a plot, and fails at once if it could not be written.
    pub(crate) fn create(
        path: impl AsRef<Path>,
        title: String,
        zone: Zone,
    ) -> anyhow::Result<Self> {
        let path = path.as_ref().to_owned();
        if path
            .extension()
            .is_some_and(|extension| !extension.eq_ignore_ascii_case("svg"))
        {
            let message = format!(
                "--plot writes SVG, so {} should end in .svg",
                path.display()
            );
            return Err(ell_terminal::exit::usage(message));
        }
        let file = AtomicFile::create(&path)?;
        Ok(Self {
            path,
            file,
            title,
            zone,
            points: HashMap::default(),
        })
    }

    /// Adds a key's result for a window.
    pub(crate) fn add(&mut self, key: &str, window: Window, sketch: &Sketch) {
        let bounds = sketch.bounds(CONFIDENCE).expect("the confidence is valid");
        let point = Point::new(window, sketch.estimate(), bounds.lower..=bounds.upper);
        match self.points.get_mut(key) {
            Some(points) => points.push(point),
            None => drop(self.points.insert(key.to_owned(), vec![point])),
        }
    }

    /// Draws the plot and puts the file in place.
    pub(crate) fn finish(mut self) -> anyhow::Result<()> {
        let svg = svg(&self.title, &self.zone, Some(CONFIDENCE), self.points)?;
        let written = self.file.write_all(svg.as_bytes());
        written.with_context(|| format!("cannot write {}", self.path.display()))?;
        Ok(self.file.finish()?)
    }
}

/// Draws each key's points, whose bounds hold with this confidence.
pub(crate) fn svg(
    title: &str,
    zone: &Zone,
    confidence: Option<f64>,
    points: HashMap<String, Vec<Point>>,
) -> anyhow::Result<String> {
    draw::svg(title, zone, confidence, Series::largest_first(points))
}

/// For the plot of one of the counts.
pub(crate) fn title(columns: &Columns, count: usize) -> String {
    let counted = match columns.counts.get(count) {
        Some(named) => named.name().to_owned(),
        None if columns.values.is_empty() => "values".to_owned(),
        None => columns.values.join(" and "),
    };
    match columns.keys.as_slice() {
        [] => format!("Distinct {counted}"),
        keys => format!("Distinct {counted} by {}", keys.join(" and ")),
    }
}

/// What a key is called, in a job with so many columns of them.
pub(crate) fn key_label(key: &Key, columns: usize) -> String {
    match key.grouping(columns) {
        0 => key.to_string(),
        _ => format!("{key} (total)").trim_start().to_owned(),
    }
}

#[cfg(test)]
mod tests;
