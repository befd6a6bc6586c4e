//! The counts as printed rows and as a sketch file.

use std::cmp::Reverse;
use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result};
use arrow::array::{ArrayRef, Int64Array, RecordBatch};
use arrow::datatypes::{DataType, Field, Schema};
use ell_core::{Params, Sketch};
use ell_io::{Columns, Figure, Input, Key, key_columns};
use ell_io::{Sink, SketchFile, SketchFileOptions};
use ell_terminal::exit;

use super::tally::{Sketches, unite};
use crate::flags::OutputFlags;
use crate::ranking;

const BATCH_ROWS: usize = 8192;

/// The columns that are printed after the keys.
pub(super) struct Printed {
    has_grouping: bool,
    figures: Vec<(String, usize, Figure)>,
    confidence: Option<f64>,
}

impl Printed {
    /// Fails if a count has the name of another column.
    pub(super) fn new(
        columns: &Columns,
        has_grouping: bool,
        confidence: Option<f64>,
    ) -> Result<Self, String> {
        let figures = columns.figures(confidence.is_some());
        let printed = Self {
            has_grouping,
            figures,
            confidence,
        };
        columns
            .check_count_names(&printed.names())
            .map(|()| printed)
    }

    fn names(&self) -> Vec<String> {
        let grouping = self.has_grouping.then(|| "grouping".to_owned());
        grouping
            .into_iter()
            .chain(self.figures.iter().map(|it| it.0.clone()))
            .collect()
    }

    /// Adds a row to each of them.
    fn add_row(&self, columns: &mut [Vec<i64>], grouping: i64, sketches: &Sketches) -> Result<()> {
        let (groupings, columns) = columns.split_at_mut(self.has_grouping.into());
        groupings
            .iter_mut()
            .for_each(|column| column.push(grouping));
        let mut upper = 0;
        for (column, &(_, count, figure)) in columns.iter_mut().zip(&self.figures) {
            column.push(match (figure, self.confidence) {
                (Figure::Lower, Some(confidence)) => {
                    let bounds = sketches[count].bounds(confidence)?;
                    upper = bounds.upper;
                    bounds.lower
                }
                (Figure::Upper, _) => upper,
                _ => sketches[count].estimate(),
            });
        }
        Ok(())
    }
}

pub(super) struct Counts {
    key_fields: Vec<Field>,
    counts: Vec<(Key, Sketches)>,
}

impl Counts {
    pub(super) fn new(input: &Input, counts: Vec<(Key, Sketches)>) -> Self {
        Self {
            key_fields: input.narrow_key_fields(counts.iter().map(|(key, _)| key)),
            counts,
        }
    }

    pub(super) fn reduce(&mut self, precision: u8) -> Result<()> {
        for sketch in self.counts.iter_mut().flat_map(|it| &mut it.1) {
            *sketch = sketch.reduce(precision, sketch.params().d())?;
        }
        Ok(())
    }

    /// Puts a total before the keys that share each prefix. As in SQL, there is one of all keys
    /// even if there are none.
    pub(super) fn add_totals(&mut self, params: Params, counts: usize) -> Result<()> {
        let mut finer = 0;
        for cells in (0..self.key_fields.len()).rev() {
            let mut totals: Vec<(Key, Sketches)> = Vec::new();
            for (key, part) in &self.counts[finer..] {
                let prefix = key.prefix(cells);
                match totals.last_mut().filter(|(last, _)| *last == prefix) {
                    Some((_, total)) => unite(total, part)
                        .context("cannot merge the keys' sketches into a total")?,
                    None => totals.push((prefix, part.clone())),
                }
            }
            finer = self.counts.len();
            self.counts.append(&mut totals);
        }
        if self.counts.is_empty() {
            self.counts.push((
                Key::default(),
                Sketches::from_elem(Sketch::new(params), counts),
            ));
        }
        self.counts.sort_by(|(a, _), (b, _)| a.cmp(b));
        Ok(())
    }

    pub(super) fn keep_greatest(&mut self, most: NonZeroUsize) {
        let ranked = |(key, sketches): &(Key, Sketches)| {
            (
                Reverse(key.grouping(self.key_fields.len())),
                sketches[0].estimate(),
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
            .map_or(0, |(_, sketches)| sketches[0].estimate())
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
            file.write(&keys, counts.iter().flat_map(|(_, sketches)| sketches))?;
        }
        file.record(&input.value_kinds());
        let staged = file.stage()?;
        for warning in &staged.warnings {
            exit::note(format_args!("warning: {warning}"));
        }
        Ok(staged.commit()?)
    }

    pub(super) fn print(&self, output: &OutputFlags, printed: &Printed) -> Result<()> {
        let names = printed.names();
        let schema = Arc::new(self.schema(&names));
        let mut writer = output.writer(schema.clone());
        for counts in self.counts.chunks(BATCH_ROWS) {
            let mut numbers = vec![Vec::new(); names.len()];
            for (key, sketches) in counts {
                printed.add_row(&mut numbers, key.grouping(self.key_fields.len()), sketches)?;
            }
            let mut columns = self.keys(counts)?;
            columns.extend(
                numbers
                    .into_iter()
                    .map(|it| Arc::new(Int64Array::from(it)) as ArrayRef),
            );
            writer.write(&RecordBatch::try_new(schema.clone(), columns)?)?;
        }
        writer.finish()?;
        Ok(())
    }

    /// A key that has the name of a number gets a suffix, or it would be lost in a JSON object.
    fn schema(&self, numbers: &[String]) -> Schema {
        let keys = self.key_fields.iter().map(|field| match field.name() {
            name if numbers.contains(name) => field.clone().with_name(format!("{name}_key")),
            _ => field.clone(),
        });
        let counts = numbers
            .iter()
            .map(|name| Field::new(name, DataType::Int64, false));
        Schema::new(keys.chain(counts).collect::<Vec<_>>())
    }

    fn keys(&self, counts: &[(Key, Sketches)]) -> Result<Vec<ArrayRef>> {
        Ok(key_columns(
            &self.key_fields,
            counts.iter().map(|(key, _)| key),
        )?)
    }
}
