//! The files of a run, opened for counting.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use arrow::datatypes::{DataType, Field, FieldRef, Schema, SchemaRef};

use super::agreement::{Agreement, ValueForms};
use super::batch::Decoder;
use super::bytes::{Pass, Source};
use super::cells::{is_binary, is_text};
use super::columnar::{common_type, unite_fields};
use super::error::list;
use super::file::{Context, InputFile, Layout};
use super::partition::{self, Partition};
use super::parts::Parts;
use super::plan::{self, Plan};
use super::position::{self, Offset};
use super::report::Report;
use super::{Batch, Batches, Columns, Error, Format, Key, Options, Position, Result};
use super::{key, names, parallel, paths, text, time};

/// Files, folders, globs or standard input, from which chosen columns are read as hashes, keys and
/// times. Clones share their progress and warnings.
///
/// ```
/// use ell_core::Sketch;
/// use ell_io::input::{Columns, Error, Input, Options};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("visits.csv");
/// std::fs::write(&path, "User ID;Page\n7;home\n007;home\n7;cart\n")?;
/// let mut columns = Columns::default();
/// columns.values = vec!["user_id".into()];
///
/// let input = Input::open(&[path], &columns, &Options::default())?;
/// let sketches = input.scan(2, Sketch::default, |sketch, batch| {
///     batch.hashes().iter().flatten().for_each(|hash| sketch.insert_hash(hash));
///     Ok::<(), Error>(())
/// })?;
/// let mut users = Sketch::default();
/// for sketch in &sketches {
///     users.merge(sketch)?;
/// }
/// assert_eq!(users.estimate(), 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Input(Arc<Shared>);

#[derive(Debug)]
pub(super) struct Shared {
    context: Arc<Context>,
    pub columns: Columns,
    pub plans: Vec<Arc<Plan>>,
    pub partitions: Vec<Arc<Partition>>,
    pub key_fields: Vec<Field>,
    pub row_schema: SchemaRef,
    /// For each file, where its columns and then the partitions are in `row_schema`.
    pub row_places: Vec<Vec<usize>>,
    /// For each file, the [`Position::listing`] of its rows.
    pub listings: Vec<u64>,
    /// One for each value column, or none if the values need no watching.
    pub agreements: Vec<Agreement>,
}

impl Input {
    /// Finds the files, reads their headers and checks that they have the columns. The path `-` is
    /// standard input; for that and other pipes, this waits for the header.
    pub fn open(paths: &[impl AsRef<Path>], columns: &Columns, options: &Options) -> Result<Self> {
        let (mut columns, mut options) = (columns.clone(), options.clone());
        let counts_lines = columns.names().is_empty();
        if counts_lines {
            columns.values.push(text::LINE.to_owned());
            options.format = Some(Format::Lines);
        }
        let report = Report::default();
        let named: Vec<&Path> = paths.iter().map(AsRef::as_ref).collect();
        let paths = paths::expand(&named, &report)?;
        let context = Arc::new(Context { options, report });
        let partitions: Vec<_> = partition::discover(&paths)
            .into_iter()
            .map(Arc::new)
            .collect();
        let folder_names: Vec<_> = partitions.iter().map(|p| p.field.name()).collect();
        let mut in_headers = columns.names();
        in_headers.retain(|name| names::matches(&folder_names, name).is_empty());

        let mut plans = Vec::new();
        for (index, path) in paths.iter().enumerate() {
            let file = InputFile::open(Source::open(path)?, &in_headers, &context)?;
            if let Some(schema) = file.schema().filter(|_| counts_lines) {
                let names: Vec<_> = schema.fields().iter().map(|f| f.name().clone()).collect();
                let names = list(&names);
                return Err(file.error(format!(
                    "it has no lines; pass --value with one of: {names}"
                )));
            }
            let plan = Plan::new(file, index, &columns, &partitions)?;
            check_types(&plan, &columns)?;
            plans.push(Arc::new(plan));
        }
        plan::check_json_fields(&plans)?;
        let (row_schema, row_places) = row_layout(&plans, &partitions, columns.whole_rows);
        let key_fields = key_fields(&plans, &columns);
        warn_of_floats_among_text(&plans, &columns, &key_fields);
        Ok(Self(Arc::new(Shared {
            key_fields,
            agreements: agreements(&plans, &columns, &context.options)?,
            listings: listings(&plans, &named),
            context,
            columns,
            plans,
            partitions,
            row_schema,
            row_places,
        })))
    }

    /// Calls `each` with every batch, in no order, on up to `threads` threads. Each thread has a state
    /// made by `init`, and the states are returned.
    pub fn scan<S: Send, E: From<Error> + Send>(
        &self,
        threads: usize,
        init: impl Fn() -> S + Sync,
        each: impl Fn(&mut S, Batch) -> Result<(), E> + Sync,
    ) -> Result<Vec<S>, E> {
        let open = |index| self.open_file(index, None);
        let files = self.0.plans.len();
        // A few threads hash a file's lines as fast as one can read it; more would only take memory.
        let threads = match self.0.context.options.format {
            Some(Format::Lines) => threads.min(files.max(4)),
            _ => threads,
        };
        parallel::for_each_part(files, threads, open, init, |state, decoder, part| {
            (decoder.decode(part)).try_for_each(|batch| each(state, batch?))
        })
    }

