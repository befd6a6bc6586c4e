//! Set expressions over the sketches of a row, the same in SQL and in Python.

use std::sync::Arc;

use arrow_array::ListArray;
use arrow_buffer::OffsetBuffer;
use arrow_schema::{DataType, Field, FieldRef};
use ell_core::{Error, SetCount, Sketch, Venn};

use crate::structs::SET_COUNT;

/// The sketches of one row, for a [`Venn`]. `None` if any is NULL.
pub fn read_sets<'a>(
    stored: impl ExactSizeIterator<Item = Option<&'a [u8]>>,
) -> Result<Option<Vec<Sketch>>, Error> {
    if stored.len() > Venn::MAX_SETS {
        return Err(Error::TooManySets(stored.len()));
    }
    let stored: Option<Vec<_>> = stored.collect();
    (stored.map(|all| all.into_iter().map(Sketch::from_bytes).collect())).transpose()
}

fn item() -> FieldRef {
    Arc::new(Field::new_list_field(
        DataType::Struct(SET_COUNT.fields()),
        true,
    ))
}

/// The type of [`set_count_lists`].
pub fn set_count_list_type() -> DataType {
    DataType::List(item())
}

/// A funnel or the frequencies in each row.
pub fn set_count_lists(rows: &[Option<Vec<SetCount>>]) -> ListArray {
    let counts = Vec::from_iter(
        rows.iter()
            .flatten()
            .flatten()
            .map(|it| Some(SET_COUNT.row(it))),
    );
    let offsets = OffsetBuffer::from_lengths(rows.iter().map(|it| it.as_ref().map_or(0, Vec::len)));
    let nulls = rows.iter().map(Option::is_some).collect();
    ListArray::new(
        item(),
        offsets,
        Arc::new(SET_COUNT.column(&counts)),
        Some(nulls),
    )
}
