//! The greatest counts of each group.

use std::cmp::Reverse;
use std::num::NonZeroUsize;

/// The places of the `most` greatest counts of each group: by group, and then greatest first. Of
/// equal counts the earlier wins.
pub(crate) fn greatest<G: Ord>(counts: &[(G, i64)], most: NonZeroUsize) -> Vec<usize> {
    let mut places: Vec<_> = (0..counts.len()).collect();
    places.sort_by_key(|&place| (&counts[place].0, Reverse(counts[place].1)));
    let groups = places.chunk_by(|&a, &b| counts[a].0 == counts[b].0);
    (groups.flat_map(|group| group.iter().copied().take(most.get()))).collect()
}
