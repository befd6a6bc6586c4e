//! Picks columns out of JSON records.

use std::borrow::Cow;
use std::ops::Range;

use foldhash::HashMap;

use super::grid::{CellForm, Grid, Span, Unescaped};
use super::json::{self, Framing, range_of};
use super::marks::BOM;
use super::skim::Skimmer;
use crate::error::Fault;
use crate::format::projection::{FieldPath, Projection};
use crate::names::{alike_fields, essence};

/// A record with more names than this is a map in disguise.
pub(crate) const MAX_FIELDS: usize = 1000;

/// A way from a field to a column.
#[derive(Clone, Copy)]
struct Route<'a> {
    column: usize,
    /// The path inside the field, unless the column is the field itself.
    rest: Option<&'a str>,
    is_exact: bool,
}

/// The ways in which the field `name` leads along `path`.
fn routes<'a>(column: usize, path: &'a str, name: &str, exact_only: bool) -> Vec<Route<'a>> {
    let inner = path
        .match_indices('.')
        .map(|(dot, _)| (&path[..dot], Some(&path[dot + 1..])));
    let route = |(head, rest)| {
        let is_exact = head == name;
        (is_exact || (!exact_only && alike_fields(head, name))).then_some(Route {
            column,
            rest,
            is_exact,
        })
    };
    std::iter::once((path, None))
        .chain(inner)
        .filter_map(route)
        .collect()
}

/// What a field's name has in common with every path that it leads along.
fn start_of(name: &str) -> String {
    essence(name.split('.').next().unwrap_or_default())
}

/// Each column's value in one record, and whether its name was spelled exactly.
struct Found<'a> {
    values: Vec<Option<(&'a [u8], bool)>>,
    /// A column that some record has had under two spellings.
    doubled: Option<usize>,
}

impl<'a> Found<'a> {
    fn follow(&mut self, route: Route, value: &'a [u8], paths: &[FieldPath]) {
        let Route {
            column,
            rest,
            is_exact,
        } = route;
        match (rest, self.values[column]) {
            (Some(rest), _) if value[0] == b'{' => {
                for (name, value) in json::parts(value) {
                    for mut route in routes(column, rest, &name, paths[column].is_exact) {
                        route.is_exact &= is_exact;
                        self.follow(route, value, paths);
                    }
                }
            }
            (Some(_), _) => {}
            (None, Some((_, was_exact))) if was_exact != is_exact => {
                self.doubled = Some(column);
                self.values[column] = self.values[column]
                    .filter(|_| was_exact)
                    .or(Some((value, true)));
            }
            (None, _) => self.values[column] = Some((value, is_exact)),
        }
    }
}

/// Reads the `wanted` fields of each record in `grid.text`. An absent field is [`Span::NULL`];
/// one that is `null` has that word as its text.
pub(super) fn split(grid: &mut Grid, framing: Framing, wanted: &Projection) {
    let (text, paths) = (&grid.text[..], &wanted.paths[..]);
    let mut unescaped = Unescaped::after(text);
    let mut found = Found {
        values: vec![None; paths.len()],
        doubled: None,
    };
    let (mut skimmer, mut fields) = (Skimmer::new(), Vec::new());
    let mut routes_by_number: Vec<Vec<Route>> = Vec::new();
    grid.columns = vec![Vec::new(); paths.len()];
    // So that a new name is not compared with every path.
    let mut by_start: HashMap<_, Vec<_>> = HashMap::default();
    for (column, path) in paths.iter().enumerate() {
        by_start
            .entry(start_of(&path.name))
            .or_default()
            .push((column, path));
    }
    let add = |range: Range<usize>| {
        let record = &text[range];
        let record = record.strip_prefix(BOM).unwrap_or(record).trim_ascii();
        let record = record.strip_suffix(b",").unwrap_or(record);
        // A dump of a compacted topic has `null` for each deleted key.
        if matches!(record, b"" | b"null") || grid.refusal.is_some() {
            return;
        }
        let range = range_of(text, record);
        if let Err(problem) = skimmer.read(record, &mut fields) {
            return grid.faults.push(Fault::new(range.start, None, problem));
        }
        for &(number, value) in &fields {
            if number == routes_by_number.len() {
                let name = json::name_of(skimmer.name(number));
                let of_paths = by_start.get(&start_of(&name)).into_iter().flatten();
                let of_paths =
                    of_paths.flat_map(|&(column, it)| routes(column, &it.name, &name, it.is_exact));
                let mut routes: Vec<_> = of_paths.collect();
                if let Some(named) = wanted
                    .outermost
                    .as_ref()
                    .filter(|_| grid.names.len() <= MAX_FIELDS)
                {
                    let earlier = grid.names.iter().position(|(it, _)| *it == name);
                    if earlier.is_none() {
                        let column = named.contains(&name).then_some(grid.columns.len());
                        grid.columns
                            .extend(column.map(|_| vec![Span::NULL; grid.records.len()]));
                        found.values.resize(grid.columns.len(), None);
                        grid.names.push((name.into_owned(), column));
                    }
                    let column = grid.names[earlier.unwrap_or(grid.names.len() - 1)].1;
                    routes.extend(column.map(|column| Route {
                        column,
                        rest: None,
                        is_exact: true,
                    }));
                }
                routes_by_number.push(routes);
            }
            for route in &routes_by_number[number] {
                match (route.rest, &mut found.values[route.column]) {
                    (None, first @ None) => *first = Some((value, route.is_exact)),
                    _ => found.follow(*route, value, paths),
                }
            }
        }
        if grid.names.len() > MAX_FIELDS {
            let problem = format!("its records have more fields than the limit of {MAX_FIELDS}");
            grid.refusal = Some(Fault::new(range.start, None, problem));
        }
        for (column, value) in grid.columns.iter_mut().zip(&mut found.values) {
            column.push(value.take().map_or(Span::NULL, |(value, _)| {
                let kind = match value[0] {
                    b'n' => CellForm::Null,
                    b'"' => CellForm::Text,
                    _ => CellForm::Json,
                };
                match json::unquote(value) {
                    Cow::Borrowed(cell) => Span::new(range_of(text, cell), kind),
                    Cow::Owned(cell) => unescaped.push(&cell, kind),
                }
            }));
        }
        grid.records.push(Span::new(range, CellForm::Text));
    };
    if let Some(frames) = grid.frames.take() {
        frames.into_iter().for_each(add);
    } else if framing == Framing::Lines {
        let ends = memchr::memchr2_iter(b'\n', b'\r', text).chain([text.len()]);
        let mut start = 0;
        ends.map(|end| std::mem::replace(&mut start, end + 1)..end)
            .for_each(add);
    } else {
        json::values(text)
            .map(|(Ok(range) | Err(range))| range)
            .for_each(add);
    }
    if let Some(FieldPath { name, .. }) = found.doubled.map(|column| &paths[column]) {
        let problem = "is taken from a field of a like name in any record that lacks it";
        grid.warnings
            .push(format!("{name:?} {problem}, though some records have both"));
    }
    grid.text.extend(unescaped.text);
}
