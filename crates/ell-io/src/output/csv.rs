//! CSV as in RFC 4180. Written here because the libraries refuse nested columns, and write NULL
//! and the empty string alike.

use std::io::{self, Write};

use arrow::array::{Array, RecordBatch};
use arrow::buffer::NullBuffer;
use arrow::datatypes::{FieldRef, Schema};
use arrow::error::ArrowError;
use arrow::json::writer::{EncoderOptions, NullableEncoder, make_encoder};
use arrow::util::display::ArrayFormatter;

use super::json;
use super::show::{formatter, unshowable};
use crate::error::Result;

pub(crate) fn write_header(
    out: &mut impl Write,
    schema: &Schema,
    for_spreadsheet: bool,
) -> io::Result<()> {
    for (index, field) in schema.fields().iter().enumerate() {
        if index > 0 {
            out.write_all(b",")?;
        }
        write_cell(out, field.name().as_bytes(), for_spreadsheet)?;
    }
    out.write_all(b"\n")
}

pub(crate) fn write_rows(
    out: &mut impl Write,
    schema: &Schema,
    batch: &RecordBatch,
    for_spreadsheet: bool,
) -> Result<()> {
    let options = json::options();
    let mut columns = Vec::new();
    for (field, array) in schema.fields().iter().zip(batch.columns()) {
        let column = Column::new(field, array, &options);
        columns.push(column.map_err(|cause| unshowable(field.name(), cause))?);
    }

    let mut cell = Vec::new();
    let only_column = columns.len() == 1;
    for row in 0..batch.num_rows() {
        for (index, column) in columns.iter_mut().enumerate() {
            if index > 0 {
                out.write_all(b",")?;
            }
            if column
                .nulls
                .as_ref()
                .is_none_or(|nulls| nulls.is_valid(row))
            {
                cell = column
                    .text(row, cell)
                    .map_err(|cause| unshowable(schema.field(index).name(), cause))?;
                write_cell(out, &cell, for_spreadsheet)?;
            } else if only_column {
                // Readers skip a blank line, and the row would be lost.
                write_cell(out, b"", false)?;
            }
        }
        out.write_all(b"\n")?;
    }
    Ok(())
}

struct Column<'a> {
    nulls: Option<NullBuffer>,
    form: Form<'a>,
}

enum Form<'a> {
    Plain(ArrayFormatter<'a>),
    Json(NullableEncoder<'a>),
}

impl<'a> Column<'a> {
    fn new(
        field: &'a FieldRef,
        array: &'a dyn Array,
        options: &'a EncoderOptions,
    ) -> Result<Self, ArrowError> {
        let form = if array.data_type().is_nested() && json::has_json_form(array.data_type()) {
            Form::Json(make_encoder(field, array, options)?)
        } else {
            Form::Plain(formatter(array, "")?)
        };
        Ok(Self {
            nulls: array.logical_nulls(),
            form,
        })
    }

    /// The text of one value, in the allocation of `buffer`.
    fn text(&mut self, row: usize, mut buffer: Vec<u8>) -> Result<Vec<u8>, ArrowError> {
        buffer.clear();
        match &mut self.form {
            Form::Json(encoder) => {
                encoder.encode(row, &mut buffer);
                Ok(buffer)
            }
            Form::Plain(formatter) => {
                let mut text = String::from_utf8(buffer).unwrap_or_default();
                formatter.value(row).write(&mut text)?;
                Ok(text.into_bytes())
            }
        }
    }
}

/// Whether a field starts or ends with padding, which readers drop unless it is in quotes.
pub fn needs_quotes(field: &[u8]) -> bool {
    matches!(field, [b' ' | b'\t', ..] | [.., b' ' | b'\t'])
}

/// Puts a `'` wherever a formula could start. A spreadsheet may split a line at a semicolon or a tab,
/// and then takes no notice of quotes.
fn defuse(cell: &[u8]) -> Vec<u8> {
    let text = String::from_utf8_lossy(cell);
    let is_number = text.parse::<f64>().is_ok_and(f64::is_finite) && !text.starts_with('+');
    let parts = text
        .split_inclusive([';', '\t', '\n', '\r'])
        .flat_map(|part| {
            let start =
                part.trim_start_matches(|c: char| c.is_whitespace() || c.is_control() || c == '"');
            let is_formula =
                !is_number && start.starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
            [if is_formula { "'" } else { "" }, part]
        });
    parts.collect::<String>().into_bytes()
}

fn write_cell(out: &mut impl Write, cell: &[u8], for_spreadsheet: bool) -> io::Result<()> {
    if for_spreadsheet {
        return write_cell(out, &defuse(cell), false);
    }
    let special = |byte: &u8| matches!(byte, b',' | b'"' | b'\n' | b'\r');
    if !cell.is_empty() && !cell.iter().any(special) && !needs_quotes(cell) {
        return out.write_all(cell);
    }
    out.write_all(b"\"")?;
    for part in cell.split_inclusive(|&byte| byte == b'"') {
        out.write_all(part)?;
        if part.ends_with(b"\"") {
            out.write_all(b"\"")?;
        }
    }
    out.write_all(b"\"")
}
