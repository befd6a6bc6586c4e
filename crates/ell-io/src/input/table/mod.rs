//! Files as one table with a typed schema, for SQL.

mod build;
mod shape;
mod survey;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use arrow::array::{ArrayRef, RecordBatch, new_null_array};
use arrow::datatypes::{DataType, Field, FieldRef, Schema, SchemaRef};
use arrow::error::ArrowError;

use self::shape::{Fields, Shape};
use super::bytes::{Pass, Source};
use super::cells::Texts;
use super::columnar::{conform, record_batch, unite_fields};
use super::file::{Context, InputFile, Layout, Projection};
use super::partition::{self, Partition};
use super::parts::Parts;
use super::report::Report;
use super::rows::{Body, Rows};
use super::time::Clock;
use super::{Error, Options, Result, names, parts, paths};

/// A file, a folder, a glob or standard input, as one table.
///
/// Its columns are those of all its files, matched by name, and then those of `key=value` folders.
/// Text is given the narrowest type that loses nothing in any row.
///
/// ```
/// use arrow::datatypes::DataType;
/// use ell_io::input::{Options, Table};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("agents.csv");
/// std::fs::write(&path, "code,missions\n007,25\n006,1\n")?;
/// let table = Table::open(&path, &Options::default())?;
/// assert_eq!(table.schema().field(0).data_type(), &DataType::Utf8);
/// assert_eq!(table.schema().field(1).data_type(), &DataType::Int64);
///
/// let batch = table.read(0, &[1])?.next().unwrap()?;
/// assert_eq!((batch.num_rows(), batch.num_columns()), (2, 1));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Table(Arc<Shared>);

/// One file of a [`Table`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TableFile {
    /// Where it is. Standard input is in a temporary file that lives as long as the table.
    pub path: PathBuf,
    /// Its size in bytes.
    pub size: u64,
    /// One row for each of the table's partition fields.
    pub partition_values: Vec<ArrayRef>,
}

#[derive(Debug)]
struct Shared {
    context: Arc<Context>,
    files: Vec<Member>,
    schema: SchemaRef,
    partitions: Vec<Partition>,
    partition_fields: Vec<Field>,
    /// The columns of all the text files, and their types before columnar files have a say.
    texts: Fields,
    text_types: Vec<DataType>,
}

#[derive(Debug)]
struct Member {
    file: Arc<InputFile>,
    /// Its own names for its columns.
    names: Vec<String>,
    /// Where each of its columns is in the schema, and among the columns of the text files.
    places: Vec<usize>,
    text_places: Vec<usize>,
}

impl Table {
    /// Finds the files and their schema. Text files are read through once, on all cores.
    pub fn open(path: impl AsRef<Path>, options: &Options) -> Result<Self> {
        let (options, report) = (options.clone(), Report::default());
        let paths = paths::expand(&[&path], &report)?;
        let context = Arc::new(Context { options, report });
        let open = |path: &PathBuf| {
            let mut source = Source::open(path)?;
            if source.is_pipe() {
                source.make_seekable(|start| check_record_lengths(start, &context.options))?;
            }
            Ok(Arc::new(InputFile::open(source, &[], &context)?))
        };
        let files = paths.iter().map(open).collect::<Result<Vec<_>>>()?;

        let mut texts = Fields::default();
        let member = |(file, own): (&Arc<InputFile>, Fields)| Member {
            file: file.clone(),
            names: own.names.clone(),
            places: Vec::new(),
            text_places: texts.merge(own),
        };
        let surveys = survey::survey(&files)?;
        let mut members: Vec<_> = files.iter().zip(surveys).map(member).collect();
        let data_type = |(name, shape): (&String, &Shape)| shape.data_type(name, &files[0]);
        let text_types: Vec<_> = texts
            .names
            .iter()
            .zip(&texts.shapes)
            .map(data_type)
            .collect();

        let mut fields = Vec::new();
        for member in &mut members {
            let text_field = |&place: &usize| -> FieldRef {
                Field::new(&texts.names[place], text_types[place].clone(), true).into()
            };
            let own = match member.file.schema() {
                Some(schema) => schema.fields().to_vec(),
                None => member.text_places.iter().map(text_field).collect(),
            };
            member.places = unite_fields(&mut fields, &own);
        }
        if fields.is_empty() {
            let problem = "it is empty, so it has no columns";
            return Err(Error::file(files[0].name(), problem));
        }
        let stored: Vec<_> = fields.iter().map(|field| field.name().clone()).collect();
        let mut partitions = partition::discover(&paths);
        partitions.retain(|partition| names::matches(&stored, partition.field.name()).is_empty());
        let partition_fields: Vec<_> = partitions.iter().map(|p| p.field.clone()).collect();
        fields.extend(partition_fields.iter().cloned().map(Arc::new));
        Ok(Self(Arc::new(Shared {
            context,
            files: members,
            schema: Arc::new(Schema::new(fields)),
            partitions,
            partition_fields,
            texts,
            text_types,
        })))
    }

    /// Whether every file is Parquet and spells its columns as the schema does, so that an engine
    /// can read them itself.
    pub fn is_parquet(&self) -> bool {
        self.0.files.iter().all(|member| match &member.file.layout {
            Layout::Parquet(own) => (own.fields().iter().zip(&member.places))
                .all(|(field, &place)| field.name() == self.0.schema.field(place).name()),
            _ => false,
        })
    }

