//! All that the likelihood needs of the registers. It is whole numbers, so every way of adding it
//! up gives the same estimate.

use std::ops::RangeInclusive;

use crate::Params;
use crate::cpu::{Cpu, kernel};
use crate::registers::{Registers, Word, Words, seen_values, with_constant_d};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Tally {
    /// α: the probability of the known, unseen cells, in units of 2<sup>−(64 − p)</sup>.
    pub(crate) unseen_mass: u128,
    /// β: how many known, seen cells there are of each rarity.
    pub(crate) seen: [u32; 65],
}

impl Tally {
    pub(crate) const NOTHING: Self = Self {
        unseen_mass: 0,
        seen: [0; 65],
    };

    pub(crate) fn of(cpu: Cpu, registers: &Registers) -> Self {
        let params = registers.params();
        match registers.words() {
            Words::U32(words) if params.t() == 2 => tally_nibbles(cpu, words, params),
            Words::U8(words) if words.len() >= 256 => tally_bytes(words, params),
            _ => tally_each(cpu, registers),
        }
    }

    #[inline(always)]
    pub(crate) fn add_register(&mut self, params: Params, register: u64) {
        let unseen = visit_levels(params, register, |rarity, cells| self.seen[rarity] += cells);
        self.unseen_mass += u128::from(unseen);
    }

    /// A known cell becomes seen (`sign` 1) or unseen (−1), or stays as it is (0).
    #[inline(always)]
    pub(crate) fn count_cell(&mut self, params: Params, value: u32, sign: i32) {
        let rarity = params.rarity(value);
        let cells = &mut self.seen[rarity as usize];
        *cells = cells.wrapping_add_signed(sign);
        self.add_mass(1 << (64 - u32::from(params.precision()) - rarity), -sign);
    }

    #[inline(always)]
    pub(crate) fn add_mass(&mut self, mass: u64, sign: i32) {
        let change = i128::from(mass) * i128::from(sign);
        self.unseen_mass = self.unseen_mass.wrapping_add_signed(change);
    }

    /// Follows a register that one update value has come to or left, changing it or not.
    #[inline(always)]
    pub(crate) fn change_register(&mut self, params: Params, before: u64, after: u64, value: u32) {
        let d = u32::from(params.d());
        if before.maximum(d).max(d + 1) == after.maximum(d).max(d + 1) {
            // It knows the same cells as it did, and is greater for each that it has seen.
            self.count_cell(params, value, after.cmp(&before) as i32);
        } else {
            self.replace_register(params, before, after);
        }
    }

    #[cold]
    fn replace_register(&mut self, params: Params, before: u64, after: u64) {
        self.add_register(params, after);
        let unseen = visit_levels(params, before, |rarity, cells| self.seen[rarity] -= cells);
        self.unseen_mass -= u128::from(unseen);
    }
}

/// One register's share of [`Tally::unseen_mass`].
#[inline]
pub(crate) fn unseen_mass(params: Params, register: u64) -> u64 {
    visit_levels(params, register, |_, _| {})
}

/// Gives `visit` the rarity and the number of seen cells of each level that the register knows, and
/// returns its unseen mass.
#[inline(always)]
pub(crate) fn visit_levels(
    params: Params,
    register: u64,
    mut visit: impl FnMut(usize, u32),
) -> u64 {
    let per_level = 1u32 << params.t();
    let (mut value, mut seen) = seen_values(register, params.d().into());
    let mut unseen = params.tail_mass(value);
    while seen != 0 {
        let in_level = per_level - ((value - 1) & (per_level - 1));
        let cells = (seen & ((1 << in_level) - 1)).count_ones();
        let rarity = params.rarity(value);
        visit(rarity as usize, cells);
        unseen -= u64::from(cells) << (64 - u32::from(params.precision()) - rarity);
        seen >>= in_level;
        value += in_level;
    }
    unseen
}

/// Few values fit in a byte, so each is worked out once.
fn tally_bytes(words: &[u8], params: Params) -> Tally {
    // Neighbours are often equal, and would wait for one another's count.
    let mut counts = [[0u32; 256]; 4];
    for four in words.as_chunks::<4>().0 {
        for (counts, &word) in counts.iter_mut().zip(four) {
            counts[usize::from(word)] += 1;
        }
    }
    let mut tally = Tally::NOTHING;
    for value in 0..256 {
        let count: u32 = counts.iter().map(|counts| counts[value]).sum();
        if count > 0 {
            let add = |rarity: usize, cells| tally.seen[rarity] += cells * count;
            let unseen = visit_levels(params, value as u64, add);
            tally.unseen_mass += u128::from(unseen) * u128::from(count);
        }
    }
    tally
}

kernel! {
    fn tally_each(registers: &Registers) -> Tally {
        let mut tally = Tally::NOTHING;
        for register in registers.values() {
            tally.add_register(registers.params(), register);
        }
        tally
    }
}

