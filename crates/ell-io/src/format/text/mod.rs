//! Text formats: delimited text, JSON and plain lines.

mod chunks;
mod csv;
mod decode;
mod dialect;
mod fields;
mod grid;
pub(crate) mod json;
mod layout;
mod marks;
mod pick;
mod skim;
mod sniff;

pub(crate) use self::chunks::Chunks;
pub(crate) use self::decode::HAS_HOLE;
pub(crate) use self::grid::{CellForm, Grid, Span};
pub(crate) use self::layout::{LINE, Syntax, TextLayout};
pub(crate) use self::pick::MAX_FIELDS;
pub(crate) use self::sniff::{of_messages, sniff};
