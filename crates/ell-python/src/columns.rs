//! The SQL functions on columns. Each takes lists of pyarrow arrays and releases the GIL.

use arrow_array::{Array, ArrayRef, new_empty_array};
use arrow_data::ArrayData;
use arrow_pyarrow::PyArrowType;
use arrow_schema::DataType;
use arrow_select::concat::concat;
use ell_arrow::functions::{
    Accumulator, AggregateFunction, Argument, Constant, Groups, ScalarFunction,
};
use ell_arrow::{Error, SketchColumn};
use ell_core::HllFormat;
use pyo3::prelude::*;

use crate::error::{column_error, row_error, value_error};
use crate::import::import_array;
use crate::sketch::PySketch;

pub(crate) type Output = PyResult<PyArrowType<ArrayData>>;

pub(crate) fn add_to(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(descriptions, module)?)?;
    module.add_function(wrap_pyfunction!(evaluate, module)?)?;
    module.add_function(wrap_pyfunction!(merge, module)?)?;
    module.add_function(wrap_pyfunction!(sketch_like, module)?)?;
    module.add_function(wrap_pyfunction!(merge_runs, module)?)
}

pub(crate) fn aggregate(name: &str) -> Result<&'static AggregateFunction, Error> {
    AggregateFunction::named(name)
        .ok_or_else(|| Error::InvalidCall(format!("no aggregate is called {name}")))
}

pub(crate) fn scalar(name: &str) -> Result<&'static ScalarFunction, Error> {
    ScalarFunction::named(name)
        .ok_or_else(|| Error::InvalidCall(format!("no function is called {name}")))
}

pub(crate) fn constants(format: Option<String>, numbers: Vec<i64>) -> Vec<Constant> {
    let format = format.into_iter().map(Constant::Text);
    format
        .chain(numbers.into_iter().map(Constant::from))
        .collect()
}

/// A column in chunks, of which there is at least one.
pub(crate) struct Column(pub(crate) Vec<ArrayRef>);

impl FromPyObject<'_, '_> for Column {
    type Error = PyErr;

    /// Each function checks the type.
    fn extract(chunks: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let chunks = chunks.try_iter()?.map(|chunk| import_array(&chunk?));
        Ok(Self::new(chunks.collect::<PyResult<_>>()?, &DataType::Null))
    }
}

impl Column {
    pub(crate) fn new(mut chunks: Vec<ArrayRef>, data_type: &DataType) -> Self {
        if chunks.is_empty() {
            chunks.push(new_empty_array(data_type));
        }
        Self(chunks)
    }