kernel! {
    /// For t = 2 and d > 8. A level is then four bits, so once the registers are shifted to a common
    /// origin, counting each nibble's bits tallies eight levels at once.
    fn tally_nibbles(words: &[u32], params: Params) -> Tally {
        let d = u32::from(params.d());
        let p = u32::from(params.precision());
        let (mut least, mut highest) = (u32::MAX, 0);
        for &word in words {
            (least, highest) = (least.min(word), highest.max(word));
        }
        let lowest = forgotten(least, d);

        let mut tally = Tally::NOTHING;
        let mut unseen_mass = with_constant_d!(d, known_mass(words, d, p, lowest..=forgotten(highest, d)));
        for origin in (lowest & !3..highest.maximum(d)).step_by(32) {
            let levels = with_constant_d!(d, count_eight_levels(words, d, origin));
            for (level, cells) in levels.into_iter().enumerate() {
                let rarity = params.rarity(origin + 4 * level as u32 + 1);
                tally.seen[rarity as usize] += cells;
                unseen_mass = unseen_mass.wrapping_sub(u64::from(cells) << (64 - p - rarity));
            }
        }
        // The sum wraps only at 2^64, which is the mass of untouched registers.
        tally.unseen_mass = if highest == 0 { 1 << 64 } else { unseen_mass.into() };
        tally
    }
}

/// How many update values lie below those that a register knows.
#[inline(always)]
fn forgotten(word: u32, d: u32) -> u32 {
    word.maximum(d).saturating_sub(d + 1)
}

/// The probability of all known cells, modulo 2<sup>64</sup>, given the range of [`forgotten`].
/// It is summed in 32 bits, which vectorise better than 64, for a band of levels at a time.
#[inline(always)]
fn known_mass(words: &[u32], d: u32, p: u32, range: RangeInclusive<u32>) -> u64 {
    const LAST_LEVEL: u32 = 20;
    /// Each adds at most 2<sup>23</sup>.
    const WORDS_BEFORE_OVERFLOW: usize = 256;
    let mut mass = 0u64;
    for origin in (range.start() & !3..=*range.end()).step_by(4 * (LAST_LEVEL as usize + 1)) {
        let mut band = 0u128;
        for words in words.chunks(WORDS_BEFORE_OVERFLOW) {
            let mut sum = 0u32;
            for &word in words {
                // Outside the band the shift is past the width, and gives 0.
                let above = forgotten(word, d).wrapping_sub(origin);
                let share = (8 - (above & 3)).unbounded_shl(LAST_LEVEL.wrapping_sub(above >> 2));
                sum = sum.wrapping_add(share);
            }
            band += u128::from(sum);
        }
        mass = mass.wrapping_add((band << (61 - p - origin / 4) >> LAST_LEVEL) as u64);
    }
    mass
}

/// How many seen cells there are in each run of four update values, from `origin` + 1 up.
#[inline(always)]
fn count_eight_levels(words: &[u32], d: u32, origin: u32) -> [u32; 8] {
    const LANES: usize = 16;
    /// A byte gains at most 4 from each register.
    const ROWS_BEFORE_OVERFLOW: usize = 63;
    let nibble_counts = |word: u32| {
        let seen = (word & ((1 << d) - 1)) | (1 << d);
        let shift = word.maximum(d).wrapping_sub(d + 1 + origin);
        let bits = seen.unbounded_shl(shift) | seen.unbounded_shr(shift.wrapping_neg());
        let pairs = bits.wrapping_sub((bits >> 1) & 0x5555_5555);
        (pairs & 0x3333_3333).wrapping_add((pairs >> 2) & 0x3333_3333)
    };

    let mut levels = [0; 8];
    let (rows, rest) = words.as_chunks::<LANES>();
    for rows in rows.chunks(ROWS_BEFORE_OVERFLOW) {
        let (mut even, mut odd) = ([0u32; LANES], [0u32; LANES]);
        for row in rows {
            // Few registers reach the higher levels.
            if !row
                .iter()
                .fold(false, |reach, word| reach | (word.maximum(d) > origin))
            {
                continue;
            }
            for lane in 0..LANES {
                let counts = nibble_counts(row[lane]);
                even[lane] = even[lane].wrapping_add(counts & 0x0f0f_0f0f);
                odd[lane] = odd[lane].wrapping_add((counts >> 4) & 0x0f0f_0f0f);
            }
        }
        for (level, total) in levels.iter_mut().enumerate() {
            let lanes = if level % 2 == 0 { &even } else { &odd };
            *total += lanes
                .iter()
                .map(|lane| (lane >> (level / 2 * 8)) & 0xff)
                .sum::<u32>();
        }
    }
    for &word in rest {
        for (level, total) in levels.iter_mut().enumerate() {
            *total += (nibble_counts(word) >> (4 * level)) & 0xf;
        }
    }
    levels
}
