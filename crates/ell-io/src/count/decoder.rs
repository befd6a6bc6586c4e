//! Turns the rows of one file into batches.

use std::fmt::Display;
use std::sync::Arc;

use arrow::array::{Array, AsArray, Int64Array, StringArray};
use arrow::datatypes::DataType;
use arrow::error::ArrowError;

use super::batch::{Batch, Filtered, Measures};
use super::columns::Role;
use super::plan::{Plan, Wanted};
use super::setup::Setup;
use super::sieve::Sieve;
use super::sketches::read_sketches;
use super::values;
use crate::error::{Error, Fault, Result};
use crate::format::cells::Column;
use crate::format::rows::Rows;
use crate::key;
use crate::kinds::{KindsByPart, ValueKinds};
use crate::options::Options;
use crate::schema::conform;
use crate::time::{self, Clock};

#[derive(Debug)]
pub(super) struct Decoder {
    pub setup: Arc<Setup>,
    file: usize,
    clock: Clock,
    /// Those for all counts come first.
    sieves: Vec<Sieve>,
    /// For each count, how the job counted that wrote the file, if it holds late rows.
    recorded: Vec<KindsByPart>,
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
        let filters = setup.columns.all_filters().zip(plan.filters());
        let sieves = filters.map(|((_, filter), wanted)| Sieve::new(filter, plan, wanted));
        let sieves = sieves.collect::<Result<_>>()?;
        let counts = 0..setup.columns.number_of_counts();
        let recorded = counts
            .map(|it| setup.record_of(&plan.file, it).all())
            .collect();
        let setup = setup.clone();
        Ok(Arc::new(Self {
            setup,
            file,
            clock,
            sieves,
            recorded,
        }))
    }

    pub(super) fn plan(&self) -> &Plan {
        &self.setup.plans[self.file]
    }

    pub(super) fn batch(self: &Arc<Self>, mut rows: Rows) -> Result<Batch> {
        let (setup, plan) = (&self.setup, self.plan());
        let filtered = self.filter(&mut rows)?;
        let mut measures = rows.settle_while(|rows, faults| self.measure(rows, faults))?;
        if !setup.hashings.is_empty() {
            for (count, kinds) in measures.kinds.drain(..).enumerate() {
                let counted = setup.columns.counted(count);
                setup.meet(count, &ValueKinds::of(plan.file.name(), &counted, kinds))?;
            }
        }
        let yields = &setup.yields[setup.columns.filters.len()..];
        (yields.iter().zip(measures.verdicts.drain(..))).for_each(|(tally, it)| tally.add(&it));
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
        if self.setup.columns.filters.is_empty() {
            return Ok(Vec::new());
        }
        let (verdicts, times) = rows.settle_while(|rows, faults| {
            Ok((
                self.sift(Role::Filter, rows, faults)?,
                self.read_times(rows, faults)?,
            ))
        })?;
        (self.setup.yields.iter().zip(&verdicts)).for_each(|(tally, passes)| tally.add(passes));
        let keep = passes_all(&verdicts);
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

    /// Whether each row passes each filter of a role.
    fn sift(&self, role: Role, rows: &Rows, faults: &mut Vec<Fault>) -> Result<Vec<Vec<bool>>> {
        let plan = self.plan();
        let sieves = self.sieves.iter().zip(plan.filters());
        let sift = |(sieve, wanted): (&Sieve, &Wanted)| {
            let passes = sieve.sift(&plan.column(rows, wanted)?, &plan.file, faults);
            passes.map_err(|cause| column_error(rows, &wanted.name, &cause))
        };
        sieves.filter(|(_, it)| it.role == role).map(sift).collect()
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
        let (mut hashes, mut value_nulls, mut verdicts) = (Vec::new(), Vec::new(), Vec::new());
        let mut kinds = vec![KindsByPart::default(); setup.columns.number_of_counts()];
        for (wanted, hashing) in plan.of_role(Role::Value).zip(&setup.hashings) {
            let failed = |cause: &dyn Display| column_error(rows, &wanted.name, cause);
            let (mut column, count) = (plan.column(rows, wanted)?, hashing.count);
            let own = self.sift(Role::FilterOf(count), rows, faults)?;
            if !own.is_empty() {
                column = (column.masked(&passes_all(&own))).map_err(|it| failed(&it))?;
            }
            let recorded = self.recorded[count].get(&hashing.part);
            let hashed = hashing.hash(column, recorded, file, &mut kinds[count], faults);
            let hashed = hashes.push_mut(hashed.map_err(|it| failed(&it))?);
            value_nulls.push(hashed.nulls().filter(|_| own.is_empty()).cloned());
            verdicts.extend(own);
        }
        if setup.columns.values.len() > 1 {
            kinds[0].add_fields("", &setup.columns.values);
        }
        if setup.columns.counts.is_empty() {
            hashes = vec![values::combine(hashes, rows.len())];
        }
        let sketches = plan.of_role(Role::Sketch).map(|wanted| {
            let column = plan.column(rows, wanted)?;
            let sketches = read_sketches(&column, &wanted.name, &setup.columns, file, faults);
            sketches.map_err(|cause| column_error(rows, &wanted.name, &cause))
        });
        let sketches = sketches.collect::<Result<_>>()?;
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
            value_nulls,
            hashes,
            verdicts,
            sketches,
            times,
            kinds,
        })
    }
}

/// There must be a verdict.
fn passes_all(verdicts: &[Vec<bool>]) -> Vec<bool> {
    let mut all = verdicts[0].clone();
    for passes in &verdicts[1..] {
        (all.iter_mut().zip(passes)).for_each(|(kept, passes)| *kept &= passes);
    }
    all
}

fn column_error(rows: &Rows, name: &str, cause: &dyn Display) -> Error {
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
