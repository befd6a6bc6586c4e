//! Uniting new sketches with those of a file, which is streamed and never held whole.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::fs::File;
use std::path::{Path, PathBuf};

use arrow::array::{Array, ArrayRef};
use arrow::datatypes::{DataType, Field};
use ell_core::Sketch;

use super::sink::{Sink, Staged, folder_of, resolve};
use super::sketch_rows::{ROWS_AT_ONCE, SKETCH_COLUMN, SketchRows, VERSION, VERSION_KEY};
use crate::count::{Columns, Input};
use crate::error::{Cause, Error, Result};
use crate::format::{DataFile, Files, Listing};
use crate::key::{Key, key_columns, key_type, to_keys};
use crate::kinds::ValueKinds;
use crate::names::{Named, find_name};
use crate::notes::lock;
use crate::options::{Format, Options};
use crate::schema::{common_type, conform};
use crate::source::Source;

/// Sketches by key, in the order of the file.
type Sketches = BTreeMap<Key, Sketch>;

pub(super) fn unmergeable(path: &Path, cause: impl Into<Cause>) -> Error {
    Error::at(
        format!("cannot merge into {}", path.display()),
        cause.into(),
    )
}

fn options() -> Options {
    Options {
        format: Some(Format::Parquet),
        ..Options::default()
    }
}

/// The sketch file at `path`, if there is one.
pub(super) fn open_stored(path: &Path) -> Result<Option<std::sync::Arc<DataFile>>> {
    if !path.exists() {
        return Ok(None);
    }
    let files = Listing::of(&[path], options()).and_then(|it| Files::open(it, &[], &Named::ALL));
    let damaged = |cause| unmergeable(path, format!("it is not a whole Parquet file ({cause})"));
    let file = files.map_err(damaged)?.all.remove(0);
    match file
        .schema()
        .and_then(|schema| schema.metadata().get(VERSION_KEY))
    {
        Some(version) if version != VERSION => Err(unmergeable(
            path,
            format!("it is a sketch file of version {version}, which needs a newer ell"),
        )),
        _ => Ok(Some(file)),
    }
}

pub(super) struct Merger {
    path: PathBuf,
    /// The key columns, from most to least significant.
    fields: Vec<Field>,
    /// Where each of them is in the file.
    order: Vec<usize>,
    added: Sketches,
}

impl Merger {
    pub(super) fn new(path: &Path, keys: &[Field]) -> Result<Self> {
        // Windows come in order of their end, and then of their key.
        let mut order: Vec<_> = (0..keys.len()).collect();
        order.sort_by_key(|&column| keys[column].name() == "window_start");
        let field = |&it: &usize| {
            keys[it]
                .clone()
                .with_data_type(key_type(keys[it].data_type()))
        };
        let fields = order.iter().map(field).collect();
        let merger = Self {
            path: path.to_owned(),
            fields,
            order,
            added: Sketches::new(),
        };
        open_stored(path)?
            .map(|stored| merger.stored_types(&stored))
            .transpose()?;
        Ok(merger)
    }

    /// The types of the stored keys. Fails unless the file has just our columns.
    fn stored_types(&self, stored: &DataFile) -> Result<Vec<DataType>> {
        let found = stored
            .schema()
            .map(|it| it.fields().clone())
            .unwrap_or_default();
        let names: Vec<_> = found.iter().map(|field| field.name().as_str()).collect();
        let keys = self.in_file_order(self.fields.iter().map(|field| field.name().as_str()));
        let expected = [&keys[..], &[SKETCH_COLUMN]].concat();
        let type_of =
            |name: &str| Some(found[*find_name(&names, name).first()?].data_type().clone());
        if names.len() != expected.len() || expected.iter().any(|name| type_of(name).is_none()) {
            let (names, expected) = (names.join(", "), expected.join(", "));
            return Err(unmergeable(
                &self.path,
                format!("its columns are {names}, but this run writes {expected}"),
            ));
        }
        Ok(self
            .fields
            .iter()
            .filter_map(|field| type_of(field.name()))
            .collect())
    }

    fn in_file_order<T>(&self, columns: impl IntoIterator<Item = T>) -> Vec<T> {
        let mut columns: Vec<_> = self.order.iter().zip(columns).collect();
        columns.sort_by_key(|(place, _)| **place);
        columns.into_iter().map(|(_, column)| column).collect()
    }

    pub(super) fn add(&mut self, keys: &[ArrayRef], sketches: &[&Sketch]) -> Result<()> {
        let keys: Vec<_> = self
            .order
            .iter()
            .map(|&column| keys[column].clone())
            .collect();
        let added = self.unite(&keys, sketches.iter().map(|&sketch| sketch.clone()));
        added.map_err(|cause| unmergeable(&self.path, cause))
    }

    fn unite(
        &mut self,
        keys: &[ArrayRef],
        sketches: impl ExactSizeIterator<Item = Sketch>,
    ) -> Result<(), Cause> {
        for (key, sketch) in to_keys(keys, &self.fields, sketches.len())?
            .into_iter()
            .zip(sketches)
        {
            match self.added.entry(key) {
                Entry::Occupied(mut entry) => entry.get_mut().merge(&sketch)?,
                Entry::Vacant(entry) => drop(entry.insert(sketch)),
            }
        }
        Ok(())
    }

