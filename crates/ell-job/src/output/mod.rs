//! The leader's output: the table of results, the sketches and the late rows.

mod late;
mod layout;
mod parts;
mod table;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow::array::{BooleanArray, RecordBatch};
use arrow::compute::filter;
use arrow::datatypes::{DataType, Field, FieldRef, Schema, SchemaRef, TimeUnit};
use ell_io::{
    IfExists, Input, KindsByCount, Sink, SketchFile, Staged, UnitedSchema, ValueKinds, unite_keys,
};
use late::LateFile;
pub(crate) use late::{LateForm, LateRows};
pub(crate) use layout::InputLayout;
use layout::parse_types;
use parts::Parts;
pub(crate) use table::check_names;
pub use table::results_table;

use crate::checkpoint::Manifest;
use crate::{Error, Job, Result, WindowCount};

/// Fails if a file of the output would take the place of one that a folder or a glob gave as input.
pub(crate) fn check_spares(job: &Job, input: &Input) -> Result<()> {
    // Stored sketches may be rolled up in place, which --if-exists has to allow.
    let sketches = (job.sketches.as_ref()).filter(|_| job.columns.sketch.is_none());
    let sketches = sketches.filter(|path| job.sketch_options.would_replace(path, input));
    let late = job.late.as_ref().filter(|path| input.reads(path));
    for (flag, path) in [("⟨sketches⟩", sketches), ("⟨late⟩", late)] {
        if let Some(path) = path {
            return Err(Error::Invalid(format!(
                "{} is an input, so {flag} needs another name",
                path.display()
            )));
        }
    }
    Ok(())
}

/// Files are made when their first row comes, by which time the inputs' columns are known.
pub(crate) struct Output<'a> {
    job: &'a Job,
    /// By process.
    input_rows: BTreeMap<usize, Vec<FieldRef>>,
    /// Those of the checkpoint and of each input.
    own_key_types: Vec<Vec<DataType>>,
    /// `Null` where nothing has shown one.
    key_types: Vec<DataType>,
    /// The keys are text in the results, whatever the inputs turn out to be.
    has_text_keys: bool,
    sketches: Option<Destination<SketchFile>>,
    late: Option<Destination<LateFile>>,
}

/// One file for the whole run or, with checkpoints, one part after another.
struct Destination<F> {
    path: PathBuf,
    parts: Option<Parts>,
    file: Option<F>,
}

impl<F: Sink> Destination<F> {
    fn open(
        path: &Path,
        job: &Job,
        (what, extension): (&str, &str),
        checkpoints: u64,
    ) -> Result<Self> {
        let replace = job.sketch_options.if_exists == IfExists::Replace;
        ell_io::check_bucket(path)?;
        let parts = job.checkpoint.as_ref().map(|checkpoint| {
            let pending = match ell_io::is_url(path) {
                true => checkpoint.join(format!("pending-{what}")),
                false => path.join(".pending"),
            };
            Parts::open(path, pending, extension, checkpoints, replace)
        });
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

    fn stage(&mut self) -> Result<Option<Staged>> {
        let file = self.file.take().map(Sink::stage).transpose()?;
        match &mut self.parts {
            Some(parts) => parts.stage(file),
            None => Ok(file),
        }
    }
}

impl<'a> Output<'a> {
    /// Fails now, before any work is done, if a file could not be written.
    pub(crate) fn open(job: &'a Job, resumed: &Manifest) -> Result<Self> {
        let (checkpoints, key_types) = (resumed.sequence, parse_types(&resumed.key_types)?);
        if job.checkpoint.is_some() && job.sketch_options.if_exists == IfExists::Merge {
            return Err(Error::Invalid(
                "⟨if_exists⟩ merge needs one file, but with ⟨checkpoint⟩ the sketches are a folder of parts".to_owned(),
            ));
        }
        let (mut sketches, mut late) = (None, None);
        if let Some(path) = &job.sketches {
            let destination = sketches.insert(Destination::open(
                path,
                job,
                ("sketches", "parquet"),
                checkpoints,
            )?);
            job.sketch_options.check(destination.next_path())?;
        }
        if let Some(path) = &job.late {
            let destination = late.insert(Destination::open(
                path,
                job,
                ("late", &late::part_extension(path)),
                checkpoints,
            )?);
            LateFile::create(&destination.next_path(), Schema::empty().into())?;
        }
        Ok(Self {
            job,
            input_rows: BTreeMap::new(),
            own_key_types: vec![key_types.clone()],
            key_types,
            has_text_keys: false,
            sketches,
            late,
        })
    }

    pub(crate) fn add_input(&mut self, process: usize, layout: &InputLayout) -> Result<()> {
        self.own_key_types.push(parse_types(&layout.key_types)?);
        self.input_rows.insert(process, layout.rows()?.to_vec());
        Ok(())
    }

    /// For a cluster with a live input, which may show its columns only after the first results.
    pub(crate) fn make_keys_text(&mut self) {
        self.has_text_keys = true;
    }

