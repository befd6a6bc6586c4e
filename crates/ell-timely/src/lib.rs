//! Windowed approximate distinct counts for Timely Dataflow, with ExaLogLog sketches.
//!
//! Describe [`Windows`], and call a method of [`WindowDistinct`] on a stream whose timestamp is
//! its watermark. Each row is inserted once, on the worker that has it, and only sketches cross
//! between workers. A window's sketch has the same bytes however its rows were ordered, batched
//! or shared out. All times are milliseconds since 1970.
//!
//! ```toml
//! [dependencies]
//! ell-timely = { git = "<this repository>" }
//! ```
//!
//! ```
//! use ell_timely::timely::dataflow::operators::{Input, Inspect, Probe};
//! use ell_timely::{Span, WindowDistinct, Windows, timely};
//!
//! let windows = Windows::sliding(Span::hours(1), Span::minutes(1))?;
//! timely::execute_directly(move |worker| {
//!     let (mut visits, probe) = worker.dataflow::<i64, _, _>(|scope| {
//!         let (input, visits) = scope.new_input::<Vec<(i64, String, u64)>>();
//!         let (probe, _) = visits
//!             .window_distinct(windows)
//!             .results
//!             .inspect(|(window, page, users)| println!("{window} {page}: {}", users.estimate()))
//!             .probe();
//!         (input, probe)
//!     });
//!     for second in 0..600 {
//!         visits.send((second * 1_000, "home".to_owned(), second as u64 % 50));
//!         // Rows may be up to five seconds out of order.
//!         visits.advance_to(second * 1_000 - 5_000);
//!         worker.step_while(|| probe.less_than(visits.time()));
//!     }
//! });
//! # Ok::<(), ell_timely::Error>(())
//! ```
//!
//! The feature `arrow` adds an operator over Arrow record batches.

#[cfg(feature = "arrow")]
mod arrow;
mod batch;
mod config;
mod error;
mod input;
#[doc(hidden)]
pub mod internal;
mod moment;
mod operators;
mod record;
mod snapshot;
mod state;
mod time;
mod windows;

#[cfg(feature = "arrow")]
pub use arrow::ArrowColumns;
pub use batch::{Batch, LateRows};
pub use config::WindowConfig;
pub use error::{Error, Result};
pub use input::MomentInput;
pub use moment::{Moment, Watermark};
pub use operators::{WindowDistinct, Windowed};
pub use record::{Key, Record};
pub use snapshot::Snapshot;
pub use time::{Span, TIME_RANGE, Window};
/// The version of Timely Dataflow that these operators are for.
pub use timely;
pub use windows::{MAX_EMPTY_WINDOWS, MAX_SLIDES, Windows};
