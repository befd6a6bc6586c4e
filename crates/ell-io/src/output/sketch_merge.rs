//! Uniting new sketches with those of a file, which is streamed and never held whole.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::fs::File;
use std::hash::{BuildHasher, RandomState};
use std::path::{Path, PathBuf};
use std::time::Instant;

use arrow::array::{Array, ArrayRef};
use arrow::datatypes::{DataType, Field};
use ell_core::{HashKind, Sketch};

use super::sink::{Sink, Staged, folder_of, resolve};
use super::sketch_file::SketchFileOptions;
use super::sketch_rows::{ROWS_AT_ONCE, SketchRows};
use super::sketch_stored::{
    ATTEMPTS, StoredColumns, can_hold, open_stored, options, stored_columns, stored_kinds,
    unmergeable,
};
use super::upload::address_of;
use crate::count::{Columns, Input};
use crate::error::{Cause, Result};
use crate::format::DataFile;
use crate::key::{Key, key_columns, key_type, to_keys};
use crate::kinds::KindsByCount;
use crate::names::find_name;
use crate::notes::lock;
use crate::schema::common_type;
use crate::source::Source;
use crate::store::{Address, Condition};

/// NULL in the columns of counts that no run has had for the row.
type Row = Vec<Option<Sketch>>;
/// By key, in the order of the file.
type Sketches = BTreeMap<Key, Row>;

#[derive(Clone)]
pub(super) struct Merger {
    path: PathBuf,
    /// The key columns, from most to least significant.
    fields: Vec<Field>,
    /// Where each of them is in the file.
    order: Vec<usize>,
    /// The columns of sketches.
    columns: Vec<String>,
    added: Sketches,
    compress: bool,
    /// Where the draft goes, for a partition of a table, which has its own lock.
    drafts: Option<PathBuf>,
}

impl Merger {
    pub(super) fn new(
        path: &Path,
        keys: &[Field],
        options: &SketchFileOptions,
        drafts: Option<&Path>,
    ) -> Self {
        // Windows come in order of their end, and then of their key.
        let mut order: Vec<_> = (0..keys.len()).collect();
        order.sort_by_key(|&column| keys[column].name() == "window_start");
        let field = |&it: &usize| {
            keys[it]
                .clone()
                .with_data_type(key_type(keys[it].data_type()))
        };
        let fields = order.iter().map(field).collect();
        Self {
            path: path.to_owned(),
            fields,
            order,
            columns: options.columns(),
            added: Sketches::new(),
            compress: options.compress,
            drafts: drafts.map(Path::to_owned),
        }
    }

    /// Fails if there is a file, and it has other columns.
    pub(super) fn check(&self) -> Result<()> {
        open_stored(&self.path)?.map_or(Ok(()), |stored| self.stored_columns(&stored).map(drop))
    }

    fn stored_columns(&self, stored: &DataFile) -> Result<StoredColumns> {
        let keys = self.in_file_order(self.fields.clone());
        let columns = stored_columns(stored, &keys, &self.columns);
        let mut columns = columns.map_err(|cause| unmergeable(&self.path, cause))?;
        columns.key_types = self
            .order
            .iter()
            .map(|&it| columns.key_types[it].clone())
            .collect();
        Ok(columns)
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
        let row = |row: &[&Sketch]| row.iter().map(|&it| Some(it.clone())).collect();
        let added = self.unite(&keys, sketches.chunks(self.columns.len()).map(row));
        added.map_err(|cause| unmergeable(&self.path, cause))
    }

    fn unite(
        &mut self,
        keys: &[ArrayRef],
        sketches: impl ExactSizeIterator<Item = Row>,
    ) -> Result<(), Cause> {
        for (key, sketch) in to_keys(keys, &self.fields, sketches.len())?
            .into_iter()
            .zip(sketches)
        {
            match self.added.entry(key) {
                Entry::Occupied(mut entry) => merge_rows(entry.get_mut(), &sketch)?,
                Entry::Vacant(entry) => drop(entry.insert(sketch)),
            }
        }
        Ok(())
    }

