//! Races a command against a query in DuckDB.

use std::path::Path;
use std::process::Command;

use ell_bench::command::output;
use ell_bench::{Clock, Timings, python, race};

use crate::ROUNDS;

/// Prints the seconds that a query takes, without Python's own start, and then its rows.
const SCRIPT: &str = "
import sys, time, duckdb
database = duckdb.connect(config={'threads': int(sys.argv[1])})
database.execute('SET enable_progress_bar = false')
start = time.perf_counter()
rows = database.execute(sys.argv[2]).fetchall()
print(time.perf_counter() - start)
for row in rows:
    print(*row, sep=',')
";

pub(crate) struct DuckDb {
    pub(crate) version: String,
    threads: String,
}

/// One side of a race.
#[derive(Default)]
pub(crate) struct Runs {
    pub(crate) timings: Timings,
    /// The result of the last round.
    pub(crate) printed: String,
}

impl DuckDb {
    /// Says so if DuckDB is not installed.
    pub(crate) fn find(threads: &str) -> Option<Self> {
        let script = "import duckdb; print(duckdb.__version__)";
        let Ok(version) = output(python().args(["-c", script])) else {
            println!("\nDuckDB is left out: benches/run installs it.");
            return None;
        };
        Some(Self {
            version: version.trim().to_owned(),
            threads: threads.to_owned(),
        })
    }

    /// Our runs, and DuckDB's.
    pub(crate) fn race(&self, ell: &mut Command, query: &str) -> (Runs, Runs) {
        let mut duckdb = python();
        duckdb.args(["-c", SCRIPT, &self.threads, query]);
        let (mut printed, mut peer) = (String::new(), Runs::default());
        let mut run_ell = || printed = output(ell).expect("ell runs");
        let mut run_duckdb = || {
            let printed = output(&mut duckdb).expect("DuckDB runs");
            let (seconds, rows) = printed.split_once('\n').unwrap_or_default();
            (peer.timings.0).push(seconds.parse().expect("it prints its time"));
            peer.printed = rows.to_owned();
        };
        let [timings, _] = race(Clock::Wall, ROUNDS, [&mut run_ell, &mut run_duckdb]);
        peer.timings.0.remove(0); // The warm-up.
        (Runs { timings, printed }, peer)
    }
}

/// A path as a string of SQL.
pub(crate) fn quoted(path: &Path) -> String {
    format!("'{}'", path.display().to_string().replace('\'', "''"))
}
