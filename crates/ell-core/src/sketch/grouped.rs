//! Inserting into many sketches at once, where the cost is cache misses.
//!
//! The registers of one block of rows are fetched while those of the block before are read, updated as
//! vectors, and written back where they changed. So no branch waits for memory.

#![allow(unsafe_code)]

use super::{Sketch, State};
use crate::Params;
use crate::cpu::{Cpu, kernel, prefetch};
use crate::lanes::{BLOCK, SetBits, mask_of};
use crate::registers::{Word, Words, with_constant_d};
use crate::tokens::token_of;

/// Sketches that lie wherever an engine keeps them.
///
/// # Safety
/// A row must give the same sketch each time, and the methods must not move, change, drop or read a
/// sketch that `target` has given.
pub unsafe trait Targets {
    /// The one that counts a row, if any does. It must be `#[inline(always)]`.
    fn target(&mut self, row: usize) -> Option<&mut Sketch>;

    /// Where it lies, to be fetched ahead. It is never read.
    fn address(&self, row: usize) -> *const Sketch;
}

/// Counts each hash in its row's target. It is fastest for those that have these parameters.
///
/// Returns how much the sketches' [`memory_size`](Sketch::memory_size) has changed in all.
pub fn insert_scattered(targets: &mut impl Targets, hashes: &[u64], params: Params) -> isize {
    insert_by_target(Cpu::best(), targets, hashes, params)
}

/// As [`insert_scattered`], for `hashes[i]` in `sketches[groups[i]]`. A row whose group is out of range is skipped.
pub fn insert_grouped(sketches: &mut [Sketch], groups: &[usize], hashes: &[u64]) -> isize {
    insert_by_group(Cpu::best(), sketches, groups, hashes)
}

pub(crate) fn insert_by_group(
    cpu: Cpu,
    sketches: &mut [Sketch],
    groups: &[usize],
    hashes: &[u64],
) -> isize {
    let params = sketches.first().map_or(Params::DEFAULT, Sketch::params);
    let hashes = &hashes[..groups.len().min(hashes.len())];
    insert_by_target(cpu, &mut Numbered { sketches, groups }, hashes, params)
}

struct Numbered<'a> {
    sketches: &'a mut [Sketch],
    groups: &'a [usize],
}

// SAFETY: it only indexes.
unsafe impl Targets for Numbered<'_> {
    #[inline(always)]
    fn target(&mut self, row: usize) -> Option<&mut Sketch> {
        self.sketches.get_mut(self.groups[row])
    }

    #[inline(always)]
    fn address(&self, row: usize) -> *const Sketch {
        self.sketches.as_ptr().wrapping_add(self.groups[row])
    }
}

kernel! {
    fn insert_by_target<T: Targets>(targets: &mut T, hashes: &[u64], params: Params) -> isize {
        let (mut growth, mut spare) = (0, 0);
        let mut blocks = [Block::new(&raw mut spare); 2];
        let [mut fetched, mut next] = blocks.each_mut();
        let mut with_registers = BLOCK;
        for start in (0..hashes.len()).step_by(BLOCK) {
            if with_registers < BLOCK / 4 {
                // SAFETY: since it was fetched, only sketches that had no such registers have been changed.
                unsafe { fetched.update(params) };
                fetched.placed = 0;
                with_registers = insert_in_turn(targets, start, hashes, params, &mut growth);
                continue;
            }
            // Sketches of tokens may be too many for the cache themselves.
            if with_registers < BLOCK && start + 2 * BLOCK <= hashes.len() {
                next.fetch::<true>(targets, start, hashes, params);
            } else {
                next.fetch::<false>(targets, start, hashes, params);
            }
            // SAFETY: as above.
            unsafe { fetched.update(params) };
            for row in SetBits(next.others).map(|row| start + row) {
                if let Some(sketch) = targets.target(row) {
                    growth += insert_one(sketch, hashes[row]);
                }
            }
            with_registers = BLOCK - next.others.count_ones() as usize;
            (fetched, next) = (next, fetched);
        }
        // SAFETY: as above.
        unsafe { fetched.update(params) };
        growth
    }
}