    /// Without a lock or a condition from the read to the commit, the slower of two runs would undo
    /// the faster.
    pub(super) fn stage(self, kinds: KindsByCount) -> Result<Staged> {
        if let Some(address) = address_of(&self.path)? {
            let first = self.until_undisturbed(&address, &kinds, Ok)?;
            let warnings = first.warnings.clone();
            // A union can be made twice, so even a write that may have taken effect can be repeated.
            let again = move |_| self.until_undisturbed(&address, &kinds, Staged::commit);
            return Ok(Staged::new(move || first.commit().or_else(again)).with_warnings(warnings));
        }
        // The file itself cannot carry the lock, since it is about to be replaced.
        let folder = self
            .drafts
            .is_none()
            .then(|| File::open(folder_of(&resolve(&self.path))));
        let turn = folder.and_then(Result::ok).filter(|it| it.lock().is_ok());
        let staged = self.unite_with_stored(kinds, Condition::Any)?;
        let warnings = staged.warnings.clone();
        Ok(Staged::new(move || staged.commit().map(|()| drop(turn))).with_warnings(warnings))
    }

    /// Unites and does `then`, anew whenever that fails and the object has changed meanwhile.
    fn until_undisturbed<T>(
        &self,
        address: &Address,
        kinds: &KindsByCount,
        then: impl Fn(Staged) -> Result<T>,
    ) -> Result<T> {
        let find = || address.find().map_err(|it| unmergeable(&self.path, it));
        for attempt in 0..ATTEMPTS {
            let (seen, started) = (find()?, Instant::now());
            let condition = Condition::Unchanged(seen.clone());
            match (self.clone().unite_with_stored(kinds.clone(), condition)).and_then(&then) {
                Err(_) if find()? != seen => {}
                outcome => return outcome,
            }
            // Rivals that all began again at once would meet again.
            let share = RandomState::new().hash_one(attempt) as f64 / u64::MAX as f64;
            std::thread::sleep(started.elapsed().mul_f64(share * f64::from(attempt.min(8))));
        }
        let problem = format!("other runs have replaced it {ATTEMPTS} times in a row");
        Err(unmergeable(&self.path, problem))
    }

    fn unite_with_stored(
        mut self,
        mut kinds: KindsByCount,
        condition: Condition,
    ) -> Result<Staged> {
        let path = self.path.clone();
        let failed = |cause: Cause| unmergeable(&path, cause);
        let stored = open_stored(&path)?;
        let (mut matched, mut old_columns) = (Sketches::new(), Vec::new());
        if let Some(stored) = &stored {
            let columns = self.stored_columns(stored)?;
            old_columns = columns.sketches;
            kinds = self.adopt_sketch_columns(&old_columns, &kinds);
            kinds.add(&stored_kinds(stored, &old_columns));
            if let Some(clash) = kinds.clashes().find(|clash| clash.stops) {
                return Err(failed(clash.to_string().into()));
            }
            self.adopt(columns.key_types).map_err(failed)?;
            // Knowing which keys are stored lets the others go in order between them, with no key
            // twice even if the stored ones are out of order.
            let keys = self.each_stored(
                &old_columns[..usize::from(self.fields.is_empty())],
                |key, _| {
                    matched.extend(
                        self.added
                            .get_key_value(key)
                            .map(|(key, _)| (key.clone(), Row::new())),
                    );
                    Ok(())
                },
            );
            keys.map_err(failed)?;
            matched
                .iter_mut()
                .for_each(|(key, sketch)| *sketch = self.added.remove(key).unwrap_or_default());
        }

        let mut file = SketchRows::create(
            &path,
            &self.in_file_order(self.fields.clone()),
            &self.columns,
            self.compress,
            self.drafts.as_deref(),
        )?;
        let new_rows = self.added.values().chain(matched.values());
        let mut new_sketches = new_rows.flatten().flatten();
        let new = new_sketches
            .find(|it| !it.is_empty())
            .map(Sketch::hash_kind);
        let mut lost_precision = None;
        let mut unmatched = std::mem::take(&mut self.added).into_iter().peekable();
        let mut held: Vec<(Key, Row)> = Vec::new();
        let mut write = |row: Option<(Key, Row)>| -> Result<()> {
            let is_due = row.is_none() || held.len() + 1 == ROWS_AT_ONCE;
            held.extend(row);
            if is_due {
                let keys =
                    self.in_file_order(key_columns(&self.fields, held.iter().map(|it| &it.0))?);
                file.write(
                    &keys,
                    &Vec::from_iter(held.iter().flat_map(|it| &it.1).map(Option::as_ref)),
                )?;
                held.clear();
            }
            Ok(())
        };
        if stored.is_some() {
            let (mut number, mut written) = (0, Ok(()));
            let rows = self.each_stored(&old_columns, |key, bytes| {
                number += 1;
                let decode = |it: &Option<&[u8]>| it.map(Sketch::from_bytes).transpose();
                let mut row = bytes.iter().map(decode).collect::<Result<Row, _>>()?;
                if let ([Some(old)], Some(new)) = (&row[..], new) {
                    check_same_system(old, new)?;
                }
                row.resize(self.columns.len(), None);
                // Readers of a file of one count rely on its having no NULL.
                if let [only] = &mut row[..] {
                    only.get_or_insert_default();
                }
                let precision = |it: &Option<Sketch>| {
                    let sketch = it.as_ref().filter(|it| !it.is_empty());
                    sketch.map(|it| it.params().precision())
                };
                for (old, new) in row.iter().zip(matched.get(key).into_iter().flatten()) {
                    let both = precision(old).zip(precision(new));
                    lost_precision = lost_precision.or(both.filter(|(old, new)| new < old));
                }
                let merged = matched
                    .get(key)
                    .map_or(Ok(()), |new| merge_rows(&mut row, new));
                merged.map_err(|cause| format!("row {number}: {cause}"))?;
                let earlier = std::iter::from_fn(|| unmatched.next_if(|(new, _)| new < key));
                written = earlier
                    .chain([(key.clone(), row)])
                    .try_for_each(|row| write(Some(row)));
                written.as_ref().map(drop).map_err(|_| "".into())
            });
            written.and(rows.map_err(failed))?;
        }
        unmatched.map(Some).chain([None]).try_for_each(write)?;
        let new_columns = self.columns[old_columns.len()..]
            .iter()
            .filter(|_| stored.is_some());
        let warnings = new_columns.map(|name| {
            format!(
                "{} had no column {name:?}, so that counts only this run's rows",
                path.display()
            )
        });
        let warnings = warnings.chain(lost_precision.map(|(old, new)| {
            format!(
                "sketches of precision {old} in {} are now at this run's {new}; to keep theirs, pass ⟨precision⟩ {old}",
                path.display()
            )
        }));
        Ok(file
            .finish(&kinds, condition)?
            .stage()?
            .with_warnings(warnings.collect()))
    }

