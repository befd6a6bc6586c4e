//! Runnable examples of ell.

#[cfg(all(doctest, feature = "streams"))]
#[doc = include_str!("../../docs/deletions.md")]
mod deletions {}

#[cfg(doctest)]
#[doc = include_str!("../../docs/sliding.md")]
mod sliding {}

#[cfg(doctest)]
#[doc = include_str!("../../docs/compression.md")]
mod compression {}

#[cfg(doctest)]
#[doc = include_str!("../../docs/overlaps.md")]
mod overlaps {}

#[cfg(all(doctest, feature = "streams"))]
#[doc = include_str!("../../docs/streaming.md")]
mod streaming {}

#[cfg(all(doctest, feature = "sql"))]
#[doc = include_str!("../../docs/sql.md")]
mod sql {}

#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
mod readme {}
