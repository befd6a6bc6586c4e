//! A record of kinds for each count of a pass.

use serde::{Deserialize, Serialize};

use super::clash::Clash;
use super::record::ValueKinds;

/// The [`ValueKinds`] of each count, in order. Those past its end are empty.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct KindsByCount(Vec<ValueKinds>);

impl KindsByCount {
    /// The record of one count.
    pub fn get(&self, count: usize) -> &ValueKinds {
        static EMPTY: ValueKinds = ValueKinds(Vec::new());
        self.0.get(count).unwrap_or(&EMPTY)
    }

    /// Adds to each record, and says whether anything is new.
    pub fn add(&mut self, other: &Self) -> bool {
        let each = other.0.iter().enumerate();
        each.fold(false, |is_new, (count, kinds)| {
            self.add_to(count, kinds) | is_new
        })
    }

    pub(crate) fn add_to(&mut self, count: usize, kinds: &ValueKinds) -> bool {
        self.0
            .resize_with(self.0.len().max(count + 1), Default::default);
        self.0[count].add(kinds)
    }

    /// Changes each record.
    #[must_use]
    pub fn map(self, change: impl Fn(ValueKinds) -> ValueKinds) -> Self {
        self.0.into_iter().map(change).collect()
    }

    /// The worst clash of each count that has one.
    pub fn clashes(&self) -> impl Iterator<Item = Clash> {
        self.0.iter().filter_map(ValueKinds::clash)
    }
}

impl FromIterator<ValueKinds> for KindsByCount {
    fn from_iter<I: IntoIterator<Item = ValueKinds>>(records: I) -> Self {
        Self(records.into_iter().collect())
    }
}
