//! Which partition a result belongs to.

use std::path::PathBuf;
use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, StringArray};
use arrow::datatypes::{DataType, Field, TimestampMillisecondType};
use chrono::DateTime;

use super::folders::Values;
use crate::error::Cause;
use crate::key::{key_type, to_keys};
use crate::names::{alike, find_name};
use crate::output::SketchFileOptions;
use crate::place::partition::{NULL_PARTITION, name_folder};
use crate::schema::conform;
use crate::zone::Zone;

const WINDOW_DAY: &str = "window_day";
const WINDOW_START: &str = "window_start";
/// The longest name of a folder on the usual file systems.
const MOST_NAME_BYTES: usize = 255;

/// How sketches are split into `key=value` folders. With no columns they go to one file.
#[derive(Clone, Debug, Default)]
pub struct Partitioning {
    /// Key columns, from the outermost folder in. `window_day` is the date of `window_start`.
    pub by: Vec<String>,
    /// The partitions to write, as columns and values. A column that is not here may have any value.
    pub only: Vec<(String, String)>,
}

impl Partitioning {
    /// Fails if it makes no sense for results with these keys, and perhaps with windows.
    pub(in crate::output) fn check(
        &self,
        keys: &[String],
        has_windows: bool,
    ) -> Result<(), String> {
        for (index, name) in self.by.iter().enumerate() {
            if find_name(keys, name).is_empty() && !(has_windows && name == WINDOW_DAY) {
                let day = if has_windows { ", or window_day" } else { "" };
                return Err(format!("⟨partition_by⟩ {name}: name a column of ⟨by⟩{day}"));
            } else if self.by[..index].iter().any(|earlier| alike(earlier, name)) {
                return Err(format!("⟨partition_by⟩ names {name} twice"));
            } else if name.starts_with('.') {
                return Err(format!(
                    "⟨partition_by⟩ {name}: its folders would be hidden"
                ));
            }
        }
        match self
            .only
            .iter()
            .find(|it| find_name(&self.by, &it.0).is_empty())
        {
            Some((name, value)) => Err(format!(
                "⟨partition⟩ {name}={value}: name a column of ⟨partition_by⟩"
            )),
            None => Ok(()),
        }
    }
}

struct Level {
    /// Its name, and the type of its values.
    field: Field,
    /// Which of the results' keys gives it.
    key: usize,
    /// It is the date, in this zone, of that key.
    day_in: Option<Zone>,
    named: Values,
}

pub(super) struct Splitter {
    levels: Vec<Level>,
    /// A level in which some text was spelled as NULL is.
    ambiguous: Option<String>,
}

impl Splitter {
    pub(super) fn new(options: &SketchFileOptions, keys: &[Field]) -> Result<Self, Cause> {
        let names: Vec<_> = keys.iter().map(|it| it.name().clone()).collect();
        let start = names.iter().position(|it| it == WINDOW_START);
        options.check_partitions(&names, start.is_some())?;
        let partitioning = &options.partitioning;
        let mut levels = Vec::new();
        for name in &partitioning.by {
            let own = find_name(&names, name).first().copied();
            let key = own.or(start).ok_or("a partition has no column")?;
            let (field, day_in) = match keys[key].data_type() {
                DataType::Timestamp(_, zone) if own.is_none() => (
                    Field::new(WINDOW_DAY, DataType::Date32, true),
                    Some(zone.as_deref().and_then(Zone::named).unwrap_or_default()),
                ),
                other => (keys[key].clone().with_data_type(key_type(other)), None),
            };
            let named = Vec::new();
            levels.push(Level {
                field,
                key,
                day_in,
                named,
            });
        }
        for (name, value) in &partitioning.only {
            let level = &mut levels[find_name(&partitioning.by, name)[0]];
            let refused = |_| {
                format!(
                    "⟨partition⟩ {name}={value}: that is no {}",
                    level.field.data_type()
                )
            };
            let value = level.read(value).map_err(refused)?;
            level.named.push(value);
        }
        Ok(Self {
            levels,
            ambiguous: None,
        })
    }

    pub(super) fn names(&self) -> Vec<&str> {
        self.levels
            .iter()
            .map(|it| it.field.name().as_str())
            .collect()
    }

