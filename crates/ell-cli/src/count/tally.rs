//! From batches to a sketch for each key.

use std::borrow::Cow;

use anyhow::{Context, Result};
use arrow::array::{Array, LargeBinaryArray};
use ell_core::{Params, Recorder, Sketch};
use ell_io::{Batch, Input, Key, Source};
use foldhash::HashMap;
use smallvec::SmallVec;

/// One for each count.
pub(super) type Sketches = SmallVec<[Sketch; 1]>;

/// Reads the whole input. The result is in order of key, and the same for any number of threads.
pub(super) fn tally(
    input: &Input,
    threads: usize,
    params: Params,
    counts: usize,
) -> Result<Vec<(Key, Sketches)>> {
    let new = || Tally::new(params, counts, !input.key_fields().is_empty());
    let tallies = input.scan(threads, new, |tally, batch| tally.add(&batch))?;

    // As in SQL, a count with no keys has a row even when nothing was read.
    let mut parts: Vec<_> = tallies
        .into_iter()
        .chain([new()])
        .flat_map(Tally::into_counts)
        .map(|(key, sketches)| ((key.sort_prefix(), key), sketches))
        .collect();
    parts.sort_unstable_by(|(a, _), (b, _)| a.cmp(b));

    let mut merged = Ok(());
    parts.dedup_by(|(key, part), (kept_key, kept)| {
        if key == kept_key && merged.is_ok() {
            merged = unite(kept, part);
        }
        key == kept_key
    });
    merged.context("cannot merge the input's sketches")?;
    Ok(parts
        .into_iter()
        .map(|((_, key), sketches)| (key, sketches))
        .collect())
}

pub(super) fn unite(sketches: &mut Sketches, more: &Sketches) -> Result<(), ell_core::Error> {
    (sketches.iter_mut().zip(more)).try_for_each(|(sketch, more)| sketch.merge(more))
}

/// One thread's sketches.
enum Tally {
    Whole(Vec<Recorder>),
    ByKey(Groups),
}

impl Tally {
    fn new(params: Params, counts: usize, has_keys: bool) -> Self {
        if has_keys {
            Self::ByKey(Groups {
                params,
                places: HashMap::default(),
                columns: vec![Vec::new(); counts],
            })
        } else {
            Self::Whole(
                (0..counts)
                    .map(|_| Recorder::new(Sketch::new(params)))
                    .collect(),
            )
        }
    }

    fn add(&mut self, batch: &Batch) -> Result<()> {
        match (self, batch.sketches()) {
            (Self::Whole(recorders), None) => {
                for (recorder, hashes) in recorders.iter_mut().zip(batch.hashes_by_count()) {
                    match hashes.null_count() {
                        0 => recorder.insert_hashes(hashes.values()),
                        _ => recorder.insert_hashes(&Vec::from_iter(hashes.iter().flatten())),
                    }
                }
            }
            (Self::Whole(recorders), Some(stored)) => {
                let only = std::slice::from_mut(recorders[0].sketch_mut());
                merge(only, std::iter::repeat(0), stored, batch)?;
            }
            (Self::ByKey(groups), None) => {
                let places = groups.places_of(batch);
                for (sketches, hashes) in groups.columns.iter_mut().zip(batch.hashes_by_count()) {
                    // A NULL value gets a place out of range, which inserting skips.
                    let mut places = Cow::from(&places);
                    for row in hashes
                        .nulls()
                        .map(|it| !it.inner())
                        .iter()
                        .flat_map(|it| it.set_indices())
                    {
                        places.to_mut()[row] = usize::MAX;
                    }
                    ell_core::internal::insert_grouped(sketches, &places, hashes.values());
                }
            }
            (Self::ByKey(groups), Some(stored)) => {
                let places = groups.places_of(batch);
                merge(&mut groups.columns[0], places, stored, batch)?;
            }
        }
        Ok(())
    }

    fn into_counts(self) -> Vec<(Key, Sketches)> {
        match self {
            Self::Whole(recorders) => {
                vec![(
                    Key::default(),
                    recorders.into_iter().map(Recorder::into_sketch).collect(),
                )]
            }
            Self::ByKey(Groups {
                places,
                mut columns,
                ..
            }) => {
                let take = |(key, place): (Key, usize)| {
                    (
                        key,
                        columns
                            .iter_mut()
                            .map(|it| std::mem::take(&mut it[place]))
                            .collect(),
                    )
                };
                places.into_iter().map(take).collect()
            }
        }
    }
}

struct Groups {
    params: Params,
    places: HashMap<Key, usize>,
    /// For each count, a sketch at each place.
    columns: Vec<Vec<Sketch>>,
}

impl Groups {
    /// Where each row's sketches are.
    fn places_of(&mut self, batch: &Batch) -> Vec<usize> {
        let of_keys: Vec<usize> = batch.keys().iter().map(|key| self.place_of(key)).collect();
        batch
            .key_ids()
            .iter()
            .map(|&id| of_keys[id as usize])
            .collect()
    }

    fn place_of(&mut self, key: &Key) -> usize {
        // Not the entry API, which would copy every key.
        if let Some(&place) = self.places.get(key) {
            return place;
        }
        self.places.insert(key.clone(), self.places.len());
        (self.columns.iter_mut()).for_each(|sketches| sketches.push(Sketch::new(self.params)));
        self.places.len() - 1
    }
}

fn merge(
    sketches: &mut [Sketch],
    places: impl IntoIterator<Item = usize>,
    stored: &LargeBinaryArray,
    batch: &Batch,
) -> Result<()> {
    for (row, (bytes, place)) in stored.iter().zip(places).enumerate() {
        if let Some(bytes) = bytes {
            sketches[place]
                .merge_bytes(bytes)
                .with_context(|| batch.place(row))?;
        }
    }
    Ok(())
}
