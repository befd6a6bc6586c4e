//! One column of decoded rows, whichever format it came from.

use std::borrow::Cow;

use arrow::array::{Array, ArrayRef, AsArray, UInt32Array};
use arrow::compute::take;
use arrow::datatypes::DataType;
use arrow::error::ArrowError;

use super::text::{CellForm, Span};
use crate::schema::conform;

pub(crate) enum Column<'a> {
    Text(Texts<'a>),
    Array(ArrayRef),
}

/// Cells of text.
pub(crate) struct Texts<'a> {
    pub bytes: &'a [u8],
    pub spans: Cow<'a, [Span]>,
}

impl Texts<'_> {
    /// Each cell's text, or `None` for NULL.
    pub(crate) fn iter(&self) -> impl Iterator<Item = Option<&[u8]>> {
        let text = |span: &Span| (span.kind != CellForm::Null).then(|| span.of(self.bytes));
        self.spans.iter().map(text)
    }

    pub(crate) fn strings(&self) -> impl Iterator<Item = Option<Cow<'_, str>>> {
        self.iter().map(|cell| cell.map(String::from_utf8_lossy))
    }
}

impl Column<'_> {
    /// The same column, with NULL in the rows whose flag is false.
    pub(crate) fn masked(mut self, keep: &[bool]) -> Result<Self, ArrowError> {
        match &mut self {
            Self::Text(texts) => {
                let dropped = texts
                    .spans
                    .to_mut()
                    .iter_mut()
                    .zip(keep)
                    .filter(|it| !*it.1);
                dropped.for_each(|(span, _)| *span = Span::NULL);
            }
            Self::Array(array) => {
                let rows = (0..).zip(keep).map(|(row, keep)| keep.then_some(row));
                *array = take(array, &UInt32Array::from_iter(rows), None)?;
            }
        }
        Ok(self)
    }

    /// Calls `read` with the column as text, to which an array is cast.
    pub(crate) fn with_texts<T>(&self, read: impl FnOnce(&Texts) -> T) -> Result<T, ArrowError> {
        let array = match self {
            Self::Text(texts) => return Ok(read(texts)),
            Self::Array(array) => conform(array, &DataType::Utf8)?,
        };
        let strings = array.as_string::<i32>();
        let offsets = strings.value_offsets();
        let span = |row: usize| match strings.is_valid(row) {
            true => Span::new(
                offsets[row] as usize..offsets[row + 1] as usize,
                CellForm::Text,
            ),
            false => Span::NULL,
        };
        Ok(read(&Texts {
            bytes: strings.value_data(),
            spans: (0..strings.len()).map(span).collect(),
        }))
    }
}
