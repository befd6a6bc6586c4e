//! One window of a log, kept up to date as it slides.
//!
//! It is built from its newest token back to its oldest, and notes which of them changed it. Only
//! those change it again as they leave. Once all that it was built from have left, it is built anew.

use super::log::Log;
use super::registers::RegisterUnion;
use super::tokens::TokenUnion;
use crate::{Params, Sketch};

#[derive(Clone, Debug)]
pub(super) struct View {
    /// It holds the positions `start..end`, and was built from those before `built_at`.
    start: u64,
    built_at: u64,
    end: u64,
    changed_it: Ages,
    union: Union,
}

/// A bit for each token that a view was built from, the newest first.
#[derive(Clone, Debug)]
pub(super) struct Ages(pub(super) Box<[u64]>);

impl Ages {
    #[inline(always)]
    pub(super) fn has(&self, age: usize) -> bool {
        self.0[age / 64] >> (age % 64) & 1 == 1
    }
}

#[derive(Clone, Debug)]
enum Union {
    Tokens(TokenUnion),
    Registers(Box<RegisterUnion>),
}

impl View {
    /// The window that starts with the pane at an index of the log.
    pub(super) fn new(first: usize, log: &mut Log, params: Params) -> Self {
        let (start, end) = (log.start_of(first), log.end());
        let mut changed_it = Ages(vec![0; (end - start).div_ceil(64) as usize].into());
        let union = match Self::of_tokens(first, log, params, &mut changed_it) {
            Some(tokens) => Union::Tokens(tokens),
            None => {
                let registers = RegisterUnion::new(params, log.runs(start..end), &mut changed_it);
                Union::Registers(Box::new(registers))
            }
        };
        Self {
            start,
            built_at: end,
            end,
            changed_it,
            union,
        }
    }

    /// `None` if the window is over the token limit.
    fn of_tokens(
        first: usize,
        log: &mut Log,
        params: Params,
        changed_it: &mut Ages,
    ) -> Option<TokenUnion> {
        if log.is_dense(first) {
            return None;
        }
        let tokens = (log.end() - log.start_of(first)) as usize;
        let (mut union, mut age) = (TokenUnion::new(params, tokens), 0);
        for pane in (first..log.pane_count()).rev() {
            for token in log.tokens(log.start_of(pane)..log.start_of(pane + 1)).rev() {
                changed_it.0[age / 64] |= u64::from(union.add_older(token)) << (age % 64);
                age += 1;
            }
            if union.is_over_limit() {
                log.mark_dense(pane);
                return None;
            }
        }
        Some(union)
    }

    pub(super) fn start(&self) -> u64 {
        self.start
    }

    /// Gives up the tokens before a position. Returns `false` if it must be built anew instead.
    pub(super) fn leave_before(&mut self, start: u64, log: &Log) -> bool {
        if start > self.built_at {
            return false;
        } else if start <= self.start {
            return true;
        }
        let mut ages = (self.built_at - self.start) as usize;
        for run in log.runs(self.start..start) {
            match &mut self.union {
                _ if run.is_empty() => {}
                Union::Tokens(union) => {
                    let leaving = run.iter().zip((0..ages).rev());
                    let leaving = leaving.filter(|(_, age)| self.changed_it.has(*age));
                    leaving.for_each(|(&token, _)| union.remove_oldest(token));
                }
                Union::Registers(union) => union.remove_oldest(run, ages, &self.changed_it),
            }
            ages -= run.len();
        }
        self.start = start;
        true
    }

    /// Becomes the window that starts with the pane at an index, unless it must be built anew.
    pub(super) fn slide(&mut self, first: usize, log: &mut Log) -> bool {
        let has_outgrown_tokens = log.is_dense(first) && matches!(self.union, Union::Tokens(_));
        if has_outgrown_tokens || !self.leave_before(log.start_of(first), log) {
            return false;
        }
        let newer = log
            .runs(self.end..log.end())
            .into_iter()
            .filter(|run| !run.is_empty());
        self.end = log.end();
        match &mut self.union {
            Union::Tokens(union) => {
                newer.flatten().for_each(|&token| union.add_newer(token));
                !union.is_over_limit()
            }
            Union::Registers(union) => {
                newer.for_each(|run| union.add_newer(run));
                log.is_dense(first) || union.has_more_cells_than_token_limit()
            }
        }
    }

    /// It has at least so many distinct values.
    pub(super) fn least_values(&self) -> usize {
        match &self.union {
            Union::Tokens(union) => union.len(),
            Union::Registers(union) => union.known_cells(),
        }
    }

    pub(super) fn estimate(&mut self) -> i64 {
        match &mut self.union {
            Union::Tokens(union) => union.estimate(),
            Union::Registers(union) => union.estimate(),
        }
    }

    /// Gives an empty sketch the window's values.
    pub(super) fn fill(&self, blank: Sketch) -> Sketch {
        match &self.union {
            Union::Tokens(union) => union.to_sketch(blank),
            Union::Registers(union) => union.to_sketch(blank.hash_kind),
        }
    }

    pub(super) fn heap_size(&self) -> usize {
        size_of_val(&*self.changed_it.0)
            + match &self.union {
                Union::Tokens(union) => union.heap_size(),
                Union::Registers(union) => size_of::<RegisterUnion>() + union.heap_size(),
            }
    }
}
