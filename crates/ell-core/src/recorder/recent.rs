//! A filter for the repeats among many rows of few values.

use crate::Sketch;
use crate::cpu::{Cpu, kernel};
use crate::lanes::{BLOCK, SetBits, mask_of};

const SLOTS: usize = 2048;

/// The hash last inserted with each value of the low bits.
#[derive(Clone, Debug)]
pub(super) struct RecentHashes(Box<[u64; SLOTS]>);

impl RecentHashes {
    pub(super) fn new() -> Self {
        // No hash has the slot that it starts in.
        Self(Box::new(std::array::from_fn(|slot| !(slot as u64))))
    }

    pub(super) fn insert(&mut self, cpu: Cpu, hashes: &[u64], sketch: &mut Sketch) {
        insert_unless_recent(cpu, sketch, &mut self.0, hashes);
    }

    pub(super) fn heap_size(&self) -> usize {
        size_of_val(&*self.0)
    }
}

kernel! {
    fn insert_unless_recent(sketch: &mut Sketch, recent: &mut [u64; SLOTS], hashes: &[u64]) {
        let mut fresh = [0; 8 * BLOCK];
        for hashes in hashes.chunks(fresh.len()) {
            let (blocks, rest) = hashes.as_chunks::<BLOCK>();
            let mut kept = rest.len();
            fresh[..kept].copy_from_slice(rest);
            for block in blocks {
                for row in SetBits(mask_of(block, |hash| recent[hash as usize % SLOTS] != hash)) {
                    fresh[kept] = block[row];
                    kept += 1;
                }
            }
            for &hash in &fresh[..kept] {
                recent[hash as usize % SLOTS] = hash;
            }
            sketch.insert_hashes(&fresh[..kept]);
        }
    }
}
