//! `ell count` and `ell sql` on files, against `sort -u | wc -l` and DuckDB.
//!
//! It runs the `ell` beside this binary. Peak memory needs GNU `time`, and DuckDB a Python that
//! has it: `BENCH_PYTHON`, or else `python3`. The data takes 1.2 GB of the temporary folder.

mod duckdb;
mod rows;
mod text;

use std::path::PathBuf;
use std::process::Command;

use anyhow::{Result, ensure};
use ell_bench::command::{ell, generate, output, usage};
use ell_bench::{Clock, Report, Target, Timings, bytes, duration, race, selected};

use duckdb::DuckDb;
use rows::{HEADER, WriteRow, address, csv, json, number, quoted_csv, uuid};

const ROUNDS: usize = 5;
const LINES: u64 = 10_000_000;

fn main() -> Result<()> {
    let folder = tempfile::tempdir()?;
    let bench = Bench {
        ell: ell()?,
        data: folder.path().join("data"),
        threads: std::thread::available_parallelism()?.to_string(),
    };
    if selected("lines") {
        bench.lines()?;
    }
    if selected("memory") {
        bench.memory()?;
    }
    if selected("duckdb") {
        bench.duckdb()?;
    }
    if selected("text") {
        text::run(&bench)?;
    }
    Ok(())
}

struct Bench {
    ell: PathBuf,
    /// The data file, which each comparison writes anew.
    data: PathBuf,
    threads: String,
}

impl Bench {
    fn lines(&self) -> Result<()> {
        let report = Report::new(
            "Ten million lines, against `LC_ALL=C sort -u | wc -l`",
            "speed-up",
        );
        let direct = ["\"$0\" count \"$1\"", "LC_ALL=C sort -u \"$1\" | wc -l"];
        let piped = [
            "cat \"$1\" | \"$0\" count",
            "cat \"$1\" | LC_ALL=C sort -u | wc -l",
        ];
        let cases: [(_, WriteRow, _); 4] = [
            ("Numbers", number, direct),
            ("IP addresses", address, direct),
            ("UUIDs", uuid, direct),
            ("IP addresses, from a pipe", address, piped),
        ];
        for (name, row, scripts) in cases {
            generate(&self.data, "", LINES, row)?;
            let count = |script: &str| -> f64 {
                let mut shell = Command::new("sh");
                shell.args(["-c", script]).args([&self.ell, &self.data]);
                let printed = output(&mut shell).expect("the command runs");
                printed.trim().parse().expect("it prints a number")
            };
            let (mut estimate, mut exact) = (0.0, 0.0);
            let [ours, peer] = race(
                Clock::Wall,
                ROUNDS,
                [&mut || estimate = count(scripts[0]), &mut || {
                    exact = count(scripts[1])
                }],
            );
            ensure!(
                (estimate / exact - 1.0).abs() < 0.05,
                "{estimate} is not near {exact}"
            );
            compare(&report, name, &ours, &peer, Target::AtLeast(20.0));
        }
        Ok(())
    }

    fn memory(&self) -> Result<()> {
        let peak = |header, rows, row: WriteRow, flags: &[&str]| -> Result<usize> {
            generate(&self.data, header, rows, row)?;
            let mut ell = Command::new(&self.ell);
            Ok(usage(ell.arg("count").arg(&self.data).args(flags))?.peak_bytes)
        };
        let report = Report::new("Peak memory of `ell count`", "ours over the other");
        let row = |name, ours: usize, other: usize, most| {
            let ratio = ours as f64 / other as f64;
            report.row(name, bytes(ours), bytes(other), ratio, Target::AtMost(most));
        };
        let lines = peak("", LINES, address, &[])?;
        row("Ten million lines, against 100 MB", lines, 100_000_000, 1.0);
        // The allowance is for the allocator, whose peak varies from run to run.
        let more = peak("", 10 * LINES, number, &[])?;
        row(
            "100 million lines, against ten million",
            more,
            peak("", LINES, number, &[])?,
            1.1,
        );
        let flags = ["--value", "user_id", "--by", "country"];
        let large = peak(HEADER, LINES, csv, &flags)?;
        row(
            "1 GB of CSV, against 100 MB",
            large,
            peak(HEADER, LINES / 10, csv, &flags)?,
            1.1,
        );
        Ok(())
    }

    fn duckdb(&self) -> Result<()> {
        let Some(duckdb) = DuckDb::find(&self.threads) else {
            return Ok(());
        };
        let (version, threads) = (&duckdb.version, &self.threads);
        let title =
            format!("1 GB, against DuckDB {version}'s `approx_count_distinct`, {threads} threads");
        let report = Report::new(&title, "speed-up");
        let run = |name: &str,
                   reader: &str,
                   value: &str,
                   key: Option<&str>,
                   target|
         -> Result<()> {
            let mut ell = Command::new(&self.ell);
            ell.arg("count")
                .arg(&self.data)
                .args(["--threads", threads]);
            ell.args(["--value", value])
                .args(key.iter().flat_map(|key| ["--by", key]));
            let keys = key.map_or(String::new(), |key| format!("{key},"));
            let path = duckdb::quoted(&self.data);
            let query = format!(
                "SELECT {keys} approx_count_distinct({value}) FROM {reader}({path}) GROUP BY ALL"
            );
            let (ours, peer) = duckdb.race(&mut ell, &query);
            compare(&report, name, &ours.timings, &peer.timings, target);
            Ok(())
        };
        let as_fast = Target::AtLeast(1.0);
        generate(&self.data, HEADER, LINES, csv)?;
        run("CSV, numbers", "read_csv", "user_id", None, as_fast)?;
        run("CSV, UUIDs", "read_csv", "session", None, as_fast)?;
        run(
            "CSV, numbers by 200 keys",
            "read_csv",
            "user_id",
            Some("country"),
            as_fast,
        )?;
        generate(&self.data, HEADER, LINES * 9 / 10, quoted_csv)?;
        run(
            "CSV with every field quoted",
            "read_csv",
            "user_id",
            None,
            as_fast,
        )?;
        generate(&self.data, "", LINES * 6 / 10, json)?;
        run("JSON Lines", "read_json", "user_id", None, Target::None)
    }
}

fn compare(report: &Report, name: &str, ours: &Timings, peer: &Timings, target: Target) {
    let [our_time, peer_time] = [ours, peer].map(|timings| duration(timings.median()));
    report.row(name, our_time, peer_time, peer.over(ours), target);
}
