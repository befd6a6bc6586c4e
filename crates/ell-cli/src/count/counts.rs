//! The counts as printed rows and as a sketch file.

use std::path::Path;
use std::sync::Arc;

use anyhow::Result;
use arrow::array::{ArrayRef, Int64Array, RecordBatch};
use arrow::datatypes::{DataType, Field, Schema};
use ell_core::Sketch;
use ell_io::{Input, Key, key_columns};
use ell_io::{Sink, SketchFile, SketchFileOptions};
use ell_terminal::exit;

use crate::flags::OutputFlags;

const BATCH_ROWS: usize = 8192;
const COUNT_COLUMNS: [&str; 3] = ["estimate", "lower", "upper"];

pub(super) struct Counts {
    key_fields: Vec<Field>,
    counts: Vec<(Key, Sketch)>,
}

impl Counts {
    pub(super) fn new(input: &Input, counts: Vec<(Key, Sketch)>) -> Self {
        Self {
            key_fields: input.narrow_key_fields(counts.iter().map(|(key, _)| key)),
            counts,
        }
    }

    pub(super) fn reduce(&mut self, precision: u8) -> Result<()> {
        for (_, sketch) in &mut self.counts {
            *sketch = sketch.reduce(precision, sketch.params().d())?;
        }
        Ok(())
    }

    /// The one count, where there are no keys.
    pub(super) fn only_count(&self) -> i64 {
        self.counts
            .first()
            .map_or(0, |(_, sketch)| sketch.estimate())
    }

    pub(super) fn write_sketches(
        &self,
        path: &Path,
        options: &SketchFileOptions,
        input: &Input,
    ) -> Result<()> {
        // In a table, a type must not depend on which keys one day happens to have.
        let fields = if options.is_table() {
            input.key_fields()
        } else {
            &self.key_fields
        };
        let mut file = SketchFile::create(path, &Schema::new(fields.to_vec()), options)?;
        for counts in self.counts.chunks(BATCH_ROWS) {
            let keys = key_columns(fields, counts.iter().map(|(key, _)| key))?;
            file.write(&keys, counts.iter().map(|(_, sketch)| sketch))?;
        }
        file.record(&input.value_kinds());
        let staged = file.stage()?;
        for warning in &staged.warnings {
            exit::note(format_args!("warning: {warning}"));
        }
        Ok(staged.commit()?)
    }

    pub(super) fn print(&self, output: &OutputFlags, confidence: f64) -> Result<()> {
        let schema = Arc::new(self.schema());
        let mut writer = output.writer(schema.clone());
        for counts in self.counts.chunks(BATCH_ROWS) {
            let mut numbers = [const { Vec::new() }; 3];
            for (_, sketch) in counts {
                let bounds = sketch.bounds(confidence)?;
                for (column, number) in
                    numbers
                        .iter_mut()
                        .zip([sketch.estimate(), bounds.lower, bounds.upper])
                {
                    column.push(number);
                }
            }
            let mut columns = self.keys(counts)?;
            columns.extend(numbers.map(|column| Arc::new(Int64Array::from(column)) as ArrayRef));
            writer.write(&RecordBatch::try_new(schema.clone(), columns)?)?;
        }
        writer.finish()?;
        Ok(())
    }

    /// A key that has the name of a count gets a suffix, or it would be lost in a JSON object.
    fn schema(&self) -> Schema {
        let keys = self
            .key_fields
            .iter()
            .map(|field| match field.name().as_str() {
                name if COUNT_COLUMNS.contains(&name) => {
                    field.clone().with_name(format!("{name}_key"))
                }
                _ => field.clone(),
            });
        let counts = COUNT_COLUMNS.map(|name| Field::new(name, DataType::Int64, false));
        Schema::new(keys.chain(counts).collect::<Vec<_>>())
    }

    fn keys(&self, counts: &[(Key, Sketch)]) -> Result<Vec<ArrayRef>> {
        Ok(key_columns(
            &self.key_fields,
            counts.iter().map(|(key, _)| key),
        )?)
    }
}
