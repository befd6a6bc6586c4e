//! Types with no children.

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, GenericByteArray, GenericByteViewArray};
use arrow_schema::{DataType, IntervalUnit, TimeUnit};
use ell_core::hash;
use ell_core::internal::{hash_spans, hash_views};

use super::{BLOCK_ROWS, FEW_ROWS, unsupported};
use crate::Error;

const MICROSECOND: i64 = 1_000;
const MILLISECOND: i64 = 1_000_000;
const SECOND: i64 = 1_000_000_000;
const DAY: i64 = 86_400 * SECOND;

/// Fills `hashes`, of at most [`BLOCK_ROWS`], from row `start` on. Those of NULL rows are arbitrary.
pub(super) fn hash_rows(array: &dyn Array, start: usize, hashes: &mut [u64]) -> Result<(), Error> {
    use DataType as D;
    use TimeUnit::{Microsecond, Millisecond, Nanosecond, Second};

    let rows = Rows {
        array,
        start,
        hashes,
    };
    match array.data_type() {
        D::Null => {}
        D::Boolean => rows.booleans(),

        D::Int8 => rows.scaled::<Int8Type>(1),
        D::Int16 => rows.scaled::<Int16Type>(1),
        D::Int32 => rows.scaled::<Int32Type>(1),
        D::Int64 => rows.whole::<Int64Type>(),
        D::UInt8 => rows.scaled::<UInt8Type>(1),
        D::UInt16 => rows.scaled::<UInt16Type>(1),
        D::UInt32 => rows.scaled::<UInt32Type>(1),
        D::UInt64 => rows.whole::<UInt64Type>(),

        D::Float16 => rows.each::<Float16Type>(|value| hash::float(value.into())),
        D::Float32 => rows.each::<Float32Type>(|value| hash::float(value.into())),
        D::Float64 => rows.each::<Float64Type>(hash::float),

        &D::Decimal32(_, scale) => {
            rows.each::<Decimal32Type>(|value| hash::decimal(value.into(), scale))
        }
        &D::Decimal64(_, scale) => {
            rows.each::<Decimal64Type>(|value| hash::decimal(value.into(), scale))
        }
        &D::Decimal128(_, scale) => {
            rows.each::<Decimal128Type>(|value| hash::decimal(value, scale))
        }
        &D::Decimal256(_, scale) => rows.each::<Decimal256Type>(|value| match value.to_i128() {
            Some(narrow) => hash::decimal(narrow, scale),
            None => hash::long_decimal(&value.to_string(), scale.into()).unwrap_or_default(),
        }),

        D::Date32 => rows.scaled::<Date32Type>(DAY),
        D::Date64 => rows.scaled::<Date64Type>(MILLISECOND),
        D::Time32(Second) => rows.scaled::<Time32SecondType>(SECOND),
        D::Time32(Millisecond) => rows.scaled::<Time32MillisecondType>(MILLISECOND),
        D::Time64(Microsecond) => rows.scaled::<Time64MicrosecondType>(MICROSECOND),
        D::Time64(Nanosecond) => rows.whole::<Time64NanosecondType>(),
        D::Timestamp(Second, _) => rows.scaled::<TimestampSecondType>(SECOND),
        D::Timestamp(Millisecond, _) => rows.scaled::<TimestampMillisecondType>(MILLISECOND),
        D::Timestamp(Microsecond, _) => rows.scaled::<TimestampMicrosecondType>(MICROSECOND),
        D::Timestamp(Nanosecond, _) => rows.whole::<TimestampNanosecondType>(),
        D::Duration(Second) => rows.scaled::<DurationSecondType>(SECOND),
        D::Duration(Millisecond) => rows.scaled::<DurationMillisecondType>(MILLISECOND),
        D::Duration(Microsecond) => rows.scaled::<DurationMicrosecondType>(MICROSECOND),
        D::Duration(Nanosecond) => rows.whole::<DurationNanosecondType>(),

        D::Interval(IntervalUnit::YearMonth) => {
            rows.each::<IntervalYearMonthType>(|months| interval(months, 0, 0))
        }
        D::Interval(IntervalUnit::DayTime) => rows.each::<IntervalDayTimeType>(|value| {
            interval(0, value.days, i64::from(value.milliseconds) * MILLISECOND)
        }),
        D::Interval(IntervalUnit::MonthDayNano) => rows.each::<IntervalMonthDayNanoType>(|value| {
            interval(value.months, value.days, value.nanoseconds)
        }),

        D::Utf8 => rows.spans(array.as_string::<i32>()),
        D::LargeUtf8 => rows.spans(array.as_string::<i64>()),
        D::Binary => rows.spans(array.as_binary::<i32>()),
        D::LargeBinary => rows.spans(array.as_binary::<i64>()),
        D::Utf8View => rows.views(array.as_string_view()),
        D::BinaryView => rows.views(array.as_binary_view()),
        D::FixedSizeBinary(_) => rows.fixed_size_binary(),

        _ => return Err(unsupported(array)),
    }
    Ok(())
}