    /// The batches in order, from the start or from a position that an earlier run reached. They
    /// are decoded ahead on `threads` threads, and those of a pipe come as its rows arrive.
    ///
    /// A pipe cannot go back, so it is always read from what it is sent next.
    pub fn read(&self, threads: usize, from: Option<&Position>) -> Result<Batches> {
        let plans = &self.0.plans;
        let mut resumed = None;
        let mut next = 0;
        if let Some(from) = from {
            next = usize::try_from(from.file).unwrap_or(usize::MAX);
            if self.0.listings.get(next) != Some(&from.listing) {
                let problem = "the input files are not those that the checkpoint was made from: \
                               one was added before the last that it read, removed, renamed or resized; \
                               keep the files that were read, and give new ones names that sort after them";
                return Err(Error::Invalid(problem.to_owned()));
            }
            let done = plans[..next].iter().map(|plan| plan.file.source.size);
            self.pass().advance(done.sum());
            if !plans[next].file.source.is_pipe() && plans[next].file.path() != Path::new("-") {
                resumed = Some(Ok(self.open_file(next, Some(&from.offset))?));
                next += 1;
            }
        }
        let input = self.clone();
        let rest = (next..plans.len()).map(move |index| input.open_file(index, None));
        Batches::spawn(resumed.into_iter().chain(rest), threads)
    }

    fn open_file(&self, index: usize, from: Option<&Offset>) -> Result<(Arc<Decoder>, Parts)> {
        let (plan, decoder) = (&self.0.plans[index], Decoder::new(&self.0, index)?);
        let mut parts = Parts::open(&plan.file, &plan.projection, from, self.pass())?;
        let is_last = index + 1 == self.0.plans.len();
        let may_be_unfinished = is_last || plan.file.source.is_pipe();
        if may_be_unfinished && self.0.context.options.may_be_unfinished {
            parts.hold_back_last_line();
        }
        Ok((decoder, parts))
    }

    fn pass(&self) -> Pass {
        Pass::Read(self.0.context.report.bytes_read.clone())
    }

    /// The key columns, named as they were asked for, with types that hold every key. Those of
    /// text files are `Utf8`.
    pub fn key_fields(&self) -> &[Field] {
        &self.0.key_fields
    }

    /// Like [`key_fields`](Self::key_fields), for a caller that knows all the keys: a column with
    /// no declared type becomes `Int64` if it holds only whole numbers.
    pub fn narrow_key_fields<'a>(&self, keys: impl IntoIterator<Item = &'a Key>) -> Vec<Field> {
        let keys: Vec<_> = keys.into_iter().collect();
        let mut fields = self.0.key_fields.clone();
        for (index, field) in fields.iter_mut().enumerate() {
            let declared = declared(&self.0.plans, first_key(&self.0.columns) + index);
            let mut types = declared.flatten().map(|field| field.data_type());
            if *field.data_type() == DataType::Utf8
                && types.all(DataType::is_integer)
                && key::narrow(&keys, index)
            {
                field.set_data_type(DataType::Int64);
            }
        }
        fields
    }

    /// How the files have held their values so far, in every batch handed out and perhaps a few
    /// more. This needs [`Columns::value_forms`].
    pub fn value_forms(&self) -> ValueForms {
        ValueForms::of(&self.0.agreements)
    }

    /// The schema of [`Batch::rows`]: every column of every file, as text for text files. JSON has
    /// the fields of each file's first records.
    pub fn row_schema(&self) -> SchemaRef {
        self.0.row_schema.clone()
    }

    /// Whether any of the input is a pipe, whose rows arrive over time.
    pub fn is_live(&self) -> bool {
        (self.0.plans.iter()).any(|plan| plan.file.source.is_pipe())
    }

    /// The files, in the order in which they are read.
    pub fn paths(&self) -> Vec<&Path> {
        self.0.plans.iter().map(|plan| plan.file.path()).collect()
    }

    /// The size of all the files as they are stored, unless one is a pipe.
    pub fn total_bytes(&self) -> Option<u64> {
        let sizes = self.0.plans.iter().map(|plan| plan.file.source.size);
        (!self.is_live()).then(|| sizes.sum())
    }

    /// How much of that has been read. Any thread may ask.
    pub fn bytes_read(&self) -> u64 {
        self.0.context.report.bytes_read.load(Relaxed)
    }

    /// How many bad rows have been skipped.
    pub fn skipped_rows(&self) -> u64 {
        self.0.context.report.skipped()
    }

    /// What the user should be told so far: guesses worth checking, and the skipped rows.
    pub fn warnings(&self) -> Vec<String> {
        self.0.context.report.warnings()
    }

    /// For a run that may never end: the warnings since the last call, each at its first occurrence.
    pub fn take_new_warnings(&self) -> Vec<String> {
        self.0.context.report.take_news()
    }
}

