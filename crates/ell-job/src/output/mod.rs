//! The leader's output: the table of results, the sketches and the late rows.

mod late;
mod layout;
mod parts;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow::array::{ArrayRef, Int64Array, RecordBatch, TimestampMillisecondArray};
use arrow::datatypes::{DataType, Field, Schema, SchemaRef, TimeUnit};
use ell_io::input::{Input, key_columns};
use ell_io::output::{IfExists, SketchFile};
use late::LateFile;
pub(crate) use late::{LateForm, LateRows};
pub(crate) use layout::InputLayout;
use parts::Parts;

use crate::{Error, Job, Result, WindowCount};

/// A key whose name some other column of the results has, if there is one.
pub(crate) fn repeated_column(keys: &[String]) -> Option<&String> {
    let own = ["window_start", "window_end", "estimate"];
    (keys.iter().enumerate())
        .find(|(index, key)| own.contains(&key.as_str()) || keys[..*index].contains(key))
        .map(|(_, key)| key)
}

/// Fails if a file of the output would take the place of one that a folder or a glob gave as input.
pub(crate) fn check_spares(job: &Job, input: &Input) -> Result<()> {
    // Stored sketches may be rolled up in place, which --if-exists has to allow.
    let sketches = (job.sketches.as_ref()).filter(|_| job.columns.sketch.is_none());
    for (flag, path) in [("--sketches", sketches), ("--late", job.late.as_ref())] {
        if let Some(path) = path
            && let Ok(target) = path.canonicalize()
            && (input.paths().iter()).any(|read| read.canonicalize().is_ok_and(|it| it == target))
        {
            return Err(Error::Invalid(format!(
                "{} is an input, so {flag} needs another name",
                path.display()
            )));
        }
    }
    Ok(())
}

fn text_keys(job: &Job) -> Vec<Field> {
    let as_text = |name| Field::new(name, DataType::Utf8, true);
    job.columns.keys.iter().map(as_text).collect()
}

/// Files are made when their first row comes, by which time the inputs' columns are known.
pub(crate) struct Output<'a> {
    job: &'a Job,
    /// By process.
    input_keys: BTreeMap<usize, Vec<Field>>,
    input_rows: BTreeMap<usize, Vec<Field>>,
    /// Settled before the first row flows.
    key_fields: Option<Vec<Field>>,
    sketches: Option<Destination<SketchFile>>,
    late: Option<Destination<LateFile>>,
}

/// One file for the whole run or, with checkpoints, one part after another.
struct Destination<F> {
    path: PathBuf,
    parts: Option<Parts>,
    file: Option<F>,
}

impl<F> Destination<F> {
    fn open(path: &Path, job: &Job, extension: &str, checkpoints: u64) -> Result<Self> {
        let replace = job.sketch_options.if_exists == IfExists::Replace;
        let parts =
            (job.checkpoint.as_ref()).map(|_| Parts::open(path, extension, checkpoints, replace));
        Ok(Self {
            path: path.to_owned(),
            parts: parts.transpose()?,
            file: None,
        })
    }

    fn next_path(&self) -> PathBuf {
        (self.parts.as_ref()).map_or_else(|| self.path.clone(), Parts::next_path)
    }

    /// A run's one file is written even with no rows. An empty part is not.
    fn must_be_written(&self) -> bool {
        self.file.is_some() || self.parts.is_none()
    }
}

impl<'a> Output<'a> {
    /// Fails now, before any work is done, if a file could not be written.
    pub(crate) fn open(job: &'a Job, checkpoints: u64) -> Result<Self> {
        if job.checkpoint.is_some() && job.sketch_options.if_exists == IfExists::Merge {
            return Err(Error::Invalid(
                "--if-exists merge needs one file, but with --checkpoint the sketches are a folder of parts".to_owned(),
            ));
        }
        let (mut sketches, mut late) = (None, None);
        if let Some(path) = &job.sketches {
            let destination =
                sketches.insert(Destination::open(path, job, "parquet", checkpoints)?);
            job.sketch_options.check(destination.next_path())?;
        }
        if let Some(path) = &job.late {
            let destination = late.insert(Destination::open(
                path,
                job,
                late::part_extension(path),
                checkpoints,
            )?);
            LateFile::create(&destination.next_path(), Schema::empty().into())?;
        }
        Ok(Self {
            job,
            input_keys: BTreeMap::new(),
            input_rows: BTreeMap::new(),
            key_fields: None,
            sketches,
            late,
        })
    }

    pub(crate) fn add_input(&mut self, process: usize, layout: &InputLayout) -> Result<()> {
        self.input_keys.insert(process, layout.keys()?);
        self.input_rows.insert(process, layout.rows()?);
        Ok(())
    }

    /// For a cluster with a live input, which may show its columns only after the first results.
    pub(crate) fn make_keys_text(&mut self) {
        self.key_fields.get_or_insert_with(|| text_keys(self.job));
    }

