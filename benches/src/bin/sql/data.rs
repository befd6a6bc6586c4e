//! Seeded columns, in batches of DataFusion's default size.

use std::ops::RangeInclusive;
use std::sync::Arc;

use arrow::array::{
    ArrayRef, DictionaryArray, Int32Array, Int64Array, StringArray, StringViewArray,
};
use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};

pub(crate) const BATCH_ROWS: usize = 8192;

pub(crate) fn random() -> SmallRng {
    SmallRng::seed_from_u64(1)
}

/// Ids below `variety`, in random order.
pub(crate) fn ids(rows: usize, variety: i64) -> Vec<i64> {
    let mut random = random();
    (0..rows).map(|_| random.random_range(0..variety)).collect()
}

pub(crate) fn integers(ids: &[i64]) -> Vec<ArrayRef> {
    ids.chunks(BATCH_ROWS)
        .map(|ids| Arc::new(Int64Array::from(ids.to_vec())) as _)
        .collect()
}

/// Text of a length in the range, which differs for each id.
pub(crate) fn text(id: i64, lengths: &RangeInclusive<usize>) -> String {
    let mut random = SmallRng::seed_from_u64(id as u64);
    let mut text = format!("{id:0digits$x}", digits = 5.min(*lengths.start()));
    let padding = random
        .random_range(lengths.clone())
        .saturating_sub(text.len());
    text.extend((0..padding).map(|_| random.random_range('g'..='z')));
    text
}

pub(crate) fn strings(
    ids: &[i64],
    lengths: &RangeInclusive<usize>,
    as_views: bool,
) -> Vec<ArrayRef> {
    let batch = |ids: &[i64]| -> ArrayRef {
        let texts = ids.iter().map(|&id| text(id, lengths));
        if as_views {
            Arc::new(StringViewArray::from_iter_values(texts))
        } else {
            Arc::new(StringArray::from_iter_values(texts))
        }
    };
    ids.chunks(BATCH_ROWS).map(batch).collect()
}

pub(crate) fn dictionaries(
    ids: &[i64],
    variety: i64,
    lengths: &RangeInclusive<usize>,
) -> Vec<ArrayRef> {
    let values = Arc::new(StringArray::from_iter_values(
        (0..variety).map(|id| text(id, lengths)),
    ));
    let batch = |ids: &[i64]| -> ArrayRef {
        let keys = Int32Array::from_iter_values(ids.iter().map(|&id| id as i32));
        Arc::new(DictionaryArray::new(keys, values.clone()))
    };
    ids.chunks(BATCH_ROWS).map(batch).collect()
}
