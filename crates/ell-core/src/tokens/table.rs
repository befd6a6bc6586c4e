use super::VACANT;
use crate::cpu::prefetch;
use crate::lanes::position_of;

const BUCKET_SLOTS: usize = 8;
/// A table grows once its buckets hold this many tokens on average.
const BUCKET_LOAD: usize = 6;

/// A hash set whose buckets are compared with one vector instruction, so that whether a token is
/// found rarely depends on how many probes it takes. A full bucket overflows into the next.
#[derive(Clone, Debug)]
pub(crate) struct TokenTable {
    /// A power of two of them. Each fills from its first slot.
    buckets: Box<[[u32; BUCKET_SLOTS]]>,
    len: u32,
}

impl TokenTable {
    /// A table with room for `capacity` tokens that holds these, which are distinct.
    pub(super) fn with_tokens(capacity: usize, tokens: &[u32]) -> Self {
        let bucket_count = capacity.div_ceil(BUCKET_LOAD).next_power_of_two();
        let mut table = Self {
            buckets: vec![[VACANT; BUCKET_SLOTS]; bucket_count].into(),
            len: tokens.len() as u32,
        };
        // Reading a bucket as a vector just after writing one slot of it would stall.
        let (mut few, mut many) = ([0u8; 256], Vec::new());
        let filled = few.get_mut(..bucket_count).unwrap_or_else(|| {
            many.resize(bucket_count, 0);
            &mut many
        });
        for &token in tokens {
            let mut index = table.home(token);
            while usize::from(filled[index]) == BUCKET_SLOTS {
                index = (index + 1) & (bucket_count - 1);
            }
            table.buckets[index][usize::from(filled[index]) % BUCKET_SLOTS] = token;
            filled[index] += 1;
        }
        table
    }

    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        self.len as usize
    }

    #[inline(always)]
    pub(super) fn capacity(&self) -> usize {
        self.buckets.len() * BUCKET_LOAD
    }

    #[inline(always)]
    pub(super) fn slots(&self) -> &[u32] {
        self.buckets.as_flattened()
    }

    pub(super) fn to_vec(&self) -> Vec<u32> {
        let mut tokens = vec![VACANT; self.len() + BUCKET_SLOTS];
        let mut len = 0;
        for bucket in &self.buckets {
            tokens[len..len + BUCKET_SLOTS].copy_from_slice(bucket);
            len += occupied(bucket);
        }
        tokens.truncate(len);
        tokens
    }

    /// Mixes the token, since a caller's own hashes may be poor in their low bits.
    #[inline(always)]
    fn home(&self, token: u32) -> usize {
        let mixed = u64::from(token).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40;
        mixed as usize & self.buckets.len().wrapping_sub(1)
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, token: u32) {
        let bucket = self.buckets.as_ptr().wrapping_add(self.home(token));
        prefetch(bucket);
        // A quarter of the buckets straddle two cache lines.
        prefetch(bucket.wrapping_add(1).wrapping_byte_sub(1));
    }

    #[inline(always)]
    pub(super) fn insert(&mut self, token: u32, limit: usize) -> bool {
        let mut index = self.home(token);
        let position = loop {
            let bucket = &self.buckets[index];
            if position_of(bucket, token) < BUCKET_SLOTS {
                return true;
            }
            let position = occupied(bucket);
            if position < BUCKET_SLOTS {
                break position;
            }
            index = (index + 1) & (self.buckets.len() - 1);
        };
        if self.len() >= limit {
            return false;
        }
        self.buckets[index][position] = token;
        self.len += 1;
        if self.len() > self.capacity() {
            self.grow();
        }
        true
    }

    /// Says whether the token was there.
    #[inline(always)]
    pub(super) fn remove(&mut self, token: u32) -> bool {
        let mut index = self.home(token);
        loop {
            let position = position_of(&self.buckets[index], token);
            let was_full = self.buckets[index][BUCKET_SLOTS - 1] != VACANT;
            if position < BUCKET_SLOTS {
                take(&mut self.buckets[index], position);
                self.len -= 1;
                if was_full {
                    self.close_gap(index);
                }
            }
            if position < BUCKET_SLOTS || !was_full {
                return position < BUCKET_SLOTS;
            }
            index = (index + 1) & (self.buckets.len() - 1);
        }
    }

    /// A search stops at a bucket that is not full, so one that was gets back a token that passed it.
    fn close_gap(&mut self, mut gap: usize) {
        let (mask, mut index) = (self.buckets.len() - 1, gap);
        loop {
            index = (index + 1) & mask;
            let (bucket, distance) = (&self.buckets[index], index.wrapping_sub(gap) & mask);
            let has_passed = |&token: &u32| index.wrapping_sub(self.home(token)) & mask >= distance;
            let filled = occupied(bucket);
            if let Some(position) = bucket[..filled]
                .iter()
                .position(has_passed)
                .filter(|_| distance > 0)
            {
                self.buckets[gap][BUCKET_SLOTS - 1] = take(&mut self.buckets[index], position);
                gap = index;
            }
            if filled < BUCKET_SLOTS {
                return;
            }
        }
    }

    #[cold]
    fn grow(&mut self) {
        *self = Self::with_tokens(self.len(), &self.to_vec());
    }
}

/// Takes out a token, and moves the last into its place.
#[inline(always)]
pub(super) fn take<const N: usize>(slots: &mut [u32; N], position: usize) -> u32 {
    let (token, filled) = (
        slots[position],
        slots.iter().filter(|&&it| it != VACANT).count(),
    );
    slots[position] = slots[filled - 1];
    slots[filled - 1] = VACANT;
    token
}

#[inline(always)]
fn occupied(bucket: &[u32; BUCKET_SLOTS]) -> usize {
    position_of(bucket, VACANT)
}
