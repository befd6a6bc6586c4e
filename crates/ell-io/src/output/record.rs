//! Adds records of kinds to a file that an engine has written.

use std::fs::File;
use std::io::{BufWriter, Seek, SeekFrom};
use std::path::Path;

use arrow::datatypes::FieldRef;
use arrow::ipc::CompressionType;
use arrow::ipc::reader::FileReader;
use arrow::ipc::writer::{FileWriter, IpcWriteOptions};
use parquet::file::metadata::{ParquetMetaDataReader, ParquetMetaDataWriter};

use super::sink::Draft;
use crate::error::{Cause, Error, Result};
use crate::format::{seal, with_file_metadata};
use crate::kinds::ValueKinds;
use crate::schema::is_binary;

/// Notes in each file of a draft what each of its columns has counted, and seals a Parquet file that
/// holds sketches. The files are all Arrow, or else all Parquet.
pub fn record_kinds(
    draft: &Draft,
    is_arrow: bool,
    columns: &[(FieldRef, ValueKinds)],
) -> Result<()> {
    let counted = columns.iter().filter(|(_, kinds)| !kinds.is_empty());
    let keys: Vec<_> = (counted.clone())
        .filter_map(|(field, kinds)| kinds.to_metadata(field.name()))
        .collect();
    // Some expressions lose the tag.
    let has_sketches = columns.iter().any(|it| ell_arrow::is_sketch_field(&it.0))
        || counted.clone().any(|it| is_binary(it.0.data_type()));
    let record = |path: &Path| match is_arrow {
        false if has_sketches || !keys.is_empty() => record_in_parquet(path, &keys, has_sketches),
        true if !keys.is_empty() => record_in_arrow(path, &keys),
        _ => Ok(()),
    };
    let entries = walkdir::WalkDir::new(draft.path()).into_iter().flatten();
    let files: Vec<_> = entries.filter(|it| it.file_type().is_file()).collect();
    (files.iter().try_for_each(|file| record(file.path())))
        .map_err(|it| Error::writing(draft.target(), it))
}

/// Only the footer is written again.
fn record_in_parquet(path: &Path, keys: &[String], seals: bool) -> Result<(), Cause> {
    let mut file = File::options().read(true).write(true).open(path)?;
    let mut reader = ParquetMetaDataReader::new();
    reader.try_parse(&file)?;
    let length = reader.metadata_size().ok_or("its footer has no size")?;
    let footer = reader.finish()?;
    let rows = footer.file_metadata().num_rows();
    let start = file.seek(SeekFrom::End(-(length as i64)))?;
    file.set_len(start)?;
    let mut bytes = Vec::new();
    let footer = with_file_metadata(footer, rows, keys.to_vec(), seals.then(seal::created_by));
    ParquetMetaDataWriter::new(&mut bytes, &footer).finish()?;
    std::io::Write::write_all(&mut file, &bytes)?;
    if seals { seal::add(&mut file) } else { Ok(()) }
}

fn record_in_arrow(path: &Path, keys: &[String]) -> Result<(), Cause> {
    let batches = FileReader::try_new_buffered(File::open(path)?, None)?;
    std::fs::remove_file(path)?;
    let (file, options) = (
        BufWriter::new(File::create(path)?),
        IpcWriteOptions::default(),
    );
    let options = options.try_with_compression(Some(CompressionType::LZ4_FRAME))?;
    let mut writer = FileWriter::try_new_with_options(file, &batches.schema(), options)?;
    keys.iter().for_each(|key| writer.write_metadata(key, ""));
    for batch in batches {
        writer.write(&batch?)?;
    }
    Ok(writer.finish()?)
}
