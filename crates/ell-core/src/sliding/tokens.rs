//! The tokens of a window, from which the oldest can be taken out again.

use crate::estimate::{self, TokenTally};
use crate::sketch::State;
use crate::tokens::TokenSet;
use crate::{Params, Sketch};

#[derive(Clone, Debug)]
pub(super) struct TokenUnion {
    limit: usize,
    /// It stops at one more than the limit.
    all: TokenSet,
    /// Newer tokens that were there already. They stay when the older one leaves.
    repeats: TokenSet,
    /// Only where there can be more tokens than count exactly.
    tally: Option<Box<TokenTally>>,
}

impl TokenUnion {
    /// With room for so many tokens.
    pub(super) fn new(params: Params, tokens: usize) -> Self {
        let (limit, mut all) = (params.token_limit(), TokenSet::EMPTY);
        all.reserve(tokens.min(limit + 1));
        Self {
            limit,
            all,
            repeats: TokenSet::EMPTY,
            tally: (limit > estimate::EXACT_TOKEN_COUNT).then(|| Box::new(TokenTally::NOTHING)),
        }
    }

    /// Says whether that changed it.
    #[inline(always)]
    pub(super) fn add_older(&mut self, token: u32) -> bool {
        let before = self.all.len();
        self.all.insert(token, self.limit + 1);
        let is_new = self.all.len() > before;
        if let (true, Some(tally)) = (is_new, &mut self.tally) {
            tally.add(token);
        }
        is_new
    }

    #[inline(always)]
    pub(super) fn add_newer(&mut self, token: u32) {
        if !self.add_older(token) {
            self.repeats.insert(token, self.limit + 1);
        }
    }

    #[inline(always)]
    pub(super) fn remove_oldest(&mut self, token: u32) {
        if !self.repeats.remove(token) {
            self.all.remove(token);
            self.tally.iter_mut().for_each(|tally| tally.remove(token));
        }
    }

    pub(super) fn len(&self) -> usize {
        self.all.len()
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

    /// Only while it is within the limit.
    pub(super) fn to_sketch(&self, blank: Sketch) -> Sketch {
        let state = State::Tokens(self.all.clone());
        Sketch { state, ..blank }
    }

    pub(super) fn heap_size(&self) -> usize {
        let tally = self.tally.as_deref().map_or(0, size_of_val);
        self.all.heap_size() + self.repeats.heap_size() + tally
    }
}
