//! `ell-lab compare`: every sketch on the user's own column.

mod column;
mod trial;

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use self::column::{Column, Source};
use self::trial::{Outcome, time_per_value};
use crate::catalogue::{BYTES, Behaviour, Entry, Paper, entries};
use crate::print;
use crate::report::number::{significant, whole};
use crate::report::{Panel, Plot, Table, check_folder_of, write_file};
use crate::simulation::Lab;
use crate::timing::build_caveat;

#[derive(Args)]
pub(crate) struct Compare {
    /// The memory to give each sketch, from 256 to 65536
    #[arg(long, value_name = "N", default_value_t = 8192, value_parser = parse_bytes)]
    bytes: usize,
    /// How many hash seeds to measure the error over
    #[arg(long, value_name = "N", default_value_t = 32,
          value_parser = clap::value_parser!(u32).range(2..=10_000))]
    seeds: u32,
    /// Draw error against memory, as SVG
    #[arg(long, value_name = "OUT.svg", value_parser = parse_plot)]
    plot: Option<PathBuf>,
    #[command(flatten)]
    source: Source,
}

fn parse_bytes(text: &str) -> Result<usize, String> {
    let bytes = text.parse().ok().filter(|bytes| BYTES.contains(bytes));
    bytes.ok_or_else(|| format!("give a number from {} to {}", BYTES.start(), BYTES.end()))
}

/// Also keeps a slip of the hand from replacing an input file with the plot.
fn parse_plot(text: &str) -> Result<PathBuf, &'static str> {
    let is_svg = text.to_ascii_lowercase().ends_with(".svg");
    is_svg
        .then(|| text.into())
        .ok_or("the name must end in .svg")
}

impl Compare {
    pub(crate) fn run(&self) -> Result<()> {
        if let Some(path) = &self.plot {
            check_folder_of(path)?;
        }
        let column = self.source.read()?;
        let (lab, entries) = (Lab::new(0, 1.0), entries());
        let outcomes = Outcome::of_each(&lab, &entries, &column, self.bytes, self.seeds);
        let report = self.report(&entries, &column, &outcomes)?;
        lab.aside(|| print(&report))?;
        if let Some(path) = &self.plot {
            write_file(
                path,
                &self.plot(&lab, &entries, &column, outcomes).to_svg()?,
            )?;
        }
        Ok(())
    }

    fn report(&self, entries: &[Entry], column: &Column, outcomes: &[Outcome]) -> Result<String> {
        let mut table = Table::new(&[
            "sketch", "estimate", "error %", "memory", "stored", "ns/value", "merge", "repeats",
        ]);
        let mut rows: Vec<_> = entries.iter().zip(outcomes).collect();
        rows.sort_by(|a, b| a.1.error.total_cmp(&b.1.error));
        for (entry, outcome) in rows {
            let merge = match outcome.merge_drift(entry, column)? {
                Some(drift) if drift.abs() > 1e-9 || entry.behaviour != Behaviour::Exact => {
                    format!("inexact ({:+.2} %)", 100.0 * drift)
                }
                _ => entry.behaviour.merge().to_owned(),
            };
            table.push([
                entry.name.clone(),
                whole(outcome.estimate),
                format!("{:.2}", 100.0 * outcome.error),
                whole(outcome.memory),
                whole(outcome.stored),
                significant(time_per_value(entry, column, self.bytes), 2),
                merge,
                entry.behaviour.repeats().to_owned(),
            ]);
        }
        let mut notes = vec![
            format!(
                "The error is the root mean square over {} seeds, and is itself uncertain by about \
                 {:.0} % of its value.",
                self.seeds,
                100.0 / f64::from(2 * self.seeds).sqrt()
            ),
            "Times leave out hashing, except that DataSketches hashes each value again.".to_owned(),
        ];
        notes.extend(build_caveat().map(str::to_owned));
        Ok(format!(
            "{} value{}, {} distinct; about {} bytes for each sketch\n\n{}\n{}\n",
            whole(column.values.len() as f64),
            if column.values.len() == 1 { "" } else { "s" },
            whole(column.distinct.len() as f64),
            whole(self.bytes as f64),
            table.to_columns(),
            notes.join("\n")
        ))
    }

    /// At the chosen size, and at up to three others a factor of four apart.
    fn plot(&self, lab: &Lab, entries: &[Entry], column: &Column, chosen: Vec<Outcome>) -> Plot {
        let others = [
            self.bytes / 4,
            self.bytes * 4,
            self.bytes / 16,
            self.bytes * 16,
            self.bytes * 64,
        ];
        let mut by_size = vec![(self.bytes, chosen)];
        for bytes in others
            .into_iter()
            .filter(|bytes| BYTES.contains(bytes))
            .take(3)
        {
            by_size.push((
                bytes,
                Outcome::of_each(lab, entries, column, bytes, self.seeds),
            ));
        }
        by_size.sort_by_key(|(bytes, _)| *bytes);
        let curve = |at: usize| -> Vec<(f64, f64)> {
            // A logarithmic axis has no place for an exact count.
            let point = |outcome: &Outcome| (outcome.memory, (100.0 * outcome.error).max(0.01));
            by_size
                .iter()
                .map(|(_, outcomes)| point(&outcomes[at]))
                .collect()
        };
        let mut panels = Vec::new();
        let rivals: Vec<_> = entries.iter().enumerate().skip(1).collect();
        for of_paper in rivals.chunk_by(|a, b| a.1.paper == b.1.paper) {
            let title = match of_paper[0].1.paper {
                Paper::ExaLogLog => "ExaLogLog and its rivals",
                Paper::DynamicLogLog => "DynamicLogLog",
                Paper::BitArrays => "Bit arrays",
                Paper::Review => "The review",
            };
            // No more lines in a panel than there are colours.
            for group in of_paper.chunks(of_paper.len().div_ceil(of_paper.len().div_ceil(7))) {
                let mut panel = Panel::new(title, "memory, bytes", "error, %").log_y();
                group
                    .iter()
                    .for_each(|&(at, entry)| panel.line(&entry.name, curve(at)));
                panel.guide("ell's default", curve(0));
                panels.push(panel);
            }
        }
        let title = format!("Error against memory: {}", self.source.describe());
        Plot::new(&title, panels)
    }
}
