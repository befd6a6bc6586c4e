//! The registers of a window, from which the oldest tokens can be taken out again.
//!
//! A newer token that changes nothing is kept aside as a repeat. It outlasts all the older ones, so
//! what it saw stays seen as they leave.

use std::fmt;

use foldhash::HashMap;

use super::view::Ages;
use crate::cpu::{Cpu, kernel};
use crate::deletion::table_size;
use crate::estimate::{RunningCount, Tally};
use crate::registers::{Registers, Word, with_constant_params, with_words, without};
use crate::tokens::cell_of;
use crate::{HashKind, Params, Sketch};

#[derive(Clone)]
pub(super) struct RegisterUnion {
    all: Registers,
    aside: Aside,
    count: RunningCount,
}

#[derive(Clone)]
struct Aside {
    repeats: Repeats,
    /// Registers as they were before an older token made them forget a cell, the oldest last.
    displaced: Vec<Displaced>,
    /// `None` after so many changes that it is quicker to add it up again.
    tally: Option<Tally>,
}

#[derive(Clone)]
enum Repeats {
    Few(HashMap<u32, u64>),
    Many(Registers),
}

#[derive(Clone, Copy)]
#[repr(Rust, packed(4))]
struct Displaced {
    age: u32,
    register: u64,
}

impl RegisterUnion {
    /// Of these runs of tokens, oldest first. Notes those that changed it, taken newest first.
    pub(super) fn new(params: Params, runs: [&[u32]; 2], changed_it: &mut Ages) -> Self {
        let (mut all, mut displaced) = (Registers::new(params), Vec::new());
        with_words!(all.words_mut(), |words| {
            add_older(Cpu::best(), words, params, runs, changed_it, &mut displaced);
        });
        let (repeats, tally) = (Repeats::Few(HashMap::default()), None);
        Self {
            all,
            aside: Aside {
                repeats,
                displaced,
                tally,
            },
            count: RunningCount::default(),
        }
    }

    pub(super) fn add_newer(&mut self, tokens: &[u32]) {
        let params = self.expect_changes(tokens);
        with_words!(self.all.words_mut(), |words| {
            add_newer(Cpu::best(), words, params, tokens, &mut self.aside);
        });
    }

    /// The first of the tokens is `ages` − 1 old.
    pub(super) fn remove_oldest(&mut self, tokens: &[u32], ages: usize, changed_it: &Ages) {
        let params = self.expect_changes(tokens);
        with_words!(self.all.words_mut(), |words| {
            remove_oldest(
                Cpu::best(),
                words,
                params,
                tokens,
                ages,
                changed_it,
                &mut self.aside,
            );
        });
    }

    fn expect_changes(&mut self, tokens: &[u32]) -> Params {
        let params = self.all.params();
        (self.aside.tally).take_if(|_| tokens.len() > params.register_count() / 2);
        params
    }

    /// Tokens that share a cell cannot be told apart here, so the window may be over the limit
    /// even if this is not so.
    pub(super) fn has_more_cells_than_token_limit(&mut self) -> bool {
        self.aside.tally_of(&self.all);
        self.known_cells() > self.all.params().token_limit()
    }

    /// How many cells it has seen, or 0 if that would have to be added up.
    pub(super) fn known_cells(&self) -> usize {
        (self.aside.tally.iter().flat_map(|it| it.seen)).sum::<u32>() as usize
    }

    pub(super) fn estimate(&mut self) -> i64 {
        (self.count).of(self.all.params(), self.aside.tally_of(&self.all))
    }

    pub(super) fn to_sketch(&self, hash_kind: HashKind) -> Sketch {
        Sketch::of_registers(self.all.clone(), hash_kind)
    }

