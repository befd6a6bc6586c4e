//! Groups of flags that several subcommands share.

mod columns;
mod sketch;
mod threads;

pub(crate) use columns::ColumnFlags;
pub(crate) use ell_terminal::{InputFlags, OutputFlags};
pub(crate) use sketch::{SketchFlags, parse_confidence};
pub(crate) use threads::ThreadFlags;
