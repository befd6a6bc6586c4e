//! The CPU time and peak memory of `ell`, on a job and on one ten times its size.
//!
//! It runs the `ell` beside this binary, under GNU `time`. `SCALING_DIVISOR=20` makes every job
//! twenty times smaller, for a build that is not optimised.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};
use ell_bench::command::{Usage, ell, generate, output, scramble, usage};
use ell_bench::{Clock, Report, Target, Timings, bytes, duration, race, selected};

const ROUNDS: usize = 3;
/// Results are sorted, and n log n grows by this much from 10,000 to 100,000.
const TIME_TARGET: Target = Target::AtMost(12.5);
const MEMORY_TARGET: Target = Target::AtMost(10.0);

const ROWS_PER_KEY: u64 = 4;
const ROWS_PER_PANE: u64 = 50;
const ROWS_PER_FILE: u64 = 200;

/// What grows.
#[derive(Clone, Copy)]
enum Dimension {
    Rows,
    Keys,
    /// In the input, and in each window, which spans half of them.
    Panes,
    CsvFiles,
    ParquetFiles,
}

struct Section {
    name: &'static str,
    dimension: Dimension,
    size: u64,
    /// Each with its arguments, in which `INPUT` is the path and `HALF` is half the size.
    commands: &'static [(&'static str, &'static str)],
}

const COUNT: (&str, &str) = ("`ell count`", "count INPUT --value user --by key");
const WINDOW: (&str, &str) = (
    "`ell window`",
    "window INPUT --time time --value user --by key --size 1h",
);
const SQL: (&str, &str) = (
    "`ell sql`",
    "sql SELECT key, approx_distinct_ell(user) FROM 'INPUT' GROUP BY key",
);
const SESSIONS: (&str, &str) = (
    "`ell window --gap`",
    "window INPUT --time time --value user --by key --gap 1h",
);
const SLIDING: (&str, &str) = (
    "`ell window --slide`",
    "window INPUT --time time --value user --size HALFs --slide 1s",
);
const STEPS: (&str, &str) = (
    "`ell window --step`",
    "window INPUT --time time --value user --step 1s",
);
const FRAMES: (&str, &str) = (
    "`ell sql`, a sliding frame",
    "sql SELECT ell_estimate(ell_merge(users) OVER (ORDER BY time ROWS HALF PRECEDING)) \
     FROM (SELECT time, ell_sketch(user) AS users FROM 'INPUT' GROUP BY time)",
);

const SECTIONS: [Section; 5] = [
    Section {
        name: "rows",
        dimension: Dimension::Rows,
        size: 500_000,
        commands: &[COUNT, WINDOW, SQL],
    },
    Section {
        name: "keys",
        dimension: Dimension::Keys,
        size: 25_000,
        commands: &[COUNT, WINDOW, SESSIONS, SQL],
    },
    Section {
        name: "panes",
        dimension: Dimension::Panes,
        size: 1_500,
        commands: &[SLIDING, STEPS, FRAMES],
    },
    Section {
        name: "csv-files",
        dimension: Dimension::CsvFiles,
        size: 300,
        commands: &[COUNT, WINDOW, SQL],
    },
    Section {
        name: "parquet-files",
        dimension: Dimension::ParquetFiles,
        size: 300,
        commands: &[COUNT, WINDOW, SQL],
    },
];

