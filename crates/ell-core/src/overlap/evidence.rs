//! Counts what two sketches say about each cell.
//!
//! Neither is reduced. Each cell of the finer sketch lies within one cell of the coarser, so a
//! sketch with a higher precision, or one that holds tokens, gives all that it knows.

use std::collections::BTreeMap;

use super::likelihood::{Level, Likelihood, ONLY_A, ONLY_B, Shared};
use crate::cpu::{Cpu, kernel};
use crate::estimate::Tally;
use crate::registers::{Registers, seen_values};
use crate::sketch::State;
use crate::tokens::{MAX_LEVEL, TokenSet, hash_of, level_of};
use crate::{Params, Sketch};

/// Numbers of cells by rarity: the j for which one value hits the cell with probability 2^−j.
type Cells = [u32; 65];

/// A register's index and an update value.
type Cell = (usize, u32);

/// A probability of 1, in the units that masses are added in.
const CERTAIN: i128 = 1 << 64;

/// The cells that one sketch knows.
struct Own {
    seen: Cells,
    unseen_mass: i128,
}

/// The cells of the coarser sketch that both sketches know.
struct Common {
    mass: i128,
    /// The finer sketch's seen cells within those that the coarser did not see.
    only_fine: Cells,
    only_coarse: Cells,
    /// How many both saw, by their rarity, that of the seen finer cells within them, and the number
    /// of those.
    shared: BTreeMap<(usize, usize, u32), u32>,
}

/// The sketches must have the same t, and neither may be empty.
pub(super) fn likelihood(a: &Sketch, b: &Sketch) -> Likelihood {
    let precision = |sketch: &Sketch| match sketch.state {
        State::Tokens(_) => u8::MAX,
        State::Registers(_) => sketch.params.precision(),
    };
    let finer = if precision(a) >= precision(b) {
        ONLY_A
    } else {
        ONLY_B
    };
    let coarser = 1 - finer;
    let own = [a, b].map(Own::of);
    let common = match (&[a, b][finer].state, &[a, b][coarser].state) {
        (State::Tokens(fine), State::Tokens(coarse)) => compare_tokens(fine, coarse, &own[coarser]),
        (State::Tokens(fine), State::Registers(coarse)) => {
            compare_mixed(fine, coarse, &own[coarser])
        }
        (State::Registers(fine), State::Registers(coarse)) => compare_registers(fine, coarse),
        (State::Registers(_), State::Tokens(_)) => unreachable!("tokens are the finer"),
    };

    let mut exclusive = [common.only_fine, common.only_coarse];
    exclusive.rotate_left(finer);
    let mut levels: Vec<_> = (0..=64)
        .map(|rarity| Level {
            probability: probability(rarity),
            exclusive: [0, 1].map(|side| exclusive[side][rarity].into()),
            others: [0, 1].map(|side| (own[side].seen[rarity] - exclusive[side][rarity]).into()),
            shared: Vec::new(),
        })
        .collect();
    let mut neither_mass = common.mass - mass(&common.only_fine) - mass(&common.only_coarse);
    for ((rarity, finer_rarity, finer_cells), cells) in common.shared {
        neither_mass -= i128::from(cells) << (64 - rarity);
        levels[rarity].others[coarser] -= f64::from(cells);
        let shared = Shared {
            cells: cells.into(),
            probability: probability(rarity),
            finer_cells,
        };
        levels[finer_rarity].shared.push(shared);
    }
    levels.retain(|level| [level.exclusive, level.others] != [[0.0; 2]; 2]);

    let [unseen_a, unseen_b] = own.each_ref().map(|own| own.unseen_mass);
    let unseen = [unseen_a, unseen_b, unseen_a + unseen_b - neither_mass];
    Likelihood {
        unseen: unseen.map(|mass| mass as f64 / CERTAIN as f64),
        levels,
        finer,
    }
}

impl Own {
    fn of(sketch: &Sketch) -> Self {
        let mut seen = [0; 65];
        let unseen_mass = match &sketch.state {
            State::Tokens(tokens) => {
                tokens
                    .iter()
                    .for_each(|token| seen[token_rarity(token)] += 1);
                CERTAIN - mass(&seen)
            }
            State::Registers(registers) => {
                let tally = Tally::of(Cpu::best(), registers);
                let p = usize::from(sketch.params.precision());
                seen[p..].copy_from_slice(&tally.seen[..65 - p]);
                tally.unseen_mass as i128
            }
        };
        Self { seen, unseen_mass }
    }
}

impl Common {
    /// The cells that the coarser sketch has `seen` all start as its alone.
    fn new(mass: i128, seen: Cells) -> Self {
        Self {
            mass,
            only_fine: [0; 65],
            only_coarse: seen,
            shared: BTreeMap::new(),
        }
    }

    fn share(&mut self, rarity: usize, finer_rarity: usize, finer_cells: u32, cells: u32) {
        if cells > 0 {
            self.only_coarse[rarity] -= cells;
            *self
                .shared
                .entry((rarity, finer_rarity, finer_cells))
                .or_default() += cells;
        }
    }

    /// Adds the finer sketch's seen cells, each as the coarse cell around it and its own rarity.
    fn add_finer(&mut self, coarse: &Registers, fine: impl Iterator<Item = (Cell, usize)>) {
        let mut shared = Vec::new();
        for (cell, rarity) in fine {
            match has_seen(coarse, cell) {
                Some(true) => shared.push((cell, rarity)),
                Some(false) => self.only_fine[rarity] += 1,
                None => {}
            }
        }
        shared.sort_unstable();
        for run in shared.chunk_by(|a, b| a.0 == b.0) {
            let ((_, value), rarity) = run[0];
            self.share(
                cell_rarity(coarse.params(), value),
                rarity,
                run.len() as u32,
                1,
            );
        }
    }
}

