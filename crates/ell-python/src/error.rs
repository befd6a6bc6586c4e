//! Our errors as Python's.

use std::fmt::Display;

use pyo3::PyErr;
use pyo3::exceptions::{PyTypeError, PyValueError};

pub(crate) fn value_error(cause: impl Display) -> PyErr {
    PyValueError::new_err(cause.to_string())
}

pub(crate) fn column_error(error: ell_arrow::Error) -> PyErr {
    match error {
        ell_arrow::Error::NotBinary(_) | ell_arrow::Error::InvalidCall(_) => {
            PyTypeError::new_err(error.to_string())
        }
        other => value_error(other),
    }
}

/// An error in one row, which is counted from the start of the column and not of its chunk.
pub(crate) fn row_error(row: usize, cause: ell_core::Error) -> PyErr {
    value_error(format_args!("row {row}: {cause}"))
}
