//! A file as a series of pieces: chunks of whole records, row groups, or slices of a batch.

use std::iter::{self, from_fn};
use std::sync::Arc;

use arrow::array::RecordBatch;

use super::columnar::decode;
use super::file::{DataFile, Layout};
use super::projection::Projection;
use super::rows::{Body, Rows};
use super::text::{Chunks, TextLayout};
use super::{ipc, row_groups};
use crate::error::{ErrorKind, Result};
use crate::place::Pass;
use crate::position::{self, Offset};
use crate::source::{Piece, Pieces};

pub(crate) fn open(
    file: &Arc<DataFile>,
    wanted: &Projection,
    from: Option<&Offset>,
    pass: Pass,
) -> Result<Pieces<Rows>> {
    let (file, wanted) = (file.clone(), Arc::new(wanted.clone()));
    file.place.check_size()?;
    let skip = match from {
        Some(from) if file.syntax().is_none() && *from != file.after_rows(from.at) => {
            return Err(position::changed(file.name()));
        }
        _ => from.map_or(0, |from| from.at),
    };
    match file.layout.clone() {
        Layout::Empty => Ok(Box::new(iter::empty())),
        Layout::Text(layout) => chunks(file, layout, wanted, from, &pass),
        Layout::Parquet(about) => row_groups::open(file, &about.schema, &wanted, skip, pass),
        Layout::Arrow(_) => slices(file, wanted, skip, pass),
    }
}

fn chunks(
    file: Arc<DataFile>,
    layout: Arc<TextLayout>,
    wanted: Arc<Projection>,
    from: Option<&Offset>,
    pass: &Pass,
) -> Result<Pieces<Rows>> {
    let mut chunks = Chunks::open(&file.place, &layout, from, pass)?;
    if file.may_be_unfinished && matches!(pass, Pass::Read(_)) {
        chunks.mark_unfinished();
    }
    Ok(Box::new(from_fn(move || {
        let chunk = match chunks.read().transpose()? {
            Ok(chunk) if chunk.is_unfinished => {
                file.warn("its last line is unfinished, so it is left out");
                return None;
            }
            Ok(chunk) => chunk,
            Err(error) => return Some(Err(error)),
        };
        let (file, layout, wanted) = (file.clone(), layout.clone(), wanted.clone());
        Some(Ok(Box::new(iter::once_with(move || {
            let end = file.position(chunk.end.clone());
            let mut grid = layout.decode(chunk, &wanted, &file.context.options);
            if let Some(fault) = grid.refusal.take() {
                let line = grid.line_at(fault.at);
                return Err(file.error(format!("line {line}: {}", fault.problem)));
            }
            grid.warnings
                .drain(..)
                .for_each(|warning| file.warn(warning));
            Ok((Rows::new(file, Body::Text(grid)), end))
        })) as Piece<Rows>))
    })))
}

fn slices(
    file: Arc<DataFile>,
    wanted: Arc<Projection>,
    skip: u64,
    pass: Pass,
) -> Result<Pieces<Rows>> {
    let (_, mut batches) = ipc::open(&file.place)?;
    // `rest` is what is left of the last batch, and starts at `row`.
    let (mut rest, mut row, mut unreported) = (None::<RecordBatch>, 0, file.place.size);
    let mut next = move || loop {
        let Some(all) = rest.take().filter(|rest| rest.num_rows() > 0) else {
            rest = decode(&file.place, || batches.next().transpose())?;
            // The reader does not say where it is, so progress is an estimate.
            let bytes = rest
                .as_ref()
                .map_or(u64::MAX, approximate_size)
                .min(unreported);
            pass.advance(bytes);
            unreported -= bytes;
            match rest {
                Some(_) => continue,
                None => return file.place.check_size().map(|()| None),
            }
        };
        let (first, to_skip) = (row, skip.saturating_sub(row) as usize);
        let length = if to_skip > 0 {
            to_skip
        } else {
            wanted.batch_rows
        }
        .min(all.num_rows());
        rest = Some(all.slice(length, all.num_rows() - length));
        row += length as u64;
        if to_skip == 0 {
            let batch = all.slice(0, length).project(&wanted.indices);
            let rows = Rows::of_batch(&file, batch.map_err(|it| file.error(it))?, first);
            return Ok(Some(Box::new(iter::once(Ok(rows))) as Piece<Rows>));
        }
    };
    Ok(Box::new(from_fn(move || next().transpose())))
}

fn approximate_size(batch: &RecordBatch) -> u64 {
    let sizes = (batch.columns().iter()).map(|column| column.to_data().get_slice_memory_size());
    sizes.flatten().sum::<usize>() as u64
}

/// Shows `each` the first rows of a file until it returns true, or a pipe has shown all it will.
pub(crate) fn peek(
    file: &Arc<DataFile>,
    wanted: &Projection,
    mut each: impl FnMut(Rows) -> Result<bool>,
) -> Result<bool> {
    if let Some(sample) = &file.sample {
        let mut verdicts = sample
            .runs
            .iter()
            .map(|run| each(run.clone().decode(file, wanted)));
        return verdicts
            .find(|it| !matches!(it, Ok(false)))
            .unwrap_or(Ok(false));
    }
    for piece in open(file, wanted, None, Pass::Peek)? {
        if piece
            .as_ref()
            .is_err_and(|error| error.kind == ErrorKind::EndOfPeek)
        {
            break;
        }
        for rows in piece? {
            if each(rows?.0)? {
                return Ok(true);
            }
        }
    }
    Ok(false)
}
