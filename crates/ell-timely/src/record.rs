//! Rows that arrive one by one.

use std::hash::Hash;
use std::ops::Range;

use ell_core::{Nullable, Sketch};
use timely::ExchangeData;

use crate::state::{Rows, Target};

/// What rows are grouped by. Keys that are equal must serialise to the same bytes, which decide
/// the worker that owns them. Use `()` for a single count, and an `Option` for keys with NULLs.
pub trait Key: Clone + Ord + Hash + ExchangeData {}

impl<K: Clone + Ord + Hash + ExchangeData> Key for K {}

/// A row with a time, a key and a value to count. `(time, key, value)` is one, whose value may be an
/// `Option`. So are tuples with up to four values, for [several columns](crate::WindowConfig::with_columns).
///
/// ```
/// use ell_core::Value;
/// use ell_timely::Record;
///
/// struct Click {
///     at: i64,
///     page: String,
///     user: Option<u64>,
/// }
///
/// impl Record for Click {
///     type Key = String;
///
///     fn time(&self) -> i64 {
///         self.at
///     }
///
///     fn key(&self) -> &String {
///         &self.page
///     }
///
///     fn value_hash(&self) -> Option<u64> {
///         self.user.map(|user| user.stable_hash())
///     }
/// }
/// ```
pub trait Record: 'static {
    /// What the rows are grouped by.
    type Key: Key;

    /// The event time, in milliseconds since 1970.
    fn time(&self) -> i64;

    /// The group that the row counts in.
    fn key(&self) -> &Self::Key;

    /// The [stable hash](ell_core::Value::stable_hash) of the value. `None` is NULL: it counts nothing, but
    /// its windows are emitted.
    fn value_hash(&self) -> Option<u64>;

    /// The same for each further column that is counted.
    fn further_hashes(&self) -> impl AsRef<[Option<u64>]>
    where
        Self: Sized,
    {
        []
    }
}

macro_rules! tuples {
    ($(($($further:ident $index:tt),*))+) => {$(
        impl<K: Key, V: Nullable + 'static, $($further: Nullable + 'static),*> Record
            for (i64, K, V, $($further),*)
        {
            type Key = K;

            #[inline]
            fn time(&self) -> i64 {
                self.0
            }

            #[inline]
            fn key(&self) -> &K {
                &self.1
            }

            #[inline]
            fn value_hash(&self) -> Option<u64> {
                self.2.nullable_hash()
            }

            #[inline]
            fn further_hashes(&self) -> impl AsRef<[Option<u64>]> {
                [$(self.$index.nullable_hash()),*]
            }
        }
    )+};
}

tuples! { () (B 3) (B 3, C 4) (B 3, C 4, D 5) }

/// A message's records, and room for their hashes.
pub(crate) struct Records<'a, R> {
    pub(crate) records: &'a [R],
    pub(crate) hashes: &'a mut Vec<u64>,
}

impl<R: Record> Rows<R::Key> for Records<'_, R> {
    fn len(&self) -> usize {
        self.records.len()
    }

    fn time(&self, row: usize) -> i64 {
        self.records[row].time()
    }

    fn has_columns(&self, columns: usize) -> bool {
        (self.records.iter()).all(|record| 1 + record.further_hashes().as_ref().len() == columns)
    }

    fn count(&mut self, rows: Range<usize>, target: &mut Target<'_, R::Key>) {
        // A run of one key, as a hot key makes, takes one look-up and the vector path.
        for run in self.records[rows].chunk_by(|a, b| a.key() == b.key()) {
            if let [record] = run {
                target.insert(record.key(), 0, record.value_hash().as_slice());
            } else {
                self.hashes.clear();
                self.hashes.extend(run.iter().filter_map(R::value_hash));
                target.insert(run[0].key(), 0, self.hashes);
            }
            for record in run {
                for (hash, column) in record.further_hashes().as_ref().iter().zip(1..) {
                    target.insert(record.key(), column, hash.as_slice());
                }
            }
        }
    }
}

/// Ready-made sketches. Those that are counted are taken, and late ones stay.
impl<K: Key> Rows<K> for Vec<(i64, K, Sketch)> {
    fn len(&self) -> usize {
        Vec::len(self)
    }

    fn time(&self, row: usize) -> i64 {
        self[row].0
    }

    fn has_columns(&self, columns: usize) -> bool {
        columns == 1
    }

    fn count(&mut self, rows: Range<usize>, target: &mut Target<'_, K>) {
        for (time, key, sketch) in &mut self[rows] {
            target.merge(key, 0, *time, std::mem::take(sketch));
        }
    }
}
