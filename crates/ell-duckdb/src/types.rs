//! DuckDB's logical types.

use std::ffi::{CString, c_char};

use arrow_schema::{DataType, FieldRef};
use ell_arrow::functions::Argument;
use libduckdb_sys as ffi;

use crate::{Failure, Result, c_text};

/// The ids, under names that can be read.
pub(crate) mod id {
    pub(crate) use libduckdb_sys::{
        DUCKDB_TYPE_DUCKDB_TYPE_ANY as ANY, DUCKDB_TYPE_DUCKDB_TYPE_ARRAY as ARRAY,
        DUCKDB_TYPE_DUCKDB_TYPE_BIGINT as BIGINT, DUCKDB_TYPE_DUCKDB_TYPE_BIGNUM as BIGNUM,
        DUCKDB_TYPE_DUCKDB_TYPE_BIT as BIT, DUCKDB_TYPE_DUCKDB_TYPE_BLOB as BLOB,
        DUCKDB_TYPE_DUCKDB_TYPE_BOOLEAN as BOOLEAN, DUCKDB_TYPE_DUCKDB_TYPE_DATE as DATE,
        DUCKDB_TYPE_DUCKDB_TYPE_DECIMAL as DECIMAL, DUCKDB_TYPE_DUCKDB_TYPE_DOUBLE as DOUBLE,
        DUCKDB_TYPE_DUCKDB_TYPE_ENUM as ENUM, DUCKDB_TYPE_DUCKDB_TYPE_FLOAT as FLOAT,
        DUCKDB_TYPE_DUCKDB_TYPE_GEOMETRY as GEOMETRY, DUCKDB_TYPE_DUCKDB_TYPE_HUGEINT as HUGEINT,
        DUCKDB_TYPE_DUCKDB_TYPE_INTEGER as INTEGER, DUCKDB_TYPE_DUCKDB_TYPE_INTERVAL as INTERVAL,
        DUCKDB_TYPE_DUCKDB_TYPE_LIST as LIST, DUCKDB_TYPE_DUCKDB_TYPE_MAP as MAP,
        DUCKDB_TYPE_DUCKDB_TYPE_SMALLINT as SMALLINT, DUCKDB_TYPE_DUCKDB_TYPE_SQLNULL as SQLNULL,
        DUCKDB_TYPE_DUCKDB_TYPE_STRUCT as STRUCT, DUCKDB_TYPE_DUCKDB_TYPE_TIME as TIME,
        DUCKDB_TYPE_DUCKDB_TYPE_TIME_NS as TIME_NS, DUCKDB_TYPE_DUCKDB_TYPE_TIME_TZ as TIME_TZ,
        DUCKDB_TYPE_DUCKDB_TYPE_TIMESTAMP as TIMESTAMP,
        DUCKDB_TYPE_DUCKDB_TYPE_TIMESTAMP_MS as TIMESTAMP_MS,
        DUCKDB_TYPE_DUCKDB_TYPE_TIMESTAMP_NS as TIMESTAMP_NS,
        DUCKDB_TYPE_DUCKDB_TYPE_TIMESTAMP_S as TIMESTAMP_S,
        DUCKDB_TYPE_DUCKDB_TYPE_TIMESTAMP_TZ as TIMESTAMP_TZ,
        DUCKDB_TYPE_DUCKDB_TYPE_TIMESTAMP_TZ_NS as TIMESTAMP_TZ_NS,
        DUCKDB_TYPE_DUCKDB_TYPE_TINYINT as TINYINT, DUCKDB_TYPE_DUCKDB_TYPE_UBIGINT as UBIGINT,
        DUCKDB_TYPE_DUCKDB_TYPE_UHUGEINT as UHUGEINT, DUCKDB_TYPE_DUCKDB_TYPE_UINTEGER as UINTEGER,
        DUCKDB_TYPE_DUCKDB_TYPE_UNION as UNION, DUCKDB_TYPE_DUCKDB_TYPE_USMALLINT as USMALLINT,
        DUCKDB_TYPE_DUCKDB_TYPE_UTINYINT as UTINYINT, DUCKDB_TYPE_DUCKDB_TYPE_UUID as UUID,
        DUCKDB_TYPE_DUCKDB_TYPE_VARCHAR as VARCHAR, DUCKDB_TYPE_DUCKDB_TYPE_VARIANT as VARIANT,
    };
}

/// A valid type, which this owns.
pub(crate) struct Type(pub(crate) ffi::duckdb_logical_type);

impl Drop for Type {
    fn drop(&mut self) {
        // SAFETY: this owns it.
        unsafe { ffi::duckdb_destroy_logical_type(&mut self.0) };
    }
}

type Compose = unsafe fn(
    *mut ffi::duckdb_logical_type,
    *mut *const c_char,
    ffi::idx_t,
) -> ffi::duckdb_logical_type;

impl Type {
    fn plain(id: ffi::duckdb_type) -> Self {
        // SAFETY: any id gives a type.
        Self(unsafe { ffi::duckdb_create_logical_type(id) })
    }

    /// DuckDB casts an argument to this, so those whose own type matters take any.
    pub(crate) fn of_argument(argument: Argument) -> Self {
        Self::plain(match argument {
            Argument::Sketch => id::BLOB,
            Argument::SetExpression | Argument::HllFormat | Argument::Text => id::VARCHAR,
            Argument::Integer => id::BIGINT,
            Argument::Number => id::DOUBLE,
            _ => id::ANY,
        })
    }

    /// For the types that [`crate::write`] writes.
    pub(crate) fn of_result(data_type: &DataType) -> Result<Self> {
        Ok(Self::plain(match data_type {
            DataType::Int64 => id::BIGINT,
            DataType::UInt64 => id::UBIGINT,
            DataType::Float64 => id::DOUBLE,
            DataType::Date32 => id::DATE,
            DataType::FixedSizeBinary(16) => id::UUID,
            DataType::Utf8 | DataType::LargeUtf8 => id::VARCHAR,
            DataType::LargeBinary | DataType::BinaryView => id::BLOB,
            DataType::List(item) => {
                let item = Self::of_result(item.data_type())?;
                // SAFETY: DuckDB copies the item's type.
                return Ok(Self(unsafe { ffi::duckdb_create_list_type(item.0) }));
            }
            DataType::Struct(fields) => {
                return Self::composed(fields.iter(), ffi::duckdb_create_struct_type);
            }
            DataType::Union(fields, _) => {
                return Self::composed(fields.iter().map(|it| it.1), ffi::duckdb_create_union_type);
            }
            other => {
                return Err(Failure(format!(
                    "DuckDB cannot be given a result of type {other}"
                )));
            }
        }))
    }

    fn composed<'a>(fields: impl Iterator<Item = &'a FieldRef>, compose: Compose) -> Result<Self> {
        let member = |it: &FieldRef| Ok((Self::of_result(it.data_type())?, c_text(it.name())));
        let members: Vec<(Self, CString)> = fields.map(member).collect::<Result<_>>()?;
        let (mut types, mut names): (Vec<_>, Vec<_>) =
            members.iter().map(|it| (it.0.0, it.1.as_ptr())).unzip();
        // SAFETY: both lists have this length, and DuckDB copies what they point to.
        Ok(Self(unsafe {
            compose(types.as_mut_ptr(), names.as_mut_ptr(), members.len() as u64)
        }))
    }
}

/// DuckDB keeps a UUID as a signed number, with the top bit flipped so that it sorts as its bytes do.
pub(crate) const UUID_FLIP: i128 = i128::MIN;
