//! Groups of flags that several subcommands share.

mod columns;
mod kafka;
mod sketch;
mod threads;
mod top;

pub(crate) use columns::ColumnFlags;
pub(crate) use ell_terminal::{InputFlags, OutputFlags};
pub(crate) use kafka::KafkaFlags;
pub(crate) use sketch::{SketchFlags, parse_confidence};
pub(crate) use threads::ThreadFlags;
pub(crate) use top::TopFlags;

pub(crate) fn parse_positive(text: &str) -> Result<std::num::NonZeroUsize, &'static str> {
    text.parse().or(Err("write a whole number, 1 or more"))
}
