//! `ell count` on files, against `sort -u | wc -l` and DuckDB.
//!
//! It runs the `ell` beside this binary. Peak memory needs GNU `time`, and DuckDB a Python that
//! has it: `BENCH_PYTHON`, or else `python3`. The data takes 1.2 GB of the temporary folder.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Result, ensure};
use ell_bench::command::{ell, generate, output, scramble, usage};
use ell_bench::{Clock, Report, Target, Timings, bytes, duration, race, selected};

const ROUNDS: usize = 5;
const USERS: u64 = 5_000_000;
const LINES: u64 = 10_000_000;

/// Prints the seconds that a query takes, without Python's own start, and the sum of its counts.
const DUCKDB: &str = "
import sys, time, duckdb
database = duckdb.connect(config={'threads': int(sys.argv[1])})
database.execute('SET enable_progress_bar = false')
start = time.perf_counter()
rows = database.execute(sys.argv[2]).fetchall()
print(time.perf_counter() - start, sum(row[-1] for row in rows))
";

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
    Ok(())
}

struct Bench {
    ell: PathBuf,
    /// The one data file, which each comparison writes anew.
    data: PathBuf,
    threads: String,
}

type WriteRow = fn(&mut BufWriter<File>, u64) -> std::io::Result<()>;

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
        let script = "import duckdb; print(duckdb.__version__)";
        let Ok(version) = output(ell_bench::python().args(["-c", script])) else {
            println!("\nDuckDB is left out: benches/run installs it.");
            return Ok(());
        };
        let (version, threads) = (version.trim(), &self.threads);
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
            let path = self.data.display().to_string().replace('\'', "''");
            let query = format!(
                "SELECT {keys} approx_count_distinct({value}) FROM {reader}('{path}') GROUP BY ALL"
            );
            let mut duckdb = ell_bench::python();
            duckdb.args(["-c", DUCKDB, threads, &query]);
            let mut peer = Timings::default();
            let mut query = || {
                let printed = output(&mut duckdb).expect("DuckDB runs");
                let seconds = printed.split(' ').next().and_then(|word| word.parse().ok());
                peer.0.push(seconds.expect("it prints its time"));
            };
            let mut count = || drop(output(&mut ell).expect("ell runs"));
            let [ours, _] = race(Clock::Wall, ROUNDS, [&mut count, &mut query]);
            peer.0.remove(0); // The warm-up.
            compare(&report, name, &ours, &peer, target);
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

fn user(row: u64) -> u64 {
    scramble(row) % USERS
}

fn number(out: &mut BufWriter<File>, row: u64) -> std::io::Result<()> {
    write!(out, "{}", user(row))
}

fn address(out: &mut BufWriter<File>, row: u64) -> std::io::Result<()> {
    write!(
        out,
        "{}",
        std::net::Ipv4Addr::from_bits(scramble(user(row)) as u32)
    )
}

fn uuid(out: &mut BufWriter<File>, row: u64) -> std::io::Result<()> {
    out.write_all(session(row).as_bytes())
}

fn session(row: u64) -> String {
    let high = scramble(user(row));
    let digits = format!("{high:016x}{:016x}", scramble(high));
    [0..8, 8..12, 12..16, 16..20, 20..32]
        .map(|part| &digits[part])
        .join("-")
}

const HEADER: &str = "time,user_id,session,country,url,status,bytes\n";

/// The fields of a row of a web log, which take about 100 bytes.
fn visit(row: u64) -> [String; 7] {
    let (second, noise) = (row / 200, scramble(!row));
    let (hour, minute) = (second / 3600, second / 60 % 60);
    [
        format!("2024-03-15T{hour:02}:{minute:02}:{:02}Z", second % 60),
        user(row).to_string(),
        session(row),
        format!("c{}", user(row) % 200),
        format!("/shop/products/{}", noise % 100_000),
        ["200", "200", "304", "404"][(noise >> 62) as usize].to_owned(),
        ((noise >> 20) % 50_000).to_string(),
    ]
}

fn csv(out: &mut BufWriter<File>, row: u64) -> std::io::Result<()> {
    out.write_all(visit(row).join(",").as_bytes())
}

fn quoted_csv(out: &mut BufWriter<File>, row: u64) -> std::io::Result<()> {
    write!(out, "\"{}\"", visit(row).join("\",\""))
}

fn json(out: &mut BufWriter<File>, row: u64) -> std::io::Result<()> {
    let [time, user, session, country, url, status, bytes] = visit(row);
    write!(
        out,
        "{{\"time\":\"{time}\",\"user_id\":{user},\"session\":\"{session}\",\
         \"country\":\"{country}\",\"url\":\"{url}\",\"status\":{status},\"bytes\":{bytes}}}"
    )
}
