//! Inserting hashes. Once registers are warm almost no hash changes them, and a floor on the
//! leading zeros rejects most with one vector compare.

use super::{Registers, Word, Words, with_words};
use crate::Params;
use crate::cpu::{Cpu, kernel};
use crate::lanes::{BLOCK, SetBits, mask_of};
use crate::tokens::cell_of;

/// The floor is worked out again after this many inserts for each register.
const INSERTS_PER_FLOOR: usize = 16;

impl Registers {
    #[inline(always)]
    pub(crate) fn insert_hash(&mut self, hash: u64) {
        let (index, update_value) = self.params.cell(hash);
        self.insert_cell(index, update_value);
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
    pub(crate) fn insert_cell(&mut self, index: usize, update_value: u32) {
        let d = self.params.d().into();
        match &mut self.words {
            // The default width is tested first, to spare it the jump table.
            Words::U32(words) => words[index] = words[index].updated(update_value, d),
            other => insert_into_other_width(other, index, update_value, d),
        }
    }

    #[inline(always)]
    pub(crate) fn insert_tokens(&mut self, tokens: impl Iterator<Item = u32>) {
        let params = self.params;
        with_words!(&mut self.words, |words| {
            for token in tokens {
                let (index, update_value) = cell_of(token, params);
                words[index] = words[index].updated(update_value, params.d().into());
            }
        });
    }

    /// Where [`Self::insert_hash`] would write, if these are the default width.
    #[inline(always)]
    pub(crate) fn address_of(&self, hash: u64) -> *const u8 {
        match &self.words {
            Words::U32(words) => words.as_ptr().wrapping_add(self.params.cell(hash).0).cast(),
            _ => std::ptr::from_ref(self).cast(),
        }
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
            self.insert_from_level(cpu, hashes, self.floor());
            self.inserts_since_floor += hashes.len() as u32;
            if self.inserts_since_floor as usize >= period {
                self.raise_floor(cpu);
            }
        }
    }

    /// Inserts the hashes that have at least `level` leading zeros. It may insert others too.
    pub(crate) fn insert_from_level(&mut self, cpu: Cpu, hashes: &[u64], level: u32) {
        let params = self.params;
        with_words!(&mut self.words, |words| insert_words(
            cpu, words, params, hashes, level
        ));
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

#[inline(never)]
fn insert_into_other_width(words: &mut Words, index: usize, update_value: u32, d: u32) {
    with_words!(words, |words| words[index] =
        words[index].updated(update_value, d));
}

kernel! {
    fn insert_words<W: Word>(words: &mut [W], params: Params, hashes: &[u64], level: u32) {
        let mut insert = |hash: u64| {
            let (index, update_value) = params.cell(hash);
            words[index] = words[index].updated(update_value, params.d().into());
        };
        let mut unfiltered = hashes;
        if level > 0 {
            let blocks;
            (blocks, unfiltered) = hashes.as_chunks::<BLOCK>();
            let leading_bits = !(u64::MAX >> level);
            for block in blocks {
                for row in SetBits(mask_of(block, |hash| hash & leading_bits == 0)) {
                    insert(block[row]);
                }
            }
        }
        for &hash in unfiltered {
            insert(hash);
        }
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
