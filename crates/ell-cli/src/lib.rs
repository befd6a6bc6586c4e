//! The `ell` command. What stays stable is the command line: the items here are not an API.

mod command;
mod completions;
mod count;
mod dashboard;
mod flags;
mod plot;
mod ranking;
#[cfg(feature = "sql")]
mod sql;
mod window;

use std::process::ExitCode;

use ell_terminal::exit;

/// Runs `ell` with the arguments of this process.
pub fn run() -> ExitCode {
    // Left alone, this signal would end the process at `ulimit -f`. Caught, the write fails.
    #[cfg(unix)]
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, std::sync::Arc::default());
    exit::report(exit::parse_arguments::<command::Cli>().run())
}
