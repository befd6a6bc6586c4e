//! Tokens in the order of their panes, less those that a later one makes needless.
//!
//! A pane that came as registers is logged as a token for each of its cells.

use std::collections::VecDeque;
use std::ops::Range;

use crate::Params;
use crate::cpu::{Cpu, kernel};
use crate::registers::{Registers, Word, with_constant_params, with_words};
use crate::sketch::registers_of;
use crate::tokens::{TokenSet, cell_of};

/// A shorter log is not worth compacting.
const SHORT: usize = 64;

#[derive(Clone, Debug, Default)]
pub(super) struct Log {
    tokens: VecDeque<u32>,
    panes: VecDeque<Pane>,
    /// The position of the first token. Positions last until the log is compacted.
    start: u64,
    /// A window that starts in one of so many panes, from the oldest on, has registers. Later
    /// panes have lost none of their tokens but repeats.
    dense_panes: usize,
    /// How many tokens have come since it was compacted.
    fresh: usize,
}

/// Packed, since a quiet key has nearly as many of these as tokens.
#[derive(Clone, Copy, Debug)]
#[repr(Rust, packed(4))]
struct Pane {
    number: i64,
    /// The low bits of its first position.
    start: u32,
}

impl Log {
    /// The position after the last token.
    pub(super) fn end(&self) -> u64 {
        self.start + self.tokens.len() as u64
    }

    /// The index of the first pane with this number or a greater one.
    pub(super) fn first_pane_from(&self, number: i64) -> usize {
        match self.panes.front() {
            Some(oldest) if number <= oldest.number => 0,
            _ => self.panes.partition_point(|pane| { pane.number } < number),
        }
    }

    /// The first position of the pane at an index, which may be past the last.
    pub(super) fn start_of(&self, pane: usize) -> u64 {
        self.panes.get(pane).map_or(self.end(), |pane| {
            self.start + u64::from(pane.start.wrapping_sub(self.start as u32))
        })
    }

    pub(super) fn pane_count(&self) -> usize {
        self.panes.len()
    }

