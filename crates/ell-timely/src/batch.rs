//! Rows that arrive in columns.

use std::ops::Range;

use ell_core::Sketch;

use crate::state::{Rows, Target};
use crate::{Error, Key, Result};

/// Many rows in columns, with values that are already hashed or sketched.
///
/// `P` is a payload that comes back with the batch's [`LateRows`], such as the rows as they were
/// read. It never leaves its worker.
///
/// ```
/// use ell_core::Value;
/// use ell_timely::Batch;
///
/// let hashes = ["ann", "bob", "ann"].map(|user| user.stable_hash());
/// let batch = Batch::of_hashes(vec![1_000, 1_500, 2_000], hashes.to_vec())?
///     .with_keys(vec!["home".to_owned(), "cart".to_owned()], vec![0, 0, 1])?;
/// # Ok::<(), ell_timely::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Batch<K, P = ()> {
    columns: Columns,
    keys: Vec<K>,
    pub(crate) payload: P,
}

/// An optional column that was not given is empty.
#[derive(Clone, Debug)]
struct Columns {
    times: Vec<i64>,
    /// Each with its NULL flags.
    counted: Vec<(Values, Vec<bool>)>,
    key_of_row: Vec<u32>,
    watermarks: Vec<i64>,
}

#[derive(Clone, Debug)]
enum Values {
    Hashes(Vec<u64>),
    Sketches(Vec<Option<Sketch>>),
}

/// The rows of a [`Batch`] that were late.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LateRows<P> {
    /// The batch's payload.
    pub payload: P,
    /// The rows' positions in the batch, ascending.
    pub rows: Vec<usize>,
}

impl Batch<()> {
    /// Rows of a time, in milliseconds since 1970, and the stable hash of a value.
    ///
    /// # Errors
    /// Here and in the methods that add a column: if the columns differ in length.
    pub fn of_hashes(times: Vec<i64>, hashes: Vec<u64>) -> Result<Self> {
        Self::of_times(times).and_hashes(hashes)
    }

    /// Rows of a time and a ready-made sketch, or `None` for NULL.
    pub fn of_sketches(times: Vec<i64>, sketches: Vec<Option<Sketch>>) -> Result<Self> {
        Self::of_times(times).and_sketches(sketches)
    }

    pub(crate) fn of_times(times: Vec<i64>) -> Self {
        let (counted, key_of_row, watermarks) = Default::default();
        Self {
            columns: Columns {
                times,
                counted,
                key_of_row,
                watermarks,
            },
            keys: vec![()],
            payload: (),
        }
    }
}

impl<K, P> Batch<K, P> {
    /// Adds a [further column](crate::WindowConfig::with_columns) to count, of hashes.
    pub fn and_hashes(self, hashes: Vec<u64>) -> Result<Self> {
        self.and(hashes.len(), Values::Hashes(hashes))
    }

    /// Adds a further column to count, of ready-made sketches.
    pub fn and_sketches(self, sketches: Vec<Option<Sketch>>) -> Result<Self> {
        self.and(sketches.len(), Values::Sketches(sketches))
    }

    fn and(mut self, value_count: usize, values: Values) -> Result<Self> {
        self.columns.check_len("values", value_count)?;
        self.columns.counted.push((values, Vec::new()));
        Ok(self)
    }

    /// Gives every row the same key.
    pub fn with_key<Q>(mut self, key: Q) -> Batch<Q, P> {
        self.columns.key_of_row = Vec::new();
        Batch {
            columns: self.columns,
            keys: vec![key],
            payload: self.payload,
        }
    }

    /// Gives each row the key at its position in `keys`.
    pub fn with_keys<Q>(mut self, keys: Vec<Q>, key_of_row: Vec<u32>) -> Result<Batch<Q, P>> {
        self.columns.check_len("keys", key_of_row.len())?;
        if let Some(index) = key_of_row
            .iter()
            .max()
            .filter(|&&max| max as usize >= keys.len())
        {
            return Err(Error::Batch(format!(
                "a row has key {index} of {} keys",
                keys.len()
            )));
        }
        self.columns.key_of_row = key_of_row;
        Ok(Batch {
            columns: self.columns,
            keys,
            payload: self.payload,
        })
    }

