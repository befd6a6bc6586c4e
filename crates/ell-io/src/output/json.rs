//! JSON Lines, through Arrow's encoders.

use std::io::Write;
use std::sync::Arc;

use arrow::array::{Array, AsArray, RecordBatch};
use arrow::datatypes::{DataType, FieldRef, Schema};
use arrow::error::ArrowError;
use arrow::json::writer::{Encoder, EncoderFactory, EncoderOptions, NullableEncoder, make_encoder};
use arrow::util::display::ArrayFormatter;

use super::show::{formatter, unshowable};
use crate::error::Result;

pub(crate) fn write_rows(out: &mut impl Write, schema: &Schema, batch: &RecordBatch) -> Result<()> {
    let options = options();
    let mut columns = Vec::new();
    for (field, array) in schema.fields().iter().zip(batch.columns()) {
        let encoder = make_encoder(field, array, &options)
            .map_err(|cause| unshowable(field.name(), cause))?;
        columns.push((quote(field.name()), encoder));
    }

    let mut line = Vec::new();
    for row in 0..batch.num_rows() {
        line.clear();
        for (index, (name, encoder)) in columns.iter_mut().enumerate() {
            line.push(if index == 0 { b'{' } else { b',' });
            line.extend_from_slice(name.as_bytes());
            line.push(b':');
            if encoder.is_null(row) {
                line.extend_from_slice(b"null");
            } else {
                encoder.encode(row, &mut line);
            }
        }
        line.extend_from_slice(b"}\n");
        out.write_all(&line)?;
    }
    Ok(())
}

pub(crate) fn options() -> EncoderOptions {
    EncoderOptions::default()
        .with_explicit_nulls(true)
        .with_encoder_factory(Arc::new(Gaps))
}

/// False for unions and for maps whose keys are not text, which are written as strings.
pub(crate) fn has_json_form(data_type: &DataType) -> bool {
    match data_type {
        DataType::Union(..) => false,
        DataType::Map(entries, _) => matches!(
            entries.data_type(),
            DataType::Struct(parts) if parts.first().is_some_and(|key| key.data_type().is_string())
        ),
        _ => true,
    }
}

fn quote(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

/// Covers what Arrow's encoders refuse, and the NULLs among a dictionary's values, which they miss.
#[derive(Debug)]
struct Gaps;

impl EncoderFactory for Gaps {
    fn make_default_encoder<'a>(
        &self,
        field: &'a FieldRef,
        array: &'a dyn Array,
        options: &'a EncoderOptions,
    ) -> Result<Option<NullableEncoder<'a>>, ArrowError> {
        let encoder: Box<dyn Encoder + 'a> = match array.as_any_dictionary_opt() {
            Some(dictionary) if dictionary.values().logical_null_count() > 0 => Box::new(Lookup {
                keys: dictionary.normalized_keys(),
                values: make_encoder(field, dictionary.values(), options)?,
            }),
            _ if has_json_form(array.data_type())
                && !matches!(array.data_type(), DataType::Timestamp(_, Some(_))) =>
            {
                return Ok(None);
            }
            _ => Box::new(AsString(formatter(array, "")?)),
        };
        Ok(Some(NullableEncoder::new(encoder, array.logical_nulls())))
    }
}

struct Lookup<'a> {
    keys: Vec<usize>,
    values: NullableEncoder<'a>,
}

impl Encoder for Lookup<'_> {
    fn encode(&mut self, row: usize, out: &mut Vec<u8>) {
        self.values.encode(self.keys[row], out);
    }
}

struct AsString<'a>(ArrayFormatter<'a>);

impl Encoder for AsString<'_> {
    fn encode(&mut self, row: usize, out: &mut Vec<u8>) {
        out.extend_from_slice(quote(&self.0.value(row).to_string()).as_bytes());
    }
}
