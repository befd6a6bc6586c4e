//! The class `Sketch`.

use std::sync::{Mutex, MutexGuard, PoisonError};

use ell_core::{Error, HashKind, Params, Recorder, Sketch};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyMemoryView, PyString};

use crate::error::value_error;
use crate::overlap::{PyOverlap, bounds_tuple};
use crate::update::record;
use crate::value::{Rule, hash_value};

/// An approximate count of distinct values that can be merged and stored.
///
/// Each step of `precision`, from 2 to 20, doubles the size and divides the error by 1.41.
#[pyclass(name = "Sketch", module = "ell_sketch", frozen)]
pub(crate) struct PySketch(
    // No Python code runs while this is held, so it cannot deadlock with the GIL.
    Mutex<Sketch>,
);

impl From<Sketch> for PySketch {
    fn from(sketch: Sketch) -> Self {
        Self(Mutex::new(sketch))
    }
}

impl PySketch {
    fn lock(&self) -> MutexGuard<'_, Sketch> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// For operations on two sketches, which must not hold both locks: the two may be one.
    fn snapshot(&self) -> Sketch {
        self.lock().clone()
    }

    /// Locks a sketch that may take values hashed by us.
    fn lock_for_values(&self) -> PyResult<MutexGuard<'_, Sketch>> {
        let sketch = self.lock();
        match sketch.hash_kind() {
            HashKind::Standard => Ok(sketch),
            other => Err(value_error(Error::DifferentHash(other, HashKind::Standard))),
        }
    }
}

fn bytes_of<'py>(data: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyBytes>> {
    if data.is_instance_of::<PyString>() {
        return Err(PyTypeError::new_err(
            "a sketch is bytes, not str; decode hex or base64 text first",
        ));
    }
    match data.cast::<PyBytes>() {
        Ok(bytes) => Ok(bytes.clone()),
        Err(_) => Ok(PyMemoryView::from(data)?
            .call_method0("tobytes")?
            .cast_into()?),
    }
}

#[pymethods]
impl PySketch {
    #[new]
    #[pyo3(signature = (precision = 11, *, t = 2, d = 24))]
    fn new(precision: i64, t: i64, d: i64) -> PyResult<Self> {
        Ok(Sketch::new(Params::new(precision, t, d).map_err(value_error)?).into())
    }

    /// The base-2 logarithm of the number of registers.
    #[getter]
    fn precision(&self) -> u8 {
        self.lock().params().precision()
    }

    /// ExaLogLog's parameter t.
    #[getter]
    fn t(&self) -> u8 {
        self.lock().params().t()
    }

    /// ExaLogLog's parameter d.
    #[getter]
    fn d(&self) -> u8 {
        self.lock().params().d()
    }

    /// The relative standard error of a large count.
    #[getter]
    fn relative_error(&self) -> f64 {
        self.lock().params().relative_error()
    }

    /// Whether it has seen no value.
    fn is_empty(&self) -> bool {
        self.lock().is_empty()
    }

    /// Counts one value. None and pandas' NA and NaT are skipped.
    ///
    /// With `value_type="id"`, text that is a whole number, a UUID or a date counts as that value.
    #[pyo3(signature = (value, /, *, value_type = None))]
    fn add(&self, value: &Bound<'_, PyAny>, value_type: Option<&str>) -> PyResult<()> {
        if let Some(hash) = hash_value(value, Rule::named(value_type)?)? {
            self.lock_for_values()?.insert_hash(hash);
        }
        Ok(())
    }

    /// Counts the values of a pyarrow, Polars or pandas column, a NumPy array or any iterable.
    ///
    /// Missing values are skipped. After an error or Ctrl-C the sketch is as it was before.
    /// With `value_type="id"`, text that is a whole number, a UUID or a date counts as that value.
    #[pyo3(signature = (values, /, *, value_type = None))]
    fn update(&self, values: &Bound<'_, PyAny>, value_type: Option<&str>) -> PyResult<()> {
        let rule = Rule::named(value_type)?;
        // Recording apart and merging gives the same bytes, and lets threads share a sketch.
        let params = self.lock_for_values()?.params();
        let recorded = record(Recorder::new(Sketch::new(params)), values, rule)?;
        self.lock().merge(&recorded).map_err(value_error)
    }

    /// Adds the values of another sketch. This one takes the smaller precision of the two.
    #[pyo3(signature = (other, /))]
    fn merge(&self, other: &Self) -> PyResult<()> {
        let other = other.snapshot();
        self.lock().merge(&other).map_err(value_error)
    }

    fn __or__(&self, other: &Self) -> PyResult<Self> {
        let union = self.copy();
        union.merge(other)?;
        Ok(union)
    }