fn interval(months: i32, days: i32, nanoseconds: i64) -> u64 {
    hash::tuple(&[months.into(), days.into(), nanoseconds].map(hash::integer))
}

struct Rows<'a> {
    array: &'a dyn Array,
    start: usize,
    hashes: &'a mut [u64],
}

impl<'a> Rows<'a> {
    fn values<T: ArrowPrimitiveType>(&self) -> &'a [T::Native] {
        &self.array.as_primitive::<T>().values()[self.start..][..self.hashes.len()]
    }

    fn each<T: ArrowPrimitiveType>(self, hash_of: impl Fn(T::Native) -> u64) {
        let values = self.values::<T>();
        for (hash, &value) in self.hashes.iter_mut().zip(values) {
            *hash = hash_of(value);
        }
    }

    /// For types whose 64 bits are the canonical form already.
    fn whole<T: ArrowPrimitiveType>(self) {
        let values: &[i64] = self.array.as_primitive::<T>().values().inner().typed_data();
        hash::integers(&values[self.start..], self.hashes);
    }

    fn scaled<T: ArrowPrimitiveType<Native: Into<i64>>>(self, unit: i64) {
        let values = self.values::<T>();
        let widen = |value: T::Native| value.into().wrapping_mul(unit);
        if values.len() <= FEW_ROWS {
            return self.each::<T>(|value| hash::integer(widen(value)));
        }
        let mut wide = [0; BLOCK_ROWS];
        if unit == 1 {
            wide.iter_mut()
                .zip(values)
                .for_each(|(wide, &value)| *wide = value.into());
        } else {
            wide.iter_mut()
                .zip(values)
                .for_each(|(wide, &value)| *wide = widen(value));
        }
        hash::integers(&wide, self.hashes);
    }

    fn booleans(self) {
        let values = self.array.as_boolean().values();
        let of = [0, 1].map(hash::integer);
        for (row, hash) in (self.start..).zip(self.hashes) {
            *hash = of[usize::from(values.value(row))];
        }
    }

    fn spans<T: ByteArrayType<Offset: Into<i64>>>(self, array: &GenericByteArray<T>) {
        hash_spans(
            array.value_data(),
            &array.value_offsets()[self.start..],
            self.hashes,
        );
    }

    fn views<T: ByteViewType>(self, array: &GenericByteViewArray<T>) {
        let (views, _) = array.views().inner().as_chunks();
        hash_views(&views[self.start..], array.data_buffers(), self.hashes);
    }

    fn fixed_size_binary(self) {
        let array = self.array.as_fixed_size_binary();
        for (row, hash) in (self.start..).zip(self.hashes) {
            *hash = hash::bytes(array.value(row));
        }
    }
}
