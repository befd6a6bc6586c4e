//! `ell window --plot`: an SVG chart of each key's estimates over time.

mod draw;
mod labels;
mod series;
mod time_axis;

use std::io::Write;
use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::Context;
use ell_core::Sketch;
use ell_io::{AtomicFile, Sink, Zone};
use foldhash::HashMap;

use series::{Point, Series};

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

    /// Adds a key's result for a window, given in nanoseconds since the epoch.
    pub(crate) fn add(&mut self, key: &str, window: Range<i64>, sketch: &Sketch) {
        let bounds = sketch.bounds(CONFIDENCE).expect("the confidence is valid");
        // Microseconds leave room to subtract any two times.
        let point = Point {
            start: window.start.div_euclid(1000),
            end: window.end.div_euclid(1000),
            estimate: sketch.estimate() as f64,
            lower: bounds.lower as f64,
            upper: bounds.upper as f64,
        };
        match self.points.get_mut(key) {
            Some(points) => points.push(point),
            None => drop(self.points.insert(key.to_owned(), vec![point])),
        }
    }

    /// Draws the plot and puts the file in place.
    pub(crate) fn finish(mut self) -> anyhow::Result<()> {
        let svg = draw::svg(&self.title, &self.zone, Series::largest_first(self.points))?;
        let written = self.file.write_all(svg.as_bytes());
        written.with_context(|| format!("cannot write {}", self.path.display()))?;
        Ok(self.file.finish()?)
    }
}

#[cfg(test)]
mod tests;
