//! Two ways to rid a block of hashes of those of NULL rows.

use arrow_buffer::NullBuffer;
use arrow_buffer::bit_chunk_iterator::BitChunks;
use arrow_buffer::bit_iterator::BitIndexIterator;

/// The last argument is the row of the first hash.
pub(super) type WithoutNulls = for<'a> fn(&'a mut [u64], &NullBuffer, usize) -> &'a [u64];

/// Moves the hashes of valid rows to the front, keeping their order.
pub(super) fn remove<'a>(hashes: &'a mut [u64], nulls: &NullBuffer, start: usize) -> &'a [u64] {
    let mut kept = 0;
    for row in BitIndexIterator::new(nulls.validity(), nulls.offset() + start, hashes.len()) {
        hashes[kept] = hashes[row];
        kept += 1;
    }
    &hashes[..kept]
}

/// Gives each NULL row the hash of a valid one, which a set does not notice. It touches only the
/// NULL rows, so it is the faster where they are few.
pub(super) fn overwrite<'a>(hashes: &'a mut [u64], nulls: &NullBuffer, start: usize) -> &'a [u64] {
    let (bits, offset, rows) = (nulls.validity(), nulls.offset() + start, hashes.len());
    let Some(first_valid) = BitIndexIterator::new(bits, offset, rows).next() else {
        return &[];
    };
    let repeat = hashes[first_valid];
    let validity = BitChunks::new(bits, offset, rows);
    for (hashes, valid) in hashes.chunks_mut(64).zip(validity.iter_padded()) {
        let mut missing = !valid;
        while let Some(hash) = hashes.get_mut(missing.trailing_zeros() as usize) {
            *hash = repeat;
            missing &= missing - 1;
        }
    }
    hashes
}
