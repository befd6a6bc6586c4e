//! Inserting into many sketches at once, where the cost is cache misses and mispredicted branches.

use super::{Sketch, State};
use crate::cpu::{Cpu, kernel, prefetch};
use crate::tokens::token_of;

/// Counts `hashes[i]` in `sketches[groups[i]]`. A row whose group is out of range is skipped.
///
/// Returns how much the sketches' [`memory_size`](Sketch::memory_size) has changed in all.
pub fn insert_grouped(sketches: &mut [Sketch], groups: &[usize], hashes: &[u64]) -> isize {
    insert_by_group(Cpu::best(), sketches, groups, hashes)
}

/// This many rows at a time are divided into those that meet registers and those that meet tokens.
const ROWS: usize = 256;
/// How many rows ahead a sketch's tokens or registers are fetched.
const LOOKAHEAD: usize = 16;

kernel! {
    pub(crate) fn insert_by_group(sketches: &mut [Sketch], groups: &[usize], hashes: &[u64]) -> isize {
        let mut growth = 0;
        let (mut dense, mut sparse) = ([(0, 0); ROWS], [(0, 0); ROWS]);
        for (groups, hashes) in groups.chunks(ROWS).zip(hashes.chunks(ROWS)) {
            let (mut dense_rows, mut sparse_rows) = (0, 0);
            for (&group, &hash) in groups.iter().zip(hashes) {
                let Some(sketch) = sketches.get(group) else {
                    continue;
                };
                dense[dense_rows % ROWS] = (group, hash);
                sparse[sparse_rows % ROWS] = (group, hash);
                dense_rows += usize::from(!sketch.has_tokens());
                sparse_rows += usize::from(sketch.has_tokens());
            }
            insert_into_registers(sketches, &dense[..dense_rows]);
            growth += insert_into_tokens(sketches, &sparse[..sparse_rows]);
        }
        growth
    }
}

#[inline(always)]
fn insert_into_registers(sketches: &mut [Sketch], rows: &[(usize, u64)]) {
    for row in 0..rows.len() + LOOKAHEAD {
        if let Some(&(group, hash)) = rows.get(row)
            && let State::Registers(registers) = &sketches[group].state
        {
            prefetch(registers.address_of(hash));
        }
        if let Some(&(group, hash)) = rows.get(row.wrapping_sub(LOOKAHEAD))
            && let State::Registers(registers) = &mut sketches[group].state
        {
            registers.insert_hash(hash);
        }
    }
}

/// An earlier row may have turned a sketch into registers.
#[inline(always)]
fn insert_into_tokens(sketches: &mut [Sketch], rows: &[(usize, u64)]) -> isize {
    let mut growth = 0;
    for row in 0..rows.len() + LOOKAHEAD {
        if let Some(&(group, hash)) = rows.get(row)
            && let State::Tokens(tokens) = &sketches[group].state
        {
            prefetch(tokens.address_of(token_of(hash)));
        }
        if let Some(&(group, hash)) = rows.get(row.wrapping_sub(LOOKAHEAD)) {
            let sketch = &mut sketches[group];
            let before = sketch.heap_size();
            sketch.insert_hash(hash);
            growth += sketch.heap_size() as isize - before as isize;
        }
    }
    growth
}
