//! The dense form: an array of registers.

mod insert;
mod merge;
mod packed;
mod sixes;
mod word;

pub(crate) use packed::Packed;
#[cfg(feature = "hll")]
pub(crate) use sixes::{pack_sixes, unpack_sixes};
pub(crate) use word::{Word, of_seen_values, seen_values, without};

use crate::Params;

/// Registers in the narrowest integer that holds one.
#[derive(Clone, PartialEq, Eq)]
pub(crate) enum Words {
    U8(Box<[u8]>),
    U16(Box<[u16]>),
    U32(Box<[u32]>),
    U64(Box<[u64]>),
}

/// Evaluates the body with the boxed slice of whichever width `Words` holds.
macro_rules! with_words {
    ($words:expr, |$name:ident| $body:expr) => {
        match $words {
            $crate::registers::Words::U8($name) => $body,
            $crate::registers::Words::U16($name) => $body,
            $crate::registers::Words::U32($name) => $body,
            $crate::registers::Words::U64($name) => $body,
        }
    };
}
pub(crate) use with_words;

/// Compiles the body a second time with the default `d` as a constant, since on some CPUs a vector
/// shifts far faster by a constant.
macro_rules! with_constant_d {
    ($d:ident, $body:expr) => {
        if $d == u32::from($crate::Params::DEFAULT.d()) {
            let $d = u32::from($crate::Params::DEFAULT.d());
            $body
        } else {
            $body
        }
    };
}
pub(crate) use with_constant_d;

/// As [`with_constant_d!`], for all the parameters, so that an insert need not work out its masks.
macro_rules! with_constant_params {
    ($params:ident, $body:expr) => {
        if $params == $crate::Params::DEFAULT {
            let $params = $crate::Params::DEFAULT;
            $body
        } else {
            $body
        }
    };
}
pub(crate) use with_constant_params;

#[derive(Clone)]
pub(crate) struct Registers {
    words: Words,
    params: Params,
    /// No hash with fewer leading zeros can change a register. It may lag behind the true floor.
    floor: u8,
    inserts_since_floor: u32,
}

impl Registers {
    pub(crate) fn new(params: Params) -> Self {
        let count = params.register_count();
        let words = match params.register_bits() {
            ..=8 => Words::U8(vec![0; count].into()),
            9..=16 => Words::U16(vec![0; count].into()),
            17..=32 => Words::U32(vec![0; count].into()),
            _ => Words::U64(vec![0; count].into()),
        };
        Self::of_words(params, words)
    }

    fn of_words(params: Params, words: Words) -> Self {
        Self {
            words,
            params,
            floor: 0,
            inserts_since_floor: 0,
        }
    }

    /// Registers of up to eight bits with these values, each of which must be possible.
    pub(crate) fn of_bytes(params: Params, values: Vec<u8>) -> Self {
        Self::of_words(params, Words::U8(values.into()))
    }

    /// Registers with these values, each of which must be possible.
    #[inline(always)]
    pub(crate) fn from_values(params: Params, values: impl IntoIterator<Item = u64>) -> Self {
        let mut registers = Self::new(params);
        with_words!(&mut registers.words, |words| {
            for (word, value) in words.iter_mut().zip(values) {
                *word = Word::truncate(value);
            }
        });
        registers
    }

    #[inline(always)]
    pub(crate) fn params(&self) -> Params {
        self.params
    }

    #[inline(always)]
    pub(crate) fn words(&self) -> &Words {
        &self.words
    }

    #[inline(always)]
    pub(crate) fn get(&self, index: usize) -> u64 {
        with_words!(&self.words, |words| widen(words[index]))
    }

    /// Lowering one is only for registers whose floor has never been raised.
    #[inline(always)]
    pub(crate) fn words_mut(&mut self) -> &mut Words {
        &mut self.words
    }

    pub(crate) fn values(&self) -> impl Iterator<Item = u64> + '_ {
        (0..self.params.register_count()).map(|index| self.get(index))
    }

    pub(crate) fn is_untouched(&self) -> bool {
        with_words!(&self.words, |words| words.iter().all(|&word| word == 0))
    }

    #[inline(always)]
    pub(crate) fn heap_size(&self) -> usize {
        with_words!(&self.words, |words| size_of_val(&**words))
    }
}

#[inline(always)]
fn widen(word: impl Word) -> u64 {
    word.into()
}

impl PartialEq for Registers {
    fn eq(&self, other: &Self) -> bool {
        self.params == other.params && self.words == other.words
    }
}
