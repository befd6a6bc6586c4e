//! Every sketch by name, sized to a number of bytes.

mod entries;
#[cfg(test)]
mod tests;

use std::ops::RangeInclusive;

pub(crate) use entries::entries;

use crate::sketch::Sketch;

/// The sizes that every sketch can be built near.
pub(crate) const BYTES: RangeInclusive<usize> = 256..=65_536;

#[derive(Clone, Copy)]
pub(crate) struct Budget {
    pub(crate) bytes: usize,
    /// Only HyperBitT and tokens, which cannot be sized without it, may read this.
    pub(crate) rough_count: f64,
}

impl Budget {
    /// How many registers of this many bits fit.
    fn registers(self, bits: f64) -> usize {
        (self.bytes as f64 * 8.0 / bits) as usize
    }

    /// For sketches whose registers must number a power of two: the nearest.
    fn precision(self, bits: f64) -> u8 {
        (self.registers(bits) as f64).log2().round() as u8
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Paper {
    ExaLogLog,
    DynamicLogLog,
    BitArrays,
    Review,
}

/// How far a sketch's estimate depends only on the set of values.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Behaviour {
    /// Order, repeats and merging make no difference.
    Exact,
    /// Repeats make no difference, but order does, and the estimate does not survive a merge.
    OneStream,
    /// It forgets things that a repeat can bring back. It merges, with some loss.
    Lossy,
    /// The same, and it cannot merge.
    LossyOneStream,
}

impl Behaviour {
    pub(crate) fn merge(self) -> &'static str {
        match self {
            Self::Exact => "exact",
            Self::Lossy => "inexact",
            Self::OneStream | Self::LossyOneStream => "none",
        }
    }

    pub(crate) fn repeats(self) -> &'static str {
        if self.ignores_repeats() {
            "ignored"
        } else {
            "can matter"
        }
    }

    pub(crate) fn can_merge(self) -> bool {
        matches!(self, Self::Exact | Self::Lossy)
    }

    pub(crate) fn ignores_repeats(self) -> bool {
        matches!(self, Self::Exact | Self::OneStream)
    }
}

pub(crate) struct Entry {
    pub(crate) name: String,
    pub(crate) paper: Paper,
    pub(crate) behaviour: Behaviour,
    build: Box<dyn Fn(Budget) -> Box<dyn Sketch>>,
}

impl Entry {
    pub(crate) fn build(&self, budget: Budget) -> Box<dyn Sketch> {
        (self.build)(budget)
    }
}
