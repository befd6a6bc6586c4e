//! Arrays to the hashes of another system.

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, UInt64Array};
use arrow_cast::{CastOptions, cast_with_options};
use arrow_schema::{DataType, TimeUnit};
use ell_core::{HashKind, HllFormat, HllValue, Params};

use crate::{Error, SketchColumn};

/// NULL where the row is, and where that system skips the value.
pub(crate) fn hash_like(
    array: &dyn Array,
    format: HllFormat,
    params: Params,
) -> Result<UInt64Array, Error> {
    use DataType as D;
    let hasher = Hasher { format, params };
    let strict = CastOptions {
        safe: false,
        ..CastOptions::default()
    };
    let cast = |to: &DataType| cast_with_options(array, to, &strict);
    let refuse = |reason: &str| {
        Err(Error::InvalidCall(format!(
            "{format} has no hash for {}{reason}; cast it to what the other system was given",
            array.data_type()
        )))
    };
    let (system, is_fine) = (format.hash_kind(), |nanoseconds| nanoseconds % 1_000 != 0);
    match array.data_type() {
        D::Null => Ok(UInt64Array::new_null(array.len())),
        D::Dictionary(_, values) => hash_like(&cast(values)?, format, params),
        D::RunEndEncoded(_, values) => hash_like(&cast(values.data_type())?, format, params),
        D::Utf8 => hasher.each(array.as_string::<i32>(), HllValue::Text),
        D::LargeUtf8 => hasher.each(array.as_string::<i64>(), HllValue::Text),
        D::Utf8View => hasher.each(array.as_string_view(), HllValue::Text),
        D::FixedSizeBinary(16) => hasher.each(array.as_fixed_size_binary(), |bytes| {
            HllValue::Uuid(std::array::from_fn(|index| bytes[index]))
        }),
        binary if binary.is_binary() => {
            let column = SketchColumn::new(array)?;
            let rows = (0..column.len()).map(|row| column.bytes(row));
            hasher.each(rows, HllValue::Bytes)
        }
        D::UInt64 => hasher.each(array.as_primitive::<UInt64Type>(), HllValue::Unsigned),
        D::UInt8 | D::UInt16 | D::UInt32
            if !matches!(system, HashKind::Redis | HashKind::PostgreSql) =>
        {
            refuse(" that Java and C++ agree on")
        }
        whole if whole.is_integer() => hasher.each(
            cast(&D::Int64)?.as_primitive::<Int64Type>(),
            HllValue::Integer,
        ),
        D::Float32 | D::Float64 => hasher.each(
            cast(&D::Float64)?.as_primitive::<Float64Type>(),
            HllValue::Float,
        ),
        D::Boolean => hasher.each(array.as_boolean(), HllValue::Boolean),
        D::Date32 | D::Date64 => hasher.each(
            cast(&D::Date32)?.as_primitive::<Date32Type>(),
            HllValue::Date,
        ),
        D::Timestamp(TimeUnit::Nanosecond, _)
            if (array.as_primitive::<TimestampNanosecondType>().iter())
                .flatten()
                .any(is_fine) =>
        {
            refuse(" finer than microseconds")
        }
        D::Timestamp(_, zone) => hasher.each(
            cast(&D::Timestamp(TimeUnit::Microsecond, zone.clone()))?
                .as_primitive::<TimestampMicrosecondType>(),
            HllValue::Timestamp,
        ),
        _ => refuse(""),
    }
}

struct Hasher {
    format: HllFormat,
    params: Params,
}

impl Hasher {
    fn each<'a, T>(
        &self,
        rows: impl IntoIterator<Item = Option<T>>,
        value_of: impl Fn(T) -> HllValue<'a>,
    ) -> Result<UInt64Array, Error> {
        let hash = |(row, value): (usize, Option<T>)| {
            let hash = value.map_or(Ok(None), |it| self.format.hash(value_of(it), self.params));
            hash.map_err(|cause| Error::Sketch { row, cause })
        };
        rows.into_iter().enumerate().map(hash).collect()
    }
}
