//! The `ell` command, as a library so that other fronts can share its parts.
//!
//! What stays stable is the command line. The items here are not an API.

mod command;
mod completions;
mod count;
#[doc(hidden)]
pub mod exit;
#[doc(hidden)]
pub mod flags;
#[doc(hidden)]
pub mod plot;
#[doc(hidden)]
pub mod progress;
#[cfg(feature = "sql")]
#[doc(hidden)]
pub mod sql;
mod window;

use std::process::ExitCode;

use clap::Parser;

/// Runs `ell` with the arguments of this process.
pub fn run() -> ExitCode {
    // Left alone, this signal would end the process at `ulimit -f`. Caught, the write fails.
    #[cfg(unix)]
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, std::sync::Arc::default());
    exit::report(command::Cli::parse().command.run())
}