    /// Each pane's number and positions, oldest first.
    pub(super) fn panes(&self) -> impl Iterator<Item = (i64, Range<u64>)> + '_ {
        let panes = self.panes.iter().enumerate();
        panes.map(|(index, pane)| (pane.number, self.start_of(index)..self.start_of(index + 1)))
    }

    /// The tokens at some positions, as two runs of which either may be empty.
    #[inline]
    pub(super) fn runs(&self, positions: Range<u64>) -> [&[u32]; 2] {
        let [from, to] = [positions.start, positions.end].map(|it| (it - self.start) as usize);
        let (older, newer) = self.tokens.as_slices();
        let wraps_at = older.len();
        [
            &older[from.min(wraps_at)..to.min(wraps_at)],
            &newer[from.saturating_sub(wraps_at)..to.saturating_sub(wraps_at)],
        ]
    }

    #[inline]
    pub(super) fn tokens(&self, positions: Range<u64>) -> impl DoubleEndedIterator<Item = u32> {
        let [older, newer] = self.runs(positions);
        older.iter().chain(newer).copied()
    }

    pub(super) fn dense_panes(&self) -> usize {
        self.dense_panes
    }

    /// Whether the window that starts with the pane at this index is known to have registers.
    pub(super) fn is_dense(&self, pane: usize) -> bool {
        pane < self.dense_panes
    }

    pub(super) fn mark_dense(&mut self, pane: usize) {
        self.dense_panes = self.dense_panes.max(pane + 1);
    }

    /// Says whether the log should be compacted now.
    pub(super) fn append(
        &mut self,
        number: i64,
        tokens: &[u32],
        is_dense: bool,
        params: Params,
    ) -> bool {
        if self
            .panes
            .back()
            .is_none_or(|last| { last.number } < number)
        {
            let start = self.end() as u32;
            make_room(&mut self.panes, 1);
            self.panes.push_back(Pane { number, start });
        }
        if is_dense {
            self.dense_panes = self.panes.len();
        }
        let has_grown = make_room(&mut self.tokens, tokens.len());
        self.tokens.extend(tokens);
        self.fresh += tokens.len();
        // Either bound keeps the cost of compacting to a few steps for each token that came.
        let enough = (self.tokens.len() / 2).min(24 * params.register_count());
        has_grown && self.fresh >= enough.max(SHORT)
    }

    /// Drops so many of the oldest panes.
    pub(super) fn forget(&mut self, panes: usize) {
        let start = self.start_of(panes);
        self.tokens.drain(..(start - self.start) as usize);
        self.panes.drain(..panes);
        self.start = start;
        self.dense_panes = self.dense_panes.saturating_sub(panes);
        self.shrink();
    }

    /// Keeps the tokens that change a sketch which takes them newest first. Every window that holds
    /// any other token also holds the later ones that made it needless.
    pub(super) fn compact(&mut self, params: Params) {
        let (mut distinct, mut registers) = (TokenSet::EMPTY, None::<Registers>);
        let mut end = self.tokens.len();
        let mut kept_from = end;
        let mut kept_panes = VecDeque::with_capacity(self.panes.capacity());
        let mut sparse_panes = 0;
        let starts: Vec<_> = self.panes().map(|(_, it)| it.start - self.start).collect();
        let tokens = self.tokens.make_contiguous();
        for (index, pane) in self.panes.iter().enumerate().rev() {
            let (start, kept_until, was_sparse) =
                (starts[index] as usize, kept_from, registers.is_none());
            if index < self.dense_panes {
                registers.get_or_insert_with(|| registers_of(&distinct, params));
            }
            while registers.is_none() && end > start {
                let (token, before) = (tokens[end - 1], distinct.len());
                if distinct.insert(token, params.token_limit()) {
                    tokens[kept_from - 1] = token;
                    kept_from -= distinct.len() - before;
                    end -= 1;
                } else {
                    registers = Some(registers_of(&distinct, params));
                }
            }
            if let Some(registers) = &mut registers {
                let room = &mut tokens[start..kept_from];
                kept_from = start
                    + with_words!(registers.words_mut(), |words| {
                        keep_changes(Cpu::best(), words, params, room, end - start)
                    });
                end = start;
            }
            // The newest dense pane stays even if it is empty, to say where registers begin.
            if kept_from < kept_until || (was_sparse && registers.is_some()) {
                let start = (self.start + kept_from as u64) as u32;
                kept_panes.push_front(Pane { start, ..*pane });
                sparse_panes += usize::from(registers.is_none());
            }
        }
        self.tokens.drain(..kept_from);
        self.start += kept_from as u64;
        self.dense_panes = kept_panes.len() - sparse_panes;
        (self.panes, self.fresh) = (kept_panes, 0);
        self.shrink();
    }

    pub(super) fn heap_size(&self) -> usize {
        self.tokens.capacity() * size_of::<u32>() + self.panes.capacity() * size_of::<Pane>()
    }

    fn shrink(&mut self) {
        fn shrink<T>(items: &mut VecDeque<T>) {
            if items.capacity() > items.len() + items.len() / 2 + SHORT {
                items.shrink_to(items.len() + items.len() / 4);
            }
        }
        shrink(&mut self.tokens);
        shrink(&mut self.panes);
    }
}

kernel! {
    /// Records so many of the first tokens, the last of them first, and moves those that change a
    /// register to the end. Gives where they start.
    fn keep_changes<W: Word>(words: &mut [W], params: Params, tokens: &mut [u32], count: usize) -> usize {
        let mut kept_from = tokens.len();
        with_constant_params!(params, for from in (0..count).rev() {
            let (index, value) = cell_of(tokens[from], params);
            let (before, after) = (words[index], words[index].updated(value, params.d().into()));
            (words[index], tokens[kept_from - 1]) = (after, tokens[from]);
            kept_from -= usize::from(before != after);
        });
        kept_from
    }
}

/// Grows by a sixteenth, since doubling would waste a third of a long-lived state on average.
fn make_room<T>(items: &mut VecDeque<T>, more: usize) -> bool {
    let is_full = items.len() + more > items.capacity();
    if is_full {
        items.reserve_exact(more + items.len() / 16);
    }
    is_full
}
