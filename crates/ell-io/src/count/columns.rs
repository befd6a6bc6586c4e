//! What to count.

use ell_core::HllFormat;

use super::filter::Filter;
use super::named::NamedCount;
use crate::kinds::KindsByCount;
use crate::names::alike;

/// The columns to read, by name. With none at all, each line is a value.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Columns {
    /// The columns to count. Several count as one combination.
    pub values: Vec<String>,
    /// A column of stored sketches, in place of `values`.
    pub sketch: Option<String>,
    /// The other system whose sketches that column holds.
    pub sketch_format: Option<HllFormat>,
    /// Several counts, each of one column, in place of `values`.
    pub counts: Vec<NamedCount>,
    /// More columns like `sketch`, of a file that is merged into.
    pub(crate) further_sketches: Vec<String>,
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
    pub earlier: KindsByCount,
}

/// One of the numbers that results have for a count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Figure {
    /// The count.
    Estimate,
    /// Its lower bound.
    Lower,
    /// Its upper bound.
    Upper,
}

/// Each takes a sketch's memory for every key.
const MAX_COUNTS: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Role {
    Value,
    Sketch,
    Key,
    Time,
    Filter,
    /// A condition of the count with this number alone.
    FilterOf(usize),
    /// An end of the window that a stored sketch covers, which a file need not have.
    Edge,
}

impl Columns {
    pub(super) fn wanted(&self) -> Vec<(Role, &str)> {
        let roles = [
            (Role::Sketch, self.sketch.as_slice()),
            (Role::Sketch, &self.further_sketches),
            (Role::Key, &self.keys),
            (Role::Time, &self.time),
        ];
        let named =
            (roles.into_iter()).flat_map(|(role, names)| names.iter().map(move |it| (role, &**it)));
        let has_edges = self.sketch.is_some() && !self.time.is_empty();
        let edges = ["window_start", "window_end"].map(|name| (Role::Edge, name));
        (self.value_names().map(|name| (Role::Value, name)))
            .chain(named)
            .chain(self.all_filters().map(|(role, it)| (role, &*it.column)))
            .chain(edges.into_iter().filter(|_| has_edges))
            .collect()
    }

    /// The columns whose values are hashed.
    pub fn value_names(&self) -> impl Iterator<Item = &str> {
        let of_counts = self.counts.iter().map(|it| &it.column);
        self.values.iter().chain(of_counts).map(String::as_str)
    }

    pub(super) fn all_filters(&self) -> impl Iterator<Item = (Role, &Filter)> {
        let of_counts = (self.counts.iter().enumerate())
            .flat_map(|(count, it)| it.filters.iter().map(move |it| (Role::FilterOf(count), it)));
        (self.filters.iter().map(|it| (Role::Filter, it))).chain(of_counts)
    }

    /// How many counts each key gets.
    pub fn number_of_counts(&self) -> usize {
        self.counts.len().max(1)
    }

    /// The names of the `counts`.
    pub fn count_names(&self) -> Vec<String> {
        self.counts.iter().map(|it| it.name.clone()).collect()
    }

    /// The name of each column of numbers in the results, and the count that it is of.
    pub fn figures(&self, has_bounds: bool) -> Vec<(String, usize, Figure)> {
        let all = [
            (Figure::Estimate, "estimate"),
            (Figure::Lower, "lower"),
            (Figure::Upper, "upper"),
        ];
        let of_count = |count| {
            all[..if has_bounds { 3 } else { 1 }]
                .iter()
                .map(move |&(figure, word)| {
                    let name = match self.counts.get::<usize>(count) {
                        None => word.to_owned(),
                        Some(it) if figure == Figure::Estimate => it.name.clone(),
                        Some(it) => format!("{}_{word}", it.name),
                    };
                    (name, count, figure)
                })
        };
        (0..self.number_of_counts()).flat_map(of_count).collect()
    }

    /// Fails unless each count can be told from the keys and from the other columns of the results,
    /// which are these.
    pub fn check_count_names(&self, results: &[String]) -> Result<(), String> {
        if self.counts.len() > MAX_COUNTS {
            return Err(format!("⟨count⟩ can be given at most {MAX_COUNTS} times"));
        }
        let all = || self.keys.iter().chain(results);
        let is_repeated = |name: &&String| all().filter(|it| alike(it, name)).count() > 1;
        match results
            .iter()
            .filter(|_| !self.counts.is_empty())
            .find(is_repeated)
        {
            Some(name) => Err(format!(
                "the results would have two columns named {name}; give ⟨count⟩ another name"
            )),
            None => Ok(()),
        }
    }

    /// What a record of kinds calls the values of one count.
    pub fn counted(&self, count: usize) -> String {
        let named = self.counts.get(count).map(|it| &it.column);
        (named.or(self.sketch.as_ref()).cloned()).unwrap_or_else(|| self.values.join(", "))
    }

    /// The count that one of the [values](Self::value_names) is for.
    pub(super) fn count_of(&self, value: usize) -> usize {
        if self.counts.is_empty() { 0 } else { value }
    }

    /// Which part of the counted value one of `values` is.
    pub(super) fn part(&self, value: usize) -> String {
        match self.values.len() {
            0 | 1 => String::new(),
            _ => format!(".{}", value + 1),
        }
    }
}
