//! Inserting into many sketches at once, where the cost is cache misses.

use super::{Sketch, State};
use crate::cpu::{Cpu, kernel, prefetch};
use crate::tokens::token_of;

/// Counts `hashes[i]` in `sketches[groups[i]]`. A row whose group is out of range is skipped.
///
/// Returns how much the sketches' [`memory_size`](Sketch::memory_size) has changed in all.
pub fn insert_grouped(sketches: &mut [Sketch], groups: &[usize], hashes: &[u64]) -> isize {
    insert_by_group(Cpu::best(), sketches, groups, hashes)
}

/// How many rows ahead a sketch's tokens or registers are fetched. The sketch is fetched twice as far.
const LOOKAHEAD: usize = 16;

/// Sketches that lie wherever an engine keeps them.
pub trait Targets {
    /// The one that counts a row, if any does. It must be `#[inline(always)]`.
    fn target(&mut self, row: usize) -> Option<&mut Sketch>;

    /// Where it lies, to be fetched ahead. It is never read.
    fn address(&self, row: usize) -> *const Sketch;
}

/// Counts each hash in its row's target.
pub fn insert_scattered(targets: &mut impl Targets, hashes: &[u64]) {
    insert_by_target(Cpu::best(), targets, hashes);
}

kernel! {
    fn insert_by_target<T: Targets>(targets: &mut T, hashes: &[u64]) {
        for (row, &hash) in hashes.iter().enumerate() {
            if row + 2 * LOOKAHEAD < hashes.len() {
                prefetch_sketch(targets.address(row + 2 * LOOKAHEAD));
            }
            if let Some(&later) = hashes.get(row + LOOKAHEAD)
                && let Some(sketch) = targets.target(row + LOOKAHEAD)
            {
                prefetch_place(sketch, later);
            }
            match targets.target(row) {
                Some(Sketch { state: State::Registers(registers), .. }) => registers.insert_hash(hash),
                Some(sketch) => sketch.insert_hash(hash),
                None => {}
            }
        }
    }
}

#[inline(always)]
fn prefetch_sketch(sketch: *const Sketch) {
    prefetch(sketch);
    // Half of them straddle two cache lines.
    prefetch(sketch.wrapping_byte_add(size_of::<Sketch>() - 1));
}

#[inline(always)]
fn prefetch_place(sketch: &Sketch, hash: u64) {
    match &sketch.state {
        State::Registers(registers) => registers.prefetch(hash),
        State::Tokens(tokens) => tokens.prefetch(token_of(hash)),
    }
}

kernel! {
    pub(crate) fn insert_by_group(sketches: &mut [Sketch], groups: &[usize], hashes: &[u64]) -> isize {
        let rows = groups.len().min(hashes.len());
        let (groups, hashes) = (&groups[..rows], &hashes[..rows]);
        let mut growth = 0;
        for row in 0..rows {
            if row + 2 * LOOKAHEAD < rows {
                prefetch_sketch(sketches.as_ptr().wrapping_add(groups[row + 2 * LOOKAHEAD]));
                if let Some(sketch) = sketches.get(groups[row + LOOKAHEAD]) {
                    prefetch_place(sketch, hashes[row + LOOKAHEAD]);
                }
            }
            let Some(sketch) = sketches.get_mut(groups[row]) else {
                continue;
            };
            if let State::Registers(registers) = &mut sketch.state {
                registers.insert_hash(hashes[row]);
            } else {
                let before = sketch.heap_size();
                sketch.insert_hash(hashes[row]);
                growth += sketch.heap_size() as isize - before as isize;
            }
        }
        growth
    }
}
