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
use crate::format::text::{CellForm, Span};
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
    let (mut known, mut firsts) = (HashMap::<T, u32>::default(), Vec::new());
    let ids = items.enumerate().map(|(row, item)| {
        // Most items are known, and `get` finds them sooner than `entry` does.
        known.get(&item).copied().unwrap_or_else(|| {
            known.insert(item, firsts.len() as u32);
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
    let is_json = |span: &Span| span.kind == CellForm::Json;
    let are_short = texts.spans.iter().all(|span| span.end - span.start < 16);
    let (firsts, ids) = match are_short {
        true => number(texts.spans.iter().map(|&span| packed(span, texts.bytes))),
        false => number(texts.iter().zip(texts.spans.iter().map(is_json))),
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
    match texts.spans.iter().any(is_json) {
        true => merge_equal(coded),
        false => coded,
    }
}

/// A cell of up to 15 bytes as one number, which is quicker to hash and to compare.
#[inline]
fn packed(span: Span, bytes: &[u8]) -> u128 {
    if span.kind == CellForm::Null {
        return u128::MAX;
    }
    let (rest, length) = (&bytes[span.start as usize..], span.end - span.start);
    let padded = || std::array::from_fn(|at| rest.get(at).copied().unwrap_or_default());
    let word = u128::from_le_bytes(rest.first_chunk().copied().unwrap_or_else(padded));
    let tag = length << 1 | u32::from(span.kind == CellForm::Json);
    (word & ((1 << (8 * length)) - 1)) << 8 | u128::from(tag)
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_that_start_alike_stay_apart_on_both_sides_of_the_packed_length() {
        // Trailing NULs look like padding, and the last cells end where the bytes do.
        for bytes in [&[b'a'; 40], &[0; 40]] {
            for longest in [15, 16, 17] {
                let spans = (0..=longest).flat_map(|n| [0..n, 40 - n..40]);
                let spans = spans.map(|range| Span::new(range, CellForm::Text));
                let spans = spans.chain([Span::NULL; 2]).collect();
                let (_, ids) = code_texts(&Texts { bytes, spans });
                let expected: Vec<_> = (0..=longest as u32 + 1).flat_map(|id| [id, id]).collect();
                assert_eq!(ids, expected);
            }
        }
    }
}
