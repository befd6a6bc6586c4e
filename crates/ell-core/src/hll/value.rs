//! Which bytes each system hashes for a value. This is the one table of the types that they take.

use super::{HllFormat, datasketches, postgresql, redis};
use crate::hash::ids::{IdForm, id_form};
use crate::{Error, HashKind, Params};

/// A value for [`Sketch::insert_like`](crate::Sketch::insert_like). No system hashes all of these.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum HllValue<'a> {
    /// Text.
    Text(&'a str),
    /// Binary data.
    Bytes(&'a [u8]),
    /// A signed integer of any width.
    Integer(i64),
    /// An unsigned integer that the other system held in 64 bits, or as text.
    Unsigned(u64),
    /// A float of either width.
    Float(f64),
    /// A boolean.
    Boolean(bool),
    /// A UUID, in the order written.
    Uuid([u8; 16]),
    /// Days since 1970.
    Date(i32),
    /// Microseconds since 1970.
    Timestamp(i64),
}

macro_rules! conversions {
    ($($type:ty => $variant:ident),+) => {$(
        impl<'a> From<$type> for HllValue<'a> {
            fn from(value: $type) -> Self {
                Self::$variant(value.into())
            }
        }
    )+};
}

conversions!(&'a str => Text, &'a [u8] => Bytes, i16 => Integer, i32 => Integer, i64 => Integer);
conversions!(u64 => Unsigned, f32 => Float, f64 => Float, bool => Boolean);

const DAYS_UNTIL_2000: i32 = 10_957;

impl HllFormat {
    /// The hash to insert into a sketch of this format with these parameters, or `None` for a value
    /// that the system skips. It is an error if the system cannot hash the value, or has several ways to.
    pub fn hash<'a>(
        self,
        value: impl Into<HllValue<'a>>,
        params: Params,
    ) -> Result<Option<u64>, Error> {
        let value = value.into();
        super::check_precision(self.hash_kind(), params.precision().into())?;
        match self.hash_kind() {
            HashKind::Redis => self.redis_hash(value).map(Some),
            HashKind::PostgreSql => self.postgresql_hash(value, params.precision()),
            _ => self.datasketches_hash(value),
        }
    }

    fn datasketches_hash(self, value: HllValue<'_>) -> Result<Option<u64>, Error> {
        let bits = match value {
            HllValue::Text(text) if self == Self::DataSketchesUtf16 => {
                let units = text.encode_utf16().flat_map(u16::to_le_bytes);
                return Ok(datasketches::hash(&Vec::from_iter(units)));
            }
            HllValue::Text(text) => return Ok(datasketches::hash(text.as_bytes())),
            HllValue::Bytes(bytes) => return Ok(datasketches::hash(bytes)),
            HllValue::Integer(number) => number as u64,
            HllValue::Unsigned(number) => number,
            HllValue::Float(number) if number.is_nan() => 0x7ff8_0000_0000_0000,
            // The sum turns −0.0 into 0.0.
            HllValue::Float(number) => (number + 0.0).to_bits(),
            _ => return Err(self.cannot_hash(value)),
        };
        Ok(datasketches::hash(&bits.to_le_bytes()))
    }

    fn redis_hash(self, value: HllValue<'_>) -> Result<u64, Error> {
        let mut digits = itoa::Buffer::new();
        Ok(redis::hash(match value {
            HllValue::Text(text) => text.as_bytes(),
            HllValue::Bytes(bytes) => bytes,
            HllValue::Integer(number) => digits.format(number).as_bytes(),
            HllValue::Unsigned(number) => digits.format(number).as_bytes(),
            _ => return Err(self.cannot_hash(value)),
        }))
    }

    fn postgresql_hash(self, value: HllValue<'_>, precision: u8) -> Result<Option<u64>, Error> {
        let hash = |bytes: &[u8]| Ok(postgresql::hash(bytes, precision));
        let refuse = |cause: String| Err(Error::UnsupportedHll(cause));
        let integer = |number: i128| {
            let bytes = match self {
                Self::PostgreSqlSmallint => 2,
                Self::PostgreSqlInteger => 4,
                Self::PostgreSqlBigint => 8,
                _ => {
                    return refuse(
                        "PostgreSQL hashes each width of integer differently, so write the one that it was given: \
                         postgresql:integer, postgresql:bigint or postgresql:smallint"
                            .into(),
                    );
                }
            };
            match number >> (8 * bytes - 1) {
                0 | -1 => hash(&number.to_le_bytes()[..bytes]),
                _ => refuse(format!("{number} is out of range for {self}")),
            }
        };
        match (self, value) {
            (Self::PostgreSqlUuid, HllValue::Uuid(bytes)) => hash(&bytes),
            (Self::PostgreSqlUuid, HllValue::Text(text)) => match id_form(text.as_bytes()) {
                IdForm::Uuid(bytes) => hash(&bytes),
                _ => refuse(format!("{text:?} is not a UUID")),
            },
            (Self::PostgreSqlUuid, _) => Err(self.cannot_hash(value)),
            (_, HllValue::Integer(number)) if !self.is_of_floats() => integer(number.into()),
            (_, HllValue::Unsigned(number)) if !self.is_of_floats() => integer(number.into()),
            (Self::PostgreSqlReal, HllValue::Float(number)) => hash(&(number as f32).to_le_bytes()),
            (Self::PostgreSqlDouble, HllValue::Float(number)) => hash(&number.to_le_bytes()),
            (Self::PostgreSql, HllValue::Float(_)) => refuse(
                "PostgreSQL hashes each width of float differently, so write the one that it was given: \
                 postgresql:double or postgresql:real"
                    .into(),
            ),
            (Self::PostgreSql, HllValue::Text(text)) => hash(text.as_bytes()),
            (Self::PostgreSql, HllValue::Bytes(bytes)) => hash(bytes),
            (Self::PostgreSql, HllValue::Boolean(truth)) => hash(&[truth.into()]),
            (Self::PostgreSql, HllValue::Uuid(bytes)) => hash(&bytes),
            (Self::PostgreSql, HllValue::Date(days)) => {
                hash(&days.wrapping_sub(DAYS_UNTIL_2000).to_le_bytes())
            }
            (Self::PostgreSql, HllValue::Timestamp(micros)) => {
                let until_2000 = i64::from(DAYS_UNTIL_2000) * 86_400_000_000;
                hash(&micros.wrapping_sub(until_2000).to_le_bytes())
            }
            _ => Err(self.cannot_hash(value)),
        }
    }

    fn is_of_floats(self) -> bool {
        matches!(self, Self::PostgreSqlReal | Self::PostgreSqlDouble)
    }

    #[cold]
    fn cannot_hash(self, value: HllValue<'_>) -> Error {
        let kind = match value {
            HllValue::Text(_) => "text",
            HllValue::Bytes(_) => "binary data",
            HllValue::Integer(_) | HllValue::Unsigned(_) => "an integer",
            HllValue::Float(_) => "a float",
            HllValue::Boolean(_) => "a boolean",
            HllValue::Uuid(_) => "a UUID",
            HllValue::Date(_) => "a date",
            HllValue::Timestamp(_) => "a timestamp",
        };
        Error::UnsupportedHll(format!(
            "{self} has no hash for {kind}; convert it to what the other system was given"
        ))
    }
}

/// Redis and PostgreSQL count the zeros just above the index, and we those at the top.
pub(super) fn with_zeros_leading(theirs: u64, precision: u8) -> u64 {
    (theirs >> precision).reverse_bits() | (theirs % (1 << precision))
}
