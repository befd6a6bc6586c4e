//! Set expressions, for `ell_sketch._sets`. Each call releases the GIL.

use ell_arrow::SketchColumn;
use ell_core::{SetCount, Sketch, Venn};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::columns::{Column, check_lengths};
use crate::error::{column_error, row_error, value_error};

pub(crate) fn add_to(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<PyVenn>()?;
    module.add_function(wrap_pyfunction!(set_counts, module)?)
}

type Figures = [i64; 3];

fn figures(count: SetCount) -> Figures {
    [count.estimate, count.lower, count.upper]
}

#[pyclass(name = "Venn", module = "ell_sketch._native", frozen)]
struct PyVenn(Venn);

fn fit<'a>(
    names: &[String],
    stored: impl Iterator<Item = &'a [u8]>,
) -> Result<Venn, ell_core::Error> {
    let sketches = stored
        .map(Sketch::from_bytes)
        .collect::<Result<Vec<_>, _>>()?;
    Venn::named(names.iter().zip(&sketches))
}

#[pymethods]
impl PyVenn {
    #[new]
    fn new(py: Python<'_>, names: Vec<String>, stored: Vec<PyBackedBytes>) -> PyResult<Self> {
        py.detach(|| fit(&names, stored.iter().map(|it| &**it)))
            .map(Self)
            .map_err(value_error)
    }

    fn count(&self, py: Python<'_>, expression: &str) -> PyResult<Figures> {
        py.detach(|| self.0.count(expression))
            .map(figures)
            .map_err(value_error)
    }

    fn funnel(&self, py: Python<'_>) -> Vec<Figures> {
        py.detach(|| self.0.funnel().into_iter().map(figures).collect())
    }

    fn frequency(&self, py: Python<'_>) -> Vec<Figures> {
        py.detach(|| self.0.frequency().into_iter().map(figures).collect())
    }
}

/// As SQL's `ell_set_count`, for columns that have names.
#[pyfunction]
fn set_counts(
    py: Python<'_>,
    expression: &str,
    names: Vec<String>,
    columns: Vec<Column>,
) -> PyResult<Vec<Option<Figures>>> {
    py.detach(|| {
        let rows = check_lengths(&columns)?;
        let columns = columns.iter().map(|it| SketchColumn::new(&it.whole()?));
        let columns = columns
            .collect::<Result<Vec<_>, _>>()
            .map_err(column_error)?;
        let count = |row| {
            let stored: Option<Vec<_>> = columns.iter().map(|it| it.bytes(row)).collect();
            let count =
                stored.map(|it| fit(&names, it.into_iter())?.count(expression).map(figures));
            count.transpose().map_err(|cause| row_error(row, cause))
        };
        (0..rows).map(count).collect()
    })
}
