//! A sketch taken apart, for engines that keep its state themselves.
//!
//! A value falls in a [`Cell`]. The seen cells that share an index give a [`Register`]. The
//! registers give the sketch, by [`to_sketch`], and the sum of their [`Tally`]s gives its count.
//! Use the same parameters at every step: parts made with others give a meaningless result.
//!
//! ```
//! use std::collections::BTreeMap;
//!
//! use ell_core::internal::{Cell, Register, Tally, to_sketch};
//! use ell_core::{Params, Sketch, Value};
//!
//! let params = Params::DEFAULT;
//! let mut seen = BTreeMap::<u32, Vec<Cell>>::new();
//! for value in 0..5_000 {
//!     let cell = Cell::of_hash(params, value.stable_hash());
//!     seen.entry(cell.register_index()).or_default().push(cell);
//! }
//! let registers: Vec<Register> = seen
//!     .into_values()
//!     .filter_map(|cells| Register::of_cells(params, cells))
//!     .collect();
//! let mut tally = Tally::default();
//! for &register in &registers {
//!     tally += &Tally::of_register(params, register, 1);
//! }
//!
//! let direct: Sketch = (0..5_000).collect();
//! assert_eq!(tally.estimate(params), direct.estimate());
//! assert_eq!(to_sketch(params, registers)?, direct);
//! # Ok::<(), ell_core::Error>(())
//! ```

use std::ops::AddAssign;

use serde::{Deserialize, Serialize};

use crate::registers::{Registers, Word};
use crate::{Error, HashKind, Params, Sketch, estimate};

/// Enough for the greatest update value, 480.
pub(crate) const VALUE_BITS: u32 = 9;

/// All that a sketch's registers take from a value: a register's index and an update value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Cell(u32);

impl Cell {
    /// The cell of the value with this [`hash`](crate::hash).
    #[inline]
    pub fn of_hash(params: Params, hash: u64) -> Self {
        let (index, update_value) = params.cell(hash);
        Self((index as u32) << VALUE_BITS | update_value)
    }

    /// The index of the register that it belongs to.
    #[inline]
    pub fn register_index(self) -> u32 {
        self.0 >> VALUE_BITS
    }

    #[inline]
    pub(crate) fn update_value(self) -> u32 {
        self.0 % (1 << VALUE_BITS)
    }
}

/// A register that has seen a value, with its index.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Register {
    index: u32,
    word: u64,
}

impl Register {
    /// The register that has seen these cells, in any order. `None` if there are none, or if they
    /// belong to different registers.
    pub fn of_cells(params: Params, cells: impl IntoIterator<Item = Cell>) -> Option<Self> {
        let mut cells = cells.into_iter().peekable();
        let index = cells.peek()?.register_index();
        let word = cells.try_fold(0u64, |word, cell| {
            let updated = word.updated(cell.update_value(), params.d().into());
            (cell.register_index() == index).then_some(updated)
        })?;
        Some(Self { index, word })
    }

    fn fits(self, params: Params) -> bool {
        (self.index as usize) < params.register_count()
            && self.word.unbounded_shr(params.register_bits()) == 0
            && self
                .word
                .is_possible(params.d().into(), params.max_update_value())
    }
}

/// The sketch that has these registers, and no others touched.
///
/// # Errors
/// If no sketch with these parameters can have one of them.
pub fn to_sketch(
    params: Params,
    registers: impl IntoIterator<Item = Register>,
) -> Result<Sketch, Error> {
    let mut words = vec![0u64; params.register_count()];
    for register in registers {
        if !register.fits(params) {
            let index = register.index;
            return Err(Error::InvalidBytes(format!(
                "register {index} was not made with {params}"
            )));
        }
        let word = &mut words[register.index as usize];
        *word = word.merged(register.word, params.d().into());
    }
    let registers = Registers::from_values(params, words);
    Ok(Sketch::of_registers(registers, HashKind::Standard))
}

/// What the estimate needs of some registers. Tallies add, so a register's change is one negative
/// and one positive tally. The default is that of the empty sketch, and is zero.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Tally {
    /// How far α is below that of untouched registers.
    lost_mass: i128,
    /// β, with no zero at its end.
    seen: Vec<i64>,
}

impl Tally {
    /// The tally of so many copies of a register: 1 as it comes, −1 as it goes. It is zero for a
    /// register that no sketch with these parameters can have.
    pub fn of_register(params: Params, register: Register, copies: i64) -> Self {
        if !register.fits(params) {
            return Self::default();
        }
        let mut one = estimate::Tally::NOTHING;
        one.add_register(params, register.word);
        let lost_mass = i128::from(params.tail_mass(1)) - one.unseen_mass as i128;
        let used = one.seen.iter().rposition(|&cells| cells > 0);
        let seen = one.seen[..used.map_or(0, |rarest| rarest + 1)].iter();
        let mut tally = Self {
            lost_mass: lost_mass * i128::from(copies),
            seen: seen.map(|&cells| i64::from(cells) * copies).collect(),
        };
        tally.trim();
        tally
    }

    /// Whether adding it changes nothing.
    pub fn is_zero(&self) -> bool {
        self.lost_mass == 0 && self.seen.is_empty()
    }

    /// The [`Sketch::estimate`] of the sketch whose registers add up to this.
    pub fn estimate(&self, params: Params) -> i64 {
        let mut total = estimate::Tally::NOTHING;
        total.unseen_mass = ((1 << 64) - self.lost_mass).try_into().unwrap_or(0);
        for (total, &cells) in total.seen.iter_mut().zip(&self.seen) {
            *total = cells.try_into().unwrap_or(0);
        }
        estimate::rounded(estimate::from_registers(params, &total))
    }

    /// Equal tallies must compare equal.
    fn trim(&mut self) {
        while self.seen.pop_if(|cells| *cells == 0).is_some() {}
    }
}

impl AddAssign<&Self> for Tally {
    fn add_assign(&mut self, other: &Self) {
        self.lost_mass += other.lost_mass;
        self.seen.resize(self.seen.len().max(other.seen.len()), 0);
        for (own, other) in self.seen.iter_mut().zip(&other.seen) {
            *own += other;
        }
        self.trim();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parts_that_do_not_belong_together_are_refused() {
        let (fine, coarse) = (Params::DEFAULT, Params::new(4, 0, 0).unwrap());
        let cells = [1 << 63 | 400, 1 << 63 | 800].map(|hash| Cell::of_hash(fine, hash));
        assert_eq!(Register::of_cells(fine, cells), None);
        assert_eq!(Register::of_cells(fine, []), None);

        let register = Register::of_cells(fine, [cells[0]]).unwrap();
        assert!(Tally::of_register(coarse, register, 1).is_zero());
        assert_eq!(
            to_sketch(coarse, [register]).unwrap_err().to_string(),
            "invalid sketch: register 100 was not made with precision 4 (t = 0, d = 0)"
        );
    }

    #[test]
    fn a_register_that_goes_leaves_no_trace_in_the_tally() {
        let params = Params::DEFAULT;
        let tally = |hash, copies| {
            let register = Register::of_cells(params, [Cell::of_hash(params, hash)]).unwrap();
            Tally::of_register(params, register, copies)
        };
        let mut sum = tally(u64::MAX, 1);
        sum += &tally(0, 1);
        sum += &tally(0, -1);
        assert_eq!(sum, tally(u64::MAX, 1));
        sum += &tally(u64::MAX, -1);
        assert!(sum.is_zero());
        assert_eq!(sum.estimate(params), 0);
    }
}
