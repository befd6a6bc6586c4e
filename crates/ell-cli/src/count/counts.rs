//! The counts as printed rows and as a sketch file.

use std::cmp::Reverse;
use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result};
use arrow::array::{ArrayRef, Int64Array, RecordBatch};
use arrow::datatypes::{DataType, Field, Schema};
use ell_core::{Params, Sketch};
use ell_io::{Input, Key, key_columns};
use ell_io::{Sink, SketchFile, SketchFileOptions};
use ell_terminal::exit;

use crate::flags::OutputFlags;
use crate::ranking;

const BATCH_ROWS: usize = 8192;
const NUMBER_COLUMNS: [&str; 4] = ["grouping", "estimate", "lower", "upper"];

pub(super) struct Counts {
    key_fields: Vec<Field>,
    counts: Vec<(Key, Sketch)>,
    has_totals: bool,
}

impl Counts {
    pub(super) fn new(input: &Input, counts: Vec<(Key, Sketch)>) -> Self {
        Self {
            key_fields: input.narrow_key_fields(counts.iter().map(|(key, _)| key)),
            counts,
            has_totals: false,
        }
    }

    pub(super) fn reduce(&mut self, precision: u8) -> Result<()> {
        for (_, sketch) in &mut self.counts {
            *sketch = sketch.reduce(precision, sketch.params().d())?;
        }
        Ok(())
    }

    /// Puts a total before the keys that share each prefix. As in SQL, there is one of all keys
    /// even if there are none.
    pub(super) fn add_totals(&mut self, params: Params) -> Result<()> {
        let mut finer = 0;
        for cells in (0..self.key_fields.len()).rev() {
            let mut totals: Vec<(Key, Sketch)> = Vec::new();
            for (key, part) in &self.counts[finer..] {
                let prefix = key.prefix(cells);
                match totals.last_mut().filter(|(last, _)| *last == prefix) {
                    Some((_, total)) => total
                        .merge(part)
                        .context("cannot merge the keys' sketches into a total")?,
                    None => totals.push((prefix, part.clone())),
                }
            }
            finer = self.counts.len();
            self.counts.append(&mut totals);
        }
        if self.counts.is_empty() {
            self.counts.push((Key::default(), Sketch::new(params)));
        }
        self.counts.sort_by(|(a, _), (b, _)| a.cmp(b));
        self.has_totals = true;
        Ok(())
    }

    pub(super) fn keep_greatest(&mut self, most: NonZeroUsize) {
        let ranked = |(key, sketch): &(Key, Sketch)| {
            (
                Reverse(key.grouping(self.key_fields.len())),
                sketch.estimate(),
            )
        };
        let places = ranking::greatest(&Vec::from_iter(self.counts.iter().map(ranked)), most);
        self.counts = (places.into_iter())
            .map(|place| std::mem::take(&mut self.counts[place]))
            .collect();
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
            let mut numbers = [const { Vec::new() }; 4];
            for (key, sketch) in counts {
                let grouping = key.grouping(self.key_fields.len());
                let bounds = sketch.bounds(confidence)?;
                for (column, number) in numbers.iter_mut().zip([
                    grouping,
                    sketch.estimate(),
                    bounds.lower,
                    bounds.upper,
                ]) {
                    column.push(number);
                }
            }
            let mut columns = self.keys(counts)?;
            let numbers = numbers.map(|column| Arc::new(Int64Array::from(column)) as ArrayRef);
            columns.extend_from_slice(self.shown(&numbers));
            writer.write(&RecordBatch::try_new(schema.clone(), columns)?)?;
        }
        writer.finish()?;
        Ok(())
    }

    /// Those of the [`NUMBER_COLUMNS`] that are printed.
    fn shown<'a, T>(&self, numbers: &'a [T; 4]) -> &'a [T] {
        &numbers[usize::from(!self.has_totals)..]
    }

    /// A key that has the name of a count gets a suffix, or it would be lost in a JSON object.
    fn schema(&self) -> Schema {
        let numbers = self.shown(&NUMBER_COLUMNS);
        let keys = self
            .key_fields
            .iter()
            .map(|field| match field.name().as_str() {
                name if numbers.contains(&name) => field.clone().with_name(format!("{name}_key")),
                _ => field.clone(),
            });
        let counts = numbers
            .iter()
            .map(|&name| Field::new(name, DataType::Int64, false));
        Schema::new(keys.chain(counts).collect::<Vec<_>>())
    }

    fn keys(&self, counts: &[(Key, Sketch)]) -> Result<Vec<ArrayRef>> {
        Ok(key_columns(
            &self.key_fields,
            counts.iter().map(|(key, _)| key),
        )?)
    }
}