    /// The key columns that the results hold as text, but a process's own files do not.
    pub(crate) fn keys_to_spell_out(&mut self, process: usize) -> Vec<usize> {
        let own = self.input_keys.get(&process).cloned().unwrap_or_default();
        let is_text = |field: &Field| *field.data_type() == DataType::Utf8;
        (self.key_fields().iter().zip(&own).enumerate())
            .filter(|(_, (shared, own))| is_text(shared) && !is_text(own))
            .map(|(column, _)| column)
            .collect()
    }

    /// Fails before the long read if the sketches' file cannot have these keys.
    pub(crate) fn check_keys(&mut self) -> Result<()> {
        let labels = Schema::new(self.label_fields());
        if let Some(sketches) = &self.sketches {
            SketchFile::create(sketches.next_path(), &labels, self.job.sketch_options)?;
        }
        Ok(())
    }

    /// Writes the sketches, and returns the table for the observer.
    pub(crate) fn write_results(&mut self, counts: &[WindowCount]) -> Result<RecordBatch> {
        let times = |time: fn(&WindowCount) -> i64| -> ArrayRef {
            let times = TimestampMillisecondArray::from_iter_values(counts.iter().map(time));
            Arc::new(times.with_timezone(self.job.options.timezone.name()))
        };
        let mut columns = vec![
            times(|count| count.window.start),
            times(|count| count.window.end),
        ];
        columns.extend(key_columns(
            self.key_fields(),
            counts.iter().map(|count| &count.key),
        )?);
        if let Some(file) = self.sketch_file()? {
            file.write(&columns, counts.iter().flat_map(|count| &count.sketch))?;
        }
        columns.push(Arc::new(Int64Array::from_iter_values(
            counts.iter().map(|count| count.estimate),
        )));
        RecordBatch::try_new(self.table_schema(), columns).map_err(Error::internal)
    }

    pub(crate) fn write_late(&mut self, rows: &LateRows) -> Result<()> {
        self.late_file()?.map_or(Ok(()), |file| file.write(rows))
    }

    pub(crate) fn table_schema(&mut self) -> SchemaRef {
        let mut fields = self.label_fields();
        fields.push(Field::new("estimate", DataType::Int64, false));
        Arc::new(Schema::new(fields))
    }

    /// Makes what has been written durable. Parts stay hidden until they are published.
    pub(crate) fn finish_files(&mut self) -> Result<()> {
        if self
            .sketches
            .as_ref()
            .is_some_and(Destination::must_be_written)
        {
            self.sketch_file()?;
        }
        if self.late.as_ref().is_some_and(Destination::must_be_written) {
            self.late_file()?;
        }
        if let Some(file) = self.sketches.as_mut().and_then(|it| it.file.take()) {
            file.finish()?;
        }
        if let Some(file) = self.late.as_mut().and_then(|it| it.file.take()) {
            file.finish()?;
        }
        Ok(())
    }

    pub(crate) fn remove_stale_parts(&mut self) -> Result<()> {
        self.parts().try_for_each(Parts::remove_stale)
    }

    pub(crate) fn publish_parts(&mut self) -> Result<()> {
        self.parts().try_for_each(Parts::publish)
    }

    fn parts(&mut self) -> impl Iterator<Item = &mut Parts> {
        let sketches = self.sketches.as_mut().and_then(|it| it.parts.as_mut());
        let late = self.late.as_mut().and_then(|it| it.parts.as_mut());
        sketches.into_iter().chain(late)
    }

    fn key_fields(&mut self) -> &[Field] {
        self.key_fields.get_or_insert_with(|| {
            if self.input_keys.is_empty() {
                text_keys(self.job)
            } else {
                layout::unite(self.input_keys.values())
            }
        })
    }

    /// The columns that say which window and key a result is for.
    fn label_fields(&mut self) -> Vec<Field> {
        let time = DataType::Timestamp(
            TimeUnit::Millisecond,
            Some(self.job.options.timezone.name().into()),
        );
        let bounds =
            ["window_start", "window_end"].map(|name| Field::new(name, time.clone(), false));
        [&bounds, self.key_fields()].concat()
    }

    fn sketch_file(&mut self) -> Result<Option<&mut SketchFile>> {
        let labels = Schema::new(self.label_fields());
        let Some(sketches) = &mut self.sketches else {
            return Ok(None);
        };
        if sketches.file.is_none() {
            sketches.file = Some(SketchFile::create(
                sketches.next_path(),
                &labels,
                self.job.sketch_options,
            )?);
        }
        Ok(sketches.file.as_mut())
    }

    fn late_file(&mut self) -> Result<Option<&mut LateFile>> {
        let Some(late) = &mut self.late else {
            return Ok(None);
        };
        if late.file.is_none() {
            let schema = Schema::new(layout::unite(self.input_rows.values()));
            late.file = Some(LateFile::create(&late.next_path(), schema.into())?);
        }
        Ok(late.file.as_mut())
    }
}
