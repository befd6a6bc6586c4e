//! Messages on standard error, and exit codes: 0 for success, 1 for a failure, 2 for bad usage.

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use ell_io::{Error, printable, without_secrets};

/// Prints the error, if there is one, and gives the exit code.
pub fn report(outcome: anyhow::Result<ExitCode>) -> ExitCode {
    match outcome {
        Ok(code) => code,
        Err(error) if is_closed_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            print_error(&error);
            if error.is::<Usage>() {
                ExitCode::from(2)
            } else {
                ExitCode::FAILURE
            }
        }
    }
}

/// An error for flags that make no sense together, where the parser cannot tell.
pub fn usage(message: impl Display) -> anyhow::Error {
    Usage(message.to_string()).into()
}

/// Whether the reader of the results has gone. A broken connection to a peer is a real failure.
pub fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error
        .chain()
        .any(|cause| cause.downcast_ref().is_some_and(Error::is_closed_pipe))
}

/// Prints an error and its causes.
pub fn print_error(error: &anyhow::Error) {
    note(format_args!("error: {}", describe(error)));
}

/// Prints a line on standard error. Unlike `eprintln!`, it does not panic on a closed pipe.
pub fn note(message: impl Display) {
    let mut line = for_terminal(message);
    if logs_json() {
        line = to_json(&line);
    }
    let _ = writeln!(io::stderr().lock(), "{line}");
}

static LOGS_JSON: AtomicBool = AtomicBool::new(false);

/// Makes each later note one JSON object on a line.
pub fn log_json() {
    LOGS_JSON.store(true, Relaxed);
}

pub(crate) fn logs_json() -> bool {
    LOGS_JSON.load(Relaxed)
}

fn to_json(line: &str) -> String {
    let levels = [
        ("error: ", "error"),
        ("warning: ", "warning"),
        ("note: ", "info"),
    ];
    let marked = levels
        .iter()
        .find_map(|&(mark, level)| Some((level, line.strip_prefix(mark)?)));
    let (level, message) = marked.unwrap_or(("info", line));
    let time = chrono::Utc::now().to_rfc3339_opts(chrono::SecondsFormat::Millis, true);
    serde_json::json!({"time": time, "level": level, "message": message}).to_string()
}

/// A message with its options as flags, and no secrets. It may quote users' text, so control codes
/// are spelled out.
pub fn for_terminal(message: impl Display) -> String {
    printable(with_flags(&without_secrets(&message.to_string())))
}

/// The long flags of the running command. Other text in such brackets is the user's.
static FLAGS: OnceLock<Vec<String>> = OnceLock::new();

/// Libraries name an option as `⟨time_format⟩`, and here that is `--time-format`.
fn with_flags(message: &str) -> String {
    let flags = FLAGS.get().into_iter().flatten();
    flags.fold(message.to_owned(), |text, flag| {
        text.replace(
            &format!("⟨{}⟩", flag.replace('-', "_")),
            &format!("--{flag}"),
        )
    })
}

/// The arguments of this process. A message that repeats a bad one has no codes or secrets either.
pub fn parse_arguments<T: clap::Parser>() -> T {
    FLAGS.get_or_init(|| {
        let command = T::command();
        let arguments = command.get_subcommands().flat_map(|it| it.get_arguments());
        arguments
            .filter_map(|it| Some(it.get_long()?.to_owned()))
            .collect()
    });
    T::try_parse().unwrap_or_else(|error| {
        let is_unfit = |it: std::ffi::OsString| {
            let it = it.to_string_lossy();
            it.contains(|c: char| c.is_control() && c != '\n') || without_secrets(&it) != it
        };
        if error.use_stderr() && std::env::args_os().any(is_unfit) {
            note(error.render().to_string().trim_end());
            std::process::exit(error.exit_code());
        }
        error.exit()
    })
}

/// The chain of causes, without those that an outer message has quoted already.
fn describe(error: &anyhow::Error) -> String {
    let mut text = error.to_string();
    for cause in error.chain().skip(1).map(ToString::to_string) {
        if !text.contains(&cause) {
            text = format!("{text}: {cause}");
        }
    }
    text
}

#[derive(Debug)]
struct Usage(String);

impl Display for Usage {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl std::error::Error for Usage {}

#[cfg(test)]
mod tests {
    use anyhow::anyhow;

    use super::*;

    #[test]
    fn each_cause_is_told_once() {
        let error = anyhow!("disk full")
            .context("cannot write a: disk full")
            .context("statement 2");
        assert_eq!(describe(&error), "statement 2: cannot write a: disk full");
    }

    #[test]
    fn only_the_pipe_of_the_results_may_close_quietly() {
        let broken = || io::Error::from(io::ErrorKind::BrokenPipe);
        assert!(is_closed_pipe(
            &anyhow!(Error::from(broken())).context("statement 2")
        ));
        assert!(!is_closed_pipe(&anyhow!(broken()).context("peer 1")));
    }
}
