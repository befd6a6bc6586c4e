use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow::array::RecordBatch;
use arrow::datatypes::{Field, Schema, SchemaRef};
use arrow::ipc::writer::FileWriter;
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::file::properties::WriterProperties;

use super::atomic::AtomicFile;
use super::results::{OutputFormat, ResultWriter};
use super::sink::{Sink, Staged};
use crate::error::{Cause, Error, Result};
use crate::format::bare_entry;
use crate::kinds::ValueKinds;
use crate::options::Format;
use crate::schema::{UnitedSchema, arrange, plain_type};

/// A Parquet writer holds a whole row group in memory, so this bounds its memory.
pub(crate) const ROW_GROUP_BYTES: usize = 32 << 20;

/// A file of rows that appears whole or not at all, in the format that its name asks for.
///
/// | Extension | Format |
/// |---|---|
/// | `parquet` | Parquet |
/// | `arrow`, `feather`, `ipc` | Arrow |
/// | `json`, `jsonl`, `ndjson` | JSON Lines |
/// | `gz`, `zst`, `tsv` | refused |
/// | any other, or none | CSV |
///
/// ```
/// use std::sync::Arc;
/// use arrow::array::{ArrayRef, RecordBatch, StringArray};
/// use ell_io::{RowFile, Sink};
///
/// let users: ArrayRef = Arc::new(StringArray::from(vec!["ann"]));
/// let batch = RecordBatch::try_from_iter([("user", users)])?;
/// let folder = tempfile::tempdir()?;
/// let path = folder.path().join("late.jsonl");
///
/// let mut file = RowFile::create(&path, &batch.schema())?;
/// file.write(&batch)?;
/// file.finish()?;
/// assert_eq!(std::fs::read_to_string(path)?, "{\"user\":\"ann\"}\n");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct RowFile {
    path: PathBuf,
    schema: SchemaRef,
    encoder: Encoder,
}

enum Encoder {
    Parquet(Box<ArrowWriter<AtomicFile>>),
    Arrow(Box<FileWriter<AtomicFile>>),
    Text(Box<ResultWriter<AtomicFile>>),
}

impl RowFile {
    /// Starts a file, and fails at once if it could not be written.
    pub fn create(path: impl AsRef<Path>, schema: &Schema) -> Result<Self> {
        let path = path.as_ref();
        let schema = Arc::new(Schema::new(Vec::from_iter(
            schema.fields().iter().map(|it| plain_field(it)),
        )));
        let encoder = Encoder::new(AtomicFile::create(path)?, path, &schema)
            .map_err(|cause| Error::writing(path, cause))?;
        Ok(Self {
            path: path.to_owned(),
            schema,
            encoder,
        })
    }

    /// The first column of `rows` that the file does not have.
    pub fn find_new_column<'a>(&self, rows: &'a Schema) -> Option<&'a String> {
        let known = self.schema.fields();
        let places = UnitedSchema::of(&[&known[..], rows.fields()])
            .places
            .pop()?;
        let new = places.iter().position(|&place| place >= known.len())?;
        Some(rows.field(new).name())
    }

    /// Adds rows. Their columns are found by name, and NULL where they lack one.
    pub fn write(&mut self, batch: &RecordBatch) -> Result<()> {
        let arranged = arrange(batch, &self.schema).map_err(Cause::from);
        (arranged.and_then(|batch| self.encoder.write(&batch)))
            .map_err(|cause| Error::writing(&self.path, cause))
    }

    /// Notes how the values of `column` were counted, if the format has room for that.
    pub fn record(&mut self, column: &str, kinds: &ValueKinds) {
        match (&mut self.encoder, kinds.to_metadata(column)) {
            (Encoder::Parquet(writer), Some(key)) => {
                writer.append_key_value_metadata(bare_entry(key))
            }
            (Encoder::Arrow(writer), Some(key)) => writer.write_metadata(key, ""),
            _ => {}
        }
    }
}

impl Sink for RowFile {
    fn stage(self) -> Result<Staged> {
        let file = self.encoder.finish();
        file.map_err(|cause| Error::writing(&self.path, cause))?
            .stage()
    }
}

impl Encoder {
    fn new(file: AtomicFile, path: &Path, schema: &SchemaRef) -> Result<Self, Cause> {
        let extension = path
            .extension()
            .unwrap_or_default()
            .to_string_lossy()
            .to_lowercase();
        let text =
            |file, format| Self::Text(Box::new(ResultWriter::new(file, format, schema.clone())));
        Ok(match Format::of_extension(&extension) {
            Some(Format::Parquet) => {
                let properties = WriterProperties::builder().set_compression(Compression::SNAPPY);
                Self::Parquet(Box::new(ArrowWriter::try_new(
                    file,
                    schema.clone(),
                    Some(properties.build()),
                )?))
            }
            Some(Format::Arrow) => Self::Arrow(Box::new(FileWriter::try_new(file, schema)?)),
            Some(Format::Json) => text(file, OutputFormat::Json),
            _ if ["gz", "zst", "tsv"].contains(&&*extension) => {
                return Err("choose a name that ends in .csv, .jsonl, .parquet or .arrow".into());
            }
            _ => text(file, OutputFormat::Csv),
        })
    }

    fn write(&mut self, batch: &RecordBatch) -> Result<(), Cause> {
        match self {
            Self::Parquet(writer) => {
                writer.write(batch)?;
                if writer.memory_size() > ROW_GROUP_BYTES {
                    writer.flush()?;
                }
            }
            Self::Arrow(writer) => writer.write(batch)?,
            Self::Text(writer) => writer.write(batch)?,
        }
        Ok(())
    }

    fn finish(self) -> Result<AtomicFile, Cause> {
        Ok(match self {
            Self::Parquet(writer) => writer.into_inner()?,
            Self::Arrow(writer) => writer.into_inner()?,
            Self::Text(writer) => writer.finish()?,
        })
    }
}

/// The field without a dictionary or run ends, which differ from batch to batch, and nullable.
pub(super) fn plain_field(field: &Field) -> Field {
    let plain = plain_type(field.data_type()).clone();
    field.clone().with_data_type(plain).with_nullable(true)
}
