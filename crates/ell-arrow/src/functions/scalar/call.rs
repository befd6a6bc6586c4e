use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{
    Array, ArrayRef, ArrowPrimitiveType, PrimitiveArray, StringViewArray, UInt32Array,
};
use arrow_cast::{CastOptions, cast, cast_with_options};
use arrow_schema::DataType;
use arrow_select::take::take;
use ell_core::{Overlap, SetCount, Sketch, Venn};

use super::structs::set_count_lists;
use crate::functions::argument::item_type;
use crate::{Error, SketchColumn};

/// The arguments of one call, on one batch. Each has all the rows, or one that stands for all.
pub(super) struct Call<'a> {
    pub(super) rows: usize,
    pub(super) arguments: &'a [ArrayRef],
}

/// An argument that holds sketches. A constant is kept once, not copied to every row.
pub(super) struct Sketches(SketchColumn);

impl Sketches {
    pub(super) fn bytes(&self, row: usize) -> Option<&[u8]> {
        self.0.bytes(if self.0.len() == 1 { 0 } else { row })
    }

    pub(super) fn get(&self, row: usize) -> Result<Option<Sketch>, ell_core::Error> {
        self.bytes(row).map(Sketch::from_bytes).transpose()
    }
}

/// An argument that holds text, as [`Sketches`] holds sketches.
pub(super) struct Texts(StringViewArray);

impl Texts {
    pub(super) fn get(&self, row: usize) -> Option<&str> {
        let row = if self.0.len() == 1 { 0 } else { row };
        self.0.is_valid(row).then(|| self.0.value(row))
    }
}

/// The sketches of one row, for a [`Venn`]. `None` if any is NULL.
pub(super) fn read_sets<'a>(
    stored: impl ExactSizeIterator<Item = Option<&'a [u8]>>,
) -> Result<Option<Vec<Sketch>>, ell_core::Error> {
    if stored.len() > Venn::MAX_SETS {
        return Err(ell_core::Error::TooManySets(stored.len()));
    }
    let stored: Option<Vec<_>> = stored.collect();
    (stored.map(|all| all.into_iter().map(Sketch::from_bytes).collect())).transpose()
}

impl Call<'_> {
    pub(super) fn values(&self, position: usize) -> Result<ArrayRef, Error> {
        Ok(match &self.arguments[position] {
            column if column.len() == self.rows => Arc::clone(column),
            constant => take(constant, &UInt32Array::from_value(0, self.rows), None)?,
        })
    }

    pub(super) fn sketches(&self, position: usize) -> Result<Sketches, Error> {
        SketchColumn::new(&self.arguments[position]).map(Sketches)
    }

    /// The empty text in each row if the call leaves it out.
    pub(super) fn texts(&self, position: usize) -> Result<Texts, Error> {
        Ok(Texts(match self.arguments.get(position) {
            Some(texts) => cast(texts, &DataType::Utf8View)?.as_string_view().clone(),
            None => StringViewArray::from(vec![""]),
        }))
    }

    /// Each argument from this one on.
    pub(super) fn sketches_from(&self, position: usize) -> Result<Vec<Sketches>, Error> {
        (position..self.arguments.len())
            .map(|it| self.sketches(it))
            .collect()
    }

    /// A numeric argument, or `default` in each row if the call leaves it out.
    pub(super) fn numbers<T: ArrowPrimitiveType>(
        &self,
        position: usize,
        default: T::Native,
    ) -> Result<PrimitiveArray<T>, Error> {
        if position >= self.arguments.len() {
            return Ok(PrimitiveArray::from_value(default, self.rows));
        }
        let strict = CastOptions {
            safe: false,
            ..CastOptions::default()
        };
        let numbers = cast_with_options(&self.values(position)?, &T::DATA_TYPE, &strict)?;
        Ok(numbers.as_primitive().clone())
    }

    /// Collects a result for each row.
    pub(super) fn each_row<T, C: FromIterator<T>>(
        &self,
        mut result: impl FnMut(usize) -> Result<T, ell_core::Error>,
    ) -> Result<C, Error> {
        (0..self.rows)
            .map(|row| result(row).map_err(|cause| Error::Sketch { row, cause }))
            .collect()
    }

    /// A list of counts for each row's sketches, which are the arguments or the one list.
    pub(super) fn each_venn(&self, of: fn(&Venn) -> Vec<SetCount>) -> Result<ArrayRef, Error> {
        let counts =
            |sketches: Option<Vec<Sketch>>| sketches.map(|it| Ok(of(&Venn::new(&it)?))).transpose();
        let rows: Vec<_> = if let Some(item) = item_type(self.arguments[0].data_type()) {
            let lists = cast(
                &self.values(0)?,
                &DataType::new_large_list(item.clone(), true),
            )?;
            let lists = lists.as_list::<i64>();
            let items = SketchColumn::new(lists.values())?;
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
    ) -> Result<C, Error> {
        let (a, b) = (self.sketches(0)?, self.sketches(1)?);
        self.each_row(|row| match (a.get(row)?, b.get(row)?) {
            (Some(a), Some(b)) => Ok(Some(of(&a.overlap(&b)?))),
            _ => Ok(None),
        })
    }
}