/// For a block of mostly tokens, which are better inserted while later ones load. Returns how many
/// of its rows had registers that a [`Block`] takes.
#[inline(always)]
fn insert_in_turn(
    targets: &mut impl Targets,
    start: usize,
    hashes: &[u64],
    params: Params,
    growth: &mut isize,
) -> usize {
    const LOOKAHEAD: usize = 16;
    let mut with_registers = 0;
    for row in start..hashes.len().min(start + BLOCK) {
        if row + 2 * LOOKAHEAD < hashes.len() {
            prefetch_sketch(targets.address(row + 2 * LOOKAHEAD));
            if let Some(later) = targets.target(row + LOOKAHEAD) {
                prefetch_tokens(later, hashes[row + LOOKAHEAD]);
            }
        }
        if let Some(sketch) = targets.target(row) {
            with_registers += usize::from(words_of(sketch, params).is_some());
            *growth += insert_one(sketch, hashes[row]);
        }
    }
    with_registers
}

/// Returns how much the sketch has grown.
#[inline(always)]
fn insert_one(sketch: &mut Sketch, hash: u64) -> isize {
    let before = sketch.heap_size();
    sketch.insert_hash(hash);
    sketch.heap_size() as isize - before as isize
}

/// The first of its registers, if they have these parameters and a `u32` each. No reference to them
/// is made, since that would end the life of earlier pointers.
#[inline(always)]
fn words_of(sketch: &mut Sketch, params: Params) -> Option<*mut u32> {
    match &mut sketch.state {
        State::Registers(registers) if sketch.params == params => match registers.words_mut() {
            Words::U32(words) => Some((&raw mut **words).cast()),
            _ => None,
        },
        _ => None,
    }
}

/// Where the hashes of [`BLOCK`] rows go.
#[derive(Clone, Copy)]
struct Block {
    places: [*mut u32; BLOCK],
    update_values: [u32; BLOCK],
    /// The place of a row that has no register.
    spare: *mut u32,
    /// The rows that have one.
    placed: u64,
    /// Those whose sketch has tokens, or other registers.
    others: u64,
}

impl Block {
    #[inline(always)]
    fn new(spare: *mut u32) -> Self {
        Self {
            places: [spare; BLOCK],
            update_values: [0; BLOCK],
            spare,
            placed: 0,
            others: 0,
        }
    }

    /// Finds the places of the rows from `start` on, and begins to load them.
    #[inline(always)]
    fn fetch<const SKETCHES_AHEAD: bool>(
        &mut self,
        targets: &mut impl Targets,
        start: usize,
        hashes: &[u64],
        params: Params,
    ) {
        let (hashes, mut indices) = (&hashes[start..hashes.len().min(start + BLOCK)], [0; BLOCK]);
        for ((index, value), &hash) in indices.iter_mut().zip(&mut self.update_values).zip(hashes) {
            let cell = params.cell(hash);
            (*index, *value) = (cell.0 as u32, cell.1);
        }
        let (mut skipped, mut others) = (u64::MAX.unbounded_shl(hashes.len() as u32), 0);
        self.places = [self.spare; BLOCK];
        for row in 0..hashes.len().min(BLOCK) {
            if SKETCHES_AHEAD {
                prefetch_sketch(targets.address(start + row + BLOCK));
            }
            let Some(sketch) = targets.target(start + row) else {
                skipped |= 1 << row;
                continue;
            };
            if let Some(first) = words_of(sketch, params) {
                // With these parameters the index is in range.
                self.places[row] = first.wrapping_add(indices[row] as usize);
                prefetch(self.places[row]);
            } else {
                prefetch_tokens(sketch, hashes[row]);
                others |= 1 << row;
            }
        }
        (self.placed, self.others) = (!(skipped | others), others);
    }

    /// # Safety
    /// The spare word, and the registers that `fetch` found, must be where they were, and not borrowed.
    #[inline(always)]
    unsafe fn update(&self, params: Params) {
        if self.placed == 0 {
            return;
        }
        let (mut old, mut new, mut changes) = ([0; BLOCK], [0; BLOCK], [0; BLOCK]);
        for (old, place) in old.iter_mut().zip(self.places) {
            // SAFETY: the caller's promise. It is volatile since a vector gather is slower.
            *old = unsafe { place.read_volatile() };
        }
        let d = u32::from(params.d());
        with_constant_d!(
            d,
            for row in 0..BLOCK {
                new[row] = old[row].updated(self.update_values[row], d);
                changes[row] = new[row] ^ old[row];
            }
        );
        for row in SetBits(self.placed & mask_of(&changes, |change| change != 0)) {
            // SAFETY: the caller's promise.
            let word = unsafe { &mut *self.places[row] };
            if *word == old[row] {
                *word = new[row];
            } else {
                // An earlier row of the block has changed it.
                std::hint::cold_path();
                *word = word.merged(new[row], d);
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
fn prefetch_tokens(sketch: &Sketch, hash: u64) {
    if let State::Tokens(tokens) = &sketch.state {
        tokens.prefetch(token_of(hash));
    }
}
