//! A bit for each cell of the commonest levels, which a hash sets with one OR.
//!
//! Staging needs no vector gather, which is slow on some CPUs.

use crate::Params;
use crate::cpu::{Cpu, kernel};
use crate::lanes::for_each_unrolled;
use crate::registers::{Registers, of_seen_values, with_constant_params};
use crate::sift::each_from_level;

/// Below this floor too many hashes are kept for sifting to pay.
const FLOOR_TO_SIFT: u32 = 2;
/// From this floor up so few hashes are left that they may as well go to the registers.
const FLOOR_THAT_WINS: u32 = 6;

/// For a hash's top byte, the bit of its level. Rarer levels have none.
const LEVEL_BITS: [u8; 256] = {
    let mut bits = [0; 256];
    let mut byte = 1;
    while byte < 256 {
        bits[byte] = 1 << (byte as u8).leading_zeros();
        byte += 1;
    }
    bits
};

#[derive(Clone, Debug)]
pub(super) struct Stage {
    /// For each value of a hash's low p + t bits, a bit for each of the first eight levels.
    levels: Box<[u8]>,
    /// A hash with fewer leading zeros is known already, here or in the registers.
    floor: u32,
}

impl Stage {
    /// An empty stage, if one would be faster than these registers alone.
    pub(super) fn before(registers: &Registers) -> Option<Self> {
        let params = registers.params();
        (registers.floor() < FLOOR_THAT_WINS).then(|| Self {
            levels: vec![0; params.register_count() << params.t()].into(),
            floor: registers.floor(),
        })
    }

    /// Hashes that are too rare to have a bit go to the registers.
    pub(super) fn insert(&mut self, cpu: Cpu, hashes: &[u64], registers: &mut Registers) {
        set_bits(cpu, self, hashes, registers);
    }

    /// Returns whether it is still of use.
    pub(super) fn raise_floor(&mut self) -> bool {
        let in_all = self.levels.iter().fold(u8::MAX, |all, bits| all & bits);
        self.floor += (in_all >> self.floor).trailing_ones();
        self.floor < FLOOR_THAT_WINS
    }

    pub(super) fn empty_into(self, cpu: Cpu, registers: &mut Registers) {
        registers.merge(cpu, &registers_of(cpu, &self.levels, registers.params()));
        registers.raise_floor(cpu);
    }

    pub(super) fn heap_size(&self) -> usize {
        self.levels.len()
    }
}

kernel! {
    fn set_bits(stage: &mut Stage, hashes: &[u64], registers: &mut Registers) {
        let params = registers.params();
        with_constant_params!(params, {
            let size = params.register_count() << params.t();
            let levels = &mut stage.levels[..size];
            let note = |hash: u64| match hash >> 56 {
                0 => insert_rare(registers, hash),
                top => levels[hash as usize & (size - 1)] |= LEVEL_BITS[top as usize],
            };
            if stage.floor < FLOOR_TO_SIFT {
                for_each_unrolled(hashes, note);
            } else {
                each_from_level(hashes, stage.floor, note);
            }
        });
    }
}

#[cold]
#[inline(never)]
fn insert_rare(registers: &mut Registers, hash: u64) {
    registers.insert_hash(hash);
}

kernel! {
    fn registers_of(levels: &[u8], params: Params) -> Registers {
        // Update values go through each step of a level, and then on to the next level.
        let (t, d) = (params.t(), params.d().into());
        let mut spread = [0u64; 256];
        for bits in 1..256 {
            spread[bits] = spread[bits >> 1] << (1 << t) | (bits & 1) as u64;
        }
        let registers = levels.chunks_exact(1 << t).map(|steps| {
            let seen = steps.iter().rev().fold(0, |seen, &bits| seen << 1 | spread[usize::from(bits)]);
            of_seen_values(seen, d)
        });
        Registers::from_values(params, registers)
    }
}
