//! A table, and the reading of some of its files and columns.

use std::collections::BTreeMap;
use std::sync::Arc;

use arrow::array::{ArrayRef, RecordBatch, new_null_array};
use arrow::datatypes::{Field, FieldRef, Schema, SchemaRef};

use super::build::Builder;
use super::columns::{Member, TableColumns};
use super::shape::given_type;
use super::spellings::Spellings;
use super::survey;
use crate::error::{Cause, Error, Fault, Result};
use crate::format::cells::Column;
use crate::format::rows::{Body, Rows};
use crate::format::{DataFile, Files, GroupTest, Listing, Projection, SharedTest};
use crate::kinds::ValueKinds;
use crate::names::{Named, alike_fields, find_name};
use crate::position::Position;
use crate::schema::{conform, conform_noting_loss, flatten, is_binary, map_leaves, record_batch};
use crate::source::{Pieces, Source, Split, map_batches};

/// A file, a folder, a glob or standard input, as one table.
///
/// Its columns are those of all its files, matched by name, and then those of `key=value` folders.
/// Text is given the narrowest type that holds every row.
///
/// ```
/// use arrow::datatypes::DataType;
/// use ell_io::{Listing, Named, Options, Source, Table};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("agents.csv");
/// std::fs::write(&path, "code,missions\n007,25\n006,1\n")?;
/// let table = Table::open(&Listing::open(&path, &Options::default())?, Named::ALL)?;
/// assert_eq!(table.schema().field(0).data_type(), &DataType::Utf8);
/// assert_eq!(table.schema().field(1).data_type(), &DataType::Int64);
///
/// let (batch, _) = table.select(vec![0], &[1])?.read(1, None)?.next().unwrap()?;
/// assert_eq!((batch.num_rows(), batch.num_columns()), (2, 1));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Table {
    files: Arc<Files>,
    named: Named,
    columns: Arc<TableColumns>,
    schema: SchemaRef,
    spellings: Arc<Spellings>,
}

impl Table {
    /// Finds the types of the `named` columns, which alone can be read. For that, text files are
    /// read through once, on all cores.
    pub fn open(listing: &Listing, named: Named) -> Result<Self> {
        let files = Arc::new(Files::open(listing.fork(), &[], &named)?);
        let columns = Arc::new(TableColumns::of(&files, &named)?);
        if columns.fields.len() == columns.partitions.len() {
            return Err(files.all[0].error("it is empty, so it has no columns"));
        }
        let schema = Arc::new(Schema::new(columns.fields.clone()));
        Ok(Self {
            files,
            named,
            columns,
            schema,
            spellings: Arc::default(),
        })
    }

    /// Lets a spelling in one table be checked against those in another, which a query may unite.
    #[must_use]
    pub fn beside(mut self, other: &Self) -> Self {
        self.spellings = other.spellings.clone();
        self
    }

    /// The columns that can be read.
    pub fn named(&self) -> &Named {
        &self.named
    }

    /// All the columns.
    pub fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    /// Whether an engine's own reader of Parquet would give the same rows.
    pub fn is_plain_parquet(&self) -> bool {
        self.columns.are_plain_parquet(&self.files, &self.named)
    }

    /// Whether some file has checksums, which an engine's own reader would ignore.
    pub fn is_sealed(&self) -> bool {
        self.files.all.iter().any(|file| file.is_sealed())
    }

    /// Reads those files through, and fails if one is damaged.
    pub fn check_seals(&self) -> Result<()> {
        self.files.map(|file| file.check_seal()).map(drop)
    }

    /// Where each file's bytes are, and how many.
    pub fn files(&self) -> impl ExactSizeIterator<Item = (&std::path::Path, u64)> {
        self.files
            .all
            .iter()
            .map(|file| (file.place.location(), file.place.size))
    }

    /// A row for each file, with the columns that come from its folders.
    pub fn partitions(&self) -> Result<RecordBatch> {
        let (fields, partitions) = (self.schema.fields(), &self.columns.partitions);
        let fields = &fields[fields.len() - partitions.len()..];
        let values = partitions
            .iter()
            .zip(fields)
            .map(|(it, field)| conform(&it.values, field.data_type()));
        let batch = |values| record_batch(Schema::new(fields).into(), values, self.files.all.len());
        (values.collect::<Result<_, _>>().and_then(batch)).map_err(|it| self.files.all[0].error(it))
    }

