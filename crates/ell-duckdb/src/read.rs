//! DuckDB's vectors as Arrow arrays that hash as `docs/format.md` says.
//!
//! Only rows that hold a value are touched, since the others may hold dangling pointers.

use std::collections::HashMap;
use std::sync::Arc;

use arrow_array::types::*;
use arrow_array::{
    ArrayRef, ArrowPrimitiveType, FixedSizeBinaryArray, GenericByteViewArray, LargeListArray,
    LargeStringArray, NullArray, PrimitiveArray, StructArray, UnionArray,
};
use arrow_buffer::{Buffer, IntervalMonthDayNano, NullBuffer, OffsetBuffer, i256};
use arrow_schema::{DataType, Field, FieldRef};
use libduckdb_sys as ffi;

use crate::types::{Type, UUID_FLIP, id};
use crate::{Failure, Result};

/// Reading and hashing recurse, on a stack that is DuckDB's.
const MAX_DEPTH: usize = 100;
const INLINE_BYTES: u32 = 12;

/// # Safety
/// The chunk must be one that DuckDB has passed to a function, which it flattens first.
pub(crate) unsafe fn read_chunk(chunk: ffi::duckdb_data_chunk) -> Result<Vec<ArrayRef>> {
    // SAFETY: each of the chunk's vectors is flat, and has its number of rows.
    unsafe {
        let rows = Rows::First(ffi::duckdb_data_chunk_get_size(chunk) as usize);
        (0..ffi::duckdb_data_chunk_get_column_count(chunk))
            .map(|it| Column::new(ffi::duckdb_data_chunk_get_vector(chunk, it), &rows, 0).read())
            .collect()
    }
}

/// Which of a vector's rows become those of an array.
#[derive(Clone)]
enum Rows {
    First(usize),
    /// `None` is NULL.
    Chosen(Vec<Option<usize>>),
}

impl Rows {
    fn len(&self) -> usize {
        match self {
            Self::First(count) => *count,
            Self::Chosen(places) => places.len(),
        }
    }

    fn places(&self) -> impl Iterator<Item = Option<usize>> {
        (0..self.len()).map(move |row| match self {
            Self::First(_) => Some(row),
            Self::Chosen(places) => places[row],
        })
    }
}

/// A flat vector that is alive, and rows of it that exist and are not NULL.
struct Column {
    vector: ffi::duckdb_vector,
    own_type: Type,
    rows: Rows,
    depth: usize,
}

impl Column {
    /// # Safety
    /// The vector must be flat, have these rows, and outlive the result.
    unsafe fn new(vector: ffi::duckdb_vector, rows: &Rows, depth: usize) -> Self {
        // SAFETY: the caller's promise.
        let (validity, own_type) = unsafe {
            (
                ffi::duckdb_vector_get_validity(vector),
                Type(ffi::duckdb_vector_get_column_type(vector)),
            )
        };
        // SAFETY: a mask has a bit for each row.
        let is_valid =
            |&place: &usize| unsafe { *validity.add(place / 64) } >> (place % 64) & 1 == 1;
        let rows = match validity.is_null() {
            true => rows.clone(),
            false => Rows::Chosen(rows.places().map(|it| it.filter(is_valid)).collect()),
        };
        Self {
            vector,
            own_type,
            rows,
            depth,
        }
    }

    fn nulls(&self) -> Option<NullBuffer> {
        match &self.rows {
            Rows::First(_) => None,
            Rows::Chosen(places) => Some(places.iter().map(Option::is_some).collect()),
        }
    }

    /// NULL gives the default.
    ///
    /// # Safety
    /// `S` must be how the vector's type is stored.
    unsafe fn map<S, T: Default>(&self, mut convert: impl FnMut(S) -> T) -> Vec<T> {
        // SAFETY: the vector is alive.
        let data = unsafe { ffi::duckdb_vector_get_data(self.vector) }.cast::<S>();
        // SAFETY: the row exists, and holds an `S`.
        let mut at = |place| convert(unsafe { data.add(place).read_unaligned() });
        match &self.rows {
            Rows::First(count) => (0..*count).map(at).collect(),
            Rows::Chosen(places) => places
                .iter()
                .map(|it| it.map(&mut at).unwrap_or_default())
                .collect(),
        }
    }

