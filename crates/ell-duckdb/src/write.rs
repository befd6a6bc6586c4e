//! Results into DuckDB's vectors.

use arrow_array::cast::AsArray;
use arrow_array::types::{Date32Type, Float64Type, Int64Type, UInt64Type};
use arrow_array::{Array, UInt32Array};
use arrow_buffer::NullBuffer;
use arrow_schema::DataType;
use arrow_select::take::take;
use libduckdb_sys as ffi;

use crate::types::UUID_FLIP;
use crate::{Failure, Result};

/// Writes an array's rows from `start` on. DuckDB wants the children of a NULL to be NULL too, so
/// `outer` has the NULLs of what holds the array.
///
/// # Safety
/// The vector must be flat, have room, and have the type that `Type::of_result` gives for the array's.
pub(crate) unsafe fn write(
    vector: ffi::duckdb_vector,
    start: usize,
    array: &dyn Array,
    outer: Option<&NullBuffer>,
) -> Result<()> {
    let nulls = NullBuffer::union(outer, array.logical_nulls().as_ref());
    let target = Target {
        vector,
        start,
        nulls: nulls.as_ref(),
    };
    // SAFETY: each arm writes the layout that DuckDB's manual gives for its type.
    unsafe {
        target.mark_nulls();
        match array.data_type() {
            DataType::Int64 => {
                target.fill(array.as_primitive::<Int64Type>().values().iter().copied())
            }
            DataType::UInt64 => {
                target.fill(array.as_primitive::<UInt64Type>().values().iter().copied())
            }
            DataType::Float64 => {
                target.fill(array.as_primitive::<Float64Type>().values().iter().copied())
            }
            DataType::Date32 => {
                target.fill(array.as_primitive::<Date32Type>().values().iter().copied())
            }
            DataType::FixedSizeBinary(16) => {
                let uuids = array.as_fixed_size_binary().value_data().as_chunks().0;
                target.fill(
                    uuids[..array.len()]
                        .iter()
                        .map(|it| i128::from_be_bytes(*it) ^ UUID_FLIP),
                );
            }
            DataType::Utf8 => target.strings(array.as_string::<i32>().iter()),
            DataType::LargeUtf8 => target.strings(array.as_string::<i64>().iter()),
            DataType::LargeBinary => target.strings(array.as_binary::<i64>().iter()),
            DataType::BinaryView => target.strings(array.as_binary_view().iter()),
            DataType::List(_) => {
                let (lists, used) = (
                    array.as_list::<i32>(),
                    ffi::duckdb_list_vector_get_size(vector),
                );
                let total = used + lists.values().len() as u64;
                if ffi::duckdb_list_vector_reserve(vector, total) != ffi::DuckDBSuccess
                    || ffi::duckdb_list_vector_set_size(vector, total) != ffi::DuckDBSuccess
                {
                    return Err(Failure("DuckDB has no room for the result".into()));
                }
                target.fill(
                    lists
                        .offsets()
                        .windows(2)
                        .map(|ends| ffi::duckdb_list_entry {
                            offset: used + ends[0] as u64,
                            length: (ends[1] - ends[0]) as u64,
                        }),
                );
                write(
                    ffi::duckdb_list_vector_get_child(vector),
                    used as usize,
                    lists.values(),
                    None,
                )?;
            }
            DataType::Struct(_) => {
                for (index, column) in (0..).zip(array.as_struct().columns()) {
                    write(
                        ffi::duckdb_struct_vector_get_child(vector, index),
                        start,
                        column,
                        target.nulls,
                    )?;
                }
            }
            DataType::Union(fields, _) => {
                let union = array.as_union();
                let tags = Target {
                    vector: ffi::duckdb_struct_vector_get_child(vector, 0),
                    ..target
                };
                tags.mark_nulls();
                let tag_of = |id: &i8| fields.iter().take_while(|it| it.0 != *id).count() as u8;
                tags.fill(union.type_ids().iter().map(tag_of));
                for (index, (id, _)) in (1..).zip(fields.iter()) {
                    let place =
                        |row| (union.type_id(row) == id).then(|| union.value_offset(row) as u32);
                    let member = take(
                        union.child(id),
                        &UInt32Array::from_iter((0..union.len()).map(place)),
                        None,
                    )?;
                    write(
                        ffi::duckdb_struct_vector_get_child(vector, index),
                        start,
                        &member,
                        target.nulls,
                    )?;
                }
            }
            other => unreachable!("no function was registered with a result of {other}"),
        }
    }
    Ok(())
}

/// Its methods need a flat vector with room for the rows, of a type that is stored as they write.
#[derive(Clone, Copy)]
struct Target<'a> {
    vector: ffi::duckdb_vector,
    start: usize,
    nulls: Option<&'a NullBuffer>,
}

impl Target<'_> {
    unsafe fn mark_nulls(self) {
        let Some(nulls) = self.nulls else { return };
        // SAFETY: the mask is there once it is writable, with a bit for each row.
        unsafe {
            ffi::duckdb_vector_ensure_validity_writable(self.vector);
            let mask = ffi::duckdb_vector_get_validity(self.vector);
            for (place, is_valid) in (self.start as u64..).zip(nulls) {
                ffi::duckdb_validity_set_row_validity(mask, place, is_valid);
            }
        }
    }

    unsafe fn fill<T>(self, values: impl Iterator<Item = T>) {
        // SAFETY: the vector has room for them.
        unsafe {
            let data = ffi::duckdb_vector_get_data(self.vector).cast::<T>();
            (self.start..)
                .zip(values)
                .for_each(|(place, it)| data.add(place).write_unaligned(it));
        }
    }

    unsafe fn strings(self, values: impl Iterator<Item = Option<impl AsRef<[u8]>>>) {
        for (place, value) in (self.start as u64..).zip(values) {
            let bytes = value.as_ref().map_or(&[][..], AsRef::as_ref);
            // SAFETY: the vector has this row, and DuckDB copies the bytes.
            unsafe {
                ffi::duckdb_vector_assign_string_element_len(
                    self.vector,
                    place,
                    bytes.as_ptr().cast(),
                    bytes.len() as u64,
                );
            }
        }
    }
}
