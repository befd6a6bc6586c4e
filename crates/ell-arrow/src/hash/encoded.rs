//! Dictionaries, runs, unions and wrapped ids: the hash of the value that each row holds.

use arrow_array::cast::AsArray;
use arrow_array::types::{ArrowDictionaryKeyType, RunEndIndexType};
use arrow_array::{
    AnyDictionaryArray, Array, ArrayRef, PrimitiveArray, RunArray, UInt64Array, UnionArray,
    downcast_integer_array, downcast_run_array,
};
use arrow_buffer::ArrowNativeType;
use arrow_schema::DataType;
use arrow_select::take::take;

use super::{nulls_of, unsupported};
use crate::Error;
use crate::ids::wrapped::unwrap_ids;

pub(super) fn hash_slots(array: &dyn Array) -> Result<Vec<u64>, Error> {
    if let Some(dictionary) = array.as_any_dictionary_opt() {
        return dictionary_rows(dictionary);
    }
    if let Some(held) = sole_child(array).as_ref().or(unwrap_ids(array)) {
        return super::hash_slots(held);
    }
    if let DataType::Union(fields, _) = array.data_type() {
        return union_rows(array.as_union(), fields.iter().map(|(type_id, _)| type_id));
    }
    downcast_run_array! {
        array => run_rows(array),
        _ => Err(unsupported(array))
    }
}

/// The values of a union whose rows are a stretch of one child, as ids of one form are.
pub(super) fn sole_child(array: &dyn Array) -> Option<ArrayRef> {
    let union = unwrap_ids(array)
        .map_or(array, AsRef::as_ref)
        .as_union_opt()?;
    let (type_id, start) = (*union.type_ids().first()?, union.value_offset(0));
    // Folds that never stop early are vectorised.
    let is_alone = (union.type_ids().iter()).fold(true, |all, &id| all & (id == type_id));
    let is_stretch = |offsets: &[i32]| {
        let steps = offsets.iter().zip(&offsets[1..]);
        steps.fold(true, |all, (last, next)| {
            all & (next.wrapping_sub(*last) == 1)
        })
    };
    (is_alone && union.offsets().is_none_or(|offsets| is_stretch(offsets)))
        .then(|| union.child(type_id).slice(start, union.len()))
}

/// Batches often share a dictionary that is far larger than any one of them.
pub(super) fn has_more_values_than_rows(dictionary: &dyn AnyDictionaryArray) -> bool {
    dictionary.values().len() > dictionary.len()
}

fn dictionary_rows(dictionary: &dyn AnyDictionaryArray) -> Result<Vec<u64>, Error> {
    fn look_up<K: ArrowDictionaryKeyType>(keys: &PrimitiveArray<K>, hashes: &[u64]) -> Vec<u64> {
        // The key of a NULL may be out of range.
        keys.values()
            .iter()
            .map(|key| hashes.get(key.as_usize()).copied().unwrap_or(0))
            .collect()
    }
    let keys = dictionary.keys();
    if has_more_values_than_rows(dictionary) {
        if keys.null_count() == 0 || !dictionary.values().data_type().is_nested() {
            return super::hash_slots(&take(dictionary.values(), keys, None)?);
        }
        // `take` from a dense union reads the key of a NULL, and may panic.
        let positions = dictionary
            .normalized_keys()
            .into_iter()
            .map(|key| key as u64);
        let positions = UInt64Array::from_iter_values(positions);
        return super::hash_slots(&take(dictionary.values(), &positions, None)?);
    }
    let hashes = super::hash_slots(dictionary.values())?;
    downcast_integer_array! {
        keys => Ok(look_up(keys, &hashes)),
        _ => Err(unsupported(keys))
    }
}

/// For each of a dictionary's values, whether some row holds it and it is not NULL.
pub(super) fn used_values(dictionary: &dyn AnyDictionaryArray) -> Result<Vec<bool>, Error> {
    fn mark<K: ArrowDictionaryKeyType>(keys: &PrimitiveArray<K>, used: &mut [bool]) {
        let mut mark = |key: K::Native| {
            if let Some(used) = used.get_mut(key.as_usize()) {
                *used = true;
            }
        };
        match keys.nulls() {
            Some(nulls) => nulls.valid_indices().for_each(|row| mark(keys.value(row))),
            None => keys.values().iter().copied().for_each(mark),
        }
    }
    let (keys, values) = (dictionary.keys(), dictionary.values());
    let mut used = vec![false; values.len()];
    downcast_integer_array! {
        keys => mark(keys, &mut used),
        _ => return Err(unsupported(keys))
    }
    if let Some(nulls) = nulls_of(values) {
        used.iter_mut()
            .zip(&nulls)
            .for_each(|(used, valid)| *used &= valid);
    }
    Ok(used)
}

/// The hashes of the values that are used.
pub(super) fn hash_used(values: &dyn Array, used: &[bool]) -> Result<Vec<u64>, Error> {
    let mut hashes = super::hash_slots(values)?;
    let mut kept = 0;
    for (index, &used) in used.iter().enumerate() {
        hashes[kept] = hashes[index];
        kept += usize::from(used);
    }
    hashes.truncate(kept);
    Ok(hashes)
}

fn run_rows<R: RunEndIndexType>(runs: &RunArray<R>) -> Result<Vec<u64>, Error> {
    if runs.is_empty() {
        return Ok(Vec::new());
    }
    let (first, last) = (
        runs.get_start_physical_index(),
        runs.get_end_physical_index(),
    );
    let values = super::hash_slots(&runs.values().slice(first, last + 1 - first))?;
    let mut hashes = Vec::with_capacity(runs.len());
    for (end, hash) in runs.run_ends().values()[first..].iter().zip(values) {
        hashes.resize((end.as_usize() - runs.offset()).min(runs.len()), hash);
    }
    Ok(hashes)
}

fn union_rows(union: &UnionArray, type_ids: impl Iterator<Item = i8>) -> Result<Vec<u64>, Error> {
    let type_ids: Vec<i8> = type_ids.collect();
    // For each child, the positions of its rows, and then their hashes.
    let mut children = vec![Vec::new(); type_ids.iter().max().map_or(0, |&id| id as usize + 1)];
    let offsets = union.offsets().map(|offsets| &offsets[..]);
    for (row, &type_id) in union.type_ids().iter().enumerate() {
        children[type_id as usize].push(offsets.map_or(row as u64, |offsets| offsets[row] as u64));
    }
    for type_id in type_ids {
        let positions = std::mem::take(&mut children[type_id as usize]);
        let Some(&first) = positions.first() else {
            continue;
        };
        let held = match positions.is_sorted_by(|last, next| last + 1 == *next) {
            true => union.child(type_id).slice(first as usize, positions.len()),
            false => take(union.child(type_id), &UInt64Array::from(positions), None)?,
        };
        children[type_id as usize] = super::hash_slots(&held)?;
    }
    let mut children: Vec<_> = children.into_iter().map(Vec::into_iter).collect();
    let hash_row = |&type_id: &i8| children[type_id as usize].next().unwrap_or(0);
    Ok(union.type_ids().iter().map(hash_row).collect())
}
