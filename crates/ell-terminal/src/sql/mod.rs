//! SQL at a terminal: a script or a shell, on any engine.

mod printer;
mod shell;

use std::fs::File;
use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Context;
use clap::Args;
use ell_io::ColumnType;
use ell_sql::{Engine, Interrupted, Runner, read_script};

use self::printer::Printer;
use crate::exit;
use crate::flags::{InputFlags, OutputFlags};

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

    /// A column's type, in place of the guess: text, integer, float, boolean, date or timestamp
    /// (may be repeated)
    #[arg(
        long = "column-type",
        value_name = "NAME=TYPE",
        help_heading = "Input (each is guessed unless given)"
    )]
    column_types: Vec<ColumnType>,
}

fn named_path(text: &str) -> Result<(String, PathBuf), &'static str> {
    match text.split_once('=') {
        Some((name, path)) if !name.is_empty() && !path.is_empty() => {
            Ok((name.into(), path.into()))
        }
        _ => Err("write NAME=PATH, such as events=logs/events.csv"),
    }
}

/// Runs the statements that the arguments give, or else a shell.
pub fn run_script(engine: Engine, args: ScriptArgs) -> anyhow::Result<ExitCode> {
    let planner = std::thread::Builder::new().stack_size(Runner::STACK_BYTES);
    let planner = planner.spawn(|| run_on_this_thread(engine, args))?;
    (planner.join()).unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

fn run_on_this_thread(engine: Engine, args: ScriptArgs) -> anyhow::Result<ExitCode> {
    let mut options = args.input.options();
    options.column_types = args.column_types;
    if options.value_type.is_some() {
        return Err(exit::usage(
            "--value-type does not apply to SQL: write ell_id(column), CAST(column AS VARCHAR) or CAST(column AS BIGINT)",
        ));
    }
    let script = match (&args.statements, &args.file) {
        (Some(statements), _) => Some(statements.clone()),
        (None, Some(file)) => Some(
            File::open(file)
                .map_err(Into::into)
                .and_then(read_script)
                .with_context(|| format!("cannot read {}", file.display()))?,
        ),
        (None, None) if io::stdin().is_terminal() => None,
        (None, None) => Some(read_script(io::stdin()).context("cannot read standard input")?),
    };
    let mut runner = Runner::new(engine, options);
    let mut printer = Printer::new(args.output, args.timing);
    for (name, path) in &args.tables {
        if !runner.name_table(name, path)? {
            return Err(exit::usage(format_args!("two tables are named {name}")));
        }
    }
    let outcome = match script {
        Some(script) => runner.run(script.trim_start_matches('\u{feff}'), &mut printer),
        None => shell::run(&mut runner, &mut printer),
    };
    match outcome {
        Err(error) if error.is::<Interrupted>() => Ok(ExitCode::from(130)),
        other => other.map(|()| ExitCode::SUCCESS),
    }
}
