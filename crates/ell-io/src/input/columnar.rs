//! Parquet and Arrow files.

use std::fmt::Display;
use std::io::{BufReader, Read, Seek, SeekFrom};
use std::panic::{AssertUnwindSafe, catch_unwind};

use arrow::array::{ArrayRef, AsArray, RecordBatch, RecordBatchReader};
use arrow::compute::{is_null, nullif};
use arrow::datatypes::{DataType, FieldRef, Fields, Schema, SchemaRef};
use arrow::error::ArrowError;
use arrow::ipc::reader::{FileReader, StreamReader};
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReaderBuilder,
};

use super::bytes::Source;
use super::file::Projection;
use super::{Error, Result, names, nesting};

pub(super) type Records = Box<dyn RecordBatchReader + Send>;

/// Runs a decoder, and names the file if it fails. Arrow's decoders panic on some damaged files.
pub(super) fn decode<T, E: Display>(
    source: &Source,
    decoder: impl FnOnce() -> Result<T, E>,
) -> Result<T> {
    let cause = match catch_unwind(AssertUnwindSafe(decoder)) {
        Ok(Ok(decoded)) => return Ok(decoded),
        Ok(Err(error)) => error.to_string(),
        Err(_) => "its decoder gave up".to_owned(),
    };
    source.check_size()?;
    if cause.contains("DepthLimitReached") || cause.contains("depth limit reached") {
        return Err(nesting::too_deep(&source.name));
    }
    let problem = format!("it is truncated, damaged or not readable here ({cause})");
    Err(Error::file(&source.name, problem))
}

pub(super) fn parquet_footer(source: &Source) -> Result<ArrowReaderMetadata> {
    nesting::check_parquet_footer(source)?;
    let file = source.file()?;
    decode(source, || {
        let footer = ArrowReaderMetadata::load(&file, Default::default())?;
        match with_int96_in_utc(&footer) {
            None => Ok(footer),
            Some(schema) => {
                let options = ArrowReaderOptions::new().with_schema(schema);
                ArrowReaderMetadata::try_new(footer.metadata().clone(), options)
            }
        }
    })
}

/// Spark and Hive write instants as INT96, which Arrow reads as times with no zone. They must not
/// be moved by `--timezone`. `None` if the file has none.
fn with_int96_in_utc(footer: &ArrowReaderMetadata) -> Option<SchemaRef> {
    let stored = footer.parquet_schema().root_schema().get_fields();
    let mut fields = footer.schema().fields().to_vec();
    for (field, stored) in fields.iter_mut().zip(stored) {
        if let DataType::Timestamp(unit, None) = field.data_type()
            && stored.is_primitive()
            && stored.get_physical_type() == parquet::basic::Type::INT96
        {
            let instant = DataType::Timestamp(*unit, Some("UTC".into()));
            *field = field.as_ref().clone().with_data_type(instant).into();
        }
    }
    (fields[..] != footer.schema().fields()[..]).then(|| Schema::new(fields).into())
}

/// The rows of one row group, after the first `skip`.
pub(super) fn read_row_group(
    source: &Source,
    footer: &ArrowReaderMetadata,
    group: usize,
    skip: u64,
    wanted: &Projection,
) -> Result<Records> {
    let columns = ProjectionMask::roots(footer.parquet_schema(), wanted.indices.iter().copied());
    let builder =
        ParquetRecordBatchReaderBuilder::new_with_metadata(source.file()?, footer.clone())
            .with_row_groups(vec![group])
            .with_projection(columns)
            .with_batch_size(wanted.batch_rows);
    let builder = match skip {
        0 => builder,
        _ => builder.with_offset(skip as usize),
    };
    Ok(Box::new(decode(source, || builder.build())?))
}

/// The batches of an Arrow file or stream, with all their columns.
pub(super) fn read_arrow(source: &Source) -> Result<Records> {
    let mut file = BufReader::new(source.file()?);
    decode(source, || -> Result<Records, ArrowError> {
        let (mut first, mut last) = ([0; 6], [0; 8]);
        file.read_exact(&mut first)?;
        if &first == b"ARROW1" {
            return Ok(Box::new(FileReader::try_new(file, None)?));
        }
        // The reader takes a stream that stops between two batches for a whole one.
        file.seek(SeekFrom::End(-8))?;
        file.read_exact(&mut last)?;
        if last != [0xff, 0xff, 0xff, 0xff, 0, 0, 0, 0] {
            return Err(ArrowError::IpcError("no end-of-stream marker".to_owned()));
        }
        file.rewind()?;
        Ok(Box::new(StreamReader::try_new(file, None)?))
    })
}

