//! The reader's batches as the operator's.

use std::collections::HashMap;

use arrow::array::{Array, UInt64Array};
use ell_core::Sketch;
use ell_io::Key;
use ell_timely::Batch;

use crate::cursor::to_millis;
use crate::{Error, Result};

/// Leaves out the rows without a time. `watermarks` has left them out already. With
/// `total_of`, each row counts for that many cells of its key.
pub(super) fn convert(
    rows: &ell_io::Batch,
    total_of: Option<usize>,
    watermarks: Option<Vec<i64>>,
) -> Result<Batch<Key, ()>> {
    let mut times = timed(rows, rows.times().values().iter().copied());
    times.iter_mut().for_each(|time| *time = to_millis(*time));

    let batch = if let Some(sketches) = rows.sketches() {
        let sketches = (timed(rows, sketches.iter()).into_iter())
            .map(|bytes| bytes.map(Sketch::from_bytes).transpose())
            .collect::<Result<_, _>>()
            .map_err(Error::internal)?;
        Batch::of_sketches(times, sketches)?
    } else {
        let values = |hashes: &UInt64Array| timed(rows, hashes.values().iter().copied());
        let mut batch = Batch::of_hashes(times, values(rows.hashes()))?;
        for (count, hashes) in rows.hashes_by_count().iter().enumerate() {
            if count > 0 {
                batch = batch.and_hashes(values(hashes))?;
            }
            if let Some(valid) = hashes.nulls().filter(|it| it.null_count() > 0) {
                batch = batch.with_nulls(timed(rows, valid.iter().map(|is_valid| !is_valid)))?;
            }
        }
        batch
    };
    let mut key_ids = timed(rows, rows.key_ids().iter().copied());
    let keys = match total_of {
        Some(cells) => prefixes(rows.keys(), cells, &mut key_ids),
        None => rows.keys().to_vec(),
    };
    let batch = batch.with_keys(keys, key_ids)?;
    Ok(match watermarks {
        Some(watermarks) => batch.with_watermarks(watermarks)?,
        None => batch,
    })
}

/// The distinct prefixes of `keys`, among which `key_ids` then point.
fn prefixes(keys: &[Key], cells: usize, key_ids: &mut [u32]) -> Vec<Key> {
    let (mut distinct, mut known) = (Vec::new(), HashMap::new());
    let id_of = |key: &Key| {
        *known.entry(key.prefix(cells)).or_insert_with_key(|prefix| {
            distinct.push(prefix.clone());
            distinct.len() as u32 - 1
        })
    };
    let ids: Vec<u32> = keys.iter().map(id_of).collect();
    key_ids.iter_mut().for_each(|id| *id = ids[*id as usize]);
    distinct
}

fn timed<T>(rows: &ell_io::Batch, column: impl Iterator<Item = T>) -> Vec<T> {
    match rows.times().nulls().filter(|nulls| nulls.null_count() > 0) {
        Some(has_time) => (column
            .zip(has_time)
            .filter_map(|(cell, keep)| keep.then_some(cell)))
        .collect(),
        None => column.collect(),
    }
}