    /// What the files record of the values that a column's sketches have counted.
    pub fn recorded_kinds(&self, column: &Field) -> ValueKinds {
        let (name, mut kinds) = (column.name(), ValueKinds::default());
        for file in self.files.all.iter().filter(|_| self.named.contains(name)) {
            kinds.add(&match is_binary(column.data_type()) {
                true => file.kinds_in_sketches(name),
                false => file.recorded_kinds(name, file.name()).unwrap_or_default(),
            });
        }
        kinds
    }

    /// For each column, the dotted names in it that some file lacks, each with the first such file.
    pub fn gaps(&self) -> Vec<BTreeMap<String, &str>> {
        let mut gaps = vec![BTreeMap::new(); self.schema.fields().len()];
        let stored = &self.schema.fields()[..gaps.len() - self.columns.partitions.len()];
        let names = |field: &FieldRef| flatten(&[field.clone()].into()).into_iter().map(|it| it.0);
        let files = self.files.all.iter().zip(&self.columns.members);
        for (file, members) in files.filter(|(_, members)| !members.is_empty()) {
            let mut own = vec![None; stored.len()];
            for member in members {
                own[member.place] = member.outline.as_ref().or(Some(&member.field));
            }
            for ((gaps, united), own) in gaps.iter_mut().zip(stored).zip(own) {
                let is_whole = |it: &FieldRef| {
                    it.data_type() == united.data_type() || it.data_type().is_null()
                };
                if self.named.contains(united.name()) && !own.is_some_and(is_whole) {
                    let own: Vec<_> = own.into_iter().flat_map(names).collect();
                    for name in names(united).filter(|it| find_name(&own, it).is_empty()) {
                        gaps.entry(name).or_insert(file.name());
                    }
                }
            }
        }
        gaps
    }

    /// Whether a column is not text only because its cells look like something else.
    pub fn is_guessed(&self, place: usize) -> bool {
        let field = self.schema.field(place);
        let mut files = self.files.all.iter().zip(&self.columns.members);
        let guesses = |(file, members): (&Arc<DataFile>, &Vec<Member>)| {
            let mut own = members.iter().filter(|it| it.place == place);
            own.any(|it| it.shape.is_some())
                && (!file.is_json() || field.data_type().is_temporal())
                && given_type(field.name(), &file.context.options).is_none()
        };
        !field.data_type().is_string() && files.any(guesses)
    }

    /// Whether it has a column of this name, or such a field of one.
    pub fn has_column(&self, name: &str) -> bool {
        let mut has_leaf = false;
        for field in self.schema.fields() {
            map_leaves(field, field.name(), &mut |leaf, data_type| {
                let mut ends = leaf
                    .match_indices('.')
                    .map(|(end, _)| end)
                    .chain([leaf.len()]);
                has_leaf |= ends.any(|end| alike_fields(&leaf[..end], name));
                data_type.clone()
            });
        }
        has_leaf
    }

    /// How many bytes of the files all selections have consumed.
    pub fn bytes_read(&self) -> u64 {
        self.files.bytes_read()
    }

    /// Fails if a file is smaller than it was or an object has been replaced, which an engine's own
    /// reader would not say.
    pub fn check_unchanged(&self) -> Result<()> {
        self.files
            .map(|file| file.place.check_unchanged())
            .map(drop)
    }

    /// What the user should be told: guesses worth checking, and the skipped rows.
    pub fn warnings(&self) -> Vec<String> {
        self.files.notes().warnings()
    }

    /// The source of some of the [`files`](Self::files), with the columns at `places` in the schema.
    pub fn select(&self, files: Vec<usize>, places: &[usize]) -> Result<Selection> {
        let schema = Arc::new(self.schema.project(places).map_err(Error::new)?);
        if let Some(field) = schema
            .fields()
            .iter()
            .find(|field| !self.named.contains(field.name()))
        {
            return Err(Error::new(format!(
                "the column {:?} was not named when its table was opened",
                field.name()
            )));
        }
        Ok(Selection {
            table: self.clone(),
            files: files.into(),
            places: places.into(),
            groups: None,
            schema,
        })
    }
}

/// Some files and columns of a [`Table`].
#[derive(Clone, Debug)]
pub struct Selection {
    table: Table,
    files: Arc<[usize]>,
    places: Arc<[usize]>,
    groups: Option<SharedTest>,
    schema: SchemaRef,
}

