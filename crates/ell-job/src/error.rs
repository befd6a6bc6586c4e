use std::io;
use std::path::{Path, PathBuf};

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a job failed. Each message holds its own cause.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The settings cannot be run, or not on these rows or folders.
    #[error("{0}")]
    Invalid(String),

    /// The input could not be read, or results, late rows or a checkpoint could not be written.
    #[error("{0}")]
    Io(#[from] ell_io::Error),

    /// Rows could not be counted in their windows.
    #[error(transparent)]
    Windows(#[from] ell_timely::Error),

    /// A file or folder could not be used.
    #[error("cannot {action} {}: {cause}", path.display())]
    File {
        /// What was tried.
        action: &'static str,
        /// The file or folder.
        path: PathBuf,
        /// What went wrong.
        cause: io::Error,
    },

    /// A checkpoint cannot be resumed. It is left as it was.
    #[error("the checkpoint in {} {problem}", folder.display())]
    Checkpoint {
        /// The checkpoint's folder.
        folder: PathBuf,
        /// What is wrong with it.
        problem: String,
    },

    /// This process's own address is not free, or is not this machine's.
    #[error("cannot listen on {address}: {cause}")]
    Listen {
        /// The address, as listed.
        address: String,
        /// What went wrong.
        cause: io::Error,
    },

    /// Another process is missing, runs another job, has failed, has died or is frozen.
    #[error("process {process} ({address}) {problem}")]
    Peer {
        /// Its number, from 0.
        process: usize,
        /// Its address, as listed.
        address: String,
        /// What happened to it.
        problem: String,
    },

    /// The job was told to stop, and had nothing that it could keep.
    #[error("interrupted")]
    Interrupted,

    /// A fault in ell itself, or a system that has run out of threads.
    #[error("internal error: {0}")]
    Internal(String),
}

impl Error {
    pub(crate) fn file(action: &'static str, path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |cause| Self::File {
            action,
            path: path.to_owned(),
            cause,
        }
    }

    pub(crate) fn internal(cause: impl ToString) -> Self {
        Self::Internal(cause.to_string())
    }
}