    pub(crate) fn key_types(&self) -> Vec<String> {
        self.key_types.iter().map(DataType::to_string).collect()
    }

    /// Gives the warnings about the keys. Fails before the long read if the sketches' file cannot
    /// have them.
    pub(crate) fn settle_keys(&mut self) -> Result<Vec<String>> {
        let own: Vec<_> = self.own_key_types.iter().map(Vec::as_slice).collect();
        let warnings;
        (self.key_types, warnings) = unite_keys(&self.job.columns.keys, &own)?;
        let labels = Schema::new(self.label_fields());
        if let Some(sketches) = &self.sketches {
            SketchFile::create(sketches.next_path(), &labels, &self.job.sketch_options)?;
        }
        Ok(warnings)
    }

    /// Writes the sketches, and returns the table for the observer.
    pub(crate) fn write_results(&mut self, counts: &[WindowCount]) -> Result<RecordBatch> {
        let (job, labels) = (self.job, self.label_fields().len());
        let table = results_table(job, self.table_schema(), counts)?;
        let is_stored =
            |it: &&WindowCount| it.is_final && it.key.grouping(job.columns.keys.len()) == 0;
        if counts.iter().any(|it| is_stored(&it))
            && let Some(file) = self.sketch_file()?
        {
            let stored = BooleanArray::from_iter(counts.iter().map(|it| is_stored(&it)));
            let labels = table.columns()[..labels]
                .iter()
                .map(|it| filter(it, &stored));
            let labels: Vec<_> = labels.collect::<Result<_, _>>().map_err(Error::internal)?;
            file.write(
                &labels,
                counts
                    .iter()
                    .filter(is_stored)
                    .flat_map(WindowCount::sketches),
            )?;
        }
        Ok(table)
    }

    pub(crate) fn write_late(&mut self, rows: &LateRows) -> Result<()> {
        self.late_file()?.map_or(Ok(()), |file| file.write(rows))
    }

    pub(crate) fn table_schema(&self) -> SchemaRef {
        let mut fields = self.label_fields();
        fields.extend(table::trailing_fields(self.job));
        Arc::new(Schema::new(fields))
    }

    /// Ends the files or the parts, with the record of what they have counted.
    pub(crate) fn stage(&mut self, kinds: &KindsByCount) -> Result<Vec<Staged>> {
        if self
            .sketches
            .as_ref()
            .is_some_and(Destination::must_be_written)
        {
            self.sketch_file()?
                .into_iter()
                .for_each(|file| file.record(kinds));
        }
        let columns = &self.job.columns;
        if self.late.as_ref().is_some_and(Destination::must_be_written)
            && let Some(file) = self.late_file()?
        {
            let mut by_column = BTreeMap::<_, ValueKinds>::new();
            for count in 0..columns.number_of_counts() {
                by_column
                    .entry(columns.counted(count))
                    .or_default()
                    .add(kinds.get(count));
            }
            by_column
                .iter()
                .for_each(|(name, it)| file.record(name, it));
        }
        let sketches = self.sketches.as_mut().map(Destination::stage).transpose()?;
        let late = self.late.as_mut().map(Destination::stage).transpose()?;
        Ok([sketches, late].into_iter().flatten().flatten().collect())
    }

    pub(crate) fn take_stale_parts(&mut self) -> Vec<PathBuf> {
        let sketches = self.sketches.as_mut().and_then(|it| it.parts.as_mut());
        let late = self.late.as_mut().and_then(|it| it.parts.as_mut());
        sketches
            .into_iter()
            .chain(late)
            .flat_map(Parts::take_stale)
            .collect()
    }

    fn key_fields(&self) -> Vec<Field> {
        let field = |(index, name)| {
            let known = self
                .key_types
                .get(index)
                .filter(|it: &&DataType| !it.is_null() && !self.has_text_keys);
            Field::new(name, known.cloned().unwrap_or(DataType::Utf8), true)
        };
        self.job
            .columns
            .keys
            .iter()
            .enumerate()
            .map(field)
            .collect()
    }

    /// The columns that say which window and key a result is for.
    fn label_fields(&self) -> Vec<Field> {
        let time = DataType::Timestamp(
            TimeUnit::Millisecond,
            Some(self.job.options.timezone.name().into()),
        );
        let bounds = table::WINDOW_COLUMNS.map(|name| Field::new(name, time.clone(), false));
        [bounds.to_vec(), self.key_fields()].concat()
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
                &self.job.sketch_options,
            )?);
        }
        Ok(sketches.file.as_mut())
    }

    fn late_file(&mut self) -> Result<Option<&mut LateFile>> {
        let Some(late) = &mut self.late else {
            return Ok(None);
        };
        if late.file.is_none() {
            let schema = UnitedSchema::of(&Vec::from_iter(self.input_rows.values())).schema();
            late.file = Some(LateFile::create(&late.next_path(), schema)?);
        }
        Ok(late.file.as_mut())
    }
}
