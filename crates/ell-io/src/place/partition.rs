//! Columns that come from `key=value` folder names.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow::array::{ArrayRef, StringArray, UInt32Array};
use arrow::compute::{cast, take};
use arrow::datatypes::{DataType, Field};
use chrono::NaiveDate;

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

/// The partition columns of `files`. A file outside a partition has NULL for it.
pub(crate) fn discover(files: &[PathBuf]) -> Vec<Arc<Partition>> {
    let mut columns: Vec<(String, Vec<Option<String>>)> = Vec::new();
    for (index, file) in files.iter().enumerate() {
        for folder in file.parent().unwrap_or(Path::new("")) {
            let folder = folder.to_string_lossy();
            let Some((key, value)) = folder.split_once('=').filter(|(key, _)| !key.is_empty())
            else {
                continue;
            };
            let key = unescape(key);
            let known = columns.iter().position(|(name, _)| *name == key);
            let column = known.unwrap_or_else(|| {
                columns.push((key, vec![None; files.len()]));
                columns.len() - 1
            });
            let is_null = matches!(value, "" | NULL_PARTITION);
            columns[column].1[index] = (!is_null).then(|| unescape(value));
        }
    }
    columns.into_iter().map(with_type).map(Arc::new).collect()
}

fn with_type((name, values): (String, Vec<Option<String>>)) -> Partition {
    let all = |test: fn(&str) -> bool| values.iter().flatten().all(|value| test(value));
    let data_type = if all(|v| whole_number(v.as_bytes()).is_some_and(|n| n <= i64::MAX.into())) {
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
