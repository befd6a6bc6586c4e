//! The list of subcommands.

use std::process::ExitCode;

use clap::{Parser, Subcommand, ValueEnum};

const EXAMPLES: &str = "\
Examples:
  cut -f1 access.log | ell count
  ell count events/ --value user_id --by country
  ell window events/ --time at --value user_id --size 7d --slide 1d
  ell sql \"SELECT country, approx_distinct_ell(user_id) FROM 'events/' GROUP BY country\"

Each command has more in its own help, such as `ell count --help`.";

/// Approximate distinct counts of files and streams, with the ExaLogLog sketch.
#[derive(Parser)]
#[command(name = "ell", version, max_term_width = 100, after_help = EXAMPLES)]
pub(crate) struct Cli {
    #[command(subcommand)]
    command: Command,

    /// How warnings and errors are written to standard error
    #[arg(
        long,
        global = true,
        value_enum,
        value_name = "FORMAT",
        default_value = "text",
        help_heading = "Messages"
    )]
    log_format: LogFormat,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum LogFormat {
    Text,
    Json,
}

// Each subcommand's help is on its own arguments.
#[derive(Subcommand)]
#[allow(clippy::large_enum_variant, reason = "there is only ever one")]
pub(crate) enum Command {
    Count(crate::count::CountArgs),
    Window(crate::window::WindowArgs),
    #[cfg(feature = "sql")]
    Sql(crate::sql::SqlArgs),
    Completions(crate::completions::CompletionsArgs),
}

impl Cli {
    pub(crate) fn run(self) -> anyhow::Result<ExitCode> {
        if self.log_format == LogFormat::Json {
            ell_terminal::exit::log_json();
        }
        match self.command {
            Command::Count(args) => crate::count::run(args),
            Command::Window(args) => crate::window::run(args),
            #[cfg(feature = "sql")]
            Command::Sql(args) => crate::sql::run(args),
            Command::Completions(args) => crate::completions::run(args),
        }
    }
}
