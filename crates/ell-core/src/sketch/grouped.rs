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

kernel! {
    pub(crate) fn insert_by_group(sketches: &mut [Sketch], groups: &[usize], hashes: &[u64]) -> isize {
        let rows = groups.len().min(hashes.len());
        let (groups, hashes) = (&groups[..rows], &hashes[..rows]);
        let mut growth = 0;
        for row in 0..rows {
            if row + 2 * LOOKAHEAD < rows {
                let later = sketches.as_ptr().wrapping_add(groups[row + 2 * LOOKAHEAD]);
                prefetch(later);
                // Half of them straddle two cache lines.
                prefetch(later.wrapping_byte_add(size_of::<Sketch>() - 1));
                let hash = hashes[row + LOOKAHEAD];
                match sketches.get(groups[row + LOOKAHEAD]).map(|sketch| &sketch.state) {
                    Some(State::Registers(registers)) => registers.prefetch(hash),
                    Some(State::Tokens(tokens)) => tokens.prefetch(token_of(hash)),
                    None => {}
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