    fn array<T: ArrowPrimitiveType>(&self, values: Vec<T::Native>) -> PrimitiveArray<T> {
        PrimitiveArray::new(values.into(), self.nulls())
    }

    /// # Safety
    /// The vector's type must be stored as `T` is.
    unsafe fn same<T: ArrowPrimitiveType>(&self) -> ArrayRef {
        // SAFETY: the caller's promise.
        Arc::new(self.array::<T>(unsafe { self.map(|it| it) }))
    }

    /// # Safety
    /// The vector's type must be stored as this one, which is an integer's.
    unsafe fn integers(&self, stored_as: ffi::duckdb_type) -> Vec<i128> {
        // SAFETY: each arm reads the width that it names.
        unsafe {
            match stored_as {
                id::UTINYINT => self.map::<u8, _>(i128::from),
                id::USMALLINT => self.map::<u16, _>(i128::from),
                id::UINTEGER => self.map::<u32, _>(i128::from),
                id::SMALLINT => self.map::<i16, _>(i128::from),
                id::INTEGER => self.map::<i32, _>(i128::from),
                id::BIGINT => self.map::<i64, _>(i128::from),
                _ => self.map(|it: i128| it),
            }
        }
    }

    fn decimals(&self, values: Vec<i128>, scale: u8) -> ArrayRef {
        Arc::new(
            self.array::<Decimal128Type>(values)
                .with_data_type(DataType::Decimal128(38, scale as i8)),
        )
    }

    fn read(&self) -> Result<ArrayRef> {
        if self.depth > MAX_DEPTH {
            return Err(Failure(format!(
                "the type is nested more than {MAX_DEPTH} deep"
            )));
        }
        let (own, refuse) = (self.own_type.0, |name| {
            Err(Failure(format!(
                "values of type {name} have no hash; cast them, for example to VARCHAR"
            )))
        });
        // SAFETY: each arm reads the layout that DuckDB's manual gives for its type.
        unsafe {
            Ok(match ffi::duckdb_get_type_id(own) {
                id::SQLNULL => Arc::new(NullArray::new(self.rows.len())),
                id::BOOLEAN | id::UTINYINT => self.same::<UInt8Type>(),
                id::USMALLINT => self.same::<UInt16Type>(),
                id::UINTEGER => self.same::<UInt32Type>(),
                id::UBIGINT => self.same::<UInt64Type>(),
                id::TINYINT => self.same::<Int8Type>(),
                id::SMALLINT => self.same::<Int16Type>(),
                id::INTEGER => self.same::<Int32Type>(),
                id::BIGINT => self.same::<Int64Type>(),
                id::FLOAT => self.same::<Float32Type>(),
                id::DOUBLE => self.same::<Float64Type>(),
                id::HUGEINT => self.decimals(self.integers(id::HUGEINT), 0),
                id::UHUGEINT => {
                    let wide = self.array::<Decimal256Type>(self.map(|it| i256::from_parts(it, 0)));
                    Arc::new(wide.with_data_type(DataType::Decimal256(39, 0)))
                }
                id::DECIMAL => self.decimals(
                    self.integers(ffi::duckdb_decimal_internal_type(own)),
                    ffi::duckdb_decimal_scale(own),
                ),

                id::DATE => self.same::<Date32Type>(),
                id::TIME => self.same::<Time64MicrosecondType>(),
                id::TIME_NS => self.same::<Time64NanosecondType>(),
                id::TIMESTAMP_S => self.same::<TimestampSecondType>(),
                id::TIMESTAMP_MS => self.same::<TimestampMillisecondType>(),
                id::TIMESTAMP | id::TIMESTAMP_TZ => self.same::<TimestampMicrosecondType>(),
                id::TIMESTAMP_NS | id::TIMESTAMP_TZ_NS => self.same::<TimestampNanosecondType>(),
                id::INTERVAL => Arc::new(self.array::<IntervalMonthDayNanoType>(self.map(
                    |it: ffi::duckdb_interval| {
                        IntervalMonthDayNano::new(it.months, it.days, it.micros.wrapping_mul(1_000))
                    },
                ))),

                id::VARCHAR => self.strings::<StringViewType>()?,
                id::BLOB => self.strings::<BinaryViewType>()?,
                id::UUID => {
                    let bytes = self
                        .map(|it: i128| (it ^ UUID_FLIP).to_be_bytes())
                        .into_flattened();
                    Arc::new(FixedSizeBinaryArray::try_new(
                        16,
                        bytes.into(),
                        self.nulls(),
                    )?)
                }
                id::ENUM => self.labels(),

                id::LIST | id::MAP => self.lists(
                    self.map(|it: ffi::duckdb_list_entry| (it.offset as usize, it.length as usize)),
                    ffi::duckdb_list_vector_get_child(self.vector),
                )?,
                id::ARRAY => {
                    let size = ffi::duckdb_array_type_array_size(own) as usize;
                    let runs = self
                        .rows
                        .places()
                        .map(|it| it.map_or((0, 0), |it| (it * size, size)));
                    self.lists(
                        runs.collect(),
                        ffi::duckdb_array_vector_get_child(self.vector),
                    )?
                }
                id::STRUCT => self.structs()?,
                id::UNION => self.unions()?,

                id::BIGNUM => return refuse("BIGNUM"),
                id::BIT => return refuse("BIT"),
                id::GEOMETRY => return refuse("GEOMETRY"),
                id::TIME_TZ => return refuse("TIME WITH TIME ZONE"),
                id::VARIANT => return refuse("VARIANT"),
                newer => return refuse(&format!("number {newer}")),
            })
        }
    }

