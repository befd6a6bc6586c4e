//! The standard traits. Two sketches are equal when their stored bytes are.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};

use super::{Sketch, State};
use crate::{Params, Value};

impl Default for Sketch {
    fn default() -> Self {
        Self::new(Params::DEFAULT)
    }
}

impl fmt::Debug for Sketch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sketch")
            .field("params", &self.params)
            .field("hash_kind", &self.hash_kind)
            .field("estimate", &self.estimate())
            .finish_non_exhaustive()
    }
}

impl PartialEq for Sketch {
    fn eq(&self, other: &Self) -> bool {
        (self.params, self.hash_kind) == (other.params, other.hash_kind)
            && match (&self.state, &other.state) {
                (State::Registers(left), State::Registers(right)) => left == right,
                (State::Tokens(left), State::Tokens(right)) => {
                    left.len() == right.len() && self.cmp(other).is_eq()
                }
                _ => false,
            }
    }
}

impl Eq for Sketch {}

/// An arbitrary total order, for engines that sort their data. It says nothing about counts.
impl Ord for Sketch {
    fn cmp(&self, other: &Self) -> Ordering {
        let headers = (self.params, self.hash_kind).cmp(&(other.params, other.hash_kind));
        headers.then_with(|| match (&self.state, &other.state) {
            (State::Registers(left), State::Registers(right)) => left.values().cmp(right.values()),
            (State::Tokens(left), State::Tokens(right)) => left
                .len()
                .cmp(&right.len())
                .then_with(|| left.with_sorted(|left| right.with_sorted(|right| left.cmp(right)))),
            (State::Tokens(_), State::Registers(_)) => Ordering::Less,
            (State::Registers(_), State::Tokens(_)) => Ordering::Greater,
        })
    }
}

impl PartialOrd for Sketch {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Hash for Sketch {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.to_bytes().hash(state);
    }
}

/// As [`Sketch::insert`] of each value.
impl<V: Value> Extend<V> for Sketch {
    fn extend<I: IntoIterator<Item = V>>(&mut self, values: I) {
        self.assert_takes_values();
        let mut hashes = [0; 256];
        let mut filled = 0;
        for value in values {
            hashes[filled] = value.stable_hash();
            filled += 1;
            if filled == hashes.len() {
                self.insert_hashes(&hashes);
                filled = 0;
            }
        }
        self.insert_hashes(&hashes[..filled]);
    }
}

/// A sketch of the values, with the default parameters.
impl<V: Value> FromIterator<V> for Sketch {
    fn from_iter<I: IntoIterator<Item = V>>(values: I) -> Self {
        let mut sketch = Self::default();
        sketch.extend(values);
        sketch
    }
}
