//! What to count.

use super::filter::Filter;
use crate::kinds::ValueKinds;

/// The columns to read, by name. With none at all, each line is a value.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Columns {
    /// The columns to count. Several count as one combination.
    pub values: Vec<String>,
    /// A column of stored sketches, in place of `values`.
    pub sketch: Option<String>,
    /// The precision that stored sketches are expected to have at least.
    pub precision: Option<u8>,
    /// The columns to group by.
    pub keys: Vec<String>,
    /// The column of event times, or one of dates and one of times of day.
    pub time: Vec<String>,
    /// The conditions that a row must all meet.
    pub filters: Vec<Filter>,
    /// Read the other columns too, for [`Batch::rows`](crate::Batch::rows).
    pub whole_rows: bool,
    /// The record of the sketches that these values will join.
    pub earlier: ValueKinds,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Role {
    Value,
    Sketch,
    Key,
    Time,
    Filter,
    /// An end of the window that a stored sketch covers, which a file need not have.
    Edge,
}

impl Columns {
    pub(super) fn wanted(&self) -> Vec<(Role, &str)> {
        let roles = [
            (Role::Value, &self.values[..]),
            (Role::Sketch, self.sketch.as_slice()),
            (Role::Key, &self.keys),
            (Role::Time, &self.time),
        ];
        let named =
            (roles.into_iter()).flat_map(|(role, names)| names.iter().map(move |it| (role, &**it)));
        let has_edges = self.sketch.is_some() && !self.time.is_empty();
        let edges = ["window_start", "window_end"].map(|name| (Role::Edge, name));
        named
            .chain(self.filters.iter().map(|it| (Role::Filter, &*it.column)))
            .chain(edges.into_iter().filter(|_| has_edges))
            .collect()
    }

    /// What a record of kinds calls the counted values.
    pub fn counted(&self) -> String {
        self.sketch
            .clone()
            .unwrap_or_else(|| self.values.join(", "))
    }

    /// Which part of the counted value one of `values` is.
    pub(super) fn part(&self, value: usize) -> String {
        match self.values.len() {
            1 => String::new(),
            _ => format!(".{}", value + 1),
        }
    }
}
