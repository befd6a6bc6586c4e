//! `ell completions`.

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{Args, CommandFactory};
use clap_complete::Shell;

const EXAMPLES: &str = "\
Examples:
  ell completions bash > ~/.local/share/bash-completion/completions/ell
  ell completions zsh > ~/.zfunc/_ell
  ell completions fish > ~/.config/fish/completions/ell.fish";

/// Print a script that lets a shell complete ell's commands and flags
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct CompletionsArgs {
    /// The shell that will read the script
    shell: Shell,
}

pub(crate) fn run(args: CompletionsArgs) -> anyhow::Result<ExitCode> {
    // The generator panics when a write fails, so it gets a buffer and not the pipe.
    let mut script = Vec::new();
    clap_complete::generate(
        args.shell,
        &mut crate::command::Cli::command(),
        "ell",
        &mut script,
    );
    io::stdout()
        .write_all(&script)
        .map_err(ell_io::Error::from)?;
    Ok(ExitCode::SUCCESS)
}
