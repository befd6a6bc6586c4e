//! Errors that name the function.

use std::fmt::Display;

use datafusion_common::{DataFusionError, exec_datafusion_err, plan_datafusion_err};

/// An error while a query is planned.
pub(crate) fn refusal(function: &str, cause: ell_arrow::Error) -> DataFusionError {
    plan_datafusion_err!("{function}: {cause}")
}

/// An error while a query runs.
pub(crate) fn failure(function: &str, cause: impl Display) -> DataFusionError {
    exec_datafusion_err!("{function}: {cause}")
}

pub(crate) fn column_failure(function: &str, error: ell_arrow::Error) -> DataFusionError {
    failure(function, error.without_row())
}