fn compare_tokens(fine: &TokenSet, coarse: &TokenSet, own_coarse: &Own) -> Common {
    let mut common = Common::new(CERTAIN, own_coarse.seen);
    let mut shared = [0; 65];
    coarse.with_sorted(|coarse| {
        for token in fine.iter() {
            let found = coarse.binary_search(&token).is_ok();
            (if found {
                &mut shared
            } else {
                &mut common.only_fine
            })[token_rarity(token)] += 1;
        }
    });
    (0..=64).for_each(|rarity| common.share(rarity, rarity, 1, shared[rarity]));
    common
}

/// Tokens know every cell, so all that the registers know is common.
fn compare_mixed(fine: &TokenSet, coarse: &Registers, own_coarse: &Own) -> Common {
    let mut common = Common::new(
        own_coarse.unseen_mass + mass(&own_coarse.seen),
        own_coarse.seen,
    );
    let cell = |token| (coarse.params().cell(hash_of(token)), token_rarity(token));
    common.add_finer(coarse, fine.iter().map(cell));
    common
}

fn compare_registers(fine: &Registers, coarse: &Registers) -> Common {
    let (t, d) = (fine.params().t(), fine.params().d());
    if fine.params().precision() == coarse.params().precision() {
        let (mut common, only_fine, shared) = compare_cells(Cpu::best(), fine, coarse);
        common.only_fine = only_fine;
        (0..=64).for_each(|rarity| common.share(rarity, rarity, 1, shared[rarity]));
        return common;
    }
    // A coarse cell is common only if the finer sketch knows every cell within it.
    let params = Params::new(coarse.params().precision(), t, d).expect("t and d do not limit p");
    let reduced = fine.reduced(params);
    let (mut common, ..) = compare_cells(Cpu::best(), &reduced, coarse);
    let seen = fine.values().enumerate().flat_map(|(index, register)| {
        let (least, seen) = seen_values(register, d.into());
        let offsets = (0..=u32::from(d)).filter(move |offset| seen >> offset & 1 == 1);
        offsets.map(move |offset| (index, least + offset))
    });
    let within = seen.map(|cell| {
        (
            params.cell(hash_in(fine.params(), cell)),
            cell_rarity(fine.params(), cell.1),
        )
    });
    common.add_finer(
        coarse,
        within.filter(|&(cell, _)| has_seen(&reduced, cell).is_some()),
    );
    common
}

kernel! {
    /// For the same t and p: the common cells as B has them, and of those the ones that A alone saw
    /// and that both saw.
    fn compare_cells(a: &Registers, b: &Registers) -> (Common, Cells, Cells) {
        let params = a.params();
        let per_level = 1u32 << params.t();
        let level_mask = (1 << per_level) - 1;
        let (mut mass, mut seen_by_b, mut only_a, mut shared) = (0, [0; 65], [0; 65], [0; 65]);
        for (register_a, register_b) in a.values().zip(b.values()) {
            let (least_a, seen_a) = seen_values(register_a, params.d().into());
            let (least_b, seen_b) = seen_values(register_b, b.params().d().into());
            let least = least_a.max(least_b);
            mass += i128::from(params.tail_mass(least));
            // Line both up with the start of a level.
            let offset = (least - 1) % per_level;
            let mut seen_a = seen_a.unbounded_shr(least - least_a) << offset;
            let mut seen_b = seen_b.unbounded_shr(least - least_b) << offset;
            let mut rarity = cell_rarity(params, least);
            while seen_a | seen_b != 0 {
                let (in_a, in_b) = (seen_a & level_mask, seen_b & level_mask);
                seen_by_b[rarity] += in_b.count_ones();
                only_a[rarity] += (in_a & !in_b).count_ones();
                shared[rarity] += (in_a & in_b).count_ones();
                (seen_a, seen_b) = (seen_a >> per_level, seen_b >> per_level);
                rarity = (rarity + 1).min(64);
            }
        }
        (Common::new(mass, seen_by_b), only_a, shared)
    }
}

pub(crate) fn probability(rarity: usize) -> f64 {
    1.0 / (1u128 << rarity) as f64
}

fn mass(cells: &Cells) -> i128 {
    (0..=64)
        .map(|rarity| i128::from(cells[rarity]) << (64 - rarity))
        .sum()
}

pub(crate) fn token_rarity(token: u32) -> usize {
    27 + level_of(token).min(MAX_LEVEL - 1) as usize
}

pub(crate) fn cell_rarity(params: Params, value: u32) -> usize {
    params.rarity(value) as usize + usize::from(params.precision())
}

/// `None` if the register has forgotten the cell.
fn has_seen(registers: &Registers, (index, value): Cell) -> Option<bool> {
    let (least, seen) = seen_values(registers.get(index), registers.params().d().into());
    Some(seen.unbounded_shr(value.checked_sub(least)?) & 1 == 1)
}

/// A hash that falls in this cell.
fn hash_in(params: Params, (index, value): Cell) -> u64 {
    let (level, step) = ((value - 1) >> params.t(), (value - 1) % (1 << params.t()));
    let high = if level < params.top_level() {
        1 << (63 - level)
    } else {
        0
    };
    high | (index as u64) << params.t() | u64::from(step)
}
