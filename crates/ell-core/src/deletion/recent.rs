//! The newest tokens of a frame: enough to give its token form back when its count falls.

use foldhash::HashMap;

use super::table_size;
use crate::estimate::TokenTally;

/// Tokens of a frame, each with the position at which it last came.
///
/// It always keeps the newest `limit + 1`. So while the frame holds a token that was dropped from
/// here, it holds those too and is over the limit; and once that token has left, these are all.
#[derive(Clone, Debug)]
pub(super) struct RecentTokens {
    limit: usize,
    last_position: HashMap<u32, u64>,
    /// Every token that last came at this position or later is kept.
    complete_from: u64,
    tally: TokenTally,
}

impl RecentTokens {
    pub(super) fn new(limit: usize) -> Self {
        Self {
            limit,
            last_position: HashMap::default(),
            complete_from: 0,
            tally: TokenTally::NOTHING,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.last_position.len()
    }

    pub(super) fn tally(&self) -> &TokenTally {
        &self.tally
    }

    /// Whether the frame that starts at `start` has few enough tokens to be stored as tokens.
    #[inline]
    pub(super) fn fit(&self, start: u64) -> bool {
        start >= self.complete_from && self.len() <= self.limit
    }

    /// Each token, with the position at which it last came.
    pub(super) fn iter(&self) -> impl Iterator<Item = (u32, u64)> {
        self.last_position.iter().map(|(token, at)| (*token, *at))
    }

    #[inline]
    pub(super) fn push(&mut self, token: u32, position: u64) {
        // Dropping many at a time costs less for each than a linked list of recency would.
        if self.len() >= 3 * (self.limit + 1) {
            self.drop_oldest();
        }
        if self.last_position.insert(token, position).is_none() {
            self.tally.add(token);
        }
    }

    /// Whether `token` can be the one that came at `position`.
    #[inline]
    pub(super) fn may_hold(&self, token: u32, position: u64) -> bool {
        position < self.complete_from || self.last_position.get(&token) >= Some(&position)
    }

    #[inline]
    pub(super) fn pop(&mut self, token: u32, position: u64) {
        if position >= self.complete_from && self.last_position.get(&token) == Some(&position) {
            self.last_position.remove(&token);
            self.tally.remove(token);
        }
    }

    pub(super) fn heap_size(&self) -> usize {
        table_size::<(u32, u64)>(self.last_position.capacity())
    }

    #[cold]
    fn drop_oldest(&mut self) {
        let mut positions: Vec<u64> = self.last_position.values().copied().collect();
        let surplus = positions.len() - (self.limit + 1);
        let (_, &mut newest_dropped, _) = positions.select_nth_unstable(surplus - 1);
        self.complete_from = newest_dropped + 1;
        // Refilling leaves no tombstones, which would make the table grow.
        let kept: Vec<_> = self.iter().filter(|(_, at)| *at > newest_dropped).collect();
        self.last_position.clear();
        self.tally = TokenTally::NOTHING;
        for (token, position) in kept {
            self.push(token, position);
        }
    }
}
