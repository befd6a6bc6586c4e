//! Arrays to hashes. Every Arrow type is in exactly one of `flat`, `nested` and `encoded`.

mod counted;
mod encoded;
mod flat;
mod like;
mod nested;
mod nulls;

use arrow_array::cast::AsArray;
use arrow_array::{Array, UInt64Array};
use arrow_buffer::NullBuffer;
use arrow_schema::DataType;
use ell_core::internal::{check_takes_values, hash_kind_of};
use ell_core::{HashKind, Recorder, Sketch};

pub(crate) use self::counted::CountedDictionary;
pub(crate) use self::like::hash_like;
use self::nulls::WithoutNulls;
use crate::Error;
use crate::ids::wrapped::{is_wrapped, unwrap_ids};

/// Rows are hashed this many at a time, into a buffer that stays in the first-level cache.
const BLOCK_ROWS: usize = 512;
/// Window frames pass a row or two at a time, and should not pay to clear a whole block.
const FEW_ROWS: usize = 8;

/// The hash of each row, or NULL where the row is. Every Arrow type can be hashed.
///
/// ```
/// use arrow_array::StringArray;
/// use ell_core::Value;
///
/// let hashes = ell_arrow::hash_array(&StringArray::from(vec![Some("ada"), None]))?;
/// assert_eq!(hashes.iter().collect::<Vec<_>>(), [Some("ada".stable_hash()), None]);
/// # Ok::<(), ell_arrow::Error>(())
/// ```
pub fn hash_array(array: &dyn Array) -> Result<UInt64Array, Error> {
    Ok(UInt64Array::new(hash_slots(array)?.into(), nulls_of(array)))
}

/// Counts the values of an array, on the vector path. NULLs are not counted. A sketch with another
/// system's hash is refused.
pub fn insert_array(sketch: &mut Sketch, array: &dyn Array) -> Result<(), Error> {
    check_hash(sketch.hash_kind())?;
    visit_as_set(array, &mut |hashes| sketch.insert_hashes(hashes))
}

/// As [`insert_array`], and faster for one sketch that takes many batches.
///
/// ```
/// use arrow_array::Int64Array;
/// use ell_core::Recorder;
///
/// let mut recorder = Recorder::default();
/// ell_arrow::record_array(&mut recorder, &Int64Array::from_iter_values(0..1_000))?;
/// assert_eq!(recorder.estimate(), 1_000);
/// # Ok::<(), ell_arrow::Error>(())
/// ```
pub fn record_array(recorder: &mut Recorder, array: &dyn Array) -> Result<(), Error> {
    check_hash(hash_kind_of(recorder))?;
    visit_as_set(array, &mut |hashes| recorder.insert_hashes(hashes))
}

fn check_hash(hash_kind: HashKind) -> Result<(), Error> {
    check_takes_values(hash_kind).map_err(|cause| Error::InvalidCall(cause.to_string()))
}

/// Passes the hashes of the rows that are not NULL to `visit`, in order, a block at a time. For a
/// flat array it needs no buffer on the heap.
pub fn visit_hashes(array: &dyn Array, mut visit: impl FnMut(&[u64])) -> Result<(), Error> {
    visit_rows(array, nulls::remove, &mut visit)
}

// These two are not generic, so that they are compiled here, with this crate's optimisation.

fn visit_as_set(array: &dyn Array, visit: &mut dyn FnMut(&[u64])) -> Result<(), Error> {
    match array.as_any_dictionary_opt() {
        Some(dictionary) if !encoded::has_more_values_than_rows(dictionary) => {
            let used = encoded::used_values(dictionary)?;
            visit(&encoded::hash_used(dictionary.values(), &used)?);
            Ok(())
        }
        _ if array.null_count() <= array.len() / 3 => visit_rows(array, nulls::overwrite, visit),
        _ => visit_rows(array, nulls::remove, visit),
    }
}

fn visit_rows(
    array: &dyn Array,
    without_nulls: WithoutNulls,
    visit: &mut dyn FnMut(&[u64]),
) -> Result<(), Error> {
    let nulls = nulls_of(array);
    let sole_child = encoded::sole_child(array);
    let array = sole_child.as_deref().unwrap_or(array);
    let mut visit_block = |hashes: &mut [u64], start: usize| match &nulls {
        Some(nulls) => visit(without_nulls(hashes, nulls, start)),
        None => visit(hashes),
    };
    let buffer: &mut [u64] = match family(array.data_type()) {
        Family::Flat if array.len() <= FEW_ROWS => &mut [0; FEW_ROWS],
        Family::Flat => &mut [0; BLOCK_ROWS],
        Family::Nested | Family::Encoded => {
            visit_block(&mut hash_slots(array)?, 0);
            return Ok(());
        }
    };
    let block_rows = buffer.len();
    for start in (0..array.len()).step_by(block_rows) {
        let hashes = &mut buffer[..block_rows.min(array.len() - start)];
        flat::hash_rows(array, start, hashes)?;
        visit_block(hashes, start);
    }
    Ok(())
}

fn nulls_of(array: &dyn Array) -> Option<NullBuffer> {
    let nulls = match unwrap_ids(array) {
        Some(ids) => NullBuffer::union(array.nulls(), ids.logical_nulls().as_ref()),
        None => array.logical_nulls(),
    };
    nulls.filter(|nulls| nulls.null_count() > 0)
}

enum Family {
    Flat,
    Nested,
    Encoded,
}

fn family(data_type: &DataType) -> Family {
    match data_type {
        DataType::Dictionary(..) | DataType::RunEndEncoded(..) | DataType::Union(..) => {
            Family::Encoded
        }
        ids if is_wrapped(ids) => Family::Encoded,
        nested if nested.is_nested() => Family::Nested,
        _ => Family::Flat,
    }
}

/// A hash for every slot. Those of NULL rows are arbitrary.
fn hash_slots(array: &dyn Array) -> Result<Vec<u64>, Error> {
    match family(array.data_type()) {
        Family::Encoded => encoded::hash_slots(array),
        Family::Nested => nested::hash_slots(array),
        Family::Flat => {
            let mut hashes = vec![0; array.len()];
            for (block, hashes) in hashes.chunks_mut(BLOCK_ROWS).enumerate() {
                flat::hash_rows(array, block * BLOCK_ROWS, hashes)?;
            }
            Ok(hashes)
        }
    }
}

pub(crate) fn unsupported(array: &dyn Array) -> Error {
    let message = format!("{} is not a valid Arrow type", array.data_type());
    arrow_schema::ArrowError::InvalidArgumentError(message).into()
}
