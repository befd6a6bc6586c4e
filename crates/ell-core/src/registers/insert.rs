//! Inserting hashes. Once registers are warm almost no hash changes them, and a floor on the
//! leading zeros rejects most with one vector compare.

use super::{Registers, Word, Words, with_constant_params, with_words};
use crate::Params;
use crate::cpu::{Cpu, kernel};
use crate::sift::each_from_level;
use crate::tokens::cell_of;

/// The floor is worked out again after this many inserts for each register.
const INSERTS_PER_FLOOR: usize = 16;

impl Registers {
    #[inline(always)]
    pub(crate) fn insert_hash(&mut self, hash: u64) {
        let params = self.params;
        match &mut self.words {
            // The default width is tested first, to spare it the jump table.
            Words::U32(words) => {
                with_constant_params!(params, update(words, params, params.cell(hash)))
            }
            other => insert_into_other_width(other, params, hash),
        }
    }

    /// As [`Self::insert_hash`], for a caller with one hash at a time, which keeps the floor up too.
    #[inline(always)]
    pub(crate) fn insert_over_floor(&mut self, hash: u64) {
        // Below this floor the branch would mispredict too often to pay.
        if self.floor >= 4 && hash > u64::MAX >> self.floor {
            return;
        }
        self.insert_hash(hash);
        self.inserts_since_floor += 1;
        if self.inserts_since_floor as usize >= INSERTS_PER_FLOOR << self.params.precision() {
            self.raise_floor(Cpu::best());
        }
    }

    #[inline(always)]
    pub(crate) fn insert_tokens(&mut self, tokens: impl Iterator<Item = u32>) {
        let params = self.params;
        with_words!(&mut self.words, |words| with_constant_params!(params, {
            for token in tokens {
                update(words, params, cell_of(token, params));
            }
        }));
    }

    pub(crate) fn is_unchanged_by(&self, hash: u64) -> bool {
        let (index, update_value) = self.params.cell(hash);
        let register = self.get(index);
        register.updated(update_value, self.params.d().into()) == register
    }

    pub(crate) fn floor(&self) -> u32 {
        self.floor.into()
    }

    pub(crate) fn insert_hashes(&mut self, cpu: Cpu, hashes: &[u64]) {
        let period = INSERTS_PER_FLOOR * self.params.register_count();
        for hashes in hashes.chunks(period) {
            let (params, floor) = (self.params, self.floor());
            with_words!(&mut self.words, |words| insert_words(
                cpu, words, params, hashes, floor
            ));
            self.inserts_since_floor += hashes.len() as u32;
            if self.inserts_since_floor as usize >= period {
                self.raise_floor(cpu);
            }
        }
    }

    #[cold]
    pub(crate) fn raise_floor(&mut self, cpu: Cpu) {
        let params = self.params;
        let least = with_words!(&self.words, |words| least_unseen(
            cpu,
            words,
            params.d().into()
        ));
        self.floor = ((least - 1) >> params.t()).min(params.top_level()) as u8;
        self.inserts_since_floor = 0;
    }
}

#[inline(always)]
fn update<W: Word>(words: &mut [W], params: Params, (index, update_value): (usize, u32)) {
    words[index] = words[index].updated(update_value, params.d().into());
}

#[inline(never)]
fn insert_into_other_width(words: &mut Words, params: Params, hash: u64) {
    with_words!(words, |words| update(words, params, params.cell(hash)));
}

kernel! {
    fn insert_words<W: Word>(words: &mut [W], params: Params, hashes: &[u64], floor: u32) {
        with_constant_params!(params, each_from_level(
            hashes,
            floor,
            #[inline(always)]
            |hash| update(words, params, params.cell(hash)),
        ));
    }
}

kernel! {
    /// The least update value that would change some register.
    fn least_unseen<W: Word>(words: &[W], d: u32) -> u32 {
        let mut least = u32::MAX;
        for &word in words {
            let (known_from, seen) = super::seen_values(word.into(), d);
            least = least.min(known_from + seen.trailing_ones());
        }
        least
    }
}
