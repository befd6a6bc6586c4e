//! Writes files, and reads them back as plain values.

use std::io::Write;
use std::path::{Path, PathBuf};

use arrow::array::{ArrayRef, RecordBatch};
use ell_core::hash;
pub(crate) use ell_io::Source;
use ell_io::{Batch, Columns, Input, Listing, Named, Options, Result, Table};
use parquet::arrow::ArrowWriter;
use parquet::file::properties::WriterProperties;

pub(crate) struct Folder(tempfile::TempDir);

impl Folder {
    pub(crate) fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub(crate) fn path(&self) -> &Path {
        self.0.path()
    }

    pub(crate) fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, content).unwrap();
        path
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Row {
    pub key: String,
    pub hash: Option<u64>,
    pub time: Option<i64>,
}

pub(crate) fn rows_of(batch: &Batch) -> Vec<Row> {
    let mut times = batch.times().iter();
    let row = |(hash, &id): (_, &u32)| Row {
        key: batch.keys()[id as usize].to_string(),
        hash,
        time: times.next().flatten(),
    };
    let rows = batch.hashes().iter().zip(batch.key_ids());
    rows.map(row).collect()
}

pub(crate) fn columns(values: &[&str], keys: &[&str]) -> Columns {
    let mut columns = Columns::default();
    columns.values = values.iter().map(|&name| name.into()).collect();
    columns.keys = keys.iter().map(|&name| name.into()).collect();
    columns
}

pub(crate) fn options(change: impl FnOnce(&mut Options)) -> Options {
    let mut options = Options::default();
    change(&mut options);
    options
}

pub(crate) fn drain(input: &Input) -> Result<Vec<Row>> {
    let batches: Vec<_> = input.read(2, None)?.collect::<Result<_>>()?;
    Ok(batches
        .iter()
        .flat_map(|(batch, _)| rows_of(batch))
        .collect())
}

pub(crate) fn open_table(path: impl AsRef<Path>, options: &Options) -> Result<Table> {
    Table::open(&Listing::open(path, options)?, Named::ALL)
}

/// Some columns of one file.
pub(crate) fn select(table: &Table, file: usize, columns: &[usize]) -> Result<Vec<RecordBatch>> {
    let batches = table.select(vec![file], columns)?.read(2, None)?;
    batches.map(|batch| Ok(batch?.0)).collect()
}

pub(crate) fn read(path: &Path, columns: &Columns, options: &Options) -> Result<Vec<Row>> {
    drain(&Input::open(&[path], columns, options)?)
}

/// The hashes of the column `id` of a file with this content and no extension.
pub(crate) fn ids(content: impl AsRef<[u8]>, options: &Options) -> Result<Vec<Option<u64>>> {
    let folder = Folder::new();
    let path = folder.write("data", content);
    let rows = read(&path, &columns(&["id"], &[]), options)?;
    Ok(rows.iter().map(|row| row.hash).collect())
}

pub(crate) fn number(value: i64) -> Option<u64> {
    Some(hash::integer(value))
}

pub(crate) fn text(value: &str) -> Option<u64> {
    Some(hash::bytes(value.as_bytes()))
}

#[track_caller]
pub(crate) fn assert_fails<T>(result: Result<T>, parts: &[&str]) {
    let message = result.err().expect("it should fail").to_string();
    for part in parts {
        assert!(message.contains(part), "{part:?} is not in: {message}");
    }
}

pub(crate) fn gzip(content: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(content.as_ref()).unwrap();
    encoder.finish().unwrap()
}

pub(crate) fn records(columns: &[(&str, ArrayRef)]) -> RecordBatch {
    RecordBatch::try_from_iter(columns.iter().cloned()).unwrap()
}

/// Parquet with row groups of 1000 rows.
pub(crate) fn parquet(batch: &RecordBatch) -> Vec<u8> {
    let properties = WriterProperties::builder().set_max_row_group_row_count(Some(1000));
    let writer = ArrowWriter::try_new(Vec::new(), batch.schema(), Some(properties.build()));
    let mut writer = writer.unwrap();
    writer.write(batch).unwrap();
    writer.into_inner().unwrap()
}

/// Delimited text of `rows` rows that fills several chunks, with a quoted line end in each row.
pub(crate) fn long_csv(rows: i64) -> String {
    let filler = "x".repeat(200);
    let rows = (0..rows).map(|id| format!("{id},\"{filler}\r\n{filler}\"\r\n"));
    format!("id,note\r\n{}", rows.collect::<String>())
}
