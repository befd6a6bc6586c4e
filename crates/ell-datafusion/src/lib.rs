//! Approximate distinct counts for DataFusion SQL, with ExaLogLog sketches.
//!
//! ```toml
//! [dependencies]
//! datafusion = "55"
//! ell-datafusion = { git = "<this repository>" }
//! tokio = { version = "1", features = ["macros", "rt-multi-thread"] }
//! ```
//!
//! ```
//! use datafusion::prelude::SessionContext;
//!
//! #[tokio::main]
//! async fn main() -> datafusion::error::Result<()> {
//!     let mut ctx = SessionContext::new();
//!     ell_datafusion::register_all(&mut ctx)?;
//!
//!     let query = "SELECT approx_distinct_ell(value % 100) AS n FROM range(1000)";
//!     let table = ctx.sql(query).await?.to_string().await?;
//!     assert!(table.contains("| 100 |"));
//!     Ok(())
//! }
//! ```

mod accumulate;
mod aggregate;
mod error;
pub mod expr_fn;
mod manual;
#[cfg(feature = "optimizer")]
mod optimizer;
mod scalar;

use std::sync::Arc;

use datafusion_common::Result;
use datafusion_expr::registry::FunctionRegistry;
use datafusion_expr::{AggregateUDF, ScalarUDF};
use ell_arrow::functions::{AggregateFunction, ScalarFunction};

/// Adds every function to a `SessionContext`, a `SessionState` or any other registry.
pub fn register_all(registry: &mut dyn FunctionRegistry) -> Result<()> {
    for function in aggregate_functions() {
        registry.register_udaf(function)?;
    }
    for function in scalar_functions() {
        registry.register_udf(function)?;
    }
    Ok(())
}

/// Makes the name `approx_distinct` use ExaLogLog, so that existing queries need no change. It keeps
/// its `UInt64` result, and takes the arguments of `approx_distinct_ell`.
///
/// ```
/// let mut ctx = datafusion::prelude::SessionContext::new();
/// ell_datafusion::replace_approx_distinct(&mut ctx)?;
/// # Ok::<(), datafusion::error::DataFusionError>(())
/// ```
pub fn replace_approx_distinct(registry: &mut dyn FunctionRegistry) -> Result<()> {
    registry.register_udaf(aggregate::replacement())?;
    Ok(())
}

/// A rule that speeds up `ell_estimate(ell_merge(…))`, by never turning the union into bytes. Results
/// do not change. Leave it out where plans are sent to other processes, which would not know its aggregate.
///
/// ```
/// let ctx = datafusion::prelude::SessionContext::new();
/// ctx.add_optimizer_rule(ell_datafusion::optimizer_rule());
/// ```
#[cfg(feature = "optimizer")]
pub fn optimizer_rule() -> Arc<dyn datafusion_optimizer::OptimizerRule + Send + Sync> {
    Arc::new(optimizer::EstimateOfMerge)
}

/// The aggregates that [`register_all`] adds, for builders that take lists of functions.
pub fn aggregate_functions() -> Vec<Arc<AggregateUDF>> {
    AggregateFunction::ALL.iter().map(aggregate::udf).collect()
}

/// The scalar functions that [`register_all`] adds.
pub fn scalar_functions() -> Vec<Arc<ScalarUDF>> {
    ScalarFunction::ALL.iter().map(scalar::udf).collect()
}
