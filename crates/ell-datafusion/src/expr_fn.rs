//! Builders for the DataFrame API. They need no registration.
//!
//! An optional argument has a builder of its own, named `_with_…`. It is a plain value where SQL
//! needs a constant, and an `Expr` where it may vary by row.
//!
//! ```
//! use datafusion::prelude::{SessionContext, col};
//! use ell_datafusion::expr_fn::approx_distinct_ell;
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> datafusion::error::Result<()> {
//! let numbers = SessionContext::new().sql("SELECT * FROM range(500)").await?;
//! let count = numbers.aggregate(vec![], vec![approx_distinct_ell(col("value")).alias("n")])?;
//! assert!(count.to_string().await?.contains("| 500 |"));
//! # Ok(())
//! # }
//! ```

use datafusion_expr::{Expr, lit};
use ell_core::{HllFormat, Params};

use crate::{aggregate, scalar};

fn aggregate(name: &str, arguments: Vec<Expr>) -> Expr {
    aggregate::udf(aggregate::named(name)).call(arguments)
}

fn scalar(name: &str, arguments: Vec<Expr>) -> Expr {
    scalar::udf(scalar::named(name)).call(arguments)
}

fn with_params(value: Expr, params: Params) -> Vec<Expr> {
    vec![
        value,
        lit(params.precision()),
        lit(params.t()),
        lit(params.d()),
    ]
}

/// Aggregate: the estimated number of distinct values.
pub fn approx_distinct_ell(value: Expr) -> Expr {
    aggregate("approx_distinct_ell", vec![value])
}

/// As [`approx_distinct_ell`], with other parameters than the default.
pub fn approx_distinct_ell_with_params(value: Expr, params: Params) -> Expr {
    aggregate("approx_distinct_ell", with_params(value, params))
}

/// Aggregate: the sketch of the values.
pub fn ell_sketch(value: Expr) -> Expr {
    aggregate("ell_sketch", vec![value])
}

/// As [`ell_sketch`], with other parameters than the default.
pub fn ell_sketch_with_params(value: Expr, params: Params) -> Expr {
    aggregate("ell_sketch", with_params(value, params))
}

/// Aggregate: the sketch of 64-bit hashes that were made elsewhere.
pub fn ell_sketch_hashed(hash: Expr) -> Expr {
    aggregate("ell_sketch_hashed", vec![hash])
}

/// As [`ell_sketch_hashed`], with other parameters than the default.
pub fn ell_sketch_hashed_with_params(hash: Expr, params: Params) -> Expr {
    aggregate("ell_sketch_hashed", with_params(hash, params))
}

/// Aggregate: the sketch of the values under another system's hash, at that system's default precision.
pub fn ell_sketch_like(value: Expr, format: HllFormat) -> Expr {
    aggregate("ell_sketch_like", vec![value, lit(format.to_string())])
}

/// As [`ell_sketch_like`], with this precision and d.
pub fn ell_sketch_like_with_params(value: Expr, format: HllFormat, precision: u8, d: u8) -> Expr {
    let arguments = vec![value, lit(format.to_string()), lit(precision), lit(d)];
    aggregate("ell_sketch_like", arguments)
}

/// Aggregate: the union of a column of sketches.
pub fn ell_merge(sketch: Expr) -> Expr {
    aggregate("ell_merge", vec![sketch])
}

/// As [`ell_merge`], at exactly this precision. Coarser registers fail the query.
pub fn ell_merge_with_precision(sketch: Expr, precision: u8) -> Expr {
    aggregate("ell_merge", vec![sketch, lit(precision)])
}

/// The value under the portable rule for ids, as the argument of an aggregate: text that is a whole
/// number, a UUID or a date counts as that value.
pub fn ell_id(value: Expr) -> Expr {
    scalar("ell_id", vec![value])
}

/// The union of the sketches within a row.
pub fn ell_union(sketches: Vec<Expr>) -> Expr {
    scalar("ell_union", sketches)
}

/// A sketch's estimated count.
pub fn ell_estimate(sketch: Expr) -> Expr {
    scalar("ell_estimate", vec![sketch])
}

/// A struct of `lower` and `upper`, at a confidence of 0.95.
pub fn ell_bounds(sketch: Expr) -> Expr {
    scalar("ell_bounds", vec![sketch])
}

/// As [`ell_bounds`], at a confidence such as `lit(0.99)`.
pub fn ell_bounds_with_confidence(sketch: Expr, confidence: Expr) -> Expr {
    scalar("ell_bounds", vec![sketch, confidence])
}

/// The sketch at a smaller precision.
pub fn ell_reduce(sketch: Expr, precision: Expr) -> Expr {
    scalar("ell_reduce", vec![sketch, precision])
}

/// As [`ell_reduce`], with a smaller `d` too.
pub fn ell_reduce_with_d(sketch: Expr, precision: Expr, d: Expr) -> Expr {
    scalar("ell_reduce", vec![sketch, precision, d])
}

/// The same sketch in fewer bytes.
pub fn ell_compress(sketch: Expr) -> Expr {
    scalar("ell_compress", vec![sketch])
}

/// A struct of a sketch's parameters, encoding, size and error.
pub fn ell_info(sketch: Expr) -> Expr {
    scalar("ell_info", vec![sketch])
}

/// The estimated number of values that two sketches share.
pub fn ell_intersection_count(a: Expr, b: Expr) -> Expr {
    scalar("ell_intersection_count", vec![a, b])
}

/// The estimated share of two sketches' values that are in both.
pub fn ell_jaccard(a: Expr, b: Expr) -> Expr {
    scalar("ell_jaccard", vec![a, b])
}

/// A struct of `both`, `only_a` and `only_b`, with bounds.
pub fn ell_overlap(a: Expr, b: Expr) -> Expr {
    scalar("ell_overlap", vec![a, b])
}

/// A struct of `estimate`, `lower` and `upper`, for an expression such as `lit("a & !b")`.
pub fn ell_set_count(expression: Expr, sketches: Vec<Expr>) -> Expr {
    scalar("ell_set_count", [vec![expression], sketches].concat())
}

/// A list of such structs: in the first sketch, in the first two, and so on.
pub fn ell_funnel(sketches: Vec<Expr>) -> Expr {
    scalar("ell_funnel", sketches)
}

/// A list of such structs: in at least one of the sketches, in at least two, and so on.
pub fn ell_frequency(sketches: Vec<Expr>) -> Expr {
    scalar("ell_frequency", sketches)
}

/// Another system's HyperLogLog as a sketch, for a format such as `lit("datasketches")`.
pub fn ell_from_hll(bytes: Expr, format: Expr) -> Expr {
    scalar("ell_from_hll", vec![bytes, format])
}

/// A sketch with another system's hash, as that system's bytes.
pub fn ell_to_hll(sketch: Expr) -> Expr {
    scalar("ell_to_hll", vec![sketch])
}

/// As [`ell_to_hll`], with PostgreSQL's settings, such as `lit("regwidth=6")`.
pub fn ell_to_hll_with_options(sketch: Expr, options: Expr) -> Expr {
    scalar("ell_to_hll", vec![sketch, options])
}
