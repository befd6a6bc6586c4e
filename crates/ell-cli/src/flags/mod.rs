//! Groups of flags that several subcommands share.

mod columns;
mod input;
mod output;
mod sketch;
mod threads;

pub use columns::ColumnFlags;
pub use input::InputFlags;
pub use output::OutputFlags;
pub use sketch::SketchFlags;
pub(crate) use threads::ThreadFlags;
