//! Reads text files through once, to find types that hold for every row.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::shape::{Fields, Shape};
use crate::error::{Error, Result};
use crate::format::rows::Rows;
use crate::format::text::{CellForm, MAX_FIELDS};
use crate::format::{DataFile, Files, Projection, pieces};
use crate::names::{Named, alike_fields};
use crate::place::Pass;
use crate::position::Position;
use crate::source::{Pieces, Source, Split, map_batches};
use crate::time::Clock;

/// The `named` columns of a text file.
pub(super) fn projection(file: &DataFile, named: &Named) -> Projection {
    let indices = (0..)
        .zip(file.header())
        .filter(|(_, name)| named.contains(name));
    let mut projection = Projection::of(indices.map(|(index, _)| index));
    projection.outermost = file.is_json().then(|| named.clone());
    projection
}

/// A column of a file: its position in delimited text, or else its name.
type Slot = (usize, usize, String);

/// What has been seen of each column, and the chunk and the rank at which it first came.
type Findings = BTreeMap<Slot, (Shape, (u64, usize))>;

/// The columns of each file; none for a columnar one. Only the `named` ones get a shape.
pub(super) fn survey(files: &Arc<Files>, named: &Named) -> Result<Vec<Fields>> {
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    let found =
        Survey(files.clone(), named.clone()).scan(threads, Findings::new, |all, more| {
            merge(all, more);
            Ok::<(), Error>(())
        })?;
    let mut all = Findings::new();
    found.into_iter().for_each(|more| merge(&mut all, more));
    let mut columns: Vec<_> = all.into_iter().collect();
    columns.sort_by_key(|(_, (_, first))| *first);

    let fields = |names: Vec<String>| Fields {
        shapes: vec![Shape::Unknown; names.len()],
        names,
    };
    let mut fields: Vec<_> = files.all.iter().map(|file| fields(file.header())).collect();
    for ((file, position, name), (shape, _)) in columns {
        match files.all[file].is_json() {
            true => *fields[file].shape_of(&name, 0) = shape,
            false => fields[file].shapes[position] = shape,
        }
    }
    for (file, Fields { names, .. }) in files.all.iter().zip(&fields).filter(|it| it.0.is_json()) {
        if names.len() > MAX_FIELDS {
            return Err(file.error(format!(
                "its records have more fields than the limit of {MAX_FIELDS}"
            )));
        }
        for (index, name) in names
            .iter()
            .enumerate()
            .filter(|(_, name)| named.contains(name))
        {
            if let Some(twin) = names[..index].iter().find(|twin| alike_fields(twin, name)) {
                file.warn(format!("its fields {twin:?} and {name:?} are two columns"));
            }
        }
    }
    Ok(fields)
}

fn merge(all: &mut Findings, more: Findings) {
    for (slot, (shape, first)) in more {
        let known = all.entry(slot).or_insert((Shape::Unknown, first));
        known.0.merge(shape);
        known.1 = first.min(known.1);
    }
}

/// Gives what each chunk of the text files shows.
#[derive(Clone)]
struct Survey(Arc<Files>, Named);

impl Source for Survey {
    type Batch = Findings;

    fn splits(&self) -> Vec<Split> {
        (0..self.0.all.len())
            .map(|index| self.0.split(index))
            .collect()
    }

    fn open_split(&self, split: usize, _: Option<&Position>) -> Result<Pieces<Findings>> {
        let file = &self.0.all[split];
        if file.syntax().is_none() {
            return Ok(Box::new(std::iter::empty()));
        }
        let wanted = projection(file, &self.1);
        let rows = pieces::open(file, &wanted, None, Pass::Read(Arc::default()))?;
        Ok(map_batches(rows, move |rows| observe(rows, &wanted)))
    }
}

fn observe(mut rows: Rows, wanted: &Projection) -> Result<Findings> {
    rows.settle_faults(Vec::new())?;
    let (options, Some(grid)) = (&rows.file.context.options, rows.grid()) else {
        return Ok(Findings::new());
    };
    let clock = Clock::new(options);
    let by_position = (0..)
        .zip(&wanted.indices)
        .map(|(column, &at)| (at, String::new(), Some(column)));
    let by_name = grid
        .names
        .iter()
        .map(|(name, column)| (0, name.clone(), *column));
    let finding = |(rank, (position, name, column)): (usize, (usize, String, Option<usize>))| {
        let (mut shape, cells) = (
            Shape::Unknown,
            column.map_or(&[][..], |it| &grid.columns[it]),
        );
        let mut cells = cells.iter().filter(|cell| cell.kind != CellForm::Null);
        cells
            .all(|cell| shape.observe_cell(cell.of(&grid.text), cell.kind, &options.nulls, &clock));
        ((rows.file.index, position, name), (shape, (grid.end, rank)))
    };
    Ok(by_position
        .chain(by_name)
        .enumerate()
        .map(finding)
        .collect())
}
