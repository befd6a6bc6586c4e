//! The difference types of a sketch that values can leave.

use differential_dataflow::difference::{IsZero, Monoid, Semigroup};
use ell_core::internal::{Cell, Tally};
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

/// How many values each cell of one register has: in the order of the cells, and none zero.
///
/// A record for each cell would need two more arrangements, and a search in each for every change.
/// A single change has one cell, which needs no allocation.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct CellCounts<R>(SmallVec<[(Cell, R); 1]>);

impl<R: Monoid + Ord> CellCounts<R> {
    pub(crate) fn of(cell: Cell, count: R) -> Self {
        if count.is_zero() {
            Self(SmallVec::new())
        } else {
            Self(SmallVec::from_buf([(cell, count)]))
        }
    }

    /// The cells whose count is positive. It is negative while a deletion is ahead of its insert.
    pub(crate) fn seen(&self) -> impl Iterator<Item = Cell> {
        let seen = self.0.iter().filter(|(_, count)| *count > R::zero());
        seen.map(|(cell, _)| *cell)
    }
}

impl<R: Clone> Clone for CellCounts<R> {
    /// The engine clones often, and `SmallVec` would do it item by item, with capacity to spare.
    fn clone(&self) -> Self {
        Self(match self.0.as_slice() {
            [only] => SmallVec::from_buf([only.clone()]),
            all => SmallVec::from_vec(all.to_vec()),
        })
    }
}

impl<R> IsZero for CellCounts<R> {
    fn is_zero(&self) -> bool {
        self.0.is_empty()
    }
}

impl<R: Semigroup> Semigroup for CellCounts<R> {
    fn plus_equals(&mut self, other: &Self) {
        if self.0.len() < other.0.len() {
            let fewer = std::mem::replace(self, other.clone());
            return self.plus_equals(&fewer);
        }
        let mut at = 0;
        for (cell, change) in &other.0 {
            at += self.0[at..]
                .iter()
                .take_while(|(own, _)| own < cell)
                .count();
            match self.0.get_mut(at) {
                Some((own, count)) if own == cell => {
                    count.plus_equals(change);
                    if count.is_zero() {
                        self.0.remove(at);
                    }
                }
                _ => self.0.insert(at, (*cell, change.clone())),
            }
        }
    }
}

/// A change to the statistics from which a key's count is estimated.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct TallyChange(pub(crate) Tally);

impl IsZero for TallyChange {
    fn is_zero(&self) -> bool {
        self.0.is_zero()
    }
}

impl Semigroup for TallyChange {
    fn plus_equals(&mut self, other: &Self) {
        self.0 += &other.0;
    }
}
