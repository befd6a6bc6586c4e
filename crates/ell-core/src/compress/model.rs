//! The probabilities with which registers are coded. Part of the stored format, so integers only.
//!
//! Under the scale `s`, a cell of level `z` has been hit 2^(s/4 − z − 16) times on average.

use std::sync::OnceLock;

use super::rans::{ONE, Table};
use crate::Params;

/// The number of cells that one symbol codes.
pub(super) const CELLS_PER_SYMBOL: u32 = 8;

/// Codes a register's maximum, which is at most 480.
pub(super) type MaximumTable = Table<482>;
/// Codes eight neighbouring cells, the highest in the top bit.
pub(super) type CellTable = Table<257>;

/// The probability that a cell with 2^(e/4 − 16) hits on average has none, by `e`. It is 0 from
/// the last level on. Twice the hits square it.
const UNSEEN: [u32; 88] = {
    let mut unseen = [0; 88];
    let first = [32_768, 38_968, 46_341, 55_109];
    let mut e = 0;
    while e < unseen.len() {
        unseen[e] = if e < 4 {
            ONE - first[e]
        } else {
            times(unseen[e - 4], unseen[e - 4])
        };
        e += 1;
    }
    unseen
};
const LEVELS: i32 = UNSEEN.len() as i32 / 4;

const fn times(a: u32, b: u32) -> u32 {
    ((a as u64 * b as u64) >> 31) as u32
}

fn unseen(scale: u8, t: u8, update_value: i32) -> u32 {
    let e = i32::from(scale) - 4 * ((update_value - 1) >> t);
    usize::try_from(e).map_or(ONE, |e| UNSEEN.get(e).copied().unwrap_or(0))
}

/// The scale that fits registers with these maxima. It is a first-order likelihood estimate
/// from the maxima alone, which costs about a byte more than the best scale would.
pub(super) fn fit_scale(t: u8, maxima: impl Iterator<Item = usize>) -> u8 {
    let mut counts = [0u32; 481];
    maxima.for_each(|maximum| counts[maximum] += 1);
    let mut touched = 0;
    let mut weight = u128::from(counts[0]) << (64 + t);
    for (index, &count) in counts[1..]
        .iter()
        .enumerate()
        .filter(|(_, count)| **count > 0)
    {
        let (level, step) = (index >> t, index as u128 % (1 << t));
        touched += u128::from(count);
        weight += (u128::from(count) * ((4 << t) - 1 - 2 * step)) << (62 - level);
    }
    let hits = (touched << 95) / weight;
    // 2^(16 + (i − ½)/4): the points halfway between scales.
    const HALFWAY: [u128; 4] = [60_097, 71_468, 84_990, 101_070];
    (1..=255)
        .take_while(|scale| HALFWAY[scale % 4] << (scale / 4) <= hits)
        .count() as u8
}

pub(super) fn maximum_table(params: Params, scale: u8) -> MaximumTable {
    let largest = usize::from(65 - params.precision() - params.t()) << params.t();
    let mut below = [0; 481];
    let mut none_so_high = ONE;
    for value in (1..=largest).rev() {
        none_so_high = times(none_so_high, unseen(scale, params.t(), value as i32));
        below[value] = none_so_high;
    }
    Table::new(&below[..=largest])
}

/// The table for each run of eight cells, under one scale.
pub(super) struct CellTables {
    tables: &'static [CellTable],
    /// The highest cell of the first table.
    first: i32,
}

impl CellTables {
    /// Four more in the scale only move the tables up a level, so all scales share four sets for
    /// each t. A set is built on first use.
    pub(super) fn new(t: u8, scale: u8) -> Self {
        static SETS: [[OnceLock<Vec<CellTable>>; 4]; 4] =
            [const { [const { OnceLock::new() }; 4] }; 4];
        // Beyond these two, every cell is as good as certain and the tables repeat.
        let first = (2 - LEVELS) << t;
        let last = (1 << t) + CELLS_PER_SYMBOL as i32;
        let tables = SETS[usize::from(t)][usize::from(scale % 4)].get_or_init(|| {
            (first..=last)
                .map(|top| cell_table(t, scale % 4, top))
                .collect()
        });
        Self {
            tables,
            first: first + (i32::from(scale / 4) << t),
        }
    }

    /// The table for the cells from `top` downwards.
    #[inline]
    pub(super) fn starting_at(&self, top: u32) -> &CellTable {
        let index = (top as i32 - self.first).max(0) as usize;
        &self.tables[index.min(self.tables.len() - 1)]
    }
}

/// Splits the range of probabilities by each cell in turn, the unseen part first.
fn cell_table(t: u8, scale: u8, top: i32) -> CellTable {
    let mut below = [0; 257];
    below[256] = ONE;
    for depth in 0..CELLS_PER_SYMBOL as i32 {
        let unseen = unseen(scale, t, top - depth);
        let width = 256 >> depth;
        for start in (0..256).step_by(width) {
            let whole = below[start + width] - below[start];
            below[start + width / 2] = below[start] + times(whole, unseen);
        }
    }
    Table::new(&below[..256])
}