    /// Or lists of them.
    pub(crate) fn check_holds_sketches(&self) -> PyResult<()> {
        match self.0[0].data_type() {
            plain if plain.is_nested() || SketchColumn::accepts(plain) => Ok(()),
            other => Err(column_error(Error::NotBinary(other.clone()))),
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.0.iter().map(|it| it.len()).sum()
    }

    pub(crate) fn whole(&self) -> Result<ArrayRef, Error> {
        Ok(concat(&Vec::from_iter(self.0.iter().map(AsRef::as_ref)))?)
    }

    /// Each chunk with the number of its first row.
    fn numbered(&self) -> impl Iterator<Item = (usize, &ArrayRef)> {
        self.0.iter().scan(0, |end, chunk| {
            Some((std::mem::replace(end, *end + chunk.len()), chunk))
        })
    }
}

/// The length of them all.
pub(crate) fn check_lengths(columns: &[Column]) -> PyResult<usize> {
    let rows = columns.first().map_or(0, Column::len);
    match columns.iter().find(|it| it.len() != rows) {
        Some(other) => Err(column_error(Error::DifferentLengths(rows, other.len()))),
        None => Ok(rows),
    }
}

/// For an error in a chunk that starts at this row.
pub(crate) fn chunk_error(start: usize, error: Error) -> PyErr {
    match error {
        Error::Sketch { row, cause, .. } => row_error(start + row, cause),
        other => column_error(other),
    }
}

/// That of each SQL function, by name.
#[pyfunction]
fn descriptions() -> Vec<(&'static str, &'static str)> {
    let aggregates = AggregateFunction::ALL.iter().map(AggregateFunction::manual);
    let manuals = aggregates.chain(ScalarFunction::ALL.iter().map(ScalarFunction::manual));
    manuals.map(|it| (it.name, it.description)).collect()
}

/// Goes by runs of rows that lie in one chunk of each column, so that no sketch is copied.
#[pyfunction]
#[pyo3(signature = (name, columns, constant = None))]
fn evaluate(
    py: Python<'_>,
    name: &str,
    columns: Vec<Column>,
    constant: Option<Bound<'_, PyAny>>,
) -> Output {
    let constant = constant.as_ref().map(import_array).transpose()?;
    py.detach(|| {
        let (function, rows) = (
            scalar(name).map_err(column_error)?,
            check_lengths(&columns)?,
        );
        if function.argument(0) != Argument::Hll {
            columns.iter().try_for_each(Column::check_holds_sketches)?;
        }
        let mut chunks = Vec::from_iter(columns.iter().map(|it| it.numbered().peekable()));
        let (mut start, mut results) = (0, Vec::new());
        while start < rows || results.is_empty() {
            let rests = Vec::from_iter(chunks.iter_mut().filter_map(|chunks| {
                while rows > 0
                    && chunks
                        .next_if(|(first, it)| first + it.len() <= start)
                        .is_some()
                {}
                chunks
                    .peek()
                    .map(|(first, it)| it.slice(start - first, first + it.len() - start))
            }));
            let length = rests.iter().map(|it| it.len()).min().unwrap_or(0);
            let arguments = rests
                .iter()
                .map(|it| it.slice(0, length))
                .chain(constant.clone());
            results.push(
                function
                    .evaluate(&Vec::from_iter(arguments))
                    .map_err(|it| chunk_error(start, it))?,
            );
            start += length;
        }
        Ok(PyArrowType(
            Column(results).whole().map_err(value_error)?.to_data(),
        ))
    })
}

#[pyfunction]
fn merge(py: Python<'_>, column: Column) -> PyResult<PySketch> {
    py.detach(|| {
        let mut union = Accumulator::new(
            aggregate("ell_merge")
                .and_then(|it| it.bind(&[]))
                .map_err(column_error)?,
        );
        for (start, chunk) in column.numbered() {
            union.update(chunk).map_err(|it| chunk_error(start, it))?;
        }
        Ok(union.into_state().unwrap_or_default().into())
    })
}

/// The chunks may differ in type.
#[pyfunction]
fn sketch_like(
    py: Python<'_>,
    chunks: Bound<'_, PyAny>,
    format: &str,
    precision: Option<i64>,
    d: i64,
) -> PyResult<PySketch> {
    let usual = format.parse::<HllFormat>().map_err(value_error)?;
    let numbers = vec![precision.unwrap_or(usual.default_precision().into()), d];
    let aggregation = aggregate("ell_sketch_like")
        .and_then(|it| it.bind(&constants(Some(format.into()), numbers)))
        .map_err(value_error)?;
    let mut state = None;
    for chunk in chunks.try_iter()? {
        py.check_signals()?;
        let chunk = import_array(&chunk?)?;
        py.detach(|| {
            aggregation.refuse_sketches(&chunk)?;
            aggregation.update(&mut state, &chunk)
        })
        .map_err(|error| match error {
            Error::Sketch { cause, .. } => value_error(cause),
            other => column_error(other),
        })?;
    }
    Ok(state.unwrap_or(aggregation.empty_sketch()).into())
}

/// The union of each run of rows.
#[pyfunction]
fn merge_runs(py: Python<'_>, column: Column, lengths: Vec<usize>) -> Output {
    py.detach(|| {
        let merge = aggregate("ell_merge")
            .and_then(|it| it.bind(&[]))
            .map_err(column_error)?;
        let runs = Vec::from_iter(
            lengths
                .iter()
                .enumerate()
                .flat_map(|(run, &length)| std::iter::repeat_n(run, length)),
        );
        let mut unions = Groups::new(merge);
        for (start, chunk) in column.numbered() {
            unions
                .update(chunk, &runs[start..][..chunk.len()], None, lengths.len())
                .map_err(|it| chunk_error(start, it))?;
        }
        Ok(PyArrowType(
            merge.results(unions.take(lengths.len())).to_data(),
        ))
    })
}
