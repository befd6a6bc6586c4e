use std::io;
use std::path::{Path, PathBuf};

use arrow::error::ArrowError;

/// Why something could not be written. Each message holds its own cause.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum OutputError {
    /// The reader of the results has gone, as `head` does. Not a failure: stop quietly.
    #[error("the reader of the results has gone")]
    Closed,

    /// The results could not be written.
    #[error("cannot write the results: {0}")]
    Write(io::Error),

    /// A value has no form as text.
    #[error("cannot show column {column:?}: {cause}")]
    Value {
        /// The column that holds the value.
        column: String,
        /// What is wrong with it.
        cause: ArrowError,
    },

    /// A file could not be written.
    #[error("cannot write {}: {cause}", path.display())]
    File {
        /// The file.
        path: PathBuf,
        /// What went wrong.
        cause: Box<dyn std::error::Error + Send + Sync>,
    },

    /// A file is in the way.
    #[error(
        "{} exists already; pass --if-exists replace or --if-exists merge, or choose another name",
        path.display()
    )]
    Exists {
        /// The file.
        path: PathBuf,
    },

    /// New sketches could not be united with those of a file, which is left as it was.
    #[error("cannot merge into {}: {cause}", path.display())]
    Merge {
        /// The file.
        path: PathBuf,
        /// What went wrong.
        cause: Box<dyn std::error::Error + Send + Sync>,
    },
}

pub(super) type Cause = Box<dyn std::error::Error + Send + Sync>;

impl OutputError {
    pub(super) fn file(path: &Path, cause: impl Into<Cause>) -> Self {
        Self::File {
            path: path.to_owned(),
            cause: unwrapped(cause.into()),
        }
    }

    pub(super) fn merge(path: &Path, cause: impl Into<Cause>) -> Self {
        Self::Merge {
            path: path.to_owned(),
            cause: cause.into(),
        }
    }

    pub(super) fn value(column: &str, cause: ArrowError) -> Self {
        Self::Value {
            column: column.to_owned(),
            cause,
        }
    }
}

/// The system's own words for a failed write, without those that an encoder puts around them.
fn unwrapped(cause: Cause) -> Cause {
    let outermost: &(dyn std::error::Error + 'static) = &*cause;
    let code =
        std::iter::successors(Some(outermost), |error| error.source()).find_map(
            |error| match error.downcast_ref() {
                Some(OutputError::Write(error)) => error.raw_os_error(),
                _ => error.downcast_ref::<io::Error>()?.raw_os_error(),
            },
        );
    code.map_or(cause, |code| io::Error::from_raw_os_error(code).into())
}

impl From<io::Error> for OutputError {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::Closed,
            _ => Self::Write(error),
        }
    }
}
