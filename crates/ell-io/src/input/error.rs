//! What can go wrong while reading, and where.

use std::fmt::Display;
use std::io;

/// The result of reading input.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why input could not be read. The message names the place, the cause and, where one exists,
/// the flag that mends it.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The operating system or a decompressor refused.
    #[error("cannot read {file}: {cause}")]
    #[non_exhaustive]
    Io {
        /// The file's path, or `standard input`.
        file: String,
        /// The underlying error.
        cause: io::Error,
    },
    /// A file cannot be used as a whole.
    #[error("{file}: {problem}")]
    #[non_exhaustive]
    File {
        /// The file's path, or `standard input`.
        file: String,
        /// What is wrong with it.
        problem: String,
    },
    /// One row is broken, and bad rows are not being skipped.
    #[error("{place}: {problem} (--skip-bad-rows skips such rows)")]
    #[non_exhaustive]
    Row {
        /// The file, the line or row, and the column if one is at fault.
        place: String,
        /// What is wrong with it.
        problem: String,
    },
    /// A file has no column of the requested name.
    #[error(
        "{file} has no column {column:?}; its columns are: {}{}",
        list(columns),
        hint(column, columns)
    )]
    #[non_exhaustive]
    UnknownColumn {
        /// The file's path, or `standard input`.
        file: String,
        /// The name that was asked for.
        column: String,
        /// The names that the file has.
        columns: Vec<String>,
    },
    /// An option is invalid, or the files do not fit together.
    #[error("{0}")]
    Invalid(String),
}

impl Error {
    pub(super) fn io(file: impl Display, cause: io::Error) -> Self {
        let file = file.to_string();
        Self::Io { file, cause }
    }

    pub(super) fn file(file: impl Display, problem: impl Display) -> Self {
        let (file, problem) = (file.to_string(), problem.to_string());
        Self::File { file, problem }
    }

    /// Whether a line or a record is past the limit of its length.
    pub(super) fn is_long_record(&self) -> bool {
        matches!(self, Self::File { problem, .. } if problem.contains("is longer than the limit"))
    }

    /// Whether a look ahead on a pipe gave up waiting.
    pub(super) fn is_end_of_peek(&self) -> bool {
        matches!(self, Self::Io { cause, .. } if cause.kind() == io::ErrorKind::TimedOut)
    }
}

/// A fault in one row of a batch. Its place is worked out only if it is reported.
#[derive(Debug)]
pub(super) struct Fault {
    /// The row's index or, for a record that never became a row, its offset in the text.
    pub at: usize,
    pub column: Option<String>,
    pub problem: String,
}

impl Fault {
    pub(super) fn new(at: usize, column: Option<&str>, problem: impl Into<String>) -> Self {
        Self {
            at,
            column: column.map(str::to_owned),
            problem: problem.into(),
        }
    }
}

/// The likely cause of an unknown column, if it is not a slip of the pen.
fn hint(column: &str, columns: &[String]) -> &'static str {
    let is_known = |name: &str| !super::names::matches(columns, name).is_empty();
    let is_number = |name: &String| name.starts_with(|c: char| c.is_ascii_digit());
    match columns {
        _ if column.split(',').all(is_known) => " (repeat the flag to name several)",
        _ if columns.iter().any(is_number) => " (if these are values, pass --no-header)",
        [only] if only.contains([' ', ':', '^', '~']) => " (see --delimiter)",
        _ => "",
    }
}

/// Column names for a message, cut short if there are very many.
pub(super) fn list(names: &[String]) -> String {
    const SHOWN: usize = 100;
    let shown = names.iter().take(SHOWN).map(|name| {
        let plain = |c: char| c.is_alphanumeric() || "_.-".contains(c);
        match name.len() <= 60 && name.chars().all(plain) {
            true => name.clone(),
            false => quote(name.as_bytes()),
        }
    });
    let shown = shown.collect::<Vec<_>>().join(", ");
    match names.len() {
        0 => "(none)".to_owned(),
        1..=SHOWN => shown,
        all => format!("{shown} and {} more", all - SHOWN),
    }
}

/// A user's value for a message: quoted, escaped and of a readable length.
pub(super) fn quote(value: &[u8]) -> String {
    const SHOWN: usize = 60;
    let text = String::from_utf8_lossy(&value[..value.len().min(4 * SHOWN + 4)]);
    match text.char_indices().nth(SHOWN) {
        Some((end, _)) => format!("{:?}…", &text[..end]),
        None => format!("{text:?}"),
    }
}
