//! Approximate distinct counts of changing collections, for Differential Dataflow.
//!
//! | Input | Trait | Operators |
//! |---|---|---|
//! | A collection of `(key, value)`, with inserts and deletes | [`ApproxDistinct`] | `approx_distinct`, `sketch_distinct` |
//! | A stream of `(key, value)`, which only grows | [`ApproxDistinctGrowing`] | `approx_distinct_growing`, `sketch_distinct_growing` |
//! | A stream of `(key, sketch)` | [`MergeSketches`] | `merge_sketches` |
//!
//! Every operator gives a collection with one record for each key. All work on any number of
//! workers and at partially ordered times, so also inside `iterate`.
//!
//! ```toml
//! [dependencies]
//! differential-dataflow = "0.26"
//! ell-differential = { git = "<this repository>" }
//! timely = "0.32"
//! ```
//!
//! ```
//! use differential_dataflow::input::InputSession;
//! use ell_differential::{ApproxDistinct, Params};
//!
//! timely::execute_directly(|worker| {
//!     let mut visits = InputSession::<u64, (char, u64), isize>::new();
//!     worker.dataflow(|scope| {
//!         visits
//!             .to_collection(scope)
//!             .approx_distinct(Params::DEFAULT)
//!             .inspect(|((page, users), time, diff)| println!("{time}: {page} {users} {diff:+}"));
//!     });
//!     visits.insert(('a', 1));
//!     visits.insert(('a', 2));
//!     visits.advance_to(1);
//!     visits.remove(('a', 1));
//! });
//! ```

mod changing;
mod differences;
mod growing;
mod merging;
mod sealed;
mod union;

pub use changing::ApproxDistinct;
pub use ell_core::{Params, Sketch, Value};
pub use growing::ApproxDistinctGrowing;
pub use merging::{MergeSketches, Rejected};
