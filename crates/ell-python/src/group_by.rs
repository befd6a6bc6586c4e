//! One thread's share of `ell_sketch.group_by`. Each call releases the GIL.

use std::collections::HashMap;
use std::sync::Arc;

use arrow_array::{Array, ArrayRef, Int64Array};
use arrow_data::ArrayData;
use arrow_pyarrow::PyArrowType;
use arrow_row::{RowConverter, SortField};
use arrow_schema::{DataType, SortOptions};
use ell_arrow::functions::{Accumulator, Aggregation, Groups};
use ell_arrow::{Error, SketchBuilder, id_array};
use ell_core::Sketch;
use pyo3::prelude::*;

use crate::columns::{aggregate, chunk_error, constants};
use crate::error::{column_error, value_error};
use crate::import::import_array;

/// Keys as bytes that sort as they do.
type Key = Box<[u8]>;

#[pyclass(module = "ell_sketch._native")]
pub(crate) struct Grouping {
    aggregation: Aggregation,
    counts_ids: bool,
    converter: RowConverter,
    numbers: HashMap<Key, usize, foldhash::fast::RandomState>,
    groups: Groups,
    /// Takes the place of the groups if there are no keys.
    total: Accumulator,
}

impl Grouping {
    fn add(&mut self, keys: &[ArrayRef], mut column: ArrayRef) -> Result<(), Error> {
        self.aggregation.refuse_sketches(&column)?;
        if self.counts_ids {
            column = id_array(&column)?;
        }
        if keys.is_empty() {
            self.numbers.insert(Key::default(), 0);
            return self.total.update(&column);
        }
        let rows = self.converter.convert_columns(keys)?;
        let groups = Vec::from_iter(rows.iter().map(|row| match self.numbers.get(row.data()) {
            Some(&number) => number,
            None => {
                self.numbers.insert(row.data().into(), self.numbers.len());
                self.numbers.len() - 1
            }
        }));
        self.groups
            .update(&column, &groups, None, self.numbers.len())
    }

    fn drain(&mut self) -> impl Iterator<Item = (Key, Option<Sketch>)> {
        let mut keys = vec![Key::default(); self.numbers.len()];
        std::mem::take(&mut self.numbers)
            .into_iter()
            .for_each(|(key, number)| keys[number] = key);
        keys.into_iter().zip(
            self.groups
                .take(usize::MAX)
                .chain([self.total.state().cloned()]),
        )
    }
}

#[pymethods]
impl Grouping {
    #[new]
    fn new(
        function: &str,
        numbers: Vec<i64>,
        key_types: Vec<PyArrowType<DataType>>,
        counts_ids: bool,
    ) -> PyResult<Self> {
        let aggregation = aggregate(function)
            .and_then(|it| it.bind(&constants(None, numbers)))
            .map_err(value_error)?;
        let order = SortOptions {
            descending: false,
            nulls_first: false,
        };
        let fields = key_types
            .into_iter()
            .map(|it| SortField::new_with_options(it.0, order));
        Ok(Self {
            aggregation,
            counts_ids,
            converter: RowConverter::new(fields.collect()).map_err(value_error)?,
            numbers: HashMap::default(),
            groups: Groups::new(aggregation),
            total: Accumulator::new(aggregation),
        })
    }

    /// `start` is the number of the first row, for an error.
    fn update(
        &mut self,
        py: Python<'_>,
        keys: Vec<Bound<'_, PyAny>>,
        column: Bound<'_, PyAny>,
        start: usize,
    ) -> PyResult<()> {
        let keys = keys
            .iter()
            .map(import_array)
            .collect::<PyResult<Vec<_>>>()?;
        let column = import_array(&column)?;
        py.detach(|| self.add(&keys, column))
            .map_err(|error| chunk_error(start, error))
    }

    /// The keys, estimates and sketches of all the shares together, in order of key. It empties them.
    fn finish(
        &mut self,
        py: Python<'_>,
        mut others: Vec<PyRefMut<'_, Self>>,
        keeps_sketches: bool,
    ) -> PyResult<Vec<PyArrowType<ArrayData>>> {
        let others = Vec::from_iter(others.iter_mut().map(|it| &mut **it));
        py.detach(|| {
            let mut states = Vec::from_iter(self.drain());
            others.into_iter().for_each(|it| states.extend(it.drain()));
            states.sort_unstable_by(|a, b| a.0.cmp(&b.0));
            let (mut keys, mut counts, mut sketches) =
                (Vec::new(), Vec::new(), SketchBuilder::new());
            let mut states = states.into_iter().peekable();
            while let Some((key, mut union)) = states.next() {
                while let Some((_, more)) = states.next_if(|it| it.0 == key) {
                    Aggregation::merge_states(&mut union, &more).map_err(value_error)?;
                }
                let union = union.unwrap_or_else(|| self.aggregation.empty_sketch());
                keys.push(key);
                counts.push(union.estimate());
                if keeps_sketches {
                    sketches.append(&union);
                }
            }
            let parser = self.converter.parser();
            let keys = self
                .converter
                .convert_rows(keys.iter().map(|it| parser.parse(it)));
            let mut columns = keys.map_err(|it| column_error(it.into()))?;
            columns.push(Arc::new(Int64Array::from(counts)));
            if keeps_sketches {
                columns.push(Arc::new(sketches.finish()));
            }
            Ok(columns.iter().map(|it| PyArrowType(it.to_data())).collect())
        })
    }
}
