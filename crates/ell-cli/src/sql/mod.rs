//! `ell sql`: DataFusion with our functions, over the reader that all commands share.

mod copy;
mod engine;
mod explain;
mod files;
mod progress;
mod read_table;
mod runner;
mod script;
mod shell;
mod spelling;
mod stamp;
mod syntax;
mod types;

use std::fs::File;
use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Context;
use clap::Args;

pub use engine::{Engine, session_config};

use crate::exit;
use crate::flags::{InputFlags, OutputFlags, ThreadFlags};
use runner::Runner;

const EXAMPLES: &str = "\
Examples:
  ell sql \"SELECT country, approx_distinct_ell(user_id) FROM 'events/' GROUP BY country\"
  ell sql -t events='logs/*.csv.gz' \\
    \"COPY (SELECT day, ell_sketch(user_id) AS users FROM events GROUP BY day) TO 'daily.parquet'\"
  ell sql --format csv \"SELECT ell_estimate(ell_merge(users)) FROM 'daily.parquet'\"
  ell sql --file report.sql
  ell sql -t events=events/        # an interactive shell";

/// Run SQL over files, with the ExaLogLog functions
#[derive(Args, Debug)]
#[command(after_help = EXAMPLES)]
pub(crate) struct SqlArgs {
    #[command(flatten)]
    script: ScriptArgs,

    #[command(flatten)]
    threads: ThreadFlags,

    /// Spill to disk to keep queries within this much memory, such as 500MB or 2GiB
    #[arg(long, value_name = "SIZE", value_parser = engine::parse_size, help_heading = "Resources")]
    memory_limit: Option<usize>,
}

// What to run and how to print it, on any engine. Not a doc comment, which would replace a command's own.
#[allow(missing_docs)]
#[derive(Args, Debug)]
#[command(mut_arg("value_type", |flag| flag.hide(true)))]
pub struct ScriptArgs {
    /// Statements, separated by semicolons. Without any, they are read from standard input
    #[arg(value_name = "STATEMENTS")]
    statements: Option<String>,

    /// Run the statements in a file
    #[arg(short, long, value_name = "FILE", conflicts_with = "statements")]
    file: Option<PathBuf>,

    /// Name a file, a folder or a glob as a table (may be repeated)
    #[arg(short = 't', long = "table", value_name = "NAME=PATH", value_parser = named_path)]
    tables: Vec<(String, PathBuf)>,

    /// Print each statement's time on standard error
    #[arg(long, help_heading = "Output")]
    timing: bool,

    #[command(flatten)]
    output: OutputFlags,

    #[command(flatten)]
    input: InputFlags,
}

fn named_path(text: &str) -> Result<(String, PathBuf), &'static str> {
    match text.split_once('=') {
        Some((name, path)) if !name.is_empty() && !path.is_empty() => {
            Ok((name.into(), path.into()))
        }
        _ => Err("write NAME=PATH, such as events=logs/events.csv"),
    }
}

pub(crate) fn run(args: SqlArgs) -> anyhow::Result<ExitCode> {
    run_script(
        Engine::local(args.threads.count(), args.memory_limit)?,
        args.script,
    )
}

/// Runs the statements that the arguments give, or else a shell.
pub fn run_script(engine: Engine, args: ScriptArgs) -> anyhow::Result<ExitCode> {
    // Planning recurses, and the deepest statement that is allowed needs more than the usual stack.
    let planner = std::thread::Builder::new().stack_size(64 << 20);
    let planner = planner.spawn(|| run_on_this_thread(engine, args))?;
    (planner.join()).unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

fn run_on_this_thread(engine: Engine, args: ScriptArgs) -> anyhow::Result<ExitCode> {
    if args.input.options().value_type.is_some() {
        return Err(exit::usage(
            "--value-type does not apply to SQL: write CAST(column AS VARCHAR) or CAST(column AS BIGINT)",
        ));
    }
    let script = match (&args.statements, &args.file) {
        (Some(statements), _) => Some(statements.clone()),
        (None, Some(file)) => Some(
            File::open(file)
                .map_err(Into::into)
                .and_then(script::read)
                .with_context(|| format!("cannot read {}", file.display()))?,
        ),
        (None, None) if io::stdin().is_terminal() => None,
        (None, None) => Some(script::read(io::stdin()).context("cannot read standard input")?),
    };
    let mut runner = Runner::new(engine, args.input.options(), args.output, args.timing);
    for (name, path) in &args.tables {
        runner.name_table(name, path)?;
    }
    let outcome = match script {
        Some(script) => runner.run(script.trim_start_matches('\u{feff}')),
        None => shell::run(&mut runner),
    };
    match outcome {
        Err(error) if error.is::<engine::Interrupted>() => Ok(ExitCode::from(130)),
        other => other.map(|()| ExitCode::SUCCESS),
    }
}
