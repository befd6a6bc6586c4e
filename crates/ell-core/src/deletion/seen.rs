//! A set of cells that comes and goes, with the tally of its registers kept up to date.

use super::bitmap::CellBitmap;
use crate::cells::Cell;
use crate::estimate::{self, Tally};
use crate::registers::Registers;
use crate::{HashKind, Params, Sketch};

/// Unlike registers it forgets nothing, since a register whose maximum leaves knows lower cells
/// again.
#[derive(Clone, Debug)]
pub(super) struct SeenCells {
    params: Params,
    bitmap: CellBitmap,
    tally: Tally,
}

impl SeenCells {
    pub(super) fn new(params: Params) -> Self {
        Self {
            params,
            bitmap: CellBitmap::new(params.register_count()),
            tally: Tally {
                unseen_mass: 1 << 64,
                ..Tally::NOTHING
            },
        }
    }

    pub(super) fn params(&self) -> Params {
        self.params
    }

    pub(super) fn tally(&self) -> &Tally {
        &self.tally
    }

    pub(super) fn is_empty(&self) -> bool {
        self.tally.unseen_mass == 1 << 64
    }

    /// Adds a cell that is not in the set.
    #[inline]
    pub(super) fn add(&mut self, cell: Cell) {
        let (index, value) = (cell.register_index(), cell.update_value());
        let maximum = self.bitmap.maximum(index);
        let (least, raised) = (self.least_known(maximum), self.least_known(value));
        if raised > least {
            self.move_horizon(index, least, raised, -1);
        }
        self.bitmap.flip(index, value);
        if value >= least {
            self.tally.count_cell(self.params, value, 1);
        }
    }

    /// Removes a cell that is in the set.
    #[inline]
    pub(super) fn remove(&mut self, cell: Cell) {
        let (index, value) = (cell.register_index(), cell.update_value());
        self.bitmap.flip(index, value);
        let maximum = self.bitmap.maximum(index);
        let (least, raised) = (self.least_known(maximum), self.least_known(value));
        if value >= least {
            self.tally.count_cell(self.params, value, -1);
        }
        if raised > least {
            self.move_horizon(index, least, raised, 1);
        }
    }

    pub(super) fn estimate(&self) -> f64 {
        estimate::from_registers(self.params, &self.tally)
    }

    pub(super) fn to_sketch(&self, hash_kind: HashKind) -> Sketch {
        let words = (0..self.params.register_count() as u32).map(|index| self.register(index));
        let registers = Registers::from_values(self.params, words);
        Sketch::of_registers(registers, hash_kind)
    }

    pub(super) fn heap_size(&self) -> usize {
        self.bitmap.heap_size()
    }

    #[inline]
    fn least_known(&self, maximum: u32) -> u32 {
        maximum.saturating_sub(self.params.d().into()).max(1)
    }

    /// The update values `from..to` of a register become known (`sign` 1) or forgotten (−1).
    fn move_horizon(&mut self, index: u32, from: u32, to: u32, sign: i32) {
        self.tally.add_mass(
            self.params.tail_mass(from) - self.params.tail_mass(to),
            sign,
        );
        for first in (from..to).step_by(64) {
            let in_range = !u64::MAX.unbounded_shl(to - first);
            let mut seen = self.bitmap.window(index, first) & in_range;
            while seen != 0 {
                self.tally
                    .count_cell(self.params, first + seen.trailing_zeros(), sign);
                seen &= seen - 1;
            }
        }
    }

    #[inline]
    fn register(&self, index: u32) -> u64 {
        let d = u32::from(self.params.d());
        let maximum = self.bitmap.maximum(index);
        let history = match maximum.checked_sub(d) {
            Some(least @ 1..) => self.bitmap.window(index, least),
            // The value 0 is within the history, and counts as seen.
            _ => (self.bitmap.window(index, 0) | 1) << (d - maximum),
        };
        u64::from(maximum) << d | history & ((1 << d) - 1)
    }
}
