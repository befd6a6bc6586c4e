//! Dictionaries, runs and unions: the hash of the value that each row holds.

use arrow_array::cast::AsArray;
use arrow_array::types::{ArrowDictionaryKeyType, RunEndIndexType};
use arrow_array::{
    AnyDictionaryArray, Array, PrimitiveArray, RunArray, UInt64Array, UnionArray,
    downcast_integer_array, downcast_run_array,
};
use arrow_buffer::ArrowNativeType;
use arrow_schema::DataType;
use arrow_select::take::take;

use super::{nulls_of, unsupported};
use crate::Error;

pub(super) fn hash_slots(array: &dyn Array) -> Result<Vec<u64>, Error> {
    if let Some(dictionary) = array.as_any_dictionary_opt() {
        return dictionary_rows(dictionary);
    }
    if let DataType::Union(fields, _) = array.data_type() {
        return union_rows(array.as_union(), fields.iter().map(|(type_id, _)| type_id));
    }
    downcast_run_array! {
        array => run_rows(array),
        _ => Err(unsupported(array))
    }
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
        return super::hash_slots(&take(dictionary.values(), keys, None)?);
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
    let mut hashes = vec![0; union.len()];
    for type_id in type_ids {
        let rows = || (0..union.len()).filter(|&row| union.type_id(row) == type_id);
        let positions =
            UInt64Array::from_iter_values(rows().map(|row| union.value_offset(row) as u64));
        let held = super::hash_slots(&take(union.child(type_id), &positions, None)?)?;
        for (row, hash) in rows().zip(held) {
            hashes[row] = hash;
        }
    }
    Ok(hashes)
}
