use std::sync::Arc;

use arrow::array::{Array, ArrayRef, ArrowPrimitiveType, AsArray, PrimitiveArray};
use arrow::compute::{CastOptions, cast, cast_with_options};
use arrow::datatypes::DataType;
use datafusion_common::Result;
use datafusion_expr::ColumnarValue;
use ell_arrow::SketchColumn;
use ell_arrow::internal::{read_sets, set_count_lists};
use ell_core::{Error, Overlap, SetCount, Sketch, Venn};

use crate::arguments::{column_failure, failure, item_type};

/// The arguments of one call, on one batch.
pub(super) struct Call {
    function: &'static str,
    rows: usize,
    arguments: Vec<ColumnarValue>,
}

/// An argument that holds sketches. A constant is kept once, not copied to every row.
pub(super) struct Sketches {
    column: SketchColumn,
    is_constant: bool,
}

impl Sketches {
    pub(super) fn bytes(&self, row: usize) -> Option<&[u8]> {
        self.column.bytes(if self.is_constant { 0 } else { row })
    }

    pub(super) fn get(&self, row: usize) -> Result<Option<Sketch>, Error> {
        self.bytes(row).map(Sketch::from_bytes).transpose()
    }
}

impl Call {
    pub(super) fn new(function: &'static str, rows: usize, arguments: Vec<ColumnarValue>) -> Self {
        Self {
            function,
            rows,
            arguments,
        }
    }

    pub(super) fn rows(&self) -> usize {
        self.rows
    }

    pub(super) fn values(&self, position: usize) -> Result<ArrayRef> {
        self.arguments[position].to_array(self.rows)
    }

    pub(super) fn sketches(&self, position: usize) -> Result<Sketches> {
        let (array, is_constant) = match &self.arguments[position] {
            ColumnarValue::Array(array) => (Arc::clone(array), false),
            ColumnarValue::Scalar(value) => (value.to_array()?, true),
        };
        let column =
            SketchColumn::new(&array).map_err(|error| column_failure(self.function, error))?;
        Ok(Sketches {
            column,
            is_constant,
        })
    }

    /// Each argument from this one on.
    pub(super) fn sketches_from(&self, position: usize) -> Result<Vec<Sketches>> {
        (position..self.arguments.len())
            .map(|it| self.sketches(it))
            .collect()
    }

    /// A numeric argument, or `default` in each row if the call leaves it out.
    pub(super) fn numbers<T: ArrowPrimitiveType>(
        &self,
        position: usize,
        default: T::Native,
    ) -> Result<PrimitiveArray<T>> {
        let Some(argument) = self.arguments.get(position) else {
            return Ok(PrimitiveArray::from_value(default, self.rows));
        };
        let strict = CastOptions {
            safe: false,
            ..CastOptions::default()
        };
        let numbers = cast_with_options(&argument.to_array(self.rows)?, &T::DATA_TYPE, &strict);
        Ok(numbers
            .map_err(|cause| failure(self.function, cause))?
            .as_primitive()
            .clone())
    }

    /// Collects a result for each row.
    pub(super) fn each_row<T, C: FromIterator<T>>(
        &self,
        result: impl FnMut(usize) -> Result<T, Error>,
    ) -> Result<C> {
        (0..self.rows)
            .map(result)
            .collect::<Result<C, _>>()
            .map_err(|cause| failure(self.function, cause))
    }

    /// A list of counts for each row's sketches, which are the arguments or the one list.
    pub(super) fn each_venn(&self, of: fn(&Venn) -> Vec<SetCount>) -> Result<ArrayRef> {
        let counts =
            |sketches: Option<Vec<Sketch>>| sketches.map(|it| Ok(of(&Venn::new(&it)?))).transpose();
        let rows: Vec<_> = if let Some(item) = item_type(&self.arguments[0].data_type()) {
            let lists = cast(
                &self.values(0)?,
                &DataType::new_large_list(item.clone(), true),
            )?;
            let lists = lists.as_list::<i64>();
            let items = SketchColumn::new(lists.values())
                .map_err(|it| column_failure(self.function, it))?;
            let places =
                |row: usize| lists.offsets()[row] as usize..lists.offsets()[row + 1] as usize;
            self.each_row(|row| match lists.is_valid(row) {
                true => counts(read_sets(places(row).map(|it| items.bytes(it)))?),
                false => Ok(None),
            })?
        } else {
            let sets = self.sketches_from(0)?;
            self.each_row(|row| counts(read_sets(sets.iter().map(|it| it.bytes(row)))?))?
        };
        Ok(Arc::new(set_count_lists(&rows)))
    }

    /// Collects something of the overlap of the first two arguments, or NULL if either is.
    pub(super) fn each_overlap<T, C: FromIterator<Option<T>>>(
        &self,
        of: impl Fn(&Overlap) -> T,
    ) -> Result<C> {
        let (a, b) = (self.sketches(0)?, self.sketches(1)?);
        self.each_row(|row| match (a.get(row)?, b.get(row)?) {
            (Some(a), Some(b)) => Ok(Some(of(&a.overlap(&b)?))),
            _ => Ok(None),
        })
    }
}
