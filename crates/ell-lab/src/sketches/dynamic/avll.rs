//! Arithmetic Variable LogLog (Bushnell): UltraLogLog's registers above a shared floor, as eleven
//! digits in base 56 to a word. Its own estimator is a fitted blend; this is maximum likelihood.

use anyhow::Result;

use crate::registers::{Buckets, history};
use crate::sketch::{Shortcut, Sketch, same_kind};
use crate::sketches::exaloglog::SeenCells;

const BASE: u64 = 56;
const DIGITS: usize = 11;
const PLACES: [u64; DIGITS] = {
    let (mut places, mut at) = ([1; DIGITS], 1);
    while at < DIGITS {
        places[at] = places[at - 1] * BASE;
        at += 1;
    }
    places
};

// A register's height is its rank, less the floor, plus 1. Digit 0 is an untouched register, and
// 1 and 2 are for height 1, which no rank reaches.
const LOWEST_HEIGHT: u32 = 2;
const FIRST_WITH_HISTORY: u32 = 3;
const LOWEST_BARE_HEIGHT: u32 = 14;
const FIRST_BARE: u32 = FIRST_WITH_HISTORY + 4 * (LOWEST_BARE_HEIGHT - LOWEST_HEIGHT);

#[derive(Clone)]
pub(crate) struct Avll {
    buckets: Buckets,
    words: Vec<u64>,
    floor: u32,
    /// The registers that keep the floor from rising.
    lowest: usize,
}

/// Loses the history of a high register, and the rank of a very high one.
fn digit_of(register: u32, floor: u32) -> u32 {
    match (register >> 2) + 1 - floor {
        ..LOWEST_HEIGHT => 0,
        height @ ..LOWEST_BARE_HEIGHT => {
            FIRST_WITH_HISTORY + 4 * (height - LOWEST_HEIGHT) + (register & 3)
        }
        height => (FIRST_BARE + height - LOWEST_BARE_HEIGHT).min(BASE as u32 - 1),
    }
}

fn register_of(digit: u32, floor: u32) -> u32 {
    match digit {
        ..FIRST_WITH_HISTORY => 0,
        FIRST_WITH_HISTORY..FIRST_BARE => {
            ((floor + LOWEST_HEIGHT - 1) << 2) + digit - FIRST_WITH_HISTORY
        }
        _ => (floor + LOWEST_BARE_HEIGHT - 1 + digit - FIRST_BARE) << 2,
    }
}

fn is_lowest(digit: u32) -> bool {
    digit < FIRST_WITH_HISTORY + 4
}

impl Avll {
    pub(crate) fn new(words: usize) -> Self {
        Self {
            buckets: Buckets::new(words * DIGITS),
            words: vec![0; words],
            floor: 0,
            lowest: words * DIGITS,
        }
    }

    fn digits(&self) -> impl Iterator<Item = u32> {
        let split = |word: &u64| PLACES.map(|place| (word / place % BASE) as u32);
        self.words.iter().flat_map(split)
    }

    fn registers(&self) -> Vec<u32> {
        self.digits().map(|d| register_of(d, self.floor)).collect()
    }

    /// With the floor as high as they allow.
    fn store(&mut self, registers: &[u32]) {
        let least_rank = registers.iter().min().map_or(0, |least| least >> 2);
        self.floor = least_rank.saturating_sub(1);
        for (word, registers) in self.words.iter_mut().zip(registers.chunks(DIGITS)) {
            let digits = registers.iter().map(|&r| digit_of(r, self.floor));
            *word = digits.zip(PLACES).map(|(d, at)| u64::from(d) * at).sum();
        }
        self.lowest = self.digits().filter(|&digit| is_lowest(digit)).count();
    }
}

impl Sketch for Avll {
    #[inline]
    fn insert(&mut self, hash: u64) {
        let rank = self.buckets.rank(hash);
        if rank + 1 < self.floor {
            return;
        }
        let index = self.buckets.index(hash);
        let (word, place) = (&mut self.words[index / DIGITS], PLACES[index % DIGITS]);
        let old = (*word / place % BASE) as u32;
        let register = history::record(register_of(old, self.floor), rank, 2);
        let new = digit_of(register, self.floor);
        *word += u64::from(new - old) * place;
        self.lowest -= usize::from(is_lowest(old) && !is_lowest(new));
        if self.lowest == 0 {
            self.store(&self.registers());
        }
    }

    fn estimate(&self) -> f64 {
        let mut cells = SeenCells::new(self.buckets.count());
        let mut tally = [0; BASE as usize];
        self.digits().for_each(|digit| tally[digit as usize] += 1);
        let touched = (0..).zip(tally).filter(|&(d, count)| d > 0 && count > 0);
        for (digit, count) in touched {
            let register = register_of(digit, self.floor);
            let rank = register >> 2;
            let remembered = if digit < FIRST_BARE { 2 } else { 0 };
            let least_known = rank.saturating_sub(remembered).max(1);
            cells.forget_below(least_known, count);
            for seen in (least_known..=rank).filter(|r| (register | 4) >> (2 + r - rank) & 1 == 1) {
                cells.add(seen.min(self.buckets.top_rank() - 1), count);
            }
        }
        cells.most_likely_load() * self.buckets.count() as f64
    }

    fn to_bytes(&self) -> Vec<u8> {
        let words = self.words.iter().flat_map(|word| word.to_le_bytes());
        words.chain([self.floor as u8]).collect()
    }

    fn merge(&mut self, other: &dyn Sketch) -> Result<()> {
        let other: &Self = same_kind(other)?;
        self.buckets.check_same(other.buckets)?;
        let pairs = self.registers().into_iter().zip(other.registers());
        let merged: Vec<u32> = pairs.map(|(a, b)| history::merge(a, b, 2)).collect();
        self.store(&merged);
        Ok(())
    }

    fn shortcut(&self) -> Shortcut {
        Shortcut::Floor(self.floor.saturating_sub(2))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;

    #[test]
    fn nearly_every_register_is_that_of_ultraloglog() {
        let mut sketch = Avll::new(128);
        let mut plain = vec![0; sketch.buckets.count()];
        for hash in Random::new(1).hashes(1_000_000) {
            sketch.insert(hash);
            let register = &mut plain[sketch.buckets.index(hash)];
            *register = history::record(*register, sketch.buckets.rank(hash), 2);
        }
        assert!(sketch.floor > 4);
        let pairs = sketch.registers().into_iter().zip(plain);
        let lost: Vec<_> = pairs.filter(|(ours, whole)| ours != whole).collect();
        assert!(lost.len() < 14, "{lost:?}");
        assert!(lost.iter().all(|(ours, whole)| ours < whole));
    }
}
