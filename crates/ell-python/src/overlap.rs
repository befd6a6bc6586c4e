//! The class `Overlap`.

use ell_core::{Bounds, Overlap};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;

/// The estimated numbers of values that two sketches share, and that each has alone.
#[pyclass(name = "Overlap", module = "ell_sketch", frozen)]
pub(crate) struct PyOverlap(pub(crate) Overlap);

#[pymethods]
impl PyOverlap {
    /// The number of values in both sketches.
    #[getter]
    pub(crate) fn both(&self) -> i64 {
        self.0.both()
    }

    /// The number of values in the first sketch alone.
    #[getter]
    fn only_a(&self) -> i64 {
        self.0.only_a()
    }

    /// The number of values in the second sketch alone.
    #[getter]
    fn only_b(&self) -> i64 {
        self.0.only_b()
    }

    /// The share of all values that is in both sketches, from 0 to 1.
    #[getter]
    pub(crate) fn jaccard(&self) -> f64 {
        self.0.jaccard()
    }

    /// 95 % bounds for `both`. If the lower one is 0, the overlap cannot be told from noise.
    #[getter]
    fn both_bounds<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        bounds_tuple(py, self.0.both_bounds())
    }

    /// 95 % bounds for `only_a`.
    #[getter]
    fn only_a_bounds<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        bounds_tuple(py, self.0.only_a_bounds())
    }

    /// 95 % bounds for `only_b`.
    #[getter]
    fn only_b_bounds<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        bounds_tuple(py, self.0.only_b_bounds())
    }

    fn __repr__(&self) -> String {
        let (both, only_a, only_b) = (self.both(), self.only_a(), self.only_b());
        format!("<Overlap both={both} only_a={only_a} only_b={only_b}>")
    }
}

pub(crate) fn bounds_tuple(py: Python<'_>, bounds: Bounds) -> PyResult<Bound<'_, PyAny>> {
    static BOUNDS: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    let class = BOUNDS.import(py, "ell_sketch", "Bounds")?;
    class.call1((bounds.lower, bounds.upper))
}
