//! A count by key over CSV and JSON Lines, with `ell count`, `ell sql` and DuckDB.

use std::collections::BTreeMap;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use ell_bench::command::generate;
use ell_bench::{Report, Target, duration, percent, relative_error};

use crate::Bench;
use crate::duckdb::{DuckDb, quoted};
use crate::rows::{ORDER_COUNTRIES, ORDER_HEADER, WriteRow, order_csv, order_json};

const ROWS: u64 = 5_000_000;

pub(crate) fn run(bench: &Bench) -> Result<()> {
    let Some(duckdb) = DuckDb::find(&bench.threads) else {
        return Ok(());
    };
    let title = format!(
        "{ROWS} rows by {ORDER_COUNTRIES} keys, against DuckDB {}'s `approx_count_distinct`, \
         {} threads",
        duckdb.version, bench.threads
    );
    let report = Report::new(&title, "ours over DuckDB's");
    // Emptied, so that only one file at a time takes space.
    std::fs::write(&bench.data, "")?;
    let formats: [(_, _, _, WriteRow, _); 2] = [
        ("CSV", "csv", ORDER_HEADER, order_csv, [0.53, 1.0]),
        ("JSON Lines", "jsonl", "", order_json, [1.0, 1.5]),
    ];
    for (format, extension, header, row, [count_target, sql_target]) in formats {
        // Both programs choose their reader by the extension.
        let file = bench.data.with_extension(extension);
        generate(&file, header, ROWS, row)?;
        let query = |function| {
            let file = quoted(&file);
            format!("SELECT country, {function}(user_id) FROM {file} GROUP BY country")
        };
        let (mut count, mut sql) = (Command::new(&bench.ell), Command::new(&bench.ell));
        count.arg("count").arg(&file);
        count.args(["--value", "user_id", "--by", "country"]);
        sql.args(["sql", &query("approx_distinct_ell")]);
        for (name, mut ell, most) in [("count", count, count_target), ("sql", sql, sql_target)] {
            ell.args(["--threads", &bench.threads, "--format", "csv"]);
            let (ours, peer) = duckdb.race(&mut ell, &query("approx_count_distinct"));
            check_counts(&ours.printed, &peer.printed)?;
            report.row(
                format!("{format}, `ell {name}`"),
                duration(ours.timings.median()),
                duration(peer.timings.median()),
                ours.timings.over(&peer.timings),
                Target::AtMost(most),
            );
        }
        std::fs::remove_file(file)?;
    }
    Ok(())
}

/// Each line starts with a key and a count, and ours have a header.
fn check_counts(ours: &str, peer: &str) -> Result<()> {
    let (ours, peer) = (counts(ours.lines().skip(1))?, counts(peer.lines())?);
    ensure!(
        ours.len() as u64 == ORDER_COUNTRIES && ours.keys().eq(peer.keys()),
        "the keys differ"
    );
    // DuckDB's own error is 3.4 %.
    let error = relative_error(peer.into_values().zip(ours.into_values()));
    ensure!(error < 0.05, "the counts differ by {}", percent(error));
    Ok(())
}

fn counts<'a>(lines: impl Iterator<Item = &'a str>) -> Result<BTreeMap<&'a str, f64>> {
    lines
        .map(|line| {
            let mut fields = line.split(',');
            let (key, count) = (fields.next().zip(fields.next())).context("a row has no count")?;
            Ok((key, count.parse()?))
        })
        .collect()
}
