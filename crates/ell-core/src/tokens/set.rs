use super::table::{TokenTable, take};
use super::{VACANT, sorted};
use crate::cpu::Cpu;

const INLINE_TOKENS: usize = 6;

/// A set of tokens, laid out for what was last done with it.
#[derive(Clone, Debug)]
pub(crate) enum TokenSet {
    /// Most groups of a query are tiny, so the first few need no allocation.
    Inline([u32; INLINE_TOKENS]),
    /// For inserts.
    Table(TokenTable),
    /// For reading, uniting and storing. There are more than would fit inline.
    Sorted(Box<[u32]>),
}

impl TokenSet {
    pub(crate) const EMPTY: Self = Self::Inline([VACANT; INLINE_TOKENS]);

    /// From tokens that are strictly ascending.
    #[inline]
    pub(crate) fn of_sorted(tokens: impl ExactSizeIterator<Item = u32>) -> Self {
        if tokens.len() > INLINE_TOKENS {
            return Self::Sorted(tokens.collect());
        }
        let mut slots = [VACANT; INLINE_TOKENS];
        slots
            .iter_mut()
            .zip(tokens)
            .for_each(|(slot, token)| *slot = token);
        Self::Inline(slots)
    }

    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Inline(slots) => slots.iter().filter(|&&slot| slot != VACANT).count(),
            Self::Table(table) => table.len(),
            Self::Sorted(tokens) => tokens.len(),
        }
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Adds a token. Returns `false`, and adds nothing, if the set would then exceed `limit`.
    #[inline(always)]
    pub(crate) fn insert(&mut self, token: u32, limit: usize) -> bool {
        match self {
            Self::Table(table) => table.insert(token, limit),
            Self::Inline(slots) => {
                let (mut len, mut present) = (0, false);
                for &slot in slots.iter() {
                    len += usize::from(slot != VACANT);
                    present |= slot == token;
                }
                if len < INLINE_TOKENS.min(limit) {
                    slots[len] = if present { VACANT } else { token };
                    true
                } else {
                    present || (len < limit && self.insert_into_new_table(token, limit))
                }
            }
            Self::Sorted(_) => self.insert_into_new_table(token, limit),
        }
    }

    /// Says whether the token was there.
    #[inline(always)]
    pub(crate) fn remove(&mut self, token: u32) -> bool {
        if let Self::Sorted(tokens) = self {
            let len = tokens.len();
            self.reserve(len);
        }
        match self {
            Self::Table(table) => table.remove(token),
            Self::Inline(slots) => {
                let position = slots.iter().position(|&slot| slot == token);
                position.map(|position| take(slots, position)).is_some()
            }
            Self::Sorted(_) => unreachable!("it was just made a table"),
        }
    }

    #[cold]
    fn insert_into_new_table(&mut self, token: u32, limit: usize) -> bool {
        self.reserve(self.len() + 1);
        self.insert(token, limit)
    }

    /// Makes room to insert up to `total` tokens in all, which is no fewer than it has.
    #[inline]
    pub(crate) fn reserve(&mut self, total: usize) {
        let capacity = match self {
            Self::Inline(_) => INLINE_TOKENS,
            Self::Table(table) => table.capacity(),
            Self::Sorted(_) => 0,
        };
        if total > capacity {
            *self =
                Self::Table(self.with_unsorted(|tokens| TokenTable::with_tokens(total, tokens)));
        }
    }

    /// Lays it out for many unions, which would otherwise each sort it.
    pub(crate) fn sort(&mut self) {
        if let Self::Table(_) = self {
            *self = self.with_sorted(|tokens| Self::of_sorted(tokens.iter().copied()));
        }
    }

    /// The tokens of both, however many they are.
    pub(crate) fn union(&self, other: &Self) -> Self {
        let united = self
            .with_sorted(|own| other.with_sorted(|other| sorted::union(Cpu::best(), own, other)));
        if united.len() > INLINE_TOKENS {
            Self::Sorted(united.into())
        } else {
            Self::of_sorted(united.into_iter())
        }
    }

    /// The tokens, in no particular order.
    #[inline]
    pub(crate) fn iter(&self) -> impl Iterator<Item = u32> + '_ {
        let slots = match self {
            Self::Inline(slots) => slots,
            Self::Table(table) => table.slots(),
            Self::Sorted(tokens) => tokens,
        };
        slots.iter().copied().filter(|&slot| slot != VACANT)
    }

    /// Lends the tokens, in no particular order.
    pub(crate) fn with_unsorted<R>(&self, read: impl FnOnce(&[u32]) -> R) -> R {
        match self {
            Self::Inline(slots) => read(&slots[..self.len()]),
            Self::Table(table) => read(&table.to_vec()),
            Self::Sorted(tokens) => read(tokens),
        }
    }

    /// Lends the tokens in ascending order.
    pub(crate) fn with_sorted<R>(&self, read: impl FnOnce(&[u32]) -> R) -> R {
        let (mut few, mut many);
        let tokens = match self {
            Self::Sorted(tokens) => return read(tokens),
            Self::Inline(slots) => {
                few = *slots;
                &mut few[..self.len()]
            }
            Self::Table(table) => {
                many = table.to_vec();
                &mut many[..]
            }
        };
        tokens.sort_unstable();
        read(tokens)
    }

    /// Starts to load what [`Self::insert`] would look at first.
    #[inline(always)]
    pub(crate) fn prefetch(&self, token: u32) {
        if let Self::Table(table) = self {
            table.prefetch(token);
        }
    }

    #[inline(always)]
    pub(crate) fn heap_size(&self) -> usize {
        match self {
            Self::Inline(_) => 0,
            Self::Table(table) => size_of_val(table.slots()),
            Self::Sorted(tokens) => size_of_val(&**tokens),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::testing::Random;

    #[test]
    fn tokens_come_and_go_as_in_any_set() {
        let mut random = Random(3);
        for kinds in [5, 11, 23, 47, 95, 400] {
            let (mut set, mut model) = (TokenSet::EMPTY, BTreeSet::new());
            let tokens: Vec<_> = (0..kinds).map(|_| random.next() as u32 >> 1).collect();
            for step in 0..20_000 {
                let token = tokens[random.below(kinds)];
                // Mostly full, so that buckets overflow.
                if random.below(8) < [1, 6][step / 2_000 % 2] {
                    assert_eq!(set.remove(token), model.remove(&token));
                } else {
                    set.insert(token, usize::MAX);
                    model.insert(token);
                }
                assert_eq!(set.len(), model.len());
            }
            set.sort();
            assert_eq!(set.remove(tokens[0]), model.remove(&tokens[0]));
            assert_eq!(BTreeSet::from_iter(set.iter()), model);
        }
    }
}
