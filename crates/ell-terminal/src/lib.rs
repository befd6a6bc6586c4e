//! The flags, messages and SQL shell that `ell` and `ell-ballista` share.
//!
//! What stays stable is the command line. The items here are not an API.

pub mod exit;
mod flags;
mod progress;
#[cfg(feature = "sql")]
mod sql;

pub use flags::{InputFlags, OutputFlags};
pub use progress::Progress;
#[cfg(feature = "sql")]
pub use sql::{ScriptArgs, run_script};
