//! The HyperLogLog sketches of other systems, which are ours with t = 0 and d = 0 under another hash.

mod datasketches;
mod postgresql;
mod redis;
mod value;

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use crate::format::{MAGIC, foreign};
use crate::registers::Registers;
use crate::{Error, HashKind, Params, Sketch};
pub use value::HllValue;

/// A system that stores HyperLogLog sketches, and so a way to hash. It needs the feature `hll`.
///
/// ```
/// use ell_core::{HllFormat, Sketch};
///
/// // What Spark's hll_sketch_agg stored for "a".
/// let stored = b"\x02\x01\x07\x0c\x03\x08\x01\x08\x2f\x82\x3b\x04";
/// let mut users = Sketch::from_hll(stored, HllFormat::DataSketches)?;
/// users.insert_like("a", HllFormat::DataSketches)?;
/// assert_eq!(users.to_hll()?, stored);
/// users.insert_like("b", "datasketches".parse()?)?;
/// assert_eq!(users.estimate(), 2);
/// # Ok::<(), ell_core::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum HllFormat {
    /// `datasketches`: Apache DataSketches, as in Spark and Databricks.
    DataSketches,
    /// `datasketches-utf16`: the same with text hashed as UTF-16, as in Druid.
    DataSketchesUtf16,
    /// `redis`.
    Redis,
    /// `postgresql`: its `hll` extension. That hashes a number by its width, so numbers need one of
    /// the formats that follow, whose sketches are otherwise the same.
    PostgreSql,
    /// `postgresql:smallint`.
    PostgreSqlSmallint,
    /// `postgresql:integer`.
    PostgreSqlInteger,
    /// `postgresql:bigint`.
    PostgreSqlBigint,
    /// `postgresql:real`.
    PostgreSqlReal,
    /// `postgresql:double`.
    PostgreSqlDouble,
    /// `postgresql:uuid`, which also takes a UUID that is spelled out as text.
    PostgreSqlUuid,
}

const NAMES: [(HllFormat, &str); 10] = [
    (HllFormat::DataSketches, "datasketches"),
    (HllFormat::DataSketchesUtf16, "datasketches-utf16"),
    (HllFormat::Redis, "redis"),
    (HllFormat::PostgreSql, "postgresql"),
    (HllFormat::PostgreSqlSmallint, "postgresql:smallint"),
    (HllFormat::PostgreSqlInteger, "postgresql:integer"),
    (HllFormat::PostgreSqlBigint, "postgresql:bigint"),
    (HllFormat::PostgreSqlReal, "postgresql:real"),
    (HllFormat::PostgreSqlDouble, "postgresql:double"),
    (HllFormat::PostgreSqlUuid, "postgresql:uuid"),
];

impl FromStr for HllFormat {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let found = NAMES.iter().find(|it| it.1.eq_ignore_ascii_case(name));
        found.map(|it| it.0).ok_or_else(|| {
            Error::UnsupportedHll(format!(
                "there is no format {name:?}; write datasketches (for Spark too), datasketches-utf16 \
                 (for Druid), redis, postgresql, or postgresql: and then smallint, integer, bigint, real, double or uuid"
            ))
        })
    }
}

impl fmt::Display for HllFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(NAMES[*self as usize].1)
    }
}

impl HllFormat {
    /// What its sketches have in their header.
    pub fn hash_kind(self) -> HashKind {
        match self {
            Self::DataSketches => HashKind::DataSketches,
            Self::DataSketchesUtf16 => HashKind::DataSketchesUtf16,
            Self::Redis => HashKind::Redis,
            _ => HashKind::PostgreSql,
        }
    }

    /// The precision that the system uses unless it is told another.
    pub fn default_precision(self) -> u8 {
        match self.hash_kind() {
            HashKind::Redis => redis::PRECISION,
            HashKind::PostgreSql => 11,
            _ => 12,
        }
    }

    /// An empty sketch for [`Sketch::insert_like`], at a precision that the system has.
    ///
    /// With `d` = 0 it is a HyperLogLog. A greater one has less error, until it is merged with one that has not.
    pub fn empty_sketch(
        self,
        precision: impl Into<i64>,
        d: impl Into<i64>,
    ) -> Result<Sketch, Error> {
        let precision = precision.into();
        check_precision(self.hash_kind(), precision)?;
        let params = Params::new(precision, 0, d)?;
        Ok(Sketch::with_hash_kind(params, self.hash_kind()))
    }
}

fn check_precision(system: HashKind, precision: i64) -> Result<(), Error> {
    let range: RangeInclusive<i64> = match system {
        HashKind::Redis => redis::PRECISION.into()..=redis::PRECISION.into(),
        HashKind::PostgreSql => 2..=17,
        _ => 4..=20,
    };
    let allowed = match (range.start(), range.end()) {
        _ if range.contains(&precision) => return Ok(()),
        (only, most) if only == most => only.to_string(),
        (least, most) => format!("between {least} and {most}"),
    };
    Err(Error::UnsupportedHll(format!(
        "the precision of a {system} sketch must be {allowed}, but is {precision}"
    )))
}