    /// The files, in order.
    pub fn files(&self) -> Vec<TableFile> {
        let file = |(index, member): (usize, &Member)| TableFile {
            path: member.file.source.location().to_owned(),
            size: member.file.source.size,
            partition_values: (self.0.partitions.iter().map(|p| p.repeat(index, 1))).collect(),
        };
        self.0.files.iter().enumerate().map(file).collect()
    }

    /// The columns that come from folder names, which are the last of the schema.
    pub fn partition_fields(&self) -> &[Field] {
        &self.0.partition_fields
    }

    /// All the columns.
    pub fn schema(&self) -> SchemaRef {
        self.0.schema.clone()
    }

    /// How many bytes of the files all calls of [`read`](Self::read) have consumed.
    pub fn bytes_read(&self) -> u64 {
        self.0.context.report.bytes_read.load(Relaxed)
    }

    /// Fails if a file is smaller than it was, which explains the failure of an engine's own reader.
    pub fn check_sizes(&self) -> Result<()> {
        (self.0.files.iter()).try_for_each(|member| member.file.source.check_size())
    }

    /// What the user should be told: guesses worth checking, and the skipped rows.
    pub fn warnings(&self) -> Vec<String> {
        self.0.context.report.warnings()
    }

    /// Reads the columns at `projection` in the schema from one of the [`files`](Self::files).
    pub fn read(
        &self,
        file: usize,
        projection: &[usize],
    ) -> Result<impl Iterator<Item = Result<RecordBatch>> + Send + use<>> {
        let (table, projection) = (self.0.clone(), projection.to_vec());
        let no_file = || Error::Invalid(format!("the table has no file {file}"));
        let member = self.0.files.get(file).ok_or_else(no_file)?;
        let schema = self.0.schema.project(&projection);
        let schema = Arc::new(schema.map_err(|error| member.file.error(error))?);
        let is_wanted = |own: &usize| projection.contains(&member.places[*own]);
        let own: Vec<_> = (0..member.places.len()).filter(is_wanted).collect();
        let wanted = Projection {
            indices: own.clone(),
            batch_rows: 8192,
            ..Projection::default()
        };
        let pass = Pass::Read(self.0.context.report.bytes_read.clone());
        let rows = parts::read_rows(&member.file, wanted, pass)?;
        Ok(rows.map(move |rows| {
            let mut rows = rows?;
            // Skipped rows were reported when the table was opened.
            if !table.context.options.skip_bad_rows {
                rows.settle_faults(Vec::new())?;
            }
            let batch = table.arrange(file, &rows, &own, &projection, &schema);
            batch.map_err(|error| rows.file.error(error))
        }))
    }
}

/// Fails if the start of a pipe has a record that is too long, or an endless one would fill the disk.
fn check_record_lengths(start: Source, options: &Options) -> Result<()> {
    let (options, report) = (options.clone(), Report::default());
    let context = Arc::new(Context { options, report });
    let outcome = InputFile::open(start, &[], &context).and_then(|file| {
        let pass = Pass::Read(Arc::default());
        Parts::open(&Arc::new(file), &Projection::default(), None, pass)?
            .try_for_each(|part| part.map(drop))
    });
    match outcome {
        Err(error) if error.is_long_record() => Err(error),
        // Any other fault may only be that the rest has yet to come.
        _ => Ok(()),
    }
}

impl Shared {
    /// Puts the file's `own` columns, its partition values and NULLs into the projected schema.
    fn arrange(
        &self,
        file: usize,
        rows: &Rows,
        own: &[usize],
        projection: &[usize],
        schema: &SchemaRef,
    ) -> Result<RecordBatch, ArrowError> {
        let member = &self.files[file];
        let columns = self.typed_columns(member, rows, own)?;
        let stored = self.schema.fields().len() - self.partitions.len();
        let column = |(&place, field): (&usize, &FieldRef)| {
            let found = own.iter().position(|&own| member.places[own] == place);
            match (found, place.checked_sub(stored)) {
                (Some(found), _) => conform(&columns[found], field.data_type()),
                (_, Some(folder)) => Ok(self.partitions[folder].repeat(file, rows.len())),
                _ => Ok(new_null_array(field.data_type(), rows.len())),
            }
        };
        let columns = projection.iter().zip(schema.fields()).map(column);
        record_batch(
            schema.clone(),
            columns.collect::<Result<_, _>>()?,
            rows.len(),
        )
    }

    fn typed_columns(
        &self,
        member: &Member,
        rows: &Rows,
        own: &[usize],
    ) -> Result<Vec<ArrayRef>, ArrowError> {
        let grid = match &rows.body {
            Body::Records { records, .. } => return Ok(records.columns().to_vec()),
            Body::Text(grid) => grid,
        };
        let (nulls, clock) = (
            &self.context.options.nulls,
            Clock::new(&self.context.options),
        );
        let typing = |own: usize| {
            let place = member.text_places[own];
            (&self.texts.shapes[place], &self.text_types[place])
        };
        if member.file.is_json() {
            let object = |row| std::str::from_utf8(grid.record(row)).ok();
            let objects: Vec<_> = (0..rows.len()).map(object).collect();
            let values = build::split_objects(&objects, &member.names, nulls);
            let column = |&own: &usize| {
                let (shape, data_type) = typing(own);
                build::json_values(&values[own], shape, data_type, nulls, &clock)
            };
            return own.iter().map(column).collect();
        }
        let column = |(&own, spans): (&usize, &Vec<_>)| {
            let ((shape, data_type), bytes, spans) = (typing(own), &grid.text[..], spans.into());
            build::scalars(
                Texts { bytes, spans }.iter(),
                data_type,
                &shape.clock(&clock),
            )
        };
        own.iter().zip(&grid.columns).map(column).collect()
    }
}
