//! Which kinds of value were counted, and whether two counts may meet.

mod by_count;
mod clash;
mod kind;
mod record;
mod rules;

pub use self::by_count::KindsByCount;
pub use self::clash::{Clash, Cure};
pub(crate) use self::kind::{Kinds, KindsByPart};
pub use self::record::ValueKinds;