impl Sketch {
    /// Reads another system's sketch, and keeps its registers. It needs the feature `hll`.
    ///
    /// A stored sketch of ours with that system's hash is read too, so one column can hold both.
    pub fn from_hll(bytes: &[u8], format: HllFormat) -> Result<Self, Error> {
        let system = format.hash_kind();
        if bytes.first() == Some(&MAGIC) {
            return match Self::from_bytes(bytes)? {
                ours if ours.hash_kind == system || ours.is_empty() => Ok(ours),
                ours => Err(Error::DifferentHash(ours.hash_kind, system)),
            };
        }
        let read = match system {
            HashKind::Redis => redis::read(bytes),
            HashKind::PostgreSql => postgresql::read(bytes),
            _ => datasketches::read(bytes, system),
        };
        read.map_err(|error| match error {
            Error::InvalidBytes(cause) => {
                let hint = foreign::import_hint(bytes, system).unwrap_or_default();
                Error::InvalidHll(system, cause + &hint)
            }
            other => other,
        })
    }

    /// Counts a value as the other system would. It needs the feature `hll`.
    pub fn insert_like<'a>(
        &mut self,
        value: impl Into<HllValue<'a>>,
        format: HllFormat,
    ) -> Result<(), Error> {
        if self.hash_kind != format.hash_kind() {
            return Err(Error::DifferentHash(self.hash_kind, format.hash_kind()));
        }
        if let Some(hash) = format.hash(value, self.params)? {
            self.insert_hash(hash);
        }
        Ok(())
    }

    /// Bytes that the system whose hash it has reads and merges as its own. It needs the feature `hll`.
    pub fn to_hll(&self) -> Result<Vec<u8>, Error> {
        self.to_hll_with("")
    }

    /// As [`to_hll`](Self::to_hll), for a PostgreSQL column with other settings than the default.
    ///
    /// Give its type, as `hll(11, 6, 0, 1)`, or what differs, as `regwidth=6, expthresh=0`.
    pub fn to_hll_with(&self, options: &str) -> Result<Vec<u8>, Error> {
        let (system, params) = (self.hash_kind, self.params);
        let refuse = |cause: String| Err(Error::UnsupportedHll(cause));
        if !system.is_foreign() {
            return refuse(format!(
                "no other system has the {system} hash of this sketch, so there its values would count twice; \
                 make the sketch with ell_sketch_like"
            ));
        } else if params.t() != 0 {
            return refuse(format!("a HyperLogLog has t = 0, and this has {params}"));
        } else if system != HashKind::PostgreSql && !options.trim().is_empty() {
            return refuse(format!(
                "only postgresql sketches have options, and this is a {system} sketch"
            ));
        }
        check_precision(system, params.precision().into())?;
        match system {
            HashKind::Redis => Ok(redis::write(self)),
            HashKind::PostgreSql => postgresql::write(self, options),
            _ => Ok(datasketches::write(self)),
        }
    }
}

/// Refuses the bytes. [`Sketch::from_hll`] adds whose they should have been.
#[cold]
fn invalid<T>(cause: impl fmt::Display) -> Result<T, Error> {
    Err(Error::InvalidBytes(cause.to_string()))
}

fn split_header<const N: usize>(bytes: &[u8]) -> Result<(&[u8; N], &[u8]), Error> {
    bytes.split_first_chunk().map_or_else(
        || {
            invalid(format_args!(
                "it is cut short: the header takes {N} bytes, and there are {}",
                bytes.len()
            ))
        },
        Ok,
    )
}

fn check_length(body: &[u8], expected: usize, content: &str) -> Result<(), Error> {
    let fault = match body.len() {
        length if length == expected => return Ok(()),
        length if length < expected => "cut short",
        _ => "too long",
    };
    invalid(format_args!(
        "it is {fault}: the {content} take {expected} bytes, and there are {}",
        body.len()
    ))
}

/// The greatest of the registers, which must not be above `most`.
fn check_maxima(maxima: &[u8], most: u8) -> Result<u8, Error> {
    match maxima.iter().fold(0, |highest, &it| highest.max(it)) {
        highest if highest <= most => Ok(highest),
        highest => invalid(format_args!(
            "a register holds {highest}, and no hash gives more than {most}"
        )),
    }
}

fn hll_params(precision: u8) -> Result<Params, Error> {
    Params::new(precision, 0, 0).or_else(invalid)
}

/// The sketch with these registers, each of which is possible.
fn of_maxima(params: Params, maxima: Vec<u8>, system: HashKind) -> Sketch {
    Sketch::of_registers(Registers::of_bytes(params, maxima), system)
}

/// The HyperLogLog registers of a sketch with t = 0.
fn maxima_of(sketch: &Sketch) -> Vec<u8> {
    let (mut sketch, d) = (sketch.clone(), sketch.params.d());
    let values = sketch.registers_mut().values();
    values.map(|register| (register >> d) as u8).collect()
}
