//! Finds the wanted columns in each file.

use std::collections::BTreeSet;
use std::sync::Arc;

use arrow::array::NullArray;
use arrow::datatypes::{DataType, Field, FieldRef};

use super::columns::{Columns, Role};
use crate::error::{Error, Result, list};
use crate::format::cells::Column;
use crate::format::messages::{Coverage, Envelope};
use crate::format::rows::Rows;
use crate::format::text::{MAX_FIELDS, json};
use crate::format::{DataFile, FieldPath, Files, Projection, pieces};
use crate::names::{self, alike_fields, find_name};
use crate::place::partition::Partition;
use crate::schema::{descend, flatten};

/// Where a wanted column comes from.
#[derive(Debug)]
enum Provenance {
    /// This column of the projection, and then these fields of nested structs.
    Stored(usize, Vec<usize>),
    Folder(Arc<Partition>),
    Envelope(Envelope),
    Absent,
}

#[derive(Debug)]
pub(super) struct Wanted {
    pub role: Role,
    pub name: String,
    /// Its field, if it has a declared type.
    pub declared: Option<FieldRef>,
    /// Whether the file is known to have it.
    pub is_there: bool,
    origin: Provenance,
}

/// How one file gives the wanted columns, in the order of [`Columns::wanted`].
#[derive(Debug)]
pub(super) struct Plan {
    pub file: Arc<DataFile>,
    pub projection: Projection,
    pub wanted: Vec<Wanted>,
    /// All the file's columns; for JSON, those of its first records.
    pub fields: Vec<FieldRef>,
}

/// The names of a file's columns, dotted where they are nested. JSON has a list for each of its
/// first records, and any other format just one.
fn name_lists(file: &Arc<DataFile>) -> Result<Vec<Vec<String>>> {
    if let Some(schema) = file.schema() {
        return Ok(vec![
            flatten(schema.fields())
                .into_iter()
                .map(|it| it.0)
                .collect(),
        ]);
    } else if !file.is_json() {
        return Ok(vec![file.header()]);
    }
    let mut lists = Vec::new();
    pieces::peek(file, &Projection::of([]), |rows| {
        for (grid, row) in rows.grid().into_iter().cycle().zip(0..rows.len().min(100)) {
            json::collect_names(grid.record(row), "", lists.push_mut(Vec::new()));
        }
        Ok(rows.len() > 0 || rows.grid().is_some_and(|grid| !grid.faults.is_empty()))
    })?;
    lists.dedup();
    Ok(lists)
}

/// A plan for each file. One that lacks a column has NULL in it, but some file must have each.
pub(super) fn plan(files: &Files, columns: &Columns) -> Result<Vec<Plan>> {
    let lists = files.map(name_lists)?;
    let distinct = |lists: &Vec<Vec<String>>| match &lists[..] {
        [only] => only.clone(),
        _ => names::distinct(lists.iter().flatten(), MAX_FIELDS),
    };
    let names: Vec<_> = lists.iter().map(distinct).collect();
    let plan = |(file, names): (&Arc<DataFile>, &Vec<String>)| Plan::new(file, names, columns);
    let mut plans: Vec<_> = files.all.iter().zip(&names).map(plan).collect();
    for (index, (role, name)) in columns.wanted().into_iter().enumerate() {
        let rivals = names::rivals(lists.iter().flatten(), name);
        let folder = files.listing.find_partition(name);
        for (plan, names) in plans.iter_mut().zip(&names) {
            plan.add(role, name, names, &rivals, folder)?;
        }
        if role == Role::Edge {
            continue;
        }
        look_further(&mut plans, &names, index)?;
        let has_rows = |(plan, _): &(&Plan, _)| !plan.fields.is_empty();
        let mut lacking =
            (plans.iter().zip(&names).filter(has_rows)).filter(|it| !it.0.wanted[index].is_there);
        if !plans.iter().any(|plan| plan.wanted[index].is_there) {
            if let Some((plan, names)) = lacking.next() {
                let folders = files
                    .listing
                    .partitions
                    .iter()
                    .map(|it| it.field.name().clone());
                let names = [names.clone(), folders.collect()].concat();
                let sample = plan.file.sample.as_ref().filter(|_| plan.file.is_json());
                match sample.map(|it| it.coverage) {
                    Some(Coverage::Resumed) => {}
                    Some(Coverage::Latest) if role != Role::Time => plan.file.warn(format!(
                        "its latest messages have no field {name:?}, so that is NULL until one does; they have: {}",
                        list(&names)
                    )),
                    _ => return Err(unknown(&plan.file, name, &names)),
                }
            }
        } else if role != Role::Key {
            lacking.for_each(|(plan, _)| {
                plan.file
                    .warn(format!("it has no column {name:?}, so that is NULL"))
            });
        }
    }
    plans.iter_mut().for_each(Plan::add_unsampled_fields);
    Ok(plans)
}

