//! `ell sql`.

use std::process::ExitCode;

use clap::Args;
use ell_sql::Engine;
use ell_terminal::{ScriptArgs, exit, run_script};

use crate::flags::ThreadFlags;

/// With less, a query would spill for minutes before it failed.
const LEAST_BYTES_PER_THREAD: usize = 1 << 20;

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
    #[arg(long, value_name = "SIZE", value_parser = parse_size, help_heading = "Resources")]
    memory_limit: Option<usize>,
}

pub(crate) fn run(args: SqlArgs) -> anyhow::Result<ExitCode> {
    let threads = args.threads.count();
    if args
        .memory_limit
        .is_some_and(|bytes| bytes / threads < LEAST_BYTES_PER_THREAD)
    {
        return Err(exit::usage(format_args!(
            "--memory-limit must be at least 1MB for each thread, and there are {threads}"
        )));
    }
    run_script(Engine::local(threads, args.memory_limit)?, args.script)
}

/// Bytes, from a number and a unit. `K`, `KB` and `KiB` all mean 1,024, as they do in DataFusion.
fn parse_size(text: &str) -> Result<usize, &'static str> {
    const ADVICE: &str = "write a size such as 500MB or 2GiB";
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let power = match unit.to_ascii_lowercase().as_str() {
        "" | "b" => 0,
        "k" | "kb" | "kib" => 1,
        "m" | "mb" | "mib" => 2,
        "g" | "gb" | "gib" => 3,
        "t" | "tb" | "tib" => 4,
        _ => return Err(ADVICE),
    };
    let bytes = number.trim().parse::<f64>().map_err(|_| ADVICE)? * 1024f64.powi(power);
    if bytes >= 1.0 {
        Ok(bytes as usize)
    } else {
        Err(ADVICE)
    }
}

#[cfg(test)]
mod tests {
    use super::parse_size;

    #[test]
    fn sizes_take_the_usual_units() {
        assert_eq!(parse_size("4096"), Ok(4096));
        assert_eq!(parse_size("1.5 kb"), Ok(1536));
        assert_eq!(parse_size("2GiB"), Ok(2 << 30));
        for bad in ["", "0", "-1G", "G", "5 parsecs", "NaN"] {
            assert!(parse_size(bad).is_err(), "{bad}");
        }
    }
}
