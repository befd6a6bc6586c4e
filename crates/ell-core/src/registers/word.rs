//! One register: its maximum update value, above `d` bits that say which of the values below the
//! maximum were seen. The value 0 always counts as seen.

use std::ops::{BitAnd, BitOr, Not, Shl, Shr, Sub};

/// An unsigned integer that holds a register.
pub(crate) trait Word:
    Copy
    + Ord
    + Into<u64>
    + BitAnd<Output = Self>
    + BitOr<Output = Self>
    + Not<Output = Self>
    + Sub<Output = Self>
    + Shl<u32, Output = Self>
    + Shr<u32, Output = Self>
{
    const ONE: Self;

    fn truncate(value: u64) -> Self;
    /// A right shift that gives 0 for any count past the width, as vector units do.
    fn shift_out(self, count: u32) -> Self;

    #[inline(always)]
    fn maximum(self, d: u32) -> u32 {
        (self >> d).into() as u32
    }

    /// The register that has seen what either has.
    #[inline(always)]
    fn merged(self, other: Self, d: u32) -> Self {
        merge(self, other, d, Self::shift_out)
    }

    /// The register after it sees an update value. Free of branches, which would mispredict.
    #[inline(always)]
    fn updated(self, update_value: u32, d: u32) -> Self {
        // Outside a vector unit `shift_out` is a branch. What is shifted never has its top bit set.
        let shift = |bits: Self, count: u32| bits >> count.min(8 * size_of::<Self>() as u32 - 1);
        merge(self, Self::truncate(update_value.into()) << d, d, shift)
    }

    /// Whether some set of hashes gives this register.
    #[inline(always)]
    fn is_possible(self, d: u32, max_update_value: u32) -> bool {
        let maximum = self.maximum(d);
        let history = (Self::ONE << d) - Self::ONE;
        // While the value 0 is in the history its bit is set, and no bit below it is.
        let zero_bit = (Self::ONE << d).shift_out(maximum) & history;
        let zero_and_below = ((Self::ONE << d << 1) - Self::ONE).shift_out(maximum) & history;
        (maximum <= max_update_value) & (self & zero_and_below == zero_bit)
    }
}

#[inline(always)]
fn merge<W: Word>(left: W, right: W, d: u32, shift_out: impl Fn(W, u32) -> W) -> W {
    let (high, low) = (left.max(right), left.min(right));
    let history = (W::ONE << d) - W::ONE;
    let seen_by_low = (low & history) | (W::ONE << d);
    // With the history bits set nothing is borrowed, so this is the difference of the maxima.
    let gap = ((high | history) - low).maximum(d);
    high | (shift_out(seen_by_low, gap) & history)
}

macro_rules! words {
    ($($type:ty),+) => {$(
        impl Word for $type {
            const ONE: Self = 1;

            #[inline(always)]
            fn truncate(value: u64) -> Self {
                value as Self
            }

            #[inline(always)]
            fn shift_out(self, count: u32) -> Self {
                self.unbounded_shr(count)
            }
        }
    )+};
}

words!(u8, u16, u32, u64);

/// The least update value that a register knows, and a mask of the seen values from that one up.
#[inline(always)]
pub(crate) fn seen_values(register: u64, d: u32) -> (u32, u64) {
    let maximum = register.maximum(d);
    let least = maximum.saturating_sub(d).max(1);
    let seen = (register & ((1 << d) - 1)) | (1 << d);
    (least, seen >> (d + least - maximum))
}
