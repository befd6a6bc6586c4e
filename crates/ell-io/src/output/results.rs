use std::io::{BufWriter, Write};

use arrow::datatypes::SchemaRef;
use arrow::record_batch::RecordBatch;

use super::aligned::Aligned;
use super::{csv, json};
use crate::error::{Error, Result};

/// How results are written. Binary values are lowercase hex in every format.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum OutputFormat {
    /// Aligned columns, for people.
    #[default]
    Table,
    /// A header and a record for each row. Structs, lists and maps are JSON text.
    Csv,
    /// The same, with a `'` before any text that would run as a formula.
    Spreadsheet,
    /// One object a line.
    Json,
}

/// Writes record batches as text, in memory that does not grow with their number.
///
/// ```
/// use std::sync::Arc;
/// use arrow::array::{ArrayRef, Int64Array, RecordBatch};
/// use ell_io::{OutputFormat, ResultWriter};
///
/// let estimates: ArrayRef = Arc::new(Int64Array::from(vec![3029, 1977]));
/// let batch = RecordBatch::try_from_iter([("estimate", estimates)])?;
///
/// let mut text = Vec::new();
/// let mut writer = ResultWriter::new(&mut text, OutputFormat::Csv, batch.schema());
/// writer.write(&batch)?;
/// writer.finish()?;
/// assert_eq!(text, b"estimate\n3029\n1977\n");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct ResultWriter<W: Write> {
    out: BufWriter<W>,
    schema: SchemaRef,
    state: State,
}

enum State {
    Table(Aligned),
    Csv {
        header_written: bool,
        for_spreadsheet: bool,
    },
    Json,
}

impl<W: Write> ResultWriter<W> {
    /// Starts a result. Nothing is written yet, so a failure before the first row prints nothing.
    pub fn new(out: W, format: OutputFormat, schema: SchemaRef) -> Self {
        let state = match format {
            OutputFormat::Table => State::Table(Aligned::new(&schema)),
            OutputFormat::Csv | OutputFormat::Spreadsheet => State::Csv {
                for_spreadsheet: format == OutputFormat::Spreadsheet,
                header_written: false,
            },
            OutputFormat::Json => State::Json,
        };
        Self {
            out: BufWriter::with_capacity(64 * 1024, out),
            schema,
            state,
        }
    }

    /// Adds rows, which may be held back until [`flush`](Self::flush) or [`finish`](Self::finish).
    ///
    /// The names of the columns come from the schema, and their types from the batch.
    pub fn write(&mut self, batch: &RecordBatch) -> Result<()> {
        let (names, columns) = (self.schema.fields(), batch.columns());
        if names.len() != columns.len() {
            let (expected, found) = (names.len(), columns.len());
            let cause = format!("a batch has {found} columns, and the result has {expected}");
            return Err(Error::new(cause));
        }
        if batch.num_rows() == 0 || columns.is_empty() {
            return Ok(());
        }
        self.write_csv_header()?;
        match &mut self.state {
            State::Table(table) => table.write(&mut self.out, &self.schema, batch),
            State::Csv {
                for_spreadsheet, ..
            } => csv::write_rows(&mut self.out, &self.schema, batch, *for_spreadsheet),
            State::Json => json::write_rows(&mut self.out, &self.schema, batch),
        }
    }

    /// Hands every row so far to the reader. A table stays open for more rows.
    pub fn flush(&mut self) -> Result<()> {
        if let State::Table(table) = &mut self.state {
            table.flush(&mut self.out)?;
        }
        Ok(self.out.flush()?)
    }

    /// Ends the result and flushes it. A table or CSV result with no rows still gets its header.
    pub fn finish(mut self) -> Result<W> {
        if !self.schema.fields().is_empty() {
            self.write_csv_header()?;
            if let State::Table(table) = &mut self.state {
                table.finish(&mut self.out)?;
            }
        }
        self.out.flush()?;
        Ok(self.out.into_parts().0)
    }

    fn write_csv_header(&mut self) -> Result<()> {
        if let State::Csv {
            header_written,
            for_spreadsheet,
        } = &mut self.state
            && !std::mem::replace(header_written, true)
        {
            csv::write_header(&mut self.out, &self.schema, *for_spreadsheet)?;
        }
        Ok(())
    }
}