    pub(super) fn heap_size(&self) -> usize {
        let repeats = match &self.aside.repeats {
            Repeats::Few(few) => table_size::<(u32, u64)>(few.capacity()),
            Repeats::Many(many) => many.heap_size(),
        };
        let displaced = self.aside.displaced.capacity() * size_of::<Displaced>();
        self.all.heap_size() + repeats + displaced + self.count.heap_size()
    }
}

impl Aside {
    fn tally_of(&mut self, registers: &Registers) -> &Tally {
        (self.tally).get_or_insert_with(|| Tally::of(Cpu::best(), registers))
    }
}

impl Repeats {
    #[inline(never)]
    fn add_rare(&mut self, params: Params, index: usize, value: u32) {
        if let Self::Few(few) = self {
            let register = few.entry(index as u32).or_default();
            *register = register.updated(value, params.d().into());
            if few.len() > params.register_count() / 20 {
                let mut many = Registers::new(params);
                with_words!(many.words_mut(), |words| for (&index, &register) in &*few {
                    words[index as usize] = Word::truncate(register);
                });
                *self = Self::Many(many);
            }
        }
    }
}

kernel! {
    fn add_older<W: Word>(
        words: &mut [W],
        params: Params,
        runs: [&[u32]; 2],
        changed_it: &mut Ages,
        displaced: &mut Vec<Displaced>
    ) {
        let (mut age, mut bits) = (0, 0u64);
        with_constant_params!(params, for run in [runs[1], runs[0]] {
            for &token in run.iter().rev() {
                let ((index, value), d) = (cell_of(token, params), params.d().into());
                let (before, after) = (words[index], words[index].updated(value, d));
                words[index] = after;
                let register = before.into();
                if value > before.maximum(d).max(d + 1) && without(after.into(), value, d) != register {
                    displaced.push(Displaced { age: age as u32, register });
                }
                bits = if age % 64 == 0 { 0 } else { bits } | u64::from(before != after) << (age % 64);
                changed_it.0[age / 64] = bits;
                age += 1;
            }
        });
        displaced.shrink_to_fit();
    }
}

kernel! {
    fn add_newer<W: Word>(words: &mut [W], params: Params, tokens: &[u32], aside: &mut Aside) {
        with_constant_params!(params, for &token in tokens {
            let ((index, value), d) = (cell_of(token, params), params.d().into());
            let (before, after) = (words[index], words[index].updated(value, d));
            words[index] = after;
            match &mut aside.repeats {
                // Taking them all does no harm, and spares a branch that would mispredict.
                Repeats::Many(many) => with_words!(many.words_mut(), |many| {
                    many[index] = many[index].updated(value, d);
                }),
                few if before == after => few.add_rare(params, index, value),
                Repeats::Few(_) => {}
            }
            if let Some(tally) = &mut aside.tally {
                tally.change_register(params, before.into(), after.into(), value);
            }
        });
    }
}

kernel! {
    fn remove_oldest<W: Word>(
        words: &mut [W],
        params: Params,
        tokens: &[u32],
        ages: usize,
        changed_it: &Ages,
        aside: &mut Aside
    ) {
        with_constant_params!(params, for (&token, age) in tokens.iter().zip((0..ages).rev()) {
            let ((index, value), d) = (cell_of(token, params), params.d().into());
            let repeated = match &aside.repeats {
                Repeats::Few(few) => few.get(&(index as u32)).copied().unwrap_or(0),
                Repeats::Many(many) => many.get(index),
            };
            let before = words[index].into();
            let after = without(before, value, d).merged(repeated, d);
            let mut after = std::hint::select_unpredictable(changed_it.has(age), after, before);
            if let Some(displaced) = aside.displaced.pop_if(|it| it.age == age as u32) {
                after = after.merged(displaced.register, d);
            }
            words[index] = W::truncate(after);
            if let Some(tally) = &mut aside.tally {
                tally.change_register(params, before, after, value);
            }
        });
    }
}

impl fmt::Debug for RegisterUnion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RegisterUnion").finish_non_exhaustive()
    }
}
