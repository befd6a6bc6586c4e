//! Every SQL function of ell, for any engine that can give its columns as Arrow arrays.
//!
//! The fronts for DataFusion, DuckDB, Polars and Spark are built on this, so each function has one
//! name, one manual and one result in all of them. An engine lists [`ScalarFunction::ALL`] and
//! [`AggregateFunction::ALL`], and keeps the state of an aggregate in the way that suits it:
//!
//! | The engine has | It uses |
//! |---|---|
//! | One group | [`Accumulator`] |
//! | A number for each row's group | [`Groups`] |
//! | Its own place for each group's state | [`Aggregation::update_rows`] |
//!
//! ```
//! use arrow_array::cast::AsArray;
//! use arrow_array::{StringArray, types::Int64Type};
//! use ell_arrow::functions::{AggregateFunction, Groups, ScalarFunction};
//!
//! // ell_estimate(ell_sketch(user, 12)), for two groups.
//! let sketch = AggregateFunction::named("ell_sketch").unwrap().bind(&[12.into()])?;
//! let mut groups = Groups::new(sketch);
//! groups.update(&StringArray::from(vec!["ada", "grace", "ada"]), &[0, 0, 1], None, 2)?;
//! let sketches = sketch.results(groups.take(2));
//!
//! let counts = ScalarFunction::named("ell_estimate").unwrap().evaluate(&[sketches])?;
//! assert_eq!(counts.as_primitive::<Int64Type>().values(), &[2, 1]);
//! # Ok::<(), ell_arrow::Error>(())
//! ```

mod aggregate;
mod argument;
mod scalar;

pub use aggregate::{Accumulator, AggregateFunction, Aggregation, Constant, Groups, RowStates};
pub use argument::Argument;
pub use scalar::ScalarFunction;

/// A function's entry in the manual.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Manual {
    /// Its name in SQL.
    pub name: &'static str,
    /// How it is called, with the optional arguments in brackets.
    pub syntax: &'static str,
    /// What it gives, in Markdown.
    pub description: &'static str,
    /// A query in DataFusion's dialect, on the table `flights`.
    pub example: &'static str,
}
