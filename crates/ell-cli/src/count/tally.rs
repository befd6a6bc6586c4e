//! From batches to a sketch for each key.

use anyhow::{Context, Result};
use arrow::array::{Array, LargeBinaryArray};
use ell_core::{Params, Recorder, Sketch};
use ell_io::{Batch, Input, Key, Source};
use foldhash::HashMap;

/// Reads the whole input. The result is in order of key, and the same for any number of threads.
pub(super) fn tally(input: &Input, threads: usize, params: Params) -> Result<Vec<(Key, Sketch)>> {
    let has_keys = !input.key_fields().is_empty();
    let tallies = input.scan(
        threads,
        || Tally::new(params, has_keys),
        |tally, batch| tally.add(&batch),
    )?;

    // As in SQL, a count with no keys has a row even when nothing was read.
    let nothing = Tally::new(params, has_keys);
    let mut parts: Vec<_> = tallies
        .into_iter()
        .chain([nothing])
        .flat_map(Tally::into_counts)
        .map(|(key, sketch)| ((key.sort_prefix(), key), sketch))
        .collect();
    parts.sort_unstable_by(|(a, _), (b, _)| a.cmp(b));

    let mut merged = Ok(());
    parts.dedup_by(|(key, part), (kept_key, kept)| {
        if key == kept_key && merged.is_ok() {
            merged = kept.merge(part);
        }
        key == kept_key
    });
    merged.context("cannot merge the input's sketches")?;
    Ok(parts
        .into_iter()
        .map(|((_, key), sketch)| (key, sketch))
        .collect())
}

/// One thread's sketches.
enum Tally {
    Whole(Recorder),
    ByKey(Groups),
}

impl Tally {
    fn new(params: Params, has_keys: bool) -> Self {
        if has_keys {
            Self::ByKey(Groups {
                params,
                places: HashMap::default(),
                sketches: Vec::new(),
            })
        } else {
            Self::Whole(Recorder::new(Sketch::new(params)))
        }
    }

    fn add(&mut self, batch: &Batch) -> Result<()> {
        let hashes = batch.hashes();
        match (self, batch.sketches()) {
            (Self::Whole(recorder), None) if hashes.null_count() == 0 => {
                recorder.insert_hashes(hashes.values())
            }
            (Self::Whole(recorder), None) => {
                recorder.insert_hashes(&hashes.iter().flatten().collect::<Vec<_>>())
            }
            (Self::Whole(recorder), Some(stored)) => {
                merge(
                    std::slice::from_mut(recorder.sketch_mut()),
                    std::iter::repeat(0),
                    stored,
                    batch,
                )?;
            }
            (Self::ByKey(groups), None) => {
                let places = groups.places_of(batch);
                ell_core::internal::insert_grouped(&mut groups.sketches, &places, hashes.values());
            }
            (Self::ByKey(groups), Some(stored)) => {
                let places = groups.places_of(batch);
                merge(&mut groups.sketches, places, stored, batch)?;
            }
        }
        Ok(())
    }

    fn into_counts(self) -> Vec<(Key, Sketch)> {
        match self {
            Self::Whole(recorder) => vec![(Key::default(), recorder.into_sketch())],
            Self::ByKey(Groups {
                places,
                mut sketches,
                ..
            }) => {
                let take = |(key, place): (Key, usize)| (key, std::mem::take(&mut sketches[place]));
                places.into_iter().map(take).collect()
            }
        }
    }
}

struct Groups {
    params: Params,
    places: HashMap<Key, usize>,
    sketches: Vec<Sketch>,
}

impl Groups {
    /// Where each row's sketch is. A NULL value gets a place out of range, which inserting skips,
    /// but its key is still listed.
    fn places_of(&mut self, batch: &Batch) -> Vec<usize> {
        let of_keys: Vec<usize> = batch.keys().iter().map(|key| self.place_of(key)).collect();
        let mut of_rows: Vec<usize> = batch
            .key_ids()
            .iter()
            .map(|&id| of_keys[id as usize])
            .collect();
        if let (Some(nulls), None) = (batch.hashes().nulls(), batch.sketches()) {
            (!nulls.inner())
                .set_indices()
                .for_each(|row| of_rows[row] = usize::MAX);
        }
        of_rows
    }

    fn place_of(&mut self, key: &Key) -> usize {
        // Not the entry API, which would copy every key.
        if let Some(&place) = self.places.get(key) {
            return place;
        }
        self.places.insert(key.clone(), self.sketches.len());
        self.sketches.push(Sketch::new(self.params));
        self.sketches.len() - 1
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
