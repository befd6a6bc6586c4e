//! Set expressions, for `ell_sketch._sets`. Each call releases the GIL.

use ell_arrow::internal::{SET_COUNT, read_sets, set_count_lists};
use ell_core::{Error, SetCount, Sketch, Venn};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::columns::{Column, Output, numbered, output};
use crate::error::value_error;

pub(crate) fn add_to(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<PyVenn>()?;
    module.add_function(wrap_pyfunction!(set_counts, module)?)?;
    module.add_function(wrap_pyfunction!(count_lists, module)?)?;
    module.add_function(wrap_pyfunction!(count_lists_of_runs, module)?)
}

type Figures = [i64; 3];

#[pyclass(name = "Venn", module = "ell_sketch._native", frozen)]
struct PyVenn(Venn);

#[pymethods]
impl PyVenn {
    #[new]
    fn new(py: Python<'_>, names: Vec<String>, stored: Vec<PyBackedBytes>) -> PyResult<Self> {
        let fit = || {
            let sketches = read_sets(stored.iter().map(|it| Some(&**it)))?.unwrap_or_default();
            Venn::named(names.into_iter().zip(&sketches))
        };
        py.detach(fit).map(Self).map_err(value_error)
    }

    fn count(&self, py: Python<'_>, expression: &str) -> PyResult<Figures> {
        let count = py
            .detach(|| self.0.count(expression))
            .map_err(value_error)?;
        Ok(SET_COUNT.row(&count))
    }

    fn counts(&self, py: Python<'_>, is_funnel: bool) -> Vec<Figures> {
        py.detach(|| {
            list_of(&self.0, is_funnel)
                .iter()
                .map(|it| SET_COUNT.row(it))
                .collect()
        })
    }
}

fn list_of(venn: &Venn, is_funnel: bool) -> Vec<SetCount> {
    if is_funnel {
        venn.funnel()
    } else {
        venn.frequency()
    }
}

/// Something of each row's sketches, or `None` where any is NULL.
fn each_row<T>(
    columns: &[Column],
    of: impl Fn(&[Sketch]) -> Result<T, Error>,
) -> PyResult<Vec<Option<T>>> {
    columns
        .windows(2)
        .try_for_each(|pair| pair[0].check_as_long_as(&pair[1]))?;
    let mut rows = Vec::from_iter(columns.iter().map(Column::rows));
    numbered((0..columns.first().map_or(0, Column::len)).map(|_| {
        let stored = Vec::from_iter(rows.iter_mut().filter_map(Iterator::next));
        read_sets(stored.into_iter())?
            .as_deref()
            .map(&of)
            .transpose()
    }))
}

#[pyfunction]
fn set_counts(
    py: Python<'_>,
    expression: &str,
    names: Vec<String>,
    columns: Vec<Column>,
) -> Output {
    py.detach(|| {
        let count =
            |sketches: &[Sketch]| Venn::named(names.iter().zip(sketches))?.count(expression);
        output(SET_COUNT.column(&each_row(&columns, |it| Ok(SET_COUNT.row(&count(it)?)))?))
    })
}

#[pyfunction]
fn count_lists(py: Python<'_>, columns: Vec<Column>, is_funnel: bool) -> Output {
    py.detach(|| {
        output(set_count_lists(&each_row(&columns, |it| {
            Ok(list_of(&Venn::new(it)?, is_funnel))
        })?))
    })
}

/// For a column of lists, as their items and their lengths.
#[pyfunction]
fn count_lists_of_runs(
    py: Python<'_>,
    items: Column,
    lengths: Vec<Option<usize>>,
    is_funnel: bool,
) -> Output {
    py.detach(|| {
        let mut items = items.rows();
        let rows = numbered(lengths.iter().map(|&length| {
            let stored = length.map(|length| Vec::from_iter(items.by_ref().take(length)));
            let sketches = stored
                .map(|it| read_sets(it.into_iter()))
                .transpose()?
                .flatten();
            sketches
                .map(|it| Ok(list_of(&Venn::new(&it)?, is_funnel)))
                .transpose()
        }))?;
        output(set_count_lists(&rows))
    })
}