fn first_key(columns: &Columns) -> usize {
    columns.values.len() + usize::from(columns.sketch.is_some())
}

/// The field that each file with any content declares for a wanted column.
fn declared(plans: &[Arc<Plan>], wanted: usize) -> impl Iterator<Item = Option<&FieldRef>> {
    let plans = (plans.iter()).filter(|plan| !matches!(plan.file.layout, Layout::Empty));
    plans.map(move |plan| plan.declared[wanted].as_ref())
}

fn check_types(plan: &Plan, columns: &Columns) -> Result<()> {
    for (index, (name, field)) in columns.names().iter().zip(&plan.declared).enumerate() {
        let Some(field) = field else { continue };
        let data_type = field.data_type();
        let holds_bytes = is_binary(data_type) || is_text(data_type) || data_type.is_null();
        let is_time = columns.time.is_some() && index + 1 == plan.declared.len();
        let problem = if index < columns.values.len() {
            let is_sketch = ell_arrow::is_sketch_field(field);
            is_sketch.then(|| "holds sketches; merge them with --sketch-column".to_owned())
        } else if index < first_key(columns) {
            (!holds_bytes)
                .then(|| format!("holds {data_type}, not sketches; count it with --value"))
        } else {
            (is_time && !time::can_hold_times(data_type))
                .then(|| format!("holds {data_type}, not dates or times"))
        };
        if let Some(problem) = problem {
            return Err(plan.file.error(format!("column {name:?} {problem}")));
        }
    }
    Ok(())
}

fn key_fields(plans: &[Arc<Plan>], columns: &Columns) -> Vec<Field> {
    let field = |(index, name): (usize, &String)| {
        let fields = declared(plans, first_key(columns) + index);
        let types = fields.map(|field| field.map(|field| key::key_type(field.data_type())));
        // Keys from text files are cells of text, so those of other files must be too.
        let common = types.collect::<Option<Vec<_>>>().unwrap_or_default();
        let common = common.into_iter().reduce(|a, b| common_type(&a, &b));
        let common = common.filter(|data_type| !data_type.is_null());
        Field::new(name, common.unwrap_or(DataType::Utf8), true)
    };
    columns.keys.iter().enumerate().map(field).collect()
}

fn warn_of_floats_among_text(plans: &[Arc<Plan>], columns: &Columns, key_fields: &[Field]) {
    let keys = (first_key(columns)..).zip(key_fields);
    for (wanted, key) in keys.filter(|(_, key)| *key.data_type() == DataType::Utf8) {
        for plan in plans {
            let declared = plan.declared[wanted].as_ref();
            if declared.is_some_and(|field| key::key_type(field.data_type()).is_floating()) {
                plan.file.warn(format!(
                    "key {:?} holds floats, and text in another file; the float 2.0 \
                     is one key with the text 2, but not with the text 2.0",
                    key.name()
                ));
            }
        }
    }
}

/// Compares the declared types of the value columns, and returns the watchers that are needed for
/// the values themselves.
fn agreements(plans: &[Arc<Plan>], columns: &Columns, options: &Options) -> Result<Vec<Agreement>> {
    if options.value_type.is_some() || (plans.len() < 2 && !columns.value_forms) {
        return Ok(Vec::new());
    }
    let mut agreements: Vec<_> = columns.values.iter().map(|n| Agreement::new(n)).collect();
    for plan in plans {
        for (agreement, field) in agreements.iter().zip(&plan.declared) {
            if let Some(field) = field {
                agreement.declare(plan.file.name(), field.data_type())?;
            }
        }
    }
    let is_untyped = |plan: &Arc<Plan>| plan.file.schema().is_none() && !plan.file.is_json();
    let is_typed = |plan: &Arc<Plan>| plan.file.schema().is_some();
    if !columns.value_forms && (plans.iter().all(is_untyped) || plans.iter().all(is_typed)) {
        agreements.clear();
    }
    Ok(agreements)
}

fn row_layout(
    plans: &[Arc<Plan>],
    partitions: &[Arc<Partition>],
    is_wanted: bool,
) -> (SchemaRef, Vec<Vec<usize>>) {
    let mut union = Vec::new();
    let plans = plans.iter().filter(|_| is_wanted);
    let mut places: Vec<_> = plans.map(|p| unite_fields(&mut union, &p.fields)).collect();
    let folders: Vec<_> = partitions.iter().map(|p| p.field.clone().into()).collect();
    let folders = unite_fields(&mut union, &folders);
    places.iter_mut().for_each(|places| places.extend(&folders));
    (Arc::new(Schema::new(union)), places)
}

fn listings(plans: &[Arc<Plan>], named: &[&Path]) -> Vec<u64> {
    let named = named.iter().copied().collect();
    let mut before = [0u64; 2];
    let listing = |plan: &Arc<Plan>| {
        let name = paths::lasting_name(plan.file.path(), &named);
        let before_bytes = before.map(u64::to_le_bytes);
        let listing = [before_bytes.as_flattened(), &name].concat();
        before = [position::checksum(&listing), plan.file.source.size];
        before[0]
    };
    plans.iter().map(listing).collect()
}
