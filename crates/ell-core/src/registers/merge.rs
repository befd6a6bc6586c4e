//! Merging and reducing. Both give what recording all the hashes directly would have given.

use super::{Registers, Word, Words, seen_values, with_constant_d, with_words};
use crate::Params;
use crate::cpu::{Cpu, kernel};
use crate::lanes::SetBits;

impl Registers {
    /// Adds what `other` has seen. It has the same t, and no smaller d or p.
    pub(crate) fn merge(&mut self, cpu: Cpu, other: &Self) {
        let d = self.params.d().into();
        match (self.params == other.params, &mut self.words, &other.words) {
            (true, Words::U8(into), Words::U8(from)) => merge_words(cpu, into, from, d),
            (true, Words::U16(into), Words::U16(from)) => merge_words(cpu, into, from, d),
            (true, Words::U32(into), Words::U32(from)) => merge_words(cpu, into, from, d),
            (true, Words::U64(into), Words::U64(from)) => merge_words(cpu, into, from, d),
            (_, into, from) => with_words!(into, |into| with_words!(from, |from| {
                merge_finer(into, self.params, from, other.params);
            })),
        }
    }

    /// These registers with the same t, and no greater d or p.
    pub(crate) fn reduced(&self, params: Params) -> Self {
        let mut reduced = Self::new(params);
        reduced.merge(Cpu::best(), self);
        reduced
    }
}

kernel! {
    fn merge_words<W: Word>(into: &mut [W], from: &[W], d: u32) {
        with_constant_d!(d, for (into, &from) in into.iter_mut().zip(from) {
            *into = into.merged(from, d);
        });
    }
}

fn merge_finer<W: Word, F: Word>(into: &mut [W], params: Params, from: &[F], finer: Params) {
    let (d, finer_d) = (u32::from(params.d()), u32::from(finer.d()));
    let below_top = finer.top_level() << finer.t();
    let lost_index_bits = u32::from(finer.precision() - params.precision());

    for (lost_bits, from) in from.chunks_exact(into.len()).enumerate() {
        // Index bits that are given up extend the run of leading zeros, but only a hash at the top
        // level has a run that reaches them.
        let more_zeros = lost_index_bits - (usize::BITS - lost_bits.leading_zeros());
        for (into, &from) in into.iter_mut().zip(from) {
            if from.maximum(finer_d) <= below_top {
                *into = into.merged(W::truncate(from.into() >> (finer_d - d)), d);
                continue;
            }
            let (least, seen) = seen_values(from.into(), finer_d);
            for value in SetBits(seen).map(|offset| least + offset as u32) {
                let rise = if value > below_top {
                    more_zeros << finer.t()
                } else {
                    0
                };
                *into = into.updated(value + rise, d);
            }
        }
    }
}