    /// Puts the stored columns first, and gives the records in the new order.
    fn adopt_sketch_columns(&mut self, stored: &[String], kinds: &KindsByCount) -> KindsByCount {
        let mut sources = vec![None; stored.len()];
        for (own, name) in std::mem::replace(&mut self.columns, stored.to_vec())
            .into_iter()
            .enumerate()
        {
            match find_name(stored, &name).first() {
                Some(&place) => sources[place] = Some(own),
                None => {
                    sources.push(Some(own));
                    self.columns.push(name);
                }
            }
        }
        for row in self.added.values_mut() {
            *row = sources.iter().map(|&own| row[own?].take()).collect();
        }
        let record = |own: &Option<usize>| own.map(|it| kinds.get(it).clone()).unwrap_or_default();
        sources.iter().map(record).collect()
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
            let has_text = old.is_string() || new.is_string();
            let common = common_type(&old, new);
            field.set_data_type(match () {
                () if can_hold(&old, keys) => old,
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

    /// Calls `each` with every stored key in order, and its sketches in these columns.
    fn each_stored(
        &self,
        sketches: &[String],
        mut each: impl FnMut(&Key, &[Option<&[u8]>]) -> Result<(), Cause> + Send,
    ) -> Result<(), Cause> {
        let keys = self
            .fields
            .iter()
            .map(|field| field.name().clone())
            .collect();
        let input = Input::open(
            &[&self.path],
            &Columns {
                keys,
                sketch: sketches.first().cloned(),
                further_sketches: sketches.iter().skip(1).cloned().collect(),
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
                let mut columns = Vec::from_iter(batch.all_sketches().iter().map(|it| it.iter()));
                let mut each = lock(&each);
                batch.key_ids().iter().try_for_each(|&id| {
                    let row = Vec::from_iter(columns.iter_mut().map(|it| it.next().flatten()));
                    each(&keys[id as usize], &row)
                })
            },
        );
        scanned.map(drop)
    }
}

/// Even under other keys, since the file could no longer be totalled. Our own two hashes may share one.
fn check_same_system(old: &Sketch, new: HashKind) -> Result<(), ell_core::Error> {
    use HashKind::{Custom, Standard};
    match (old.hash_kind(), new) {
        (Standard | Custom, Standard | Custom) => Ok(()),
        (own, _) if own == new || old.is_empty() => Ok(()),
        (own, _) => Err(ell_core::Error::DifferentHash(own, new)),
    }
}

fn merge_rows(row: &mut Row, more: &Row) -> Result<(), ell_core::Error> {
    for pair in row.iter_mut().zip(more) {
        match pair {
            (Some(sketch), Some(more)) => sketch.merge(more)?,
            (none @ None, more) => none.clone_from(more),
            (Some(_), None) => {}
        }
    }
    Ok(())
}
