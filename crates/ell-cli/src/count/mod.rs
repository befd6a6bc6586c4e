//! `ell count`.

mod counts;
mod tally;

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Result;
use arrow::datatypes::Schema;
use clap::Args;
use ell_io::{Columns, Input, Listener, SketchFile, SketchFileOptions, Source};

use crate::flags::{
    ColumnFlags, InputFlags, KafkaFlags, OutputFlags, SketchFlags, ThreadFlags, TopFlags,
    parse_confidence,
};
use counts::{Counts, Printed};
use ell_terminal::Progress;
use ell_terminal::exit;

const EXAMPLES: &str = "\
Examples:
  Distinct lines, in place of `sort -u | wc -l`:
    cut -f1 access.log | ell count
  Users in each country, from a folder of exports:
    ell count exports/ --value user_id --by country
  Users and buyers, in one pass:
    ell count events/ --count users=user_id --count 'buyers=user_id where event=purchase'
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
    /// zstd. Or a Kafka topic. None, or -, is standard input
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,

    #[command(flatten)]
    columns: ColumnFlags,

    #[command(flatten)]
    output: OutputFlags,

    #[command(flatten)]
    top: TopFlags,

    /// How often the bounds hold the true count [default: 0.95, and with --count no bounds]
    #[arg(long, value_name = "FRACTION", value_parser = parse_confidence, help_heading = "Output")]
    confidence: Option<f64>,

    #[command(flatten)]
    sketch: SketchFlags,

    #[command(flatten)]
    input: InputFlags,

    #[command(flatten)]
    kafka: KafkaFlags,

    #[command(flatten)]
    threads: ThreadFlags,
}

pub(crate) fn run(args: CountArgs) -> Result<ExitCode> {
    let columns = args.columns.columns();
    let counts_lines = columns.value_names().next().is_none() && columns.sketch.is_none();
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
    let confidence = args
        .confidence
        .or(columns.counts.is_empty().then_some(0.95));
    let printed = Printed::new(&columns, args.columns.rollup, confidence).map_err(exit::usage)?;
    let options = args.sketch.file_options(&columns);
    (options.check_partitions(&args.columns.by, false)).map_err(exit::usage)?;
    (args.sketch.sketches.iter()).try_for_each(|path| options.check(path))?;

    let input = open(&args, columns.clone(), &options)?;
    if let Some(path) = &args.sketch.sketches {
        check_sketch_file(path, &input, &options, &args)?;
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
        tally::tally(
            &input,
            args.threads.count().min(most),
            args.sketch.params(),
            columns.number_of_counts(),
        )?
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
        counts.add_totals(args.sketch.params(), columns.number_of_counts())?;
    }
    if let Some(most) = args.top.top {
        counts.keep_greatest(most);
    }
    if counts_lines && args.output.chosen_format().is_none() && !io::stdout().is_terminal() {
        writeln!(io::stdout(), "{}", counts.only_count()).map_err(ell_io::Error::from)?;
    } else {
        counts.print(&args.output, &printed)?;
    }
    Ok(ExitCode::SUCCESS)
}

fn open(args: &CountArgs, mut columns: Columns, file: &SketchFileOptions) -> Result<Input> {
    let mut options = args.input.options();
    options.topic = args.kafka.options(&args.files)?;
    options.topic.until_end = true;
    options.topic.listener = Listener::new(exit::note);
    columns.precision = args.sketch.precision;
    if let Some(path) = &args.sketch.sketches {
        columns.earlier = file.earlier_kinds(path)?;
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
fn check_sketch_file(
    path: &Path,
    input: &Input,
    options: &SketchFileOptions,
    args: &CountArgs,
) -> Result<()> {
    if args.columns.sketch_column.is_none() && options.would_replace(path, input) {
        return Err(exit::usage(format_args!(
            "{} is an input, so --sketches needs another name",
            path.display()
        )));
    }
    let keys = Schema::new(input.key_fields().to_vec());
    SketchFile::create(path, &keys, options)?;
    Ok(())
}
