//! Rows as a sketch wants them: hashes, keys and times.

use std::sync::Arc;

use arrow::array::{
    Array, ArrayRef, AsArray, Int64Array, LargeBinaryArray, RecordBatch, StringArray, UInt32Array,
    UInt64Array,
};
use arrow::buffer::NullBuffer;
use arrow::compute::take_record_batch;
use arrow::datatypes::DataType;
use arrow::error::ArrowError;

use super::columns::Role;
use super::plan::Plan;
use super::setup::Setup;
use super::sieve::Sieve;
use super::values;
use crate::error::{Error, Fault, Result};
use crate::format::cells::{Column, Texts};
use crate::format::rows::{Body, Rows};
use crate::format::{Layout, Projection};
use crate::key::{self, Key};
use crate::kinds::{KindsByPart, ValueKinds};
use crate::names::find_name;
use crate::options::Options;
use crate::schema::{UnitedSchema, arrange, conform, record_batch};
use crate::time::{self, Clock};

/// Those of some consecutive rows of one file that pass the filters. It may be empty.
#[derive(Debug)]
pub struct Batch {
    decoder: Arc<Decoder>,
    rows: Rows,
    measures: Measures,
    keys: Vec<Key>,
    key_ids: Vec<u32>,
    filtered: Vec<Filtered>,
}

/// A row that a filter has left out.
#[derive(Debug)]
struct Filtered {
    offset: usize,
    time: Option<i64>,
}

/// The columns in which a row can turn out to be bad.
#[derive(Debug)]
struct Measures {
    hashes: UInt64Array,
    value_nulls: Vec<Option<NullBuffer>>,
    sketches: Option<LargeBinaryArray>,
    times: Int64Array,
    edges: Option<[Int64Array; 2]>,
    kinds: KindsByPart,
}

impl Batch {
    /// The number of rows.
    pub fn len(&self) -> usize {
        self.key_ids.len()
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.key_ids.is_empty()
    }

    /// The hash of each row's value or combination of values. It is NULL where the row has no
    /// value, and everywhere if a sketch column is read.
    pub fn hashes(&self) -> &UInt64Array {
        &self.measures.hashes
    }

    /// Which rows are NULL in each column of values. A combination is a value even if its parts are not.
    pub fn value_nulls(&self) -> impl Iterator<Item = Option<&NullBuffer>> {
        self.measures.value_nulls.iter().map(Option::as_ref)
    }

    /// Each row's stored sketch, checked to be valid, if a sketch column is read.
    pub fn sketches(&self) -> Option<&LargeBinaryArray> {
        self.measures.sketches.as_ref()
    }

    /// Each row's time in nanoseconds since 1970, or NULL. Empty if no time column is read.
    pub fn times(&self) -> &Int64Array {
        &self.measures.times
    }

    /// The distinct keys of this batch. Without key columns there is one, with no cells.
    pub fn keys(&self) -> &[Key] {
        &self.keys
    }

    /// Each row's index into [`keys`](Self::keys).
    pub fn key_ids(&self) -> &[u32] {
        &self.key_ids
    }

    /// The start and the end of the window that each row's sketch covers, if its file says.
    pub fn stored_windows(&self) -> Option<&[Int64Array; 2]> {
        self.measures.edges.as_ref()
    }

    /// How many bad rows were left out of this batch.
    pub fn skipped_rows(&self) -> u64 {
        self.rows.skipped
    }

    /// How many rows the filters have left out.
    pub fn filtered_rows(&self) -> usize {
        self.filtered.len()
    }

    /// The times of these rows and of the filtered ones, in the order of the file. Each of these
    /// comes with its index.
    pub fn arrivals(&self) -> impl Iterator<Item = (Option<u32>, i64)> {
        let (mut filtered, times) = (self.filtered.iter().peekable(), self.times());
        let mut rows = (0..times.len()).peekable();
        std::iter::from_fn(move || {
            let is_next = |it: &&Filtered| {
                rows.peek()
                    .is_none_or(|&row| it.offset < self.rows.offset(row))
            };
            match filtered.next_if(is_next) {
                Some(filtered) => Some((None, filtered.time)),
                None => (rows.next()).map(|row| {
                    (
                        Some(row as u32),
                        times.is_valid(row).then(|| times.value(row)),
                    )
                }),
            }
        })
        .filter_map(|(row, time)| Some((row, time?)))
    }

    /// What messages call its file.
    pub fn file(&self) -> &str {
        self.rows.file.name()
    }

    /// Where a row is, for a message: `visits.csv, line 7`.
    pub fn place(&self, row: usize) -> String {
        self.rows.place(row)
    }

    /// A row as it was written, if it is a JSON record.
    pub fn json(&self, row: usize) -> Option<&str> {
        let grid = self.rows.grid().filter(|_| self.rows.file.is_json())?;
        std::str::from_utf8(grid.record(row)).ok()
    }

