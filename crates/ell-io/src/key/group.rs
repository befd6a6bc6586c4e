//! Numbers the distinct keys of a batch, so that each is built once and not for every row.

use std::hash::Hash;

use arrow::array::{ArrayRef, AsArray, UInt32Array};
use arrow::compute::take;
use arrow::datatypes::{DataType, Field};
use arrow::error::ArrowError;
use arrow::row::{RowConverter, SortField};
use foldhash::HashMap;

use super::cell::{Cell, Key};
use super::columns::to_cells;
use crate::format::cells::{Column, Texts};
use crate::format::text::CellForm;
use crate::schema::plain;

/// The distinct keys of `rows` rows, and each row's index among them.
pub(crate) fn group(
    columns: &[Column],
    fields: &[Field],
    rows: usize,
) -> Result<(Vec<Key>, Vec<u32>), ArrowError> {
    let coded = columns
        .iter()
        .zip(fields)
        .map(|(column, field)| match column {
            Column::Text(texts) => Ok(code_texts(texts)),
            Column::Array(array) => code_array(array, field.data_type()),
        });
    let mut coded: Vec<_> = coded.collect::<Result<_, _>>()?;
    if coded.len() <= 1 {
        return Ok(match coded.pop() {
            None => (vec![Key::default()], vec![0; rows]),
            Some((cells, ids)) => (cells.into_iter().map(|c| Key(Box::new([c]))).collect(), ids),
        });
    }
    let (mut firsts, mut ids) = (Vec::new(), coded[0].1.clone());
    for (_, more) in &coded[1..] {
        let pair = |(&id, &more): (&u32, &u32)| u64::from(id) << 32 | u64::from(more);
        (firsts, ids) = number(ids.iter().zip(more).map(pair));
    }
    let key = |row: u32| {
        let cell = |(cells, ids): &Coded| cells[ids[row as usize] as usize].clone();
        Key(coded.iter().map(cell).collect())
    };
    Ok((firsts.into_iter().map(key).collect(), ids))
}

/// A column's distinct cells, and each row's index among them.
type Coded = (Vec<Cell>, Vec<u32>);

/// The row in which each distinct item first comes, and each row's index among those.
fn number<T: Hash + Eq>(items: impl Iterator<Item = T>) -> (Vec<u32>, Vec<u32>) {
    let (mut known, mut firsts) = (HashMap::default(), Vec::new());
    let ids = items.enumerate().map(|(row, item)| {
        *known.entry(item).or_insert_with(|| {
            firsts.push(row as u32);
            firsts.len() as u32 - 1
        })
    });
    let ids = ids.collect();
    (firsts, ids)
}

/// Joins cells that were written differently but are equal, such as 0.0 and -0.0.
fn merge_equal((cells, ids): Coded) -> Coded {
    let (firsts, merged) = number(cells.iter());
    if firsts.len() == cells.len() {
        return (cells, ids);
    }
    let cells = firsts.iter().map(|&first| cells[first as usize].clone());
    let ids = ids.iter().map(|&id| merged[id as usize]);
    (cells.collect(), ids.collect())
}

fn code_texts(texts: &Texts) -> Coded {
    // The JSON number 7.0 is not the key that the string "7.0" is.
    let has_json = texts.spans.iter().any(|span| span.kind == CellForm::Json);
    let (firsts, ids) = match has_json {
        true => number(
            texts
                .iter()
                .zip(texts.spans.iter().map(|span| span.kind == CellForm::Json)),
        ),
        false => number(texts.iter()),
    };
    let cell = |row: u32| {
        let span = texts.spans[row as usize];
        let text = span.of(texts.bytes);
        match span.kind {
            CellForm::Null => Cell::NULL,
            CellForm::Json => Cell::from_number(text),
            CellForm::Text | CellForm::Untyped => Cell::from_text(text),
        }
    };
    let coded = (firsts.into_iter().map(cell).collect(), ids);
    if has_json { merge_equal(coded) } else { coded }
}

fn code_array(array: &ArrayRef, data_type: &DataType) -> Result<Coded, ArrowError> {
    let array = plain(array)?;
    let (firsts, ids) = match array.as_string_opt::<i32>() {
        Some(strings) => number(strings.iter()),
        None => {
            let converter = RowConverter::new(vec![SortField::new(array.data_type().clone())])?;
            let rows = converter.convert_columns(std::slice::from_ref(&array))?;
            number(rows.iter().map(|row| row.data()))
        }
    };
    let distinct = take(&array, &UInt32Array::from(firsts), None)?;
    let coded = (to_cells(&distinct, data_type)?, ids);
    Ok(match array.data_type().is_floating() {
        true => merge_equal(coded),
        false => coded,
    })
}