    pub(super) fn stage(mut self, mut kinds: ValueKinds, compress: bool) -> Result<Staged> {
        // Held from the read to the commit, or the slower of two runs would undo the faster. The file
        // itself cannot carry the lock, since it is about to be replaced.
        let turn = File::open(folder_of(&resolve(&self.path)))
            .ok()
            .filter(|it| it.lock().is_ok());
        let path = self.path.clone();
        let failed = |cause: Cause| unmergeable(&path, cause);
        let stored = open_stored(&path)?;
        let mut matched = Sketches::new();
        if let Some(stored) = &stored {
            kinds.add(&stored.kinds_in_sketches(SKETCH_COLUMN));
            if let Some(clash) = kinds.clash().filter(|clash| clash.stops) {
                return Err(failed(clash.to_string().into()));
            }
            self.adopt(self.stored_types(stored)?).map_err(failed)?;
            // Knowing which keys are stored lets the others go in order between them, with no key
            // twice even if the stored ones are out of order.
            let keys = self.each_stored(self.fields.is_empty(), |key, _| {
                matched.extend(
                    self.added
                        .get_key_value(key)
                        .map(|(key, _)| (key.clone(), Sketch::default())),
                );
                Ok(())
            });
            keys.map_err(failed)?;
            matched
                .iter_mut()
                .for_each(|(key, sketch)| *sketch = self.added.remove(key).unwrap_or_default());
        }

        let mut file =
            SketchRows::create(&path, &self.in_file_order(self.fields.clone()), compress)?;
        let mut unmatched = std::mem::take(&mut self.added).into_iter().peekable();
        let mut held: Vec<(Key, Sketch)> = Vec::new();
        let mut write = |row: Option<(Key, Sketch)>| -> Result<()> {
            let is_due = row.is_none() || held.len() + 1 == ROWS_AT_ONCE;
            held.extend(row);
            if is_due {
                let keys =
                    self.in_file_order(key_columns(&self.fields, held.iter().map(|it| &it.0))?);
                file.write(&keys, &held.iter().map(|it| &it.1).collect::<Vec<_>>())?;
                held.clear();
            }
            Ok(())
        };
        if stored.is_some() {
            let (mut number, mut written) = (0, Ok(()));
            let rows = self.each_stored(true, |key, bytes| {
                number += 1;
                let mut sketch = bytes
                    .map(Sketch::from_bytes)
                    .transpose()?
                    .unwrap_or_default();
                let merged = matched.get(key).map_or(Ok(()), |new| sketch.merge(new));
                merged.map_err(|cause| format!("row {number}: {cause}"))?;
                let earlier = std::iter::from_fn(|| unmatched.next_if(|(new, _)| new < key));
                written = earlier
                    .chain([(key.clone(), sketch)])
                    .try_for_each(|row| write(Some(row)));
                written.as_ref().map(drop).map_err(|_| "".into())
            });
            written.and(rows.map_err(failed))?;
        }
        unmatched.map(Some).chain([None]).try_for_each(write)?;
        let staged = file.finish(&kinds)?.stage()?;
        Ok(Staged::new(move || staged.commit().map(|()| drop(turn))))
    }

    /// Gives the new keys the stored types where they fit without loss, and otherwise wider ones.
    fn adopt(&mut self, stored: Vec<DataType>) -> Result<(), Cause> {
        let keys = key_columns(&self.fields, self.added.keys())?;
        for ((field, keys), old) in self.fields.iter_mut().zip(&keys).zip(stored) {
            let (new, old) = (
                keys.data_type(),
                if old.is_null() {
                    keys.data_type().clone()
                } else {
                    key_type(&old)
                },
            );
            let restored = conform(keys, &old).and_then(|narrowed| conform(&narrowed, new));
            // Arrow would cast a number to a time, or the reverse, but it would not be the same key.
            let has_text = old.is_string() || new.is_string();
            let fits = restored.is_ok_and(|it| &it == keys)
                && (has_text || old.is_temporal() == new.is_temporal());
            let common = common_type(&old, new);
            field.set_data_type(match () {
                () if fits || keys.logical_null_count() == keys.len() => old,
                // As text, only these are spelled in just one way.
                () if !common.is_string()
                    || old.is_integer() && has_text
                    || old == DataType::Date32 && has_text =>
                {
                    common
                }
                () => {
                    return Err(format!(
                        "its column {:?} is {old}, which cannot hold the new keys of type {new}",
                        field.name()
                    )
                    .into());
                }
            });
        }
        let sketches = std::mem::take(&mut self.added).into_values();
        self.unite(&keys, sketches)
    }

    /// Calls `each` with every stored key in order, and if asked with its sketch.
    fn each_stored(
        &self,
        with_sketches: bool,
        mut each: impl FnMut(&Key, Option<&[u8]>) -> Result<(), Cause> + Send,
    ) -> Result<(), Cause> {
        let keys = self
            .fields
            .iter()
            .map(|field| field.name().clone())
            .collect();
        let sketch = with_sketches.then(|| SKETCH_COLUMN.to_owned());
        let input = Input::open(
            &[&self.path],
            &Columns {
                keys,
                sketch,
                ..Columns::default()
            },
            &options(),
        )?;
        // One thread takes the batches in order, and holds only one at a time.
        let each = std::sync::Mutex::new(&mut each);
        let scanned = input.scan(
            1,
            || (),
            |(), batch| {
                let keys = key_columns(input.key_fields(), batch.keys())?;
                let keys = to_keys(&keys, &self.fields, batch.keys().len())?;
                let (mut sketches, mut each) =
                    (batch.sketches().into_iter().flatten(), lock(&each));
                (batch.key_ids().iter())
                    .try_for_each(|&id| each(&keys[id as usize], sketches.next().flatten()))
            },
        );
        scanned.map(drop)
    }
}