/// Each column and each field of a struct, by its dotted name, with the indices that lead to it.
pub(super) fn flatten(schema: &SchemaRef) -> Vec<(String, Vec<usize>, FieldRef)> {
    fn visit(fields: &Fields, prefix: &str, path: &[usize], all: &mut Vec<Nested>) {
        for (index, field) in fields.iter().enumerate() {
            let (name, path) = (
                format!("{prefix}{}", field.name()),
                [path, &[index]].concat(),
            );
            all.push((name.clone(), path.clone(), field.clone()));
            if let DataType::Struct(children) = field.data_type() {
                visit(children, &format!("{name}."), &path, all);
            }
        }
    }
    type Nested = (String, Vec<usize>, FieldRef);
    let mut all = Vec::new();
    visit(schema.fields(), "", &[], &mut all);
    all
}

/// The field of a struct column that `path` leads to. It is NULL wherever a struct above it is.
pub(super) fn descend(column: &ArrayRef, path: &[usize]) -> Result<ArrayRef, ArrowError> {
    path.iter().try_fold(column.clone(), |parent, &index| {
        let child = parent.as_struct().column(index);
        match parent.null_count() {
            0 => Ok(child.clone()),
            _ => nullif(child, &is_null(&parent)?),
        }
    })
}

/// Casts a column to the type that it shares with other files. No value is lost silently.
pub(super) fn conform(column: &ArrayRef, to: &DataType) -> Result<ArrayRef, ArrowError> {
    let options = arrow::compute::CastOptions {
        safe: false,
        ..Default::default()
    };
    if *to == DataType::Utf8 && column.data_type().is_nested() {
        return super::cells::display(column);
    }
    arrow::compute::cast_with_options(column, to, &options)
}

/// A type that holds the values of both types.
pub(super) fn common_type(a: &DataType, b: &DataType) -> DataType {
    use DataType::*;
    match (a, b) {
        _ if a == b => a.clone(),
        (Null, other) | (other, Null) => other.clone(),
        (Dictionary(_, values), other) | (other, Dictionary(_, values)) => {
            common_type(values, other)
        }
        _ if a.is_unsigned_integer() && b.is_unsigned_integer() => UInt64,
        (UInt64, other) | (other, UInt64) if other.is_integer() => Decimal128(20, 0),
        _ if a.is_integer() && b.is_integer() => Int64,
        _ if [a, b].iter().all(|t| t.is_floating() || t.is_integer()) => Float64,
        (Timestamp(one, zone), Timestamp(other, other_zone)) => {
            Timestamp(*one.max(other), zone.clone().or(other_zone.clone()))
        }
        (Binary | LargeBinary | BinaryView, _) | (_, Binary | LargeBinary | BinaryView) => {
            LargeBinary
        }
        _ => Utf8,
    }
}

/// Adds one file's fields to those of the files before it, and says where each went.
pub(super) fn unite_fields(union: &mut Vec<FieldRef>, fields: &[FieldRef]) -> Vec<usize> {
    let names_of = |fields: &[FieldRef]| fields.iter().map(|f| f.name().clone()).collect();
    let (mut all, own): (Vec<_>, Vec<_>) = (names_of(union), names_of(fields));
    let places = names::unite(&mut all, &own);
    for (field, &place) in fields.iter().zip(&places) {
        let known = union.get(place).unwrap_or(field);
        let data_type = common_type(known.data_type(), field.data_type());
        let united = known.as_ref().clone().with_name(&all[place]);
        let united = united.with_data_type(data_type).with_nullable(true).into();
        match union.get_mut(place) {
            Some(slot) => *slot = united,
            None => union.push(united),
        }
    }
    places
}

/// A batch of `rows` rows, which may have no columns.
pub(super) fn record_batch(
    schema: SchemaRef,
    columns: Vec<ArrayRef>,
    rows: usize,
) -> Result<RecordBatch, ArrowError> {
    let options = arrow::array::RecordBatchOptions::new().with_row_count(Some(rows));
    RecordBatch::try_new_with_options(schema, columns, &options)
}
