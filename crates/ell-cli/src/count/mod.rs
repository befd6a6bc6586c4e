//! `ell count`.

mod counts;
mod tally;

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Result;
use arrow::datatypes::Schema;
use clap::Args;
use ell_io::SketchFile;
use ell_io::{Input, Source};

use crate::flags::{
    ColumnFlags, InputFlags, OutputFlags, SketchFlags, ThreadFlags, TopFlags, parse_confidence,
};
use counts::Counts;
use ell_terminal::Progress;
use ell_terminal::exit;

const EXAMPLES: &str = "\
Examples:
  Distinct lines, in place of `sort -u | wc -l`:
    cut -f1 access.log | ell count
  Users in each country, from a folder of exports:
    ell count exports/ --value user_id --by country
  Pairs of user and page, from nested JSON:
    ell count 'logs/*.jsonl.gz' --value user.id --value page --format csv
  Keep a sketch for each day, then count all days from the sketches alone:
    ell count today.csv --value user_id --by day --sketches days.parquet --if-exists merge
    ell count days.parquet --sketch-column sketch
  Rebuild one day of a table of sketches in a bucket:
    ell count s3://lake/events/day=2024-05-07 --value user_id --by day --by country \\
      --sketches s3://lake/users/ --partition-by day --if-exists replace --partition day=2024-05-07";

/// Count the distinct values of a column, or the distinct lines, of files or a pipe
///
/// Prints the keys, the estimate, and a lower and an upper bound of the true count. NULL is never
/// counted. A count of lines that goes into a pipe is the bare number, unless --format is given.
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct CountArgs {
    /// Files, folders, globs or URLs: Parquet, Arrow, CSV, TSV, JSON or lines, also in gzip or
    /// zstd. None, or -, is standard input
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,

    #[command(flatten)]
    columns: ColumnFlags,

    #[command(flatten)]
    output: OutputFlags,

    #[command(flatten)]
    top: TopFlags,

    /// How often the bounds hold the true count
    #[arg(long, value_name = "FRACTION", default_value = "0.95", value_parser = parse_confidence, help_heading = "Output")]
    confidence: f64,

    #[command(flatten)]
    sketch: SketchFlags,

    #[command(flatten)]
    input: InputFlags,

    #[command(flatten)]
    threads: ThreadFlags,
}

pub(crate) fn run(args: CountArgs) -> Result<ExitCode> {
    let counts_lines = args.columns.value.is_empty() && args.columns.sketch_column.is_none();
    for (flag, given) in [
        ("--by", args.columns.by.len()),
        ("--where", args.columns.filters.len()),
    ] {
        if counts_lines && given > 0 {
            return Err(exit::usage(format_args!(
                "{flag} needs --value or --sketch-column, to say what is counted"
            )));
        }
    }
    let options = args.sketch.file_options();
    (options.check_partitions(&args.columns.by, false)).map_err(exit::usage)?;
    args.sketch.check()?;

    let input = open(&args)?;
    if let Some(path) = &args.sketch.sketches {
        check_sketch_file(path, &input, &args)?;
    }
    let counts = {
        let watched = input.clone();
        let _progress = Progress::start(input.total_bytes(), move || watched.bytes_read());
        // A few threads hash a file's lines as fast as one can read it; more would only take memory.
        let most = if counts_lines {
            input.splits().len().max(4)
        } else {
            usize::MAX
        };
        tally::tally(&input, args.threads.count().min(most), args.sketch.params())?
    };
    for warning in input.warnings() {
        exit::note(format_args!("warning: {warning}"));
    }

    let mut counts = Counts::new(&input, counts);
    if let (Some(_), Some(precision)) = (&args.columns.sketch_column, args.sketch.precision) {
        counts.reduce(precision)?;
    }
    // The file comes first, so that a closed pipe cannot cost it.
    if let Some(path) = &args.sketch.sketches {
        counts.write_sketches(path, &options, &input)?;
    }
    if args.columns.rollup {
        counts.add_totals(args.sketch.params())?;
    }
    if let Some(most) = args.top.top {
        counts.keep_greatest(most);
    }
    if counts_lines && args.output.chosen_format().is_none() && !io::stdout().is_terminal() {
        writeln!(io::stdout(), "{}", counts.only_count()).map_err(ell_io::Error::from)?;
    } else {
        counts.print(&args.output, args.confidence)?;
    }
    Ok(ExitCode::SUCCESS)
}

fn open(args: &CountArgs) -> Result<Input> {
    let (mut columns, options) = (args.columns.columns(), args.input.options());
    columns.precision = args.sketch.precision;
    if let Some(path) = &args.sketch.sketches {
        columns.earlier = args.sketch.file_options().earlier_kinds(path)?;
    }
    if !args.files.is_empty() {
        return Ok(Input::open(&args.files, &columns, &options)?);
    }
    if io::stdin().is_terminal() {
        exit::note("No file was named, so ell is reading what you type. End with Ctrl-D.");
    }
    Ok(Input::open(&["-"], &columns, &options)?)
}

/// Finds, before the long read, what would stop the file from being written or would lose data.
fn check_sketch_file(path: &Path, input: &Input, args: &CountArgs) -> Result<()> {
    let options = args.sketch.file_options();
    if args.columns.sketch_column.is_none() && options.would_replace(path, input) {
        return Err(exit::usage(format_args!(
            "{} is an input, so --sketches needs another name",
            path.display()
        )));
    }
    let keys = Schema::new(input.key_fields().to_vec());
    SketchFile::create(path, &keys, &options)?;
    Ok(())
}