/// Searches JSON files for a field that their first records lack, since writers leave out NULLs.
fn look_further(plans: &mut [Plan], names: &[Vec<String>], index: usize) -> Result<()> {
    let mut is_found = plans
        .iter()
        .any(|it| it.file.is_json() && it.wanted[index].is_there);
    for plan in plans
        .iter_mut()
        .filter(|it| it.file.is_json() && !it.fields.is_empty())
    {
        let wanted = &mut plan.wanted[index];
        if let (Provenance::Stored(position, _), false) = (&wanted.origin, wanted.is_there)
            && (wanted.role != Role::Key || !is_found)
        {
            let mut field = Projection::of([]);
            field.paths.push(plan.projection.paths[*position].clone());
            wanted.is_there = pieces::peek(&plan.file, &field, |rows| {
                Ok(rows
                    .grid()
                    .is_some_and(|grid| grid.columns[0].iter().any(|cell| cell.end > 0)))
            })?;
            is_found |= wanted.is_there;
        }
    }
    // Only where no record has an `id` may that mean `_id`.
    for (plan, names) in plans
        .iter_mut()
        .zip(names)
        .filter(|(it, _)| it.file.is_json() && !is_found)
    {
        let wanted = &mut plan.wanted[index];
        if let (Provenance::Stored(position, _), Some(&found)) =
            (&wanted.origin, find_name(names, &wanted.name).first())
        {
            plan.file.warn(format!(
                "it has no field {:?}, so {:?} is read",
                wanted.name, names[found]
            ));
            (plan.projection.paths[*position].name, wanted.is_there) = (names[found].clone(), true);
        }
    }
    Ok(())
}

impl Plan {
    fn new(file: &Arc<DataFile>, names: &[String], columns: &Columns) -> Self {
        let text = |name: &String| Arc::new(Field::new(name, DataType::Utf8, true));
        let fields = (file.schema()).map_or_else(
            || names.iter().map(text).collect(),
            |it| it.fields().to_vec(),
        );
        let has_whole_rows = columns.whole_rows && file.schema().is_some();
        let mut projection = Projection::of(0..if has_whole_rows { fields.len() } else { 0 });
        if columns.sketch.is_some() {
            projection.batch_rows = 1024;
        }
        Self {
            file: file.clone(),
            projection,
            wanted: Vec::new(),
            fields,
        }
    }

    /// `rivals` are spellings that are known to be other columns.
    fn add(
        &mut self,
        role: Role,
        name: &str,
        names: &[String],
        rivals: &[&String],
        folder: Option<&Arc<Partition>>,
    ) -> Result<()> {
        let (file, is_json) = (&self.file, self.file.is_json());
        if let Some(envelope) = file.sample.as_ref().and(Envelope::named(name)) {
            self.wanted.push(Wanted {
                role,
                name: name.to_owned(),
                declared: (envelope != Envelope::Key).then(|| envelope.field().into()),
                is_there: true,
                origin: Provenance::Envelope(envelope),
            });
            return Ok(());
        }
        let is_numbered = file.context.options.no_header && name.parse::<u32>().is_ok();
        let mut found = find_name(
            names,
            &if is_numbered {
                format!("column{name}")
            } else {
                name.to_owned()
            },
        );
        found.retain(|&it| {
            !rivals.contains(&&names[it]) && (!is_json || alike_fields(&names[it], name))
        });
        let (origin, declared) = match (&found[..], folder) {
            ([], Some(folder)) => (
                Provenance::Folder(folder.clone()),
                Some(folder.field.clone().into()),
            ),
            _ if is_json => {
                let is_exact = rivals.iter().any(|rival| alike_fields(rival, name));
                let name = found
                    .first()
                    .filter(|_| is_exact)
                    .map_or(name, |&it| &names[it])
                    .to_owned();
                self.projection.paths.push(FieldPath { name, is_exact });
                (
                    Provenance::Stored(self.projection.paths.len() - 1, Vec::new()),
                    None,
                )
            }
            ([], None) => (Provenance::Absent, None),
            (&[found], _) => {
                let nested = file
                    .schema()
                    .map(|it| flatten(it.fields()).swap_remove(found));
                let (path, field) = nested.map_or((vec![found], None), |it| (it.1, Some(it.2)));
                let indices = &mut self.projection.indices;
                let position = indices.iter().position(|&index| index == path[0]);
                let position = position.unwrap_or_else(|| {
                    indices.push(path[0]);
                    indices.len() - 1
                });
                (Provenance::Stored(position, path[1..].to_vec()), field)
            }
            (&[first, second, ..], _) => {
                return Err(file.error(format!(
                    "{name:?} matches both column {} ({:?}) and column {} ({:?}); rename one",
                    first + 1,
                    names[first],
                    second + 1,
                    names[second],
                )));
            }
        };
        let is_there = !found.is_empty() || folder.is_some();
        self.wanted.push(Wanted {
            role,
            name: name.to_owned(),
            declared,
            is_there,
            origin,
        });
        Ok(())
    }

