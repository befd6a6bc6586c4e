//! A window's tokens or registers, from which the oldest can be taken out again.
//!
//! A newer token that changes nothing is kept aside as a repeat. It outlasts all the older ones, so
//! what it saw stays seen as they leave.

use std::fmt;

use foldhash::{HashMap, HashSet};

use crate::cpu::Cpu;
use crate::deletion::table_size;
use crate::estimate::{self, RunningCount, Tally, TokenTally};
use crate::registers::{Registers, Word, without};
use crate::tokens::cell_of;
use crate::{HashKind, Params, Sketch};

#[derive(Clone, Debug)]
pub(super) struct TokenUnion {
    limit: usize,
    all: HashSet<u32>,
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
        if !self.repeats.remove(&token) {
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

#[derive(Clone)]
pub(super) struct RegisterUnion {
    all: Registers,
    repeats: Repeats,
    /// Registers as they were before an older token made them forget a cell, the oldest last.
    displaced: Vec<Displaced>,
    /// `None` after so many changes that it is quicker to add it up again.
    tally: Option<Tally>,
    count: RunningCount,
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
    pub(super) fn new(params: Params) -> Self {
        Self {
            all: Registers::new(params),
            repeats: Repeats::Few(HashMap::default()),
            displaced: Vec::new(),
            tally: None,
            count: RunningCount::default(),
        }
    }

    /// Says whether that changed it. All older tokens come before any newer one.
    #[inline]
    pub(super) fn add_older(&mut self, token: u32, age: usize) -> bool {
        let params = self.all.params();
        let ((index, value), d) = (cell_of(token, params), params.d().into());
        let (register, after) = self.all.update((index, value));
        if value > register.maximum(d).max(d + 1) && without(after, value, d) != register {
            let age = age as u32;
            self.displaced.push(Displaced { age, register });
        }
        register != after
    }

    pub(super) fn expect_changes(&mut self, tokens: usize) {
        self.displaced.shrink_to(self.displaced.len() * 5 / 4);
        if tokens > self.all.params().register_count() / 2 {
            self.tally = None;
        }
    }

    #[inline]
    pub(super) fn add_newer(&mut self, token: u32) {
        let params = self.all.params();
        let (index, value) = cell_of(token, params);
        let (before, after) = self.all.update((index, value));
        match &mut self.repeats {
            Repeats::Many(repeats) => drop(repeats.update((index, value))),
            Repeats::Few(_) if before == after => self.add_rare_repeat(index, value),
            Repeats::Few(_) => {}
        }
        if let Some(tally) = &mut self.tally {
            tally.change_register(params, before, after, value);
        }
    }

    fn add_rare_repeat(&mut self, index: usize, value: u32) {
        let params = self.all.params();
        if let Repeats::Few(few) = &mut self.repeats {
            let register = few.entry(index as u32).or_default();
            *register = register.updated(value, params.d().into());
            if few.len() > params.register_count() / 20 {
                let indexes = 0..params.register_count() as u32;
                let registers = indexes.map(|index| few.get(&index).copied().unwrap_or(0));
                self.repeats = Repeats::Many(Registers::from_values(params, registers));
            }
        }
    }

    /// Only for a token that changed it when it was added.
    #[inline]
    pub(super) fn remove_oldest(&mut self, token: u32, age: usize) {
        let params = self.all.params();
        let ((index, value), d) = (cell_of(token, params), params.d().into());
        let repeated = match &self.repeats {
            Repeats::Few(few) => few.get(&(index as u32)).copied().unwrap_or(0),
            Repeats::Many(many) => many.get(index),
        };
        let before = self.all.get(index);
        let mut after = without(before, value, d).merged(repeated, d);
        if let Some(displaced) = self.displaced.pop_if(|it| it.age == age as u32) {
            after = after.merged(displaced.register, d);
        }
        self.all.set(index, after);
        if let Some(tally) = &mut self.tally {
            tally.change_register(params, before, after, value);
        }
    }

    /// Tokens that share a cell cannot be told apart here, so the window may be over the limit
    /// even if this is not so.
    pub(super) fn has_more_cells_than_token_limit(&mut self) -> bool {
        let tally = tally_of(&mut self.tally, &self.all);
        tally.seen.iter().sum::<u32>() as usize > self.all.params().token_limit()
    }

    pub(super) fn estimate(&mut self) -> i64 {
        let tally = tally_of(&mut self.tally, &self.all);
        self.count.of(self.all.params(), tally)
    }

    pub(super) fn to_sketch(&self, hash_kind: HashKind) -> Sketch {
        Sketch::of_registers(self.all.clone(), hash_kind)
    }

    pub(super) fn heap_size(&self) -> usize {
        let repeats = match &self.repeats {
            Repeats::Few(few) => table_size::<(u32, u64)>(few.capacity()),
            Repeats::Many(many) => many.heap_size(),
        };
        let displaced = self.displaced.capacity() * size_of::<Displaced>();
        self.all.heap_size() + repeats + displaced + self.count.heap_size()
    }
}

fn tally_of<'a>(tally: &'a mut Option<Tally>, registers: &Registers) -> &'a Tally {
    tally.get_or_insert_with(|| Tally::of(Cpu::best(), registers))
}

impl fmt::Debug for RegisterUnion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RegisterUnion").finish_non_exhaustive()
    }
}
