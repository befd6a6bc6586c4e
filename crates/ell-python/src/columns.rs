//! Kernels on columns of stored sketches. Each takes lists of pyarrow arrays and releases the GIL.

use arrow_array::{Array, Float64Array, Int64Array};
use arrow_data::ArrayData;
use arrow_pyarrow::PyArrowType;
use ell_arrow::SketchColumn;
use ell_arrow::internal::{BOUNDS, OVERLAP, unite, unite_each_row};
use ell_core::{Error, Overlap, Sketch};
use pyo3::prelude::*;

use crate::error::{column_error, row_error, value_error};
use crate::import::import_array;
use crate::sketch::PySketch;

pub(crate) type Output = PyResult<PyArrowType<ArrayData>>;

pub(crate) fn add_to(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(estimate, module)?)?;
    module.add_function(wrap_pyfunction!(bounds, module)?)?;
    module.add_function(wrap_pyfunction!(union, module)?)?;
    module.add_function(wrap_pyfunction!(merge, module)?)?;
    module.add_function(wrap_pyfunction!(merge_runs, module)?)?;
    module.add_function(wrap_pyfunction!(intersection_count, module)?)?;
    module.add_function(wrap_pyfunction!(jaccard, module)?)?;
    module.add_function(wrap_pyfunction!(overlap, module)?)
}

/// A column of sketches, in chunks.
pub(crate) struct Column(Vec<SketchColumn>);

impl FromPyObject<'_, '_> for Column {
    type Error = PyErr;

    fn extract(chunks: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let chunks = chunks.try_iter()?.map(|chunk| {
            let array = import_array(&chunk?)?;
            SketchColumn::new(&array).map_err(column_error)
        });
        chunks.collect::<PyResult<_>>().map(Self)
    }
}

impl Column {
    pub(crate) fn len(&self) -> usize {
        self.0.iter().map(SketchColumn::len).sum()
    }

    pub(crate) fn rows(&self) -> impl Iterator<Item = Option<&[u8]>> {
        let chunks = self.0.iter();
        chunks.flat_map(|chunk| (0..chunk.len()).map(|row| chunk.bytes(row)))
    }

    pub(crate) fn check_as_long_as(&self, other: &Self) -> PyResult<()> {
        match (self.len(), other.len()) {
            (own, other) if own == other => Ok(()),
            (own, other) => Err(column_error(ell_arrow::Error::DifferentLengths(own, other))),
        }
    }

    /// Something of each row's sketch, or `None` for a NULL.
    fn map<T>(&self, of: impl Fn(Sketch) -> Result<T, Error>) -> PyResult<Vec<Option<T>>> {
        numbered(self.rows().map(|bytes| {
            let result = bytes.map(|bytes| of(Sketch::from_bytes(bytes)?));
            result.transpose()
        }))
    }

    /// Something of each row's overlap, or `None` where either side is NULL.
    fn overlaps<T>(&self, other: &Self, of: impl Fn(Overlap) -> T) -> PyResult<Vec<Option<T>>> {
        self.check_as_long_as(other)?;
        numbered(self.rows().zip(other.rows()).map(|pair| {
            let (Some(a), Some(b)) = pair else {
                return Ok(None);
            };
            let overlap = Sketch::from_bytes(a)?.overlap(&Sketch::from_bytes(b)?)?;
            Ok(Some(of(overlap)))
        }))
    }
}

pub(crate) fn numbered<T>(rows: impl Iterator<Item = Result<T, Error>>) -> PyResult<Vec<T>> {
    rows.enumerate()
        .map(|(row, result)| result.map_err(|cause| row_error(row, cause)))
        .collect()
}

pub(crate) fn output(array: impl Array) -> Output {
    Ok(PyArrowType(array.into_data()))
}

#[pyfunction]
fn estimate(py: Python<'_>, column: Column) -> Output {
    py.detach(|| {
        output(Int64Array::from(
            column.map(|sketch| Ok(sketch.estimate()))?,
        ))
    })
}

#[pyfunction]
fn bounds(py: Python<'_>, column: Column, confidence: f64) -> Output {
    // A wrong confidence is no row's fault.
    Sketch::default().bounds(confidence).map_err(value_error)?;
    py.detach(|| {
        let rows = column.map(|sketch| Ok(BOUNDS.row(&sketch.bounds(confidence)?)))?;
        output(BOUNDS.column(&rows))
    })
}

#[pyfunction]
fn union(py: Python<'_>, first: Column, others: Vec<Column>) -> Output {
    py.detach(|| {
        for other in &others {
            first.check_as_long_as(other)?;
        }
        let mut columns: Vec<_> = [&first]
            .into_iter()
            .chain(&others)
            .map(Column::rows)
            .collect();
        let next_row = |_| Vec::from_iter(columns.iter_mut().filter_map(Iterator::next));
        output(unite_each_row(first.len(), next_row).map_err(column_error)?)
    })
}

#[pyfunction]
fn merge(py: Python<'_>, column: Column) -> PyResult<PySketch> {
    py.detach(|| {
        Ok(unite(column.rows().enumerate())
            .map_err(column_error)?
            .into())
    })
}

/// The union of each run of rows.
#[pyfunction]
fn merge_runs(py: Python<'_>, column: Column, lengths: Vec<usize>) -> Output {
    py.detach(|| {
        let mut rows = column.rows();
        let next_run = |run: usize| Vec::from_iter(rows.by_ref().take(lengths[run]));
        output(unite_each_row(lengths.len(), next_run).map_err(column_error)?)
    })
}

#[pyfunction]
fn intersection_count(py: Python<'_>, a: Column, b: Column) -> Output {
    py.detach(|| {
        let counts = a.overlaps(&b, |overlap| overlap.both())?;
        output(Int64Array::from(counts))
    })
}

#[pyfunction]
fn jaccard(py: Python<'_>, a: Column, b: Column) -> Output {
    py.detach(|| {
        let shares = a.overlaps(&b, |overlap| overlap.jaccard())?;
        output(Float64Array::from(shares))
    })
}

#[pyfunction]
fn overlap(py: Python<'_>, a: Column, b: Column) -> Output {
    py.detach(|| output(OVERLAP.column(&a.overlaps(&b, |overlap| OVERLAP.row(&overlap))?)))
}