    /// Of something for each key, those that the folders do not hold.
    pub(super) fn in_files<T: Clone>(&self, keys: &[T]) -> Vec<T> {
        let is_folder = |key| (self.levels.iter()).any(|it| it.key == key && it.day_in.is_none());
        let others = keys.iter().enumerate().filter(|(key, _)| !is_folder(*key));
        others.map(|(_, it)| it.clone()).collect()
    }

    /// The partition of each row.
    pub(super) fn values(&mut self, keys: &[ArrayRef], rows: usize) -> Result<Vec<Values>, Cause> {
        let mut all = vec![Values::new(); rows];
        for level in &self.levels {
            for (values, mut value) in all.iter_mut().zip(level.values(&keys[level.key])?) {
                if value.take_if(|it| is_null_spelling(it)).is_some() {
                    self.ambiguous = Some(level.field.name().clone());
                }
                values.push(value);
            }
        }
        Ok(all)
    }

    pub(super) fn is_named(&self, values: &Values) -> bool {
        (self.levels.iter().zip(values))
            .all(|(it, value)| it.named.is_empty() || it.named.contains(value))
    }

    /// The named values that none of these partitions has, as the names of their folders.
    pub(super) fn unmatched<'a>(
        &self,
        all: impl Iterator<Item = &'a Values> + Clone,
    ) -> Vec<String> {
        let mut names = Vec::new();
        for (depth, level) in self.levels.iter().enumerate() {
            let absent =
                (level.named.iter()).filter(|&it| all.clone().all(|own| own[depth] != *it));
            names.extend(absent.map(|it| name_folder(level.field.name(), it.as_deref())));
        }
        names
    }

    /// Below the table.
    pub(super) fn folder(&self, values: &Values) -> Result<PathBuf, Cause> {
        let name = |(key, value): (&str, &Option<String>)| match name_folder(key, value.as_deref())
        {
            name if name.len() <= MOST_NAME_BYTES => Ok(name),
            _ => Err(format!(
                "a value of {key:?} makes a folder's name longer than the limit of {MOST_NAME_BYTES} bytes"
            )),
        };
        let names: Result<Vec<_>, _> = self.names().into_iter().zip(values).map(name).collect();
        Ok(names?.join("/").into())
    }

    pub(super) fn warning(&self) -> Option<String> {
        let name = self.ambiguous.as_ref()?;
        Some(format!(
            "the empty text in key {name:?} is stored as NULL, since no folder can tell them apart"
        ))
    }
}

fn is_null_spelling(text: &str) -> bool {
    matches!(text, "" | NULL_PARTITION)
}

impl Level {
    fn values(&self, column: &ArrayRef) -> Result<Values, Cause> {
        let Some(zone) = &self.day_in else {
            return self.spell(column);
        };
        let starts = column.as_primitive_opt::<TimestampMillisecondType>();
        let day = |it: Option<i64>| {
            Some(
                zone.show(DateTime::from_timestamp_millis(it?)?)
                    .date_naive()
                    .to_string(),
            )
        };
        Ok(starts
            .ok_or("its windows have no start")?
            .iter()
            .map(day)
            .collect())
    }

    /// As keys are printed, which does not depend on the type that held them.
    fn spell(&self, column: &ArrayRef) -> Result<Values, Cause> {
        let keys = to_keys(
            std::slice::from_ref(column),
            std::slice::from_ref(&self.field),
            column.len(),
        )?;
        let nulls = column.logical_nulls();
        let has_value = |row| nulls.as_ref().is_none_or(|it| it.is_valid(row));
        Ok((0..)
            .zip(keys)
            .map(|(row, key)| has_value(row).then(|| key.to_string()))
            .collect())
    }

    /// A value as the user typed it. Only a date or a time has several spellings.
    fn read(&self, text: &str) -> Result<Option<String>, Cause> {
        if is_null_spelling(text) || !self.field.data_type().is_temporal() {
            return Ok((!is_null_spelling(text)).then(|| text.to_owned()));
        }
        let text: ArrayRef = Arc::new(StringArray::from(vec![text]));
        Ok(self
            .spell(&conform(&text, self.field.data_type())?)?
            .remove(0))
    }
}
