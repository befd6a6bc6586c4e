//! One register: its maximum update value, above `d` bits that say which of the values below the
//! maximum were seen. The value 0 always counts as seen.

use std::ops::{BitAnd, BitOr, BitXor, Shl, Shr, Sub};

/// An unsigned integer that holds a register.
pub(crate) trait Word:
    Copy
    + Ord
    + Into<u64>
    + BitAnd<Output = Self>
    + BitOr<Output = Self>
    + BitXor<Output = Self>
    + Sub<Output = Self>
    + Shl<u32, Output = Self>
    + Shr<u32, Output = Self>
{
    const ONE: Self;

    fn truncate(value: u64) -> Self;

    /// A right shift by any count, of bits whose top one is clear.
    #[inline(always)]
    fn shift_out(self, count: u32) -> Self {
        self >> count.min(8 * size_of::<Self>() as u32 - 1)
    }

    #[inline(always)]
    fn maximum(self, d: u32) -> u32 {
        (self >> d).into() as u32
    }

    /// The register that has seen what either has. Free of branches, which would mispredict.
    #[inline(always)]
    fn merged(self, other: Self, d: u32) -> Self {
        let (high, low) = (self.max(other), self.min(other));
        let history = (Self::ONE << d) - Self::ONE;
        let seen_by_low = (low & history) | (Self::ONE << d);
        // With the history bits set nothing is borrowed, so this is the difference of the maxima.
        let gap = ((high | history) - low).maximum(d);
        high | (seen_by_low.shift_out(gap) & history)
    }

    /// The register after it sees an update value.
    #[inline(always)]
    fn updated(self, update_value: u32, d: u32) -> Self {
        self.merged(Self::truncate(update_value.into()) << d, d)
    }

    /// Whether some set of hashes gives this register.
    #[inline(always)]
    fn is_possible(self, d: u32, max_update_value: u32) -> bool {
        self.maximum(d) <= max_update_value && self.impossible_bits(d).into() == 0
    }

    /// While the value 0 is in the history its bit is set, and no bit below it is.
    #[inline(always)]
    fn impossible_bits(self, d: u32) -> Self {
        let maximum = self.maximum(d);
        let zero_bit = (Self::ONE << d).shift_out(maximum);
        let zero_and_below = ((Self::ONE << d << 1) - Self::ONE).shift_out(maximum);
        (self ^ zero_bit) & zero_and_below & ((Self::ONE << d) - Self::ONE)
    }
}

macro_rules! words {
    ($($type:ty),+) => {$(
        impl Word for $type {
            const ONE: Self = 1;

            #[inline(always)]
            fn truncate(value: u64) -> Self {
                value as Self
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

/// The register of the other values that this one knows it has seen. `value` is at most its maximum.
#[inline(always)]
pub(crate) fn without(register: u64, value: u32, d: u32) -> u64 {
    let (maximum, history) = (register.maximum(d), (1 << d) - 1);
    let others = register & history & !(1u64 << d).shift_out(maximum - value);
    // How far the maximum falls: not at all, to the next seen value, or to nothing.
    let fall = (others << 1 << (63 - d)).leading_zeros() + 1;
    let fall = std::hint::select_unpredictable(value < maximum, 0, fall);
    let lowered =
        u64::from(maximum.saturating_sub(fall)) << d | others.unbounded_shl(fall) & history;
    // Merging with nothing notes that the value 0 is seen, if it has come back into the history.
    if fall <= d { lowered.merged(0, d) } else { 0 }
}

/// The register that has seen the update values of a mask, whose lowest bit is the value 1.
#[inline(always)]
pub(crate) fn of_seen_values(seen: u64, d: u32) -> u64 {
    let maximum = u64::BITS - seen.leading_zeros();
    let history = (u128::from(seen) << 1 | 1) << d >> maximum;
    u64::from(maximum) << d | (history as u64 & ((1 << d) - 1))
}