    /// # Safety
    /// The type must be `BLOB`, or `VARCHAR`, which DuckDB keeps valid as UTF-8.
    unsafe fn strings<T: ByteViewType>(&self) -> Result<ArrayRef> {
        // A short one has Arrow's layout already. A long one ends in a pointer, not an offset.
        let mut long = Vec::new();
        let view_of = |string: u128| match string as u32 {
            0..=INLINE_BYTES => string,
            length => {
                let (offset, start) = (long.len() as u32, (string >> 64) as usize as *const u8);
                // SAFETY: the vector owns so many bytes there.
                long.extend_from_slice(unsafe {
                    std::slice::from_raw_parts(start, length as usize)
                });
                u128::from(string as u64) | u128::from(offset) << 96
            }
        };
        // SAFETY: a string takes 16 bytes.
        let views = unsafe { self.map(view_of) };
        if u32::try_from(long.len()).is_err() {
            return Err(Failure(
                "one batch of rows has more than 4 GiB of strings".into(),
            ));
        }
        // SAFETY: each view is inline, or lies in the one buffer.
        Ok(Arc::new(unsafe {
            GenericByteViewArray::<T>::new_unchecked(
                views.into(),
                vec![Buffer::from_vec(long)],
                self.nulls(),
            )
        }))
    }

    /// # Safety
    /// The type must be an `ENUM`.
    unsafe fn labels(&self) -> ArrayRef {
        let (own, mut labels) = (self.own_type.0, HashMap::new());
        // SAFETY: an enum is stored as that type.
        let codes = unsafe { self.integers(ffi::duckdb_enum_internal_type(own)) };
        let codes = Vec::from_iter(
            codes
                .into_iter()
                .zip(self.rows.places())
                .map(|(code, place)| place.and(Some(code as u64))),
        );
        for &code in codes.iter().flatten() {
            // SAFETY: the code is in the dictionary, and the text is ours to free.
            labels.entry(code).or_insert_with(|| unsafe {
                own_text(ffi::duckdb_enum_dictionary_value(own, code))
            });
        }
        Arc::new(LargeStringArray::from_iter(
            codes.iter().map(|it| it.map(|code| &labels[&code])),
        ))
    }

