//! What several sketches say of one cell: some know it, and some of those have seen it.

/// One of the 3<sup>k</sup> patterns. Each field has a bit for each set.
#[derive(Clone, Copy)]
pub(super) struct Pattern {
    pub(super) known: usize,
    pub(super) seen: usize,
}

/// A mask's bits as the digits of a number in base 3.
pub(super) const TERNARY: [usize; 256] = {
    let (mut table, mut mask) = ([0; 256], 1);
    while mask < 256 {
        table[mask] = 3 * table[mask >> 1] + (mask & 1);
        mask += 1;
    }
    table
};

/// How many patterns there are, for the sets in the mask `all`.
pub(super) fn pattern_count(all: usize) -> usize {
    2 * TERNARY[all] + 1
}

impl Pattern {
    /// A digit for each set: 0 for unseen, 1 for seen and 2 for unknown.
    #[inline]
    pub(super) fn index(self, all: usize) -> usize {
        TERNARY[self.seen] + 2 * TERNARY[all & !self.known]
    }

    /// Those with fewer known sets come first.
    pub(super) fn every(all: usize) -> impl DoubleEndedIterator<Item = Self> {
        (0..=all).flat_map(|known| {
            Vec::from_iter(subsets(known))
                .into_iter()
                .map(move |seen| Self { known, seen })
        })
    }

    /// The two patterns that it may be, had one more set known the cell.
    pub(super) fn refined(self, all: usize) -> Option<[Self; 2]> {
        let (known, bit) = (
            self.known | (self.known + 1),
            1 << self.known.trailing_ones(),
        );
        (self.known != all).then(|| [self.seen, self.seen | bit].map(|seen| Self { known, seen }))
    }
}

/// In ascending order, from the empty one. So the i-th and the j-th unite to the (i | j)-th.
#[inline]
pub(super) fn subsets(mask: usize) -> impl Iterator<Item = usize> {
    std::iter::successors(Some(0), move |&subset: &usize| {
        (subset != mask).then(|| subset.wrapping_sub(mask) & mask)
    })
}

/// The bits of `mask` at the places where `within` has one, moved together.
pub(super) fn packed(mask: usize, within: usize) -> usize {
    let places = (0..8).rev().filter(|place| within >> place & 1 == 1);
    places.fold(0, |packed, place| packed << 1 | (mask >> place & 1))
}