    /// A topic's whole rows must have what is counted, though it may have had no message yet.
    fn add_unsampled_fields(&mut self) {
        for path in self
            .projection
            .paths
            .iter()
            .filter(|_| self.file.sample.is_some())
        {
            let is_known = |field: &FieldRef| alike_fields(field.name(), &path.name);
            if !self.fields.iter().any(is_known) {
                self.fields
                    .push(Field::new(&path.name, DataType::Utf8, true).into());
            }
        }
    }

    /// Those that are wanted.
    pub(super) fn envelopes(&self) -> BTreeSet<Envelope> {
        let of = |wanted: &Wanted| match wanted.origin {
            Provenance::Envelope(envelope) => Some(envelope),
            _ => None,
        };
        self.wanted.iter().filter_map(of).collect()
    }

    pub(super) fn of_role(&self, role: Role) -> impl Iterator<Item = &Wanted> {
        self.wanted.iter().filter(move |wanted| wanted.role == role)
    }

    pub(super) fn filters(&self) -> impl Iterator<Item = &Wanted> {
        (self.wanted.iter()).filter(|it| matches!(it.role, Role::Filter | Role::FilterOf(_)))
    }

    /// The column of the file that holds a wanted one.
    pub(super) fn root(&self, wanted: &Wanted) -> Option<usize> {
        match wanted.origin {
            Provenance::Stored(position, _) => self.projection.indices.get(position).copied(),
            _ => None,
        }
    }

    /// One of the wanted columns of rows that were read with this plan.
    pub(super) fn column<'a>(&self, rows: &'a Rows, wanted: &Wanted) -> Result<Column<'a>> {
        Ok(match &wanted.origin {
            Provenance::Absent => Column::Array(Arc::new(NullArray::new(rows.len()))),
            Provenance::Envelope(envelope) => envelope.column(rows, 0..rows.len()),
            Provenance::Folder(partition) => {
                Column::Array(partition.repeat(self.file.index, rows.len()))
            }
            Provenance::Stored(position, path) => match rows.column(*position) {
                Column::Array(array) => {
                    Column::Array(descend(&array, path).map_err(|it| self.file.error(it))?)
                }
                texts => texts,
            },
        })
    }
}

/// With the likely cause, if that is not a slip of the pen.
fn unknown(file: &DataFile, column: &str, columns: &[String]) -> Error {
    let is_known = |name: &str| !find_name(columns, name).is_empty();
    let is_number = |name: &String| name.starts_with(|c: char| c.is_ascii_digit());
    let hint = match columns {
        _ if column.split(',').all(is_known) => " (repeat the option to name several)",
        _ if columns.iter().any(is_number) => " (if these are values, pass ⟨no_header⟩)",
        [only] if only.contains([' ', ':', '^', '~']) => " (see ⟨delimiter⟩)",
        _ => "",
    };
    let (file, columns) = (file.name(), list(columns));
    Error::new(format!(
        "{file} has no column {column:?}; its columns are: {columns}{hint}"
    ))
}
