//! The tokens of a window, from which the oldest can be taken out again.

use foldhash::HashSet;

use crate::Params;
use crate::deletion::table_size;
use crate::estimate::{self, TokenTally};

#[derive(Clone, Debug)]
pub(super) struct TokenUnion {
    limit: usize,
    all: HashSet<u32>,
    /// Newer tokens that were there already. They stay when the older one leaves.
    repeats: HashSet<u32>,
    /// Only where there can be more tokens than count exactly.
    tally: Option<Box<TokenTally>>,
}

impl TokenUnion {
    pub(super) fn new(params: Params) -> Self {
        let limit = params.token_limit();
        Self {
            limit,
            all: HashSet::default(),
            repeats: HashSet::default(),
            tally: (limit > estimate::EXACT_TOKEN_COUNT).then(|| Box::new(TokenTally::NOTHING)),
        }
    }

    /// Grows fourfold, since moving the tokens to a larger table costs as much as adding them.
    pub(super) fn expect(&mut self, more: usize) {
        let (len, most) = (self.all.len(), self.limit + 1);
        if (len + more).min(most) > self.all.capacity() {
            self.all.reserve(more.max(2 * len).min(most - len));
        }
    }

    /// Says whether that changed it.
    #[inline]
    pub(super) fn add_older(&mut self, token: u32) -> bool {
        let is_new = self.all.insert(token);
        if let (true, Some(tally)) = (is_new, &mut self.tally) {
            tally.add(token);
        }
        is_new
    }

    #[inline]
    pub(super) fn add_newer(&mut self, token: u32) {
        if !self.add_older(token) {
            self.repeats.insert(token);
        }
    }

    #[inline]
    pub(super) fn remove_oldest(&mut self, token: u32) {
        if self.repeats.is_empty() || !self.repeats.remove(&token) {
            self.all.remove(&token);
            self.tally.iter_mut().for_each(|tally| tally.remove(token));
        }
    }

    pub(super) fn is_over_limit(&self) -> bool {
        self.all.len() > self.limit
    }

    pub(super) fn estimate(&self) -> i64 {
        match &self.tally {
            Some(tally) => tally.rounded(self.all.len()),
            None => self.all.len() as i64,
        }
    }

    pub(super) fn to_vec(&self) -> Vec<u32> {
        self.all.iter().copied().collect()
    }

    pub(super) fn heap_size(&self) -> usize {
        table_size::<u32>(self.all.capacity())
            + table_size::<u32>(self.repeats.capacity())
            + self.tally.as_deref().map_or(0, size_of_val)
    }
}