fn main() -> Result<()> {
    let ell = ell()?;
    let divisor = std::env::var("SCALING_DIVISOR").map_or(Ok(1.0), |text| text.parse::<f64>());
    let divisor = divisor.context("SCALING_DIVISOR must be a number")?;

    let times = Report::new(
        "CPU time at ten times the size (ours), against the size (peer)",
        "growth",
    );
    let mut peaks = Vec::new();
    for section in SECTIONS.iter().filter(|section| selected(section.name)) {
        let folder = tempfile::tempdir()?;
        let size = (section.size as f64 / divisor).max(2.0) as u64;
        let input = |size| anyhow::Ok((section.dimension.write(&ell, folder.path(), size)?, size));
        let inputs = [input(10 * size)?, input(size)?];
        for (name, line) in section.commands {
            let work = format!("{name}, from {size} {}", section.dimension.unit());
            let commands = inputs
                .each_ref()
                .map(|(path, size)| command(&ell, line, path, *size));
            let rounds = measure(&commands);
            let of = |figure: fn(&Usage) -> f64| {
                rounds
                    .each_ref()
                    .map(|usages| Timings(usages.iter().map(figure).collect()))
            };
            // `time` counts in hundredths of a second.
            let [large, small] = of(|usage| usage.cpu_seconds.max(0.01));
            times.row(
                &work,
                duration(large.median()),
                duration(small.median()),
                large.over(&small),
                TIME_TARGET,
            );
            peaks.push((work, of(|usage| usage.peak_bytes as f64)));
        }
    }

    let memory = Report::new("Peak memory, likewise", "growth");
    for (work, [large, small]) in peaks {
        let [ours, peer] = [&large, &small].map(|peaks| bytes(peaks.median() as usize));
        memory.row(work, ours, peer, large.over(&small), MEMORY_TARGET);
    }
    Ok(())
}

fn command(ell: &Path, line: &str, input: &Path, size: u64) -> Command {
    let line = line.replace("HALF", &(size / 2).to_string());
    // A query is one argument.
    let most_words = if line.starts_with("sql") {
        2
    } else {
        usize::MAX
    };
    let words = line.splitn(most_words, ' ');
    let mut command = Command::new(ell);
    command.args(words.map(|word| word.replace("INPUT", &input.to_string_lossy())));
    command.args(["--format", "csv", "--threads", "2"]);
    command
}

/// What each command used in each round.
fn measure([one, other]: &[Command; 2]) -> [Vec<Usage>; 2] {
    let (mut ones, mut others) = (Vec::new(), Vec::new());
    let run = |command| usage(command).expect("ell runs");
    race(
        Clock::Wall,
        ROUNDS,
        [&mut || ones.push(run(one)), &mut || others.push(run(other))],
    );
    // The first is the warm-up.
    [ones.split_off(1), others.split_off(1)]
}

impl Dimension {
    fn unit(self) -> &'static str {
        match self {
            Self::Rows => "rows",
            Self::Keys => "keys or groups",
            Self::Panes => "panes",
            Self::CsvFiles => "CSV files",
            Self::ParquetFiles => "Parquet files",
        }
    }

    /// Writes the input for a job of this size, and gives its path.
    fn write(self, ell: &Path, folder: &Path, size: u64) -> Result<PathBuf> {
        let (rows, keys, seconds) = match self {
            Self::Rows => (size, 100, 7200),
            Self::Keys => (size * ROWS_PER_KEY, size, 60),
            Self::Panes => (size * ROWS_PER_PANE, 1, size),
            Self::CsvFiles | Self::ParquetFiles => (ROWS_PER_FILE, 10, 60),
        };
        let csv = folder.join(format!("{size}.csv"));
        generate(&csv, "time,key,user\n", rows, |out, row| {
            let time = 1_700_000_000 + row * seconds / rows;
            write!(out, "{time},k{},{}", row % keys, scramble(row) >> 24)
        })?;
        let original = match self {
            Self::Rows | Self::Keys | Self::Panes => return Ok(csv),
            Self::CsvFiles => csv,
            Self::ParquetFiles => {
                let parquet = csv.with_extension("parquet");
                let copy = format!(
                    "COPY (SELECT * FROM '{}') TO '{}'",
                    csv.display(),
                    parquet.display()
                );
                output(Command::new(ell).args(["sql", &copy]))?;
                parquet
            }
        };
        let copies = folder.join(size.to_string());
        fs::create_dir(&copies)?;
        for file in 0..size {
            let name = copies.join(format!("part-{file}"));
            fs::copy(
                &original,
                name.with_extension(original.extension().unwrap_or_default()),
            )?;
        }
        Ok(copies)
    }
}
