//! Bounds, overlaps and counts of sets as struct columns.

use std::sync::Arc;

use arrow_array::{ArrayRef, Int64Array, ListArray, StructArray};
use arrow_buffer::OffsetBuffer;
use arrow_schema::{DataType, Field, FieldRef, Fields};
use ell_core::{Bounds, Overlap, SetCount};

/// A struct of `N` counts that describes a `T`.
pub(super) struct CountStruct<T, const N: usize> {
    names: [&'static str; N],
    counts: fn(&T) -> [i64; N],
}

/// `lower` and `upper`.
pub(super) const BOUNDS: CountStruct<Bounds, 2> = CountStruct {
    names: ["lower", "upper"],
    counts: |bounds| [bounds.lower, bounds.upper],
};

/// `estimate`, `lower` and `upper`.
pub(super) const SET_COUNT: CountStruct<SetCount, 3> = CountStruct {
    names: ["estimate", "lower", "upper"],
    counts: |count| [count.estimate, count.lower, count.upper],
};

/// The three parts of an overlap, and the bounds of each.
pub(super) const OVERLAP: CountStruct<Overlap, 9> = CountStruct {
    names: [
        "both",
        "only_a",
        "only_b",
        "both_lower",
        "both_upper",
        "only_a_lower",
        "only_a_upper",
        "only_b_lower",
        "only_b_upper",
    ],
    counts: |overlap| {
        let (both, a, b) = (
            overlap.both_bounds(),
            overlap.only_a_bounds(),
            overlap.only_b_bounds(),
        );
        [
            overlap.both(),
            overlap.only_a(),
            overlap.only_b(),
            both.lower,
            both.upper,
            a.lower,
            a.upper,
            b.lower,
            b.upper,
        ]
    },
};

impl<T, const N: usize> CountStruct<T, N> {
    /// The struct's fields.
    pub(super) fn fields(&self) -> Fields {
        let field = |name| Field::new(name, DataType::Int64, true);
        self.names.into_iter().map(field).collect()
    }

    /// One row, for [`column`](Self::column).
    pub(super) fn row(&self, value: &T) -> [i64; N] {
        (self.counts)(value)
    }

    /// Where the struct is NULL its fields are too, since reading a field ignores the struct.
    pub(super) fn column(&self, rows: &[Option<[i64; N]>]) -> StructArray {
        let column = |field: usize| -> ArrayRef {
            let counts = rows.iter().map(|row| row.map(|counts| counts[field]));
            Arc::new(counts.collect::<Int64Array>())
        };
        let nulls = rows.iter().map(Option::is_some).collect();
        StructArray::new(self.fields(), (0..N).map(column).collect(), Some(nulls))
    }
}

fn set_count_item() -> FieldRef {
    Arc::new(Field::new_list_field(
        DataType::Struct(SET_COUNT.fields()),
        true,
    ))
}

pub(super) fn set_count_list_type() -> DataType {
    DataType::List(set_count_item())
}

/// A funnel or the frequencies in each row.
pub(super) fn set_count_lists(rows: &[Option<Vec<SetCount>>]) -> ListArray {
    let counts = rows.iter().flatten().flatten();
    let counts = Vec::from_iter(counts.map(|it| Some(SET_COUNT.row(it))));
    let offsets = OffsetBuffer::from_lengths(rows.iter().map(|it| it.as_ref().map_or(0, Vec::len)));
    let nulls = rows.iter().map(Option::is_some).collect();
    ListArray::new(
        set_count_item(),
        offsets,
        Arc::new(SET_COUNT.column(&counts)),
        Some(nulls),
    )
}
