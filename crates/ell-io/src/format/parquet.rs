//! Parquet files, and the types that Arrow's reader would get wrong if left to itself.

use std::collections::BTreeSet;
use std::sync::Arc;

use arrow::datatypes::{DataType, IntervalUnit, Schema, SchemaRef, TimeUnit};
use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ArrowReaderOptions};
use parquet::basic::{ConvertedType, Type};
use parquet::column::reader::ColumnReaderImpl;
use parquet::data_type::{FixedLenByteArrayType, Int96Type};
use parquet::file::serialized_reader::SerializedPageReader;

use super::columnar::{Description, decode};
use super::footer::Footer;
use super::nesting;
use crate::error::{Cause, Error, Result};
use crate::names::Named;
use crate::place::Place;
use crate::schema::map_leaves;

/// `distant` has the columns of INT96 times that nanoseconds cannot reach, and gains this file's.
pub(super) fn describe(
    place: &Place,
    named: &Named,
    distant: &mut BTreeSet<String>,
) -> Result<Description> {
    let footer = Footer::read(place)?;
    let mut is_plain_parquet = footer.has_right_total && place.deleted_rows().is_empty();
    let found = decode(place, || {
        ArrowReaderMetadata::try_new(footer.metadata.clone(), Default::default())
    })?;
    nesting::check_type_depth(&place.name, found.schema())?;
    let stored = footer.metadata.file_metadata().schema_descr();
    let (mut leaves, mut failure) = (stored.columns().iter().enumerate(), Ok(()));
    let mut mend = |name: &str, data_type: &DataType| -> Result<DataType> {
        let Some((leaf, about)) = leaves.next() else {
            return Ok(data_type.clone());
        };
        let is_read = named.contains(stored.get_column_root(leaf).name());
        Ok(
            match (about.physical_type(), about.converted_type(), data_type) {
                (_, ConvertedType::ENUM, DataType::Binary) => DataType::Utf8,
                // Spark and Hive write instants so, and the time zone must not move them.
                (Type::INT96, _, DataType::Timestamp(unit, zone)) => {
                    let is_distant = |time: &parquet::data_type::Int96| {
                        time.to_seconds().checked_mul(1_000_000_000).is_none()
                    };
                    if is_read
                        && !distant.contains(name)
                        && any::<Int96Type>(place, &footer, leaf, is_distant)?
                    {
                        distant.insert(name.to_owned());
                    }
                    let is_distant = distant.contains(name);
                    is_plain_parquet &= !is_distant;
                    let unit = if is_distant {
                        TimeUnit::Microsecond.min(*unit)
                    } else {
                        *unit
                    };
                    DataType::Timestamp(unit, zone.clone().or(Some("UTC".into())))
                }
                // The reader gives either the months of an interval or the rest, and by default the rest.
                (_, ConvertedType::INTERVAL, DataType::Interval(IntervalUnit::DayTime))
                    if is_read =>
                {
                    let has = |part: std::ops::Range<usize>| {
                        any::<FixedLenByteArrayType>(place, &footer, leaf, |interval| {
                            interval.data()[part.clone()].iter().any(|&byte| byte != 0)
                        })
                    };
                    if !has(0..4)? {
                        return Ok(data_type.clone());
                    } else if has(4..12)? {
                        let problem =
                            "holds intervals of both months and days, which cannot be read";
                        return Err(Error::at(&place.name, format!("column {name:?} {problem}")));
                    }
                    is_plain_parquet = false;
                    DataType::Interval(IntervalUnit::YearMonth)
                }
                _ => data_type.clone(),
            },
        )
    };
    let mut mend = |name: &str, data_type: &DataType| {
        mend(name, data_type).unwrap_or_else(|error| {
            failure = Err(error);
            DataType::Null
        })
    };
    let fields = found.schema().fields().iter();
    let fields: Vec<_> = fields
        .map(|it| map_leaves(it, it.name(), &mut mend))
        .collect();
    failure?;
    // Engines cast a flat column to the type that they are given.
    let mut pairs = fields.iter().zip(found.schema().fields());
    is_plain_parquet &= pairs.all(|(new, old)| {
        new == old || !new.data_type().is_nested() || !named.contains(new.name())
    });
    let entries = (footer.metadata)
        .file_metadata()
        .key_value_metadata()
        .into_iter()
        .flatten();
    Ok(Description {
        schema: Arc::new(Schema::new_with_metadata(
            fields,
            found.schema().metadata().clone(),
        )),
        metadata_keys: entries.map(|entry| entry.key.clone()).collect(),
        is_plain_parquet,
        is_sealed: footer.is_sealed(),
    })
}

/// Whether any value of a leaf column passes `test`, as it is stored.
fn any<T: parquet::data_type::DataType>(
    place: &Place,
    footer: &Footer,
    leaf: usize,
    test: impl Fn(&T::T) -> bool,
) -> Result<bool> {
    decode(place, || -> Result<bool, Cause> {
        for (number, group) in footer.metadata.row_groups().iter().enumerate() {
            let file = Arc::new(footer.columns(place, number, &[leaf])?);
            let (chunk, rows) = (group.column(leaf), group.num_rows() as usize);
            let pages = Box::new(SerializedPageReader::new(file, chunk, rows, None)?);
            let mut reader = ColumnReaderImpl::<T>::new(chunk.column_descr_ptr(), pages);
            loop {
                let (mut values, mut defined, mut repeated) = (Vec::new(), Vec::new(), Vec::new());
                let read = reader.read_records(
                    8192,
                    Some(&mut defined),
                    Some(&mut repeated),
                    &mut values,
                )?;
                if values.iter().any(&test) {
                    return Ok(true);
                } else if read.0 == 0 {
                    break;
                }
            }
        }
        Ok(false)
    })
}

/// Opens the file to be read as it was described.
pub(super) fn open(place: &Place, schema: &SchemaRef) -> Result<(Footer, ArrowReaderMetadata)> {
    let footer = Footer::read(place)?;
    let found = decode(place, || {
        ArrowReaderMetadata::try_new(footer.metadata.clone(), Default::default())
    })?;
    if found.schema() == schema {
        return Ok((footer, found));
    }
    let names = |schema: &Schema| {
        schema
            .fields()
            .iter()
            .map(|it| it.name().clone())
            .collect::<Vec<_>>()
    };
    let mended = ArrowReaderMetadata::try_new(
        footer.metadata.clone(),
        ArrowReaderOptions::new().with_schema(schema.clone()),
    );
    let mended = mended
        .ok()
        .filter(|_| names(found.schema()) == names(schema));
    let changed = || Error::at(&place.name, "it changed while it was read");
    Ok((footer, mended.ok_or_else(changed)?))
}
