//! The columns to read from a file.

use super::statistics::SharedTest;
use crate::names::Named;

#[derive(Clone, Debug)]
pub(crate) struct Projection {
    /// By position, for all but JSON.
    pub indices: Vec<usize>,
    /// For JSON, either these fields,
    pub paths: Vec<FieldPath>,
    /// or the outermost ones that have such a name, each as it is spelled.
    pub outermost: Option<Named>,
    pub batch_rows: usize,
    /// For Parquet, which row groups to read.
    pub groups: Option<SharedTest>,
}

/// A field of JSON records, by its dotted name.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct FieldPath {
    pub name: String,
    /// Another spelling is another field.
    pub is_exact: bool,
}

impl Projection {
    pub(crate) fn of(indices: impl IntoIterator<Item = usize>) -> Self {
        Self {
            indices: indices.into_iter().collect(),
            paths: Vec::new(),
            outermost: None,
            batch_rows: 16 << 10,
            groups: None,
        }
    }

    pub(crate) fn of_paths(names: impl IntoIterator<Item = String>) -> Self {
        let path = |name| FieldPath {
            name,
            is_exact: false,
        };
        Self {
            paths: names.into_iter().map(path).collect(),
            ..Self::of([])
        }
    }
}