    fn __ior__(&self, other: &Self) -> PyResult<()> {
        self.merge(other)
    }

    /// A sketch with the same contents.
    fn copy(&self) -> Self {
        self.snapshot().into()
    }

    /// The sketch that the same values would have given with a smaller precision or d.
    ///
    /// Asking for more than it has leaves that parameter as it is.
    #[pyo3(signature = (precision, *, d = None))]
    fn reduce(&self, precision: i64, d: Option<i64>) -> PyResult<Self> {
        let sketch = self.lock();
        let reduced = sketch.reduce(precision, d.unwrap_or(sketch.params().d().into()));
        Ok(reduced.map_err(value_error)?.into())
    }

    /// The estimated number of distinct values, as SQL's `ell_estimate` gives it.
    fn estimate(&self) -> i64 {
        self.lock().estimate()
    }

    /// Bounds that hold the true count with this probability.
    #[pyo3(signature = (confidence = 0.95))]
    fn bounds<'py>(&self, py: Python<'py>, confidence: f64) -> PyResult<Bound<'py, PyAny>> {
        let bounds = self.lock().bounds(confidence).map_err(value_error)?;
        bounds_tuple(py, bounds)
    }

    /// Estimates how many values both sketches have, and how many each has alone.
    #[pyo3(signature = (other, /))]
    fn overlap(&self, py: Python<'_>, other: &Self) -> PyResult<PyOverlap> {
        let (a, b) = (self.snapshot(), other.snapshot());
        let overlap = py.detach(|| a.overlap(&b));
        overlap.map(PyOverlap).map_err(value_error)
    }

    /// Estimates how many values both sketches have.
    #[pyo3(signature = (other, /))]
    fn intersection_count(&self, py: Python<'_>, other: &Self) -> PyResult<i64> {
        Ok(self.overlap(py, other)?.both())
    }

    /// Estimates the share of all values that both sketches have, from 0 to 1.
    #[pyo3(signature = (other, /))]
    fn jaccard(&self, py: Python<'_>, other: &Self) -> PyResult<f64> {
        Ok(self.overlap(py, other)?.jaccard())
    }

    /// The stored form, which every part of ell reads. Compression loses nothing.
    #[pyo3(signature = (*, compressed = false))]
    fn to_bytes(&self, compressed: bool) -> Vec<u8> {
        if compressed {
            self.lock().to_compressed_bytes()
        } else {
            self.lock().to_bytes()
        }
    }

    /// Reads a stored sketch, plain or compressed.
    #[staticmethod]
    #[pyo3(signature = (data, /))]
    fn from_bytes(data: &Bound<'_, PyAny>) -> PyResult<Self> {
        let sketch = Sketch::from_bytes(bytes_of(data)?.as_bytes());
        Ok(sketch.map_err(value_error)?.into())
    }

    /// Reads a HyperLogLog of "datasketches", "datasketches-utf16", "redis" or "postgresql".
    #[staticmethod]
    #[pyo3(signature = (data, /, format))]
    fn from_hll(data: &Bound<'_, PyAny>, format: &str) -> PyResult<Self> {
        let bytes = bytes_of(data)?;
        let sketch = (format.parse()).and_then(|format| Sketch::from_hll(bytes.as_bytes(), format));
        Ok(sketch.map_err(value_error)?.into())
    }

    /// Bytes that the system whose hash it has reads as its own. The options are PostgreSQL's.
    #[pyo3(signature = (options = ""))]
    fn to_hll(&self, options: &str) -> PyResult<Vec<u8>> {
        self.lock().to_hll_with(options).map_err(value_error)
    }

    fn __bytes__(&self) -> Vec<u8> {
        self.to_bytes(false)
    }

    /// A pickle holds the stored form and public names alone, so that every later release reads it.
    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyAny>, (Vec<u8>,))> {
        let from_bytes = py.get_type::<Self>().getattr("from_bytes")?;
        Ok((from_bytes, (self.to_bytes(false),)))
    }

    fn __eq__(&self, other: &Self) -> bool {
        let other = other.snapshot();
        *self.lock() == other
    }

    fn __sizeof__(&self) -> usize {
        self.lock().memory_size()
    }

    fn __repr__(&self) -> String {
        let sketch = self.lock();
        let (params, usual) = (sketch.params(), Params::DEFAULT);
        let mut text = format!(
            "<Sketch estimate={} precision={}",
            sketch.estimate(),
            params.precision()
        );
        if (params.t(), params.d()) != (usual.t(), usual.d()) {
            text += &format!(" t={} d={}", params.t(), params.d());
        }
        if sketch.hash_kind() != HashKind::Standard {
            text += &format!(" hash={}", sketch.hash_kind());
        }
        text + ">"
    }
}
