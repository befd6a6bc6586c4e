//! Groups of flags that every command has.

mod input;
mod output;

pub use input::InputFlags;
pub use output::OutputFlags;
