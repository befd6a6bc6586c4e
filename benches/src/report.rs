use std::fmt::Display;

use crate::{Ratio, Timings};

/// What a ratio should be.
#[derive(Clone, Copy, Debug)]
pub enum Target {
    /// This or more.
    AtLeast(f64),
    /// This or less.
    AtMost(f64),
    /// It is reported for information.
    None,
}

/// A Markdown table of ratios, printed a row at a time.
#[derive(Debug)]
pub struct Report(());

impl Report {
    /// Prints the heading. `ratio` says what is divided by what.
    pub fn new(title: &str, ratio: &str) -> Self {
        println!("\n### {title}\n");
        println!("| Work | Ours | Peer | {ratio} (quartiles) | Target |");
        println!("|---|--:|--:|--:|---|");
        Self(())
    }

    /// Prints our speed-up over the peer, with the time that each took for one of `items`.
    pub fn speed_up(
        &self,
        work: impl Display,
        items: usize,
        ours: &Timings,
        peer: &Timings,
        target: Target,
    ) {
        let [our_cell, peer_cell] =
            [ours, peer].map(|times| duration(times.median() / items as f64));
        self.row(work, our_cell, peer_cell, peer.over(ours), target);
    }

    /// Prints one comparison, and whether it meets its target.
    pub fn row(
        &self,
        work: impl Display,
        ours: impl Display,
        peer: impl Display,
        ratio: impl Into<Ratio>,
        target: Target,
    ) {
        let Ratio { median, low, high } = ratio.into();
        let digits = if median >= 20.0 {
            0
        } else if median >= 0.1 {
            2
        } else {
            4
        };
        let spread = if low < high {
            format!(" ({low:.digits$}–{high:.digits$})")
        } else {
            String::new()
        };
        let verdict = |met| if met { "met" } else { "**missed**" };
        let target = match target {
            Target::AtLeast(least) => format!("≥ {least}: {}", verdict(median >= least)),
            Target::AtMost(most) => format!("≤ {most}: {}", verdict(median <= most)),
            Target::None => String::new(),
        };
        println!("| {work} | {ours} | {peer} | {median:.digits$}{spread} | {target} |");
    }
}

/// Seconds in a readable unit.
pub fn duration(seconds: f64) -> String {
    scaled(seconds * 1e9, 1000.0, &["ns", "µs", "ms", "s"])
}

/// A share in percent.
pub fn percent(share: f64) -> String {
    format!("{:.2} %", 100.0 * share)
}

/// A size in a readable unit.
pub fn bytes(count: usize) -> String {
    scaled(count as f64, 1024.0, &["B", "KiB", "MiB", "GiB"])
}

fn scaled(mut value: f64, step: f64, units: &[&str]) -> String {
    let mut unit = 0;
    while value >= step && unit + 1 < units.len() {
        value /= step;
        unit += 1;
    }
    let digits = if value >= 100.0 {
        0
    } else if value >= 10.0 {
        1
    } else {
        2
    };
    format!("{value:.digits$} {}", units[unit])
}