    /// Marks values of the column that was added last as NULL. They count nothing, but their
    /// windows are emitted.
    pub fn with_nulls(mut self, is_null: Vec<bool>) -> Result<Self> {
        self.columns.check_len("NULL flags", is_null.len())?;
        if let Some((_, flags)) = self.columns.counted.last_mut() {
            *flags = if is_null.contains(&true) {
                is_null
            } else {
                Vec::new()
            };
        }
        Ok(self)
    }

    /// Gives each row the watermark under which it arrived, so that lateness does not depend on
    /// how rows were cut into batches. The message's timestamp applies if it is later.
    pub fn with_watermarks(mut self, watermarks: Vec<i64>) -> Result<Self> {
        self.columns.check_len("watermarks", watermarks.len())?;
        self.columns.watermarks = watermarks;
        Ok(self)
    }

    /// Sets the payload.
    pub fn with_payload<Q>(self, payload: Q) -> Batch<K, Q> {
        Batch {
            columns: self.columns,
            keys: self.keys,
            payload,
        }
    }

    pub(crate) fn rows<'a>(&'a mut self, buckets: &'a mut Buckets) -> impl Rows<K> + 'a
    where
        K: Key,
    {
        if buckets.by_key.len() < self.keys.len() {
            buckets.by_key.resize_with(self.keys.len(), Vec::new);
        }
        BatchRows {
            columns: &mut self.columns,
            keys: &self.keys,
            buckets,
        }
    }
}

impl Columns {
    fn check_len(&self, column: &str, len: usize) -> Result<()> {
        if len == self.times.len() {
            return Ok(());
        }
        Err(Error::Batch(format!(
            "it has {} times but {len} {column}",
            self.times.len()
        )))
    }
}

/// Room to sort hashes by key, so that each key takes one look-up and the vector path.
#[derive(Default)]
pub(crate) struct Buckets {
    by_key: Vec<Vec<u64>>,
    used: Vec<usize>,
}

impl Buckets {
    /// A larger bucket is freed after use, lest every key come to keep room for a whole batch.
    const KEPT_CAPACITY: usize = 1024;
}

struct BatchRows<'a, K> {
    columns: &'a mut Columns,
    keys: &'a [K],
    buckets: &'a mut Buckets,
}

impl<K: Key> Rows<K> for BatchRows<'_, K> {
    fn len(&self) -> usize {
        self.columns.times.len()
    }

    fn time(&self, row: usize) -> i64 {
        self.columns.times[row]
    }

    fn watermark(&self, row: usize) -> i64 {
        self.columns
            .watermarks
            .get(row)
            .copied()
            .unwrap_or(i64::MIN)
    }

    fn has_columns(&self, columns: usize) -> bool {
        self.columns.counted.len() == columns
    }

    fn count(&mut self, rows: Range<usize>, target: &mut Target<'_, K>) {
        for column in 0..self.columns.counted.len() {
            self.count_column(column, rows.clone(), target);
        }
    }
}

impl<K: Key> BatchRows<'_, K> {
    fn count_column(&mut self, column: usize, rows: Range<usize>, target: &mut Target<'_, K>) {
        let Columns {
            times,
            counted,
            key_of_row,
            ..
        } = &mut *self.columns;
        let (values, is_null) = &mut counted[column];
        let key_of = |row: usize| key_of_row.get(row).map_or(0, |&index| index as usize);
        let is_valid = |row: usize| is_null.get(row) != Some(&true);
        match values {
            Values::Sketches(sketches) => {
                for row in rows {
                    let key = &self.keys[key_of(row)];
                    match sketches[row].take().filter(|_| is_valid(row)) {
                        Some(sketch) => target.merge(key, column, times[row], sketch),
                        None => target.insert(key, column, &[]),
                    }
                }
            }
            Values::Hashes(hashes) if self.keys.len() == 1 && is_null.is_empty() => {
                target.insert(&self.keys[0], column, &hashes[rows]);
            }
            Values::Hashes(hashes) => {
                let Buckets { by_key, used } = self.buckets;
                for row in rows {
                    let index = key_of(row);
                    if by_key[index].is_empty() && used.last() != Some(&index) {
                        used.push(index);
                    }
                    if is_valid(row) {
                        by_key[index].push(hashes[row]);
                    }
                }
                for index in used.drain(..) {
                    target.insert(&self.keys[index], column, &by_key[index]);
                    by_key[index].clear();
                    by_key[index].shrink_to(Buckets::KEPT_CAPACITY);
                }
            }
        }
    }
}
