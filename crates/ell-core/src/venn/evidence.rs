//! Counts the cells of several sketches by what each says of them.

use std::borrow::Cow;

use super::patterns::{Pattern, pattern_count};
use crate::overlap::{cell_rarity, token_rarity};
use crate::registers::{Registers, seen_values};
use crate::sketch::{State, registers_of};
use crate::tokens::MAX_LEVEL;
use crate::{Params, Sketch};

/// For each rarity j, the cells that one value hits with probability 2^−j, by their pattern's index.
pub(super) struct Evidence {
    /// A bit for each set.
    pub(super) all: usize,
    /// Empty for a rarity with no cells.
    pub(super) cells: [Vec<u32>; 65],
}

/// Each token of any sketch, with the sets that have it. `None` unless all hold tokens.
pub(super) fn shared_tokens(sketches: &[&Sketch]) -> Option<Vec<(u32, usize)>> {
    let mut all = Vec::new();
    for (set, sketch) in sketches.iter().enumerate() {
        let State::Tokens(tokens) = &sketch.state else {
            return None;
        };
        tokens.with_sorted(|tokens| all.extend(tokens.iter().map(|&token| (token, 1 << set))));
    }
    all.sort();
    all.dedup_by(|next, kept| {
        kept.1 |= if next.0 == kept.0 { next.1 } else { 0 };
        next.0 == kept.0
    });
    Some(all)
}

/// The coarsest of those that have registers, of which there must be one.
pub(super) fn common_params(sketches: &[&Sketch]) -> Option<Params> {
    let with_registers = sketches.iter().filter(|it| !it.has_tokens());
    with_registers.map(|it| it.params).reduce(Params::common)
}

impl Evidence {
    fn new(sets: usize) -> Self {
        Self {
            all: (1 << sets) - 1,
            cells: [const { Vec::new() }; 65],
        }
    }

    #[inline]
    fn count(&mut self, rarity: usize, pattern: Pattern) -> &mut u32 {
        if self.cells[rarity].is_empty() {
            self.cells[rarity].resize(pattern_count(self.all), 0);
        }
        &mut self.cells[rarity][pattern.index(self.all)]
    }

    /// Tokens are the cells of one register that forgets nothing.
    pub(super) fn of_tokens(sets: usize, tokens: &[(u32, usize)]) -> Self {
        let mut evidence = Self::new(sets);
        let known = evidence.all;
        for level in 0..=MAX_LEVEL {
            *evidence.count(token_rarity(level), Pattern { known, seen: 0 }) += 1 << 26;
        }
        for &(token, seen) in tokens {
            *evidence.count(token_rarity(token), Pattern { known, seen: 0 }) -= 1;
            *evidence.count(token_rarity(token), Pattern { known, seen }) += 1;
        }
        evidence
    }

    /// Each sketch takes the common precision, but keeps as much history as it has.
    pub(super) fn of_registers(sketches: &[&Sketch], common: Params) -> Self {
        let with_history =
            |d| Params::new(common.precision(), common.t(), d).expect("d does not limit p");
        let registers = Vec::from_iter(sketches.iter().map(|sketch| match &sketch.state {
            State::Registers(own) if own.params().precision() == common.precision() => {
                Cow::Borrowed(own)
            }
            State::Registers(own) => Cow::Owned(own.reduced(with_history(own.params().d()))),
            State::Tokens(tokens) => {
                Cow::<Registers>::Owned(registers_of(tokens, with_history(58 - common.t())))
            }
        }));
        let mut evidence = Self::new(sketches.len());
        // By update value, the registers in which no sketch has seen that one or any above.
        let mut blank_from = vec![0; common.max_update_value() as usize + 2];
        let mut views = Vec::new();
        for index in 0..common.register_count() {
            views.clear();
            views.extend(
                registers
                    .iter()
                    .map(|it| seen_values(it.get(index), it.params().d().into())),
            );
            let end = |&(least, seen): &(u32, u64)| least + u64::BITS - seen.leading_zeros();
            let (start, end) = (
                views.iter().map(|it| it.0).min(),
                views.iter().map(end).max(),
            );
            for value in start.unwrap_or(1)..end.unwrap_or(1) {
                let mut pattern = Pattern { known: 0, seen: 0 };
                for &(least, seen) in views.iter().rev() {
                    pattern.known = pattern.known << 1 | usize::from(value >= least);
                    pattern.seen = pattern.seen << 1
                        | (seen.unbounded_shr(value.wrapping_sub(least)) & 1) as usize;
                }
                *evidence.count(cell_rarity(common, value), pattern) += 1;
            }
            blank_from[end.unwrap_or(1) as usize] += 1;
        }
        let (known, mut blank) = (evidence.all, 0);
        for value in 1..=common.max_update_value() {
            blank += blank_from[value as usize];
            if blank > 0 {
                *evidence.count(cell_rarity(common, value), Pattern { known, seen: 0 }) += blank;
            }
        }
        evidence
    }
}
