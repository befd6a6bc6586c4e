//! The reader's batches as the operator's.

use arrow::array::Array;
use ell_core::Sketch;
use ell_io::Key;
use ell_timely::Batch;

use crate::cursor::to_millis;
use crate::{Error, Result};

/// Leaves out the rows without a time. `watermarks` has left them out already.
pub(super) fn convert(
    rows: &ell_io::Batch,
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
        let hashes = rows.hashes();
        let batch = Batch::of_hashes(times, timed(rows, hashes.values().iter().copied()))?;
        match hashes.nulls().filter(|_| hashes.null_count() > 0) {
            Some(valid) => batch.with_nulls(timed(rows, valid.iter().map(|is_valid| !is_valid)))?,
            None => batch,
        }
    };
    let batch = batch.with_keys(
        rows.keys().to_vec(),
        timed(rows, rows.key_ids().iter().copied()),
    )?;
    Ok(match watermarks {
        Some(watermarks) => batch.with_watermarks(watermarks)?,
        None => batch,
    })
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
