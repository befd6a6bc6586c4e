//! Late rows, on their way from the process that read them to the leader's file.

use std::io::Write;
use std::path::{Path, PathBuf};

use arrow::datatypes::SchemaRef;
use arrow::ipc::reader::StreamReader;
use arrow::ipc::writer::StreamWriter;
use ell_io::{
    AtomicFile, Batch, Format, OutputFormat, ResultWriter, RowFile, Sink, Staged, ValueKinds,
};
use serde::{Deserialize, Serialize};

use crate::{Error, Result};

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum LateForm {
    /// Needs no common columns, and can keep JSON input exactly as it was written.
    JsonLines,
    Columns,
}

/// JSON Lines or an Arrow IPC stream, as the form says.
#[derive(Serialize, Deserialize)]
pub(crate) struct LateRows(Vec<u8>);

/// The extension of the parts in a folder: the folder's own if that names a format.
pub(super) fn part_extension(folder: &Path) -> String {
    let extension = folder.extension().unwrap_or_default().to_ascii_lowercase();
    match Format::of_extension(&extension) {
        // Released jobs have named such parts `.csv`.
        Some(Format::Parquet | Format::Arrow | Format::Json) if extension != "arrows" => {
            extension.to_string_lossy().into_owned()
        }
        _ => "csv".to_owned(),
    }
}

impl LateForm {
    pub(crate) fn of(path: &Path) -> Self {
        match path.extension().and_then(Format::of_extension) {
            Some(Format::Json) => Self::JsonLines,
            _ => Self::Columns,
        }
    }

    pub(crate) fn encode(self, batch: &Batch, rows: &[u32]) -> Result<LateRows> {
        let records: Option<Vec<_>> = rows.iter().map(|&row| batch.json(row as usize)).collect();
        if let (Self::JsonLines, Some(records)) = (self, records) {
            // JSON has line breaks only as white space, as in an indented array.
            let lines = records
                .iter()
                .map(|record| record.replace(['\r', '\n'], "") + "\n");
            return Ok(LateRows(lines.collect::<String>().into_bytes()));
        }
        let rows = batch.rows(rows)?;
        Ok(LateRows(match self {
            Self::JsonLines => {
                let mut writer = ResultWriter::new(Vec::new(), OutputFormat::Json, rows.schema());
                writer.write(&rows)?;
                writer.finish()?
            }
            Self::Columns => StreamWriter::try_new(Vec::new(), &rows.schema())
                .and_then(|mut writer| writer.write(&rows).and_then(|()| writer.into_inner()))
                .map_err(Error::internal)?,
        }))
    }
}

pub(super) enum LateFile {
    JsonLines(AtomicFile, PathBuf),
    Columns(RowFile),
}

impl LateFile {
    pub(super) fn create(path: &Path, schema: SchemaRef) -> Result<Self> {
        Ok(match LateForm::of(path) {
            LateForm::JsonLines => Self::JsonLines(AtomicFile::create(path)?, path.to_owned()),
            LateForm::Columns => Self::Columns(RowFile::create(path, &schema)?),
        })
    }

    pub(super) fn write(&mut self, rows: &LateRows) -> Result<()> {
        match self {
            Self::JsonLines(file, path) => {
                file.write_all(&rows.0).map_err(Error::file("write", path))
            }
            Self::Columns(file) => {
                let batches = StreamReader::try_new(&rows.0[..], None).map_err(Error::internal)?;
                if let Some(name) = file.find_new_column(&batches.schema()) {
                    return Err(Error::Invalid(format!(
                        "the column {name:?} is new among the late rows; if they differ in their \
                         columns, give ⟨late⟩ a name that ends in .jsonl"
                    )));
                }
                for batch in batches {
                    file.write(&batch.map_err(Error::internal)?)?;
                }
                Ok(())
            }
        }
    }

    /// Notes how the values of `column` were counted, if the format has room for that.
    pub(super) fn record(&mut self, column: &str, kinds: &ValueKinds) {
        if let Self::Columns(file) = self {
            file.record(column, kinds);
        }
    }
}

impl Sink for LateFile {
    fn stage(self) -> ell_io::Result<Staged> {
        match self {
            Self::JsonLines(file, _) => file.stage(),
            Self::Columns(file) => file.stage(),
        }
    }
}
