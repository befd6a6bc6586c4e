//! The layout of a sketch file, and the writing of its rows.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow::array::{ArrayRef, LargeBinaryArray};
use arrow::datatypes::{Field, Schema, SchemaRef};
use arrow::record_batch::RecordBatch;
use ell_core::Sketch;
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::schema::types::ColumnPath;

use super::atomic::AtomicFile;
use super::row_file::{ROW_GROUP_BYTES, plain_field};
use crate::error::{Cause, Error, Result};
use crate::format::{bare_entry, seal};
use crate::kinds::KindsByCount;
use crate::schema::conform;
use crate::store::Condition;

pub(crate) const SKETCH_COLUMN: &str = "sketch";

/// An entry in the file's metadata. Tools that rewrite a file drop it, so no entry means version 1.
pub(crate) const VERSION_KEY: &str = "ell.sketch_file.version";
pub(crate) const VERSION: &str = "1";

/// Few enough that their bytes are a small part of a row group.
pub(crate) const ROWS_AT_ONCE: usize = 256;

pub(crate) struct SketchRows {
    path: PathBuf,
    schema: SchemaRef,
    /// The last columns, which hold the sketches.
    columns: Vec<String>,
    compress: bool,
    writer: ArrowWriter<AtomicFile>,
}

impl SketchRows {
    pub(crate) fn create(
        path: &Path,
        keys: &[Field],
        columns: &[String],
        compress: bool,
        drafts: Option<&Path>,
    ) -> Result<Self> {
        let mut fields: Vec<_> = keys.iter().map(plain_field).collect();
        fields.extend(columns.iter().map(ell_arrow::sketch_field));
        let schema = Arc::new(Schema::new(fields));

        let mut properties = WriterProperties::builder()
            .set_created_by(seal::created_by())
            .set_compression(Compression::SNAPPY)
            .set_key_value_metadata(Some(vec![KeyValue::new(
                VERSION_KEY.into(),
                VERSION.to_owned(),
            )]));
        // Sketches do not repeat, and their least and greatest bytes tell a reader nothing.
        for column in columns.iter().map(|name| ColumnPath::from(&**name)) {
            properties = properties
                .set_column_dictionary_enabled(column.clone(), false)
                .set_column_statistics_enabled(column, EnabledStatistics::None);
        }
        let writer = ArrowWriter::try_new(
            AtomicFile::create_in(drafts, path)?,
            schema.clone(),
            Some(properties.build()),
        )
        .map_err(|cause| Error::writing(path, cause))?;
        Ok(Self {
            path: path.to_owned(),
            schema,
            columns: columns.to_vec(),
            compress,
            writer,
        })
    }

    /// `sketches` has those of the first row, then those of the second, and so on.
    pub(crate) fn write(&mut self, keys: &[ArrayRef], sketches: &[Option<&Sketch>]) -> Result<()> {
        let width = self.columns.len();
        for (index, sketches) in sketches.chunks(ROWS_AT_ONCE * width).enumerate() {
            let keys = keys
                .iter()
                .map(|column| column.slice(index * ROWS_AT_ONCE, sketches.len() / width));
            self.write_chunk(keys.collect(), sketches)
                .map_err(|cause| Error::writing(&self.path, cause))?;
        }
        Ok(())
    }

    fn write_chunk(
        &mut self,
        mut columns: Vec<ArrayRef>,
        sketches: &[Option<&Sketch>],
    ) -> Result<(), Cause> {
        let encode = if self.compress {
            Sketch::to_compressed_bytes
        } else {
            Sketch::to_bytes
        };
        for column in 0..self.columns.len() {
            let rows = sketches.chunks(self.columns.len());
            let bytes = rows.map(|row| row[column].map(encode));
            columns.push(Arc::new(LargeBinaryArray::from_iter(bytes)));
        }
        let columns = columns
            .iter()
            .zip(self.schema.fields())
            .map(|(it, field)| conform(it, field.data_type()));
        let batch = RecordBatch::try_new(self.schema.clone(), columns.collect::<Result<_, _>>()?)?;
        self.writer.write(&batch)?;
        if self.writer.memory_size() > ROW_GROUP_BYTES {
            self.writer.flush()?;
        }
        Ok(())
    }

    /// The whole file, not yet in place.
    pub(crate) fn finish(
        mut self,
        kinds: &KindsByCount,
        condition: Condition,
    ) -> Result<AtomicFile> {
        for (count, name) in self.columns.iter().enumerate() {
            if let Some(key) = kinds.get(count).to_metadata(name) {
                self.writer.append_key_value_metadata(bare_entry(key));
            }
        }
        let sealed = || -> Result<_, Cause> {
            let mut file = self.writer.into_inner()?;
            seal::add(file.file()?)?;
            file.condition = condition;
            Ok(file)
        };
        sealed().map_err(|cause| Error::writing(&self.path, cause))
    }
}