    /// # Safety
    /// Each run, of a start and a length, must lie in `items`, which is this vector's child.
    unsafe fn lists(
        &self,
        runs: Vec<(usize, usize)>,
        items: ffi::duckdb_vector,
    ) -> Result<ArrayRef> {
        let places = runs
            .iter()
            .flat_map(|&(start, length)| start..start + length)
            .map(Some);
        // SAFETY: the caller's promise. Flattening a vector flattens its children.
        let items =
            unsafe { Self::new(items, &Rows::Chosen(places.collect()), self.depth + 1) }.read()?;
        let offsets = OffsetBuffer::from_lengths(runs.iter().map(|it| it.1));
        Ok(Arc::new(LargeListArray::try_new(
            field("item", &items),
            offsets,
            items,
            self.nulls(),
        )?))
    }

    /// # Safety
    /// The type must be a `STRUCT` or a `UNION` with this child, and the rows some of this column's.
    unsafe fn child(&self, index: u64, rows: &Rows) -> Self {
        // SAFETY: a child has its parent's rows.
        unsafe {
            Self::new(
                ffi::duckdb_struct_vector_get_child(self.vector, index),
                rows,
                self.depth + 1,
            )
        }
    }

    /// # Safety
    /// The type must be a `STRUCT`.
    unsafe fn structs(&self) -> Result<ArrayRef> {
        let (own, mut fields, mut columns) = (self.own_type.0, Vec::new(), Vec::new());
        // SAFETY: it has so many children, and each name is ours to free.
        unsafe {
            for index in 0..ffi::duckdb_struct_type_child_count(own) {
                let column = self.child(index, &self.rows).read()?;
                // The result of `ell_id` is known by its field's name.
                fields.push(field(
                    &own_text(ffi::duckdb_struct_type_child_name(own, index)),
                    &column,
                ));
                columns.push(column);
            }
        }
        if matches!(&fields[..], [only] if only.name() == "ell.id" && !matches!(only.data_type(), DataType::Union(..)))
        {
            return Err(Failure(
                "this was a result of ell_id, but Parquet or a cast has changed its type; store the column itself, and call ell_id as it is counted".into(),
            ));
        }
        Ok(Arc::new(StructArray::try_new_with_length(
            fields.into(),
            columns,
            self.nulls(),
            self.rows.len(),
        )?))
    }

    /// # Safety
    /// The type must be a `UNION`.
    unsafe fn unions(&self) -> Result<ArrayRef> {
        // SAFETY: a union is stored as a struct of a one-byte tag and the members.
        let (tags, count) = unsafe {
            (
                self.child(0, &self.rows).map(|tag: u8| tag),
                ffi::duckdb_union_type_member_count(self.own_type.0),
            )
        };
        if count > i8::MAX as u64 {
            return Err(Failure(format!(
                "a UNION may have {} members, but this has {count}",
                i8::MAX
            )));
        }
        let member = |index: u64| {
            let places = self.rows.places().zip(&tags);
            let own = places.map(|(place, &tag)| place.filter(|_| u64::from(tag) == index));
            // SAFETY: the union has this member.
            unsafe { self.child(index + 1, &Rows::Chosen(own.collect())) }.read()
        };
        let members = (0..count).map(member).collect::<Result<Vec<_>>>()?;
        let fields = (0..)
            .zip(&members)
            .map(|(tag, it)| (tag, field("member", it)))
            .collect();
        let tags = tags.iter().map(|&it| it as i8).collect();
        Ok(Arc::new(UnionArray::try_new(fields, tags, None, members)?))
    }
}

fn field(name: &str, values: &ArrayRef) -> FieldRef {
    Arc::new(Field::new(name, values.data_type().clone(), true))
}

/// # Safety
/// It must be text that DuckDB has allocated for the caller.
unsafe fn own_text(text: *mut std::ffi::c_char) -> String {
    // SAFETY: the caller's promise.
    unsafe { ffi::DuckDbString::from_ptr(text) }
        .to_string_lossy()
        .into_owned()
}