    /// The given rows whole, in [`Input::row_schema`](crate::Input::row_schema). This needs
    /// [`Columns::whole_rows`](crate::Columns::whole_rows).
    pub fn rows(&self, indices: &[u32]) -> Result<RecordBatch> {
        let (setup, plan) = (&self.decoder.setup, self.decoder.plan());
        let gather = || {
            let (mut fields, mut columns) = (plan.fields.clone(), self.own_columns(indices)?);
            let names: Vec<_> = plan.fields.iter().map(|field| field.name()).collect();
            // A file's own column wins over a folder of the same name.
            let folders = setup.files.listing.partitions.iter();
            for folder in folders.filter(|it| find_name(&names, it.field.name()).is_empty()) {
                fields.push(folder.field.clone().into());
                columns.push(folder.repeat(plan.file.index, indices.len()));
            }
            let own = UnitedSchema::of(&[fields]).schema();
            let rows = record_batch(own, columns, indices.len())?;
            arrange(&rows, &setup.row_schema)
        };
        gather().map_err(|error| plan.file.error(error))
    }

    /// The given rows in the columns of their own file.
    fn own_columns(&self, indices: &[u32]) -> Result<Vec<ArrayRef>, ArrowError> {
        let (grid, layout) = match (&self.rows.body, &self.rows.file.layout) {
            (Body::Text(grid), Layout::Text(layout)) => (grid, layout),
            (Body::Columns { batch, .. }, _) => {
                let taken = take_record_batch(batch, &UInt32Array::from(indices.to_vec()))?;
                return Ok(taken.columns().to_vec());
            }
            (Body::Text(_), _) => unreachable!("only text files give text"),
        };
        let fields = &self.decoder.plan().fields;
        let everything = match self.rows.file.is_json() {
            true => Projection::of_paths(fields.iter().map(|field| field.name().clone())),
            false => Projection::of(0..fields.len()),
        };
        let records = indices.iter().map(|&row| grid.record(row as usize));
        let grid = layout.split(records.collect::<Vec<_>>().join(&b'\n'), 1, &everything);
        let column = |spans: &Vec<_>| {
            let (bytes, spans) = (&grid.text[..], spans.into());
            Arc::new(Texts { bytes, spans }.strings().collect::<StringArray>()) as ArrayRef
        };
        Ok(grid.columns.iter().map(column).collect())
    }
}

/// Turns the rows of one file into batches.
#[derive(Debug)]
pub(super) struct Decoder {
    setup: Arc<Setup>,
    file: usize,
    clock: Clock,
    sieves: Vec<Sieve>,
    /// How the job counted that wrote the file, if it holds late rows.
    recorded: KindsByPart,
}

impl Decoder {
    pub(super) fn new(setup: &Arc<Setup>, file: usize) -> Result<Arc<Self>> {
        let (plan, names) = (&setup.plans[file], &setup.columns.time);
        let clock = match plan.of_role(Role::Time).next() {
            Some(first) if first.is_there || plan.file.is_json() => {
                time::settle(&plan.file, &names.join(" "), &plan.projection, |rows| {
                    times(plan, rows)
                })?
            }
            _ => Clock::new(&plan.file.context.options),
        };
        let filters = setup.columns.filters.iter().zip(plan.of_role(Role::Filter));
        let sieves = filters.map(|(filter, wanted)| Sieve::new(filter, plan, wanted));
        let sieves = sieves.collect::<Result<_>>()?;
        let (setup, recorded) = (setup.clone(), setup.record_of(&plan.file).all());
        Ok(Arc::new(Self {
            setup,
            file,
            clock,
            sieves,
            recorded,
        }))
    }

    fn plan(&self) -> &Plan {
        &self.setup.plans[self.file]
    }

    pub(super) fn batch(self: &Arc<Self>, mut rows: Rows) -> Result<Batch> {
        let (setup, plan) = (&self.setup, self.plan());
        let filtered = self.filter(&mut rows)?;
        let mut measures = rows.settle_while(|rows, faults| self.measure(rows, faults))?;
        if !setup.hashings.is_empty() {
            let kinds = std::mem::take(&mut measures.kinds);
            setup.meet(&ValueKinds::of(
                plan.file.name(),
                &setup.columns.counted(),
                kinds,
            ))?;
        }
        let key_columns = plan.of_role(Role::Key).map(|key| plan.column(&rows, key));
        let key_columns = key_columns.collect::<Result<Vec<_>>>()?;
        let grouped = key::group(&key_columns, &setup.key_fields, rows.len());
        let (keys, key_ids) = grouped.map_err(|error| plan.file.error(error))?;
        Ok(Batch {
            decoder: self.clone(),
            rows,
            measures,
            keys,
            key_ids,
            filtered,
        })
    }

