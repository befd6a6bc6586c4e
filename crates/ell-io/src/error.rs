//! What can go wrong, and where.

use std::fmt::Display;
use std::io;
use std::path::Path;

/// The result of reading or writing.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why something could not be read or written. The message names the place, the cause and, where
/// one exists, the option that mends it.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    message: String,
    pub(crate) kind: ErrorKind,
}

/// The failures that callers tell apart.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum ErrorKind {
    /// The reader of the results has gone.
    ClosedPipe,
    /// A look ahead on a pipe gave up waiting.
    EndOfPeek,
    LongRecord,
    /// A write failed with this code of the system's.
    System(i32),
    Other,
}

/// The error of some library.
pub(crate) type Cause = Box<dyn std::error::Error + Send + Sync>;

impl Error {
    pub(crate) fn new(message: impl Display) -> Self {
        let (message, kind) = (message.to_string(), ErrorKind::Other);
        Self { message, kind }
    }

    pub(crate) fn of_kind(self, kind: ErrorKind) -> Self {
        Self { kind, ..self }
    }

    pub(crate) fn at(place: impl Display, problem: impl Display) -> Self {
        Self::new(format_args!("{place}: {problem}"))
    }

    pub(crate) fn reading(file: impl Display, cause: io::Error) -> Self {
        let error = Self::new(format_args!("cannot read {file}: {cause}"));
        match cause.kind() {
            io::ErrorKind::TimedOut => error.of_kind(ErrorKind::EndOfPeek),
            _ => error,
        }
    }

    /// Gives the system's own words, without those that an encoder puts around them.
    pub(crate) fn writing(path: &Path, cause: impl Into<Cause>) -> Self {
        let cause: Cause = cause.into();
        let outermost: &(dyn std::error::Error + 'static) = &*cause;
        let mut chain = std::iter::successors(Some(outermost), |error| error.source());
        let code = chain.find_map(
            |error| match error.downcast_ref::<Self>().map(|it| it.kind) {
                Some(ErrorKind::System(code)) => Some(code),
                _ => error.downcast_ref::<io::Error>()?.raw_os_error(),
            },
        );
        let cause = code.map_or(cause, |code| io::Error::from_raw_os_error(code).into());
        Self::new(format_args!("cannot write {}: {cause}", path.display()))
    }

    /// Whether the reader of the results has gone, as `head` does. That is no failure.
    pub fn is_closed_pipe(&self) -> bool {
        self.kind == ErrorKind::ClosedPipe
    }
}

/// A failure to write results.
impl From<io::Error> for Error {
    fn from(cause: io::Error) -> Self {
        let kind = match cause.kind() {
            io::ErrorKind::BrokenPipe => ErrorKind::ClosedPipe,
            _ => (cause.raw_os_error()).map_or(ErrorKind::Other, ErrorKind::System),
        };
        Self::at("cannot write the results", cause).of_kind(kind)
    }
}

/// A fault in one row of a batch. Its place is worked out only if it is reported.
#[derive(Debug)]
pub(crate) struct Fault {
    /// The row's index or, for a record that never became a row, its offset in the text.
    pub at: usize,
    pub column: Option<String>,
    pub problem: String,
}

impl Fault {
    pub(crate) fn new(at: usize, column: Option<&str>, problem: impl Into<String>) -> Self {
        Self {
            at,
            column: column.map(str::to_owned),
            problem: problem.into(),
        }
    }
}

/// Column names for a message, cut short if there are very many.
pub(crate) fn list(names: &[String]) -> String {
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
pub(crate) fn quote(value: &[u8]) -> String {
    const SHOWN: usize = 60;
    let text = String::from_utf8_lossy(&value[..value.len().min(4 * SHOWN + 4)]);
    match text.char_indices().nth(SHOWN) {
        Some((end, _)) => format!("{:?}…", &text[..end]),
        None => format!("{text:?}"),
    }
}