impl Source for Selection {
    type Batch = RecordBatch;

    fn splits(&self) -> Vec<Split> {
        self.files
            .iter()
            .map(|&file| self.table.files.split(file))
            .collect()
    }

    fn open_split(&self, split: usize, from: Option<&Position>) -> Result<Pieces<RecordBatch>> {
        let (index, files, this) = (self.files[split], &self.table.files, self.clone());
        let members = &self.table.columns.members[index];
        let mut owners = vec![None; self.table.schema.fields().len()];
        (members.iter().enumerate()).for_each(|(own, member)| owners[member.place] = Some(own));
        let own: Vec<_> = self.places.iter().map(|&place| owners[place]).collect();
        let mut wanted = Projection::of(own.iter().flatten().copied());
        if files.all[index].is_json() {
            let names = wanted.indices.iter().map(|&own| members[own].field.name());
            wanted = survey::projection(&files.all[index], &Named::only(names));
        }
        let may_hold_sketches = (self.schema.fields().iter()).any(|it| is_binary(it.data_type()));
        wanted.batch_rows = if may_hold_sketches { 1024 } else { 8192 };
        wanted.groups = self.groups.clone();
        Ok(map_batches(
            files.read(index, &wanted, from)?,
            move |mut rows| {
                // Those that are skipped were reported when the table was opened.
                if let (Body::Text(grid), true) =
                    (&mut rows.body, rows.file.context.options.skip_bad_rows)
                {
                    grid.faults.clear();
                }
                rows.settle_while(|rows, faults| {
                    this.arrange(rows, &own, faults)
                        .map_err(|it| rows.file.error(it))
                })
            },
        ))
    }
}

impl Selection {
    /// Leaves out the row groups of Parquet files that fail a test.
    #[must_use]
    pub fn with_groups_passing(mut self, test: Option<Arc<GroupTest>>) -> Self {
        self.groups = test.map(SharedTest);
        self
    }

    /// The selected columns. `own` says which column of the file each is, if any.
    fn arrange(
        &self,
        rows: &Rows,
        own: &[Option<usize>],
        faults: &mut Vec<Fault>,
    ) -> Result<RecordBatch, Cause> {
        let (file, columns) = (&*rows.file, &self.table.columns);
        let builder = Builder {
            file,
            spellings: &self.table.spellings,
        };
        let first_partition = columns.fields.len() - columns.partitions.len();
        let mut positions = 0..;
        let mut column =
            |own: Option<usize>, place: usize, field: &FieldRef| -> Result<ArrayRef, Cause> {
                let nulls = || new_null_array(field.data_type(), rows.len());
                let member = own.map(|own| &columns.members[file.index][own]);
                let position =
                    member.and_then(|member| match rows.grid().filter(|_| file.is_json()) {
                        Some(grid) => {
                            grid.names
                                .iter()
                                .find(|(name, _)| name == member.field.name())?
                                .1
                        }
                        None => positions.next(),
                    });
                let array = match (
                    member.zip(position.map(|it| rows.column(it))),
                    place.checked_sub(first_partition),
                ) {
                    (Some((_, Column::Array(array))), _) => array,
                    (
                        Some((
                            Member {
                                field: own,
                                shape: Some(shape),
                                ..
                            },
                            Column::Text(texts),
                        )),
                        _,
                    ) => builder.column(field.name(), &texts, (shape, own.data_type()), faults)?,
                    (_, Some(folder)) => columns.partitions[folder].repeat(file.index, rows.len()),
                    _ => return Ok(nulls()),
                };
                let (name, mut rounded) = (field.name(), false);
                let array = conform_noting_loss(&array, field.data_type(), &mut rounded);
                if rounded {
                    file.warn(format!(
                    "column {name:?} is read as floats, as another file has it, which rounds its \
                     integers; ⟨column_type⟩ {name}=integer keeps them apart"
                ));
                }
                Ok(array.map_err(|cause| format!("column {name:?}: {cause}"))?)
            };
        let wanted = own.iter().zip(&*self.places).zip(self.schema.fields());
        let arrays = wanted.map(|((&own, &place), field)| column(own, place, field));
        Ok(record_batch(
            self.schema.clone(),
            arrays.collect::<Result<_, _>>()?,
            rows.len(),
        )?)
    }
}