    /// Comes before the values are read, so that those of filtered rows can be anything.
    fn filter(&self, rows: &mut Rows) -> Result<Vec<Filtered>> {
        if self.sieves.is_empty() {
            return Ok(Vec::new());
        }
        let plan = self.plan();
        let (verdicts, times) = rows.settle_while(|rows, faults| {
            let mut verdicts = Vec::new();
            for (sieve, wanted) in self.sieves.iter().zip(plan.of_role(Role::Filter)) {
                let passes = sieve.sift(&plan.column(rows, wanted)?, &plan.file, faults);
                verdicts.push(passes.map_err(|cause| column_error(rows, &wanted.name, &cause))?);
            }
            Ok((verdicts, self.read_times(rows, faults)?))
        })?;
        let mut keep = vec![true; rows.len()];
        for (passes, tally) in verdicts.iter().zip(&self.setup.yields) {
            tally.add(passes);
            (keep.iter_mut().zip(passes)).for_each(|(kept, passes)| *kept &= passes);
        }
        let filtered = (0..rows.len())
            .filter(|&row| !keep[row])
            .map(|row| Filtered {
                offset: rows.offset(row),
                time: (!times.is_empty() && times.is_valid(row)).then(|| times.value(row)),
            });
        let filtered = filtered.collect();
        rows.retain(keep)?;
        Ok(filtered)
    }

    fn read_times(&self, rows: &Rows, faults: &mut Vec<Fault>) -> Result<Int64Array> {
        if self.setup.columns.time.is_empty() {
            return Ok(Int64Array::new_null(0));
        }
        let name = self.setup.columns.time.join(" ");
        (self
            .clock
            .read_column(&times(self.plan(), rows)?, &name, faults))
        .map_err(|cause| column_error(rows, &name, &cause))
    }

    fn measure(&self, rows: &Rows, faults: &mut Vec<Fault>) -> Result<Measures> {
        let (setup, plan, file) = (&self.setup, self.plan(), &rows.file);
        let (mut hashes, mut kinds) = (Vec::new(), KindsByPart::default());
        for (wanted, hashing) in plan.of_role(Role::Value).zip(&setup.hashings) {
            let (column, recorded) = (plan.column(rows, wanted)?, self.recorded.get(&hashing.part));
            let hashed = hashing.hash(column, recorded, file, &mut kinds, faults);
            hashes.push(hashed.map_err(|cause| column_error(rows, &wanted.name, &cause))?);
        }
        if hashes.len() > 1 {
            kinds.add_fields("", &setup.columns.values);
        }
        let sketches = plan.of_role(Role::Sketch).next().map(|wanted| {
            let (column, least) = (plan.column(rows, wanted)?, setup.columns.precision);
            let sketches = values::read_sketches(&column, &wanted.name, least, file, faults);
            sketches.map_err(|cause| column_error(rows, &wanted.name, &cause))
        });
        let sketches = sketches.transpose()?;
        let times = self.read_times(rows, faults)?;
        // An edge that cannot be read only goes unchecked.
        let clock = Clock::new(&Options {
            timezone: file.context.options.timezone.clone(),
            ..Options::default()
        });
        let edges = plan
            .of_role(Role::Edge)
            .filter(|edge| edge.is_there)
            .filter_map(|edge| {
                clock
                    .read_column(&plan.column(rows, edge).ok()?, &edge.name, &mut Vec::new())
                    .ok()
            });
        Ok(Measures {
            edges: edges.collect::<Vec<_>>().try_into().ok(),
            value_nulls: hashes.iter().map(|it| it.nulls().cloned()).collect(),
            hashes: values::combine(hashes, rows.len()),
            sketches,
            times,
            kinds,
        })
    }
}

fn column_error(rows: &Rows, name: &str, cause: &dyn std::fmt::Display) -> Error {
    rows.file.error(format!("column {name:?}: {cause}"))
}

/// The column of times. Several are joined with spaces, and are NULL if any is.
fn times<'a>(plan: &Plan, rows: &'a Rows) -> Result<Column<'a>> {
    let columns = plan.of_role(Role::Time).map(|time| plan.column(rows, time));
    let mut columns = columns.collect::<Result<Vec<_>>>()?;
    if columns.len() == 1 {
        return Ok(columns.remove(0));
    }
    let text = |column: &Column| match column {
        Column::Text(texts) => Ok(texts.strings().collect()),
        Column::Array(array) => Ok(conform(array, &DataType::Utf8)?.as_string().clone()),
    };
    let parts: Result<Vec<StringArray>, ArrowError> = columns.iter().map(text).collect();
    let (parts, space) = (
        parts.map_err(|it| plan.file.error(it))?,
        StringArray::from(vec![" "; rows.len()]),
    );
    let spaced: Vec<_> = parts
        .iter()
        .flat_map(|part| [&space, part])
        .skip(1)
        .collect();
    let joined = arrow::compute::kernels::concat_elements::concat_elements_utf8_many(&spaced);
    Ok(Column::Array(Arc::new(
        joined.map_err(|it| plan.file.error(it))?,
    )))
}
