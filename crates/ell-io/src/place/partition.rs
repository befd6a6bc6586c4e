//! Columns that come from `key=value` folder names.

use std::path::Path;
use std::sync::Arc;

use arrow::array::{ArrayRef, StringArray, UInt32Array};
use arrow::compute::{cast, take};
use arrow::datatypes::{DataType, Field};
use chrono::NaiveDate;

use super::bytes::Place;
use crate::number::whole_number;

/// What stands for NULL in the name of a folder, as Hive and Spark write it.
pub const NULL_PARTITION: &str = "__HIVE_DEFAULT_PARTITION__";

/// A partition column, with its value for each file.
#[derive(Debug)]
pub(crate) struct Partition {
    pub field: Field,
    pub values: ArrayRef,
}

impl Partition {
    /// The value of one file, `rows` times over.
    pub(crate) fn repeat(&self, file: usize, rows: usize) -> ArrayRef {
        let indices = UInt32Array::from_value(file as u32, rows);
        take(&self.values, &indices, None).expect("there is a value for each file")
    }
}

/// A column's name, its type if a table's log gives one, and its text for each file.
type Texts = (String, Option<DataType>, Vec<Option<String>>);

/// The partition columns of `files`. A file outside a partition has NULL for it.
pub(crate) fn discover(files: &[Place]) -> Vec<Arc<Partition>> {
    let mut columns: Vec<Texts> = Vec::new();
    for (index, file) in files.iter().enumerate() {
        let logged = file.logged.as_deref();
        let folders = logged.map_or(file.path.parent(), |it| Some(&it.table));
        let named = folders.into_iter().flat_map(Path::iter);
        let named = named.filter_map(|folder| parse_folder(&folder.to_string_lossy()));
        let logged = (logged.iter().flat_map(|it| &it.partitions)).map(|(it, value)| {
            (
                it.name().clone(),
                Some(it.data_type().clone()),
                value.clone(),
            )
        });
        for (key, data_type, value) in named.map(|it| (it.0, None, it.1)).chain(logged) {
            let known = columns.iter().position(|(name, ..)| *name == key);
            let column = known.unwrap_or_else(|| {
                columns.push((key, data_type.clone(), vec![None; files.len()]));
                columns.len() - 1
            });
            columns[column]
                .1
                .take_if(|it| Some(&*it) != data_type.as_ref());
            columns[column].2[index] = value;
        }
    }
    columns.into_iter().map(with_type).map(Arc::new).collect()
}

/// The key and the value in the name of a folder, if it has them.
pub(crate) fn parse_folder(name: &str) -> Option<(String, Option<String>)> {
    let (key, value) = name.split_once('=').filter(|(key, _)| !key.is_empty())?;
    let is_null = matches!(value, "" | NULL_PARTITION);
    Some((unescape(key), (!is_null).then(|| unescape(value))))
}

/// The name of the folder of a value, with the escapes of Hive and Spark.
pub(crate) fn name_folder(key: &str, value: Option<&str>) -> String {
    let escape = |text: &str| -> String {
        let escaped = |c: char| match c.is_ascii_control() || "\"#%'*/:=?\\{[]^".contains(c) {
            true => format!("%{:02X}", u32::from(c)),
            false => c.to_string(),
        };
        text.chars().map(escaped).collect()
    };
    format!(
        "{}={}",
        escape(key),
        escape(value.unwrap_or(NULL_PARTITION))
    )
}

fn with_type((name, logged, values): Texts) -> Partition {
    let all = |test: fn(&str) -> bool| values.iter().flatten().all(|value| test(value));
    let data_type = if let Some(logged) = logged {
        logged
    } else if all(|v| whole_number(v.as_bytes()).is_some_and(|n| n <= i64::MAX.into())) {
        DataType::Int64
    } else if all(|value| value.len() == 10 && value.parse::<NaiveDate>().is_ok()) {
        DataType::Date32
    } else {
        DataType::Utf8
    };
    let texts: ArrayRef = Arc::new(StringArray::from(values));
    let typed = cast(&texts, &data_type).ok();
    let typed = typed.filter(|typed| typed.null_count() == texts.null_count());
    let values = typed.unwrap_or(texts);
    let field = Field::new(name, values.data_type().clone(), true);
    Partition { field, values }
}

/// Undoes the `%2F` escapes that Hive and Spark write.
fn unescape(text: &str) -> String {
    let decoded = percent_encoding::percent_decode_str(text).decode_utf8();
    decoded.unwrap_or(text.into()).into_owned()
}
