//! Other engines, each in a Python process that stays up between queries.

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, ChildStdout, Stdio};

use anyhow::{Context, Result, ensure};

pub(crate) struct Engine {
    process: Child,
    answers: BufReader<ChildStdout>,
    /// With its version and its function.
    pub(crate) name: String,
    /// The size of a full state, if the engine shows it.
    pub(crate) state_bytes: Option<usize>,
}

impl Engine {
    /// Starts one of the engines of `engines.py` on a Parquet file.
    pub(crate) fn start(engine: &str, file: &Path) -> Result<Self> {
        let mut process = ell_bench::python()
            .arg(concat!(env!("CARGO_MANIFEST_DIR"), "/python/engines.py"))
            .arg(engine)
            .arg(file)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .context("cannot run Python")?;
        let answers = BufReader::new(process.stdout.take().context("no pipe from Python")?);
        let mut started = Self {
            process,
            answers,
            name: engine.to_owned(),
            state_bytes: None,
        };
        started.name = started.ask("name")?;
        started.state_bytes = started.ask("state")?.parse().ok();
        Ok(started)
    }

    /// The count of the whole file, or that of each shop in order.
    pub(crate) fn count(&mut self, grouped: bool) -> Result<Vec<f64>> {
        let counts = self.ask(if grouped { "grouped" } else { "whole" })?;
        Ok(counts
            .split(' ')
            .map(str::parse)
            .collect::<Result<_, _>>()?)
    }

    fn ask(&mut self, request: &str) -> Result<String> {
        let requests = self.process.stdin.as_mut().context("no pipe to Python")?;
        writeln!(requests, "{request}")?;
        let mut answer = String::new();
        self.answers.read_line(&mut answer)?;
        ensure!(
            answer.ends_with('\n'),
            "{} gave no answer: benches/run installs the peers",
            self.name
        );
        Ok(answer.trim_end().to_owned())
    }
}

impl Drop for Engine {
    /// Waiting closes its input, at which it ends.
    fn drop(&mut self) {
        _ = self.process.wait();
    }
}
