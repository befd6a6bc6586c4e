//! The interactive shell.

use ell_sql::{Listener, Runner, is_complete};
use rustyline::DefaultEditor;
use rustyline::config::{Behavior, Config};
use rustyline::error::ReadlineError;

use crate::exit;

const GREETING: &str = "\
End each statement with a semicolon. Name a file in single quotes: SELECT * FROM 'events.csv' LIMIT 5;
SHOW TABLES; and DESCRIBE name; show what there is. Ctrl-C stops a query, and Ctrl-D or \\q leaves.";

pub(super) fn run(runner: &mut Runner, listener: &mut dyn Listener) -> anyhow::Result<()> {
    // The prompt goes to the terminal itself, so that standard output holds only results.
    let mut editor =
        DefaultEditor::with_config(Config::builder().behavior(Behavior::PreferTerm).build())?;
    let history = std::env::home_dir().map(|home| home.join(".ell_history"));
    if let Some(history) = &history {
        _ = editor.load_history(history);
    }
    exit::note(GREETING);

    let mut script = String::new();
    loop {
        let line = match editor.readline(if script.is_empty() { "ell> " } else { "...> " }) {
            Ok(line) => line,
            Err(ReadlineError::Interrupted) => {
                script.clear();
                continue;
            }
            Err(ReadlineError::Eof) => return Ok(()),
            Err(error) => return Err(error.into()),
        };
        match line.trim().trim_end_matches(';') {
            "\\q" => return Ok(()),
            "quit" | "exit" if script.is_empty() => return Ok(()),
            "" if script.is_empty() => continue,
            "\\?" | "help" if script.is_empty() => exit::note(GREETING),
            _ => script = format!("{script}{line}\n"),
        }
        if is_complete(&script) {
            editor.add_history_entry(ell_io::without_secrets(script.trim_end()))?;
            if let Some(history) = &history {
                _ = editor.append_history(history);
            }
            match runner.run(&std::mem::take(&mut script), listener) {
                Err(error) if exit::is_closed_pipe(&error) => return Err(error),
                Err(error) => exit::print_error(&error),
                Ok(()) => {}
            }
        }
    }
}
