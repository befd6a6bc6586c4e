//! Finds the narrowest Arrow type that loses nothing of a column of text or JSON.

use arrow::datatypes::{DataType, Field, TimeUnit};

use crate::format::DataFile;
use crate::format::text::{CellForm, MAX_FIELDS, json};
use crate::names::{self, alike_fields};
use crate::number::{safe_float, whole_number};
use crate::options::{Notation, Options};
use crate::time::{self, Clock, Order, Reading};

const SIGNED: u8 = 1;
const UNSIGNED: u8 = 2;
const FLOAT: u8 = 4;
const BOOLEAN: u8 = 8;
const DATE: u8 = 16;
const TIMESTAMP: u8 = 32;
const ANY: u8 = u8::MAX;

/// What the values of a column have in common so far.
#[derive(Clone, Debug, Default)]
pub(crate) enum Shape {
    /// All are NULL.
    #[default]
    Unknown,
    /// The types above that hold each of them. With none left, they are text.
    Scalar(u8, Order),
    List(Box<Shape>),
    Object(Fields),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Fields {
    pub names: Vec<String>,
    pub shapes: Vec<Shape>,
}

impl Shape {
    const TEXT: Self = Self::Scalar(0, Order::NONE);

    /// Takes account of a cell, which is of one of the types in `allowed`, or text.
    #[inline]
    fn observe(&mut self, cell: &[u8], allowed: u8, clock: &Clock) {
        let (before, mut order) = match self {
            Self::Unknown => (ANY, Order::NONE),
            Self::Scalar(types, order) => (*types, *order),
            _ => (0, Order::NONE),
        };
        let open = before & allowed;
        let mut types = 0;
        if open & (SIGNED | UNSIGNED | FLOAT) != 0 {
            types |= match whole_number(cell) {
                Some(number) => {
                    when(number <= i64::MAX.into(), SIGNED)
                        | when(number >= 0, UNSIGNED)
                        | when(number.abs() <= 1 << 53, FLOAT)
                }
                None => when(open & FLOAT != 0 && safe_float(cell).is_some(), FLOAT),
            };
        }
        types |= when(open & BOOLEAN != 0 && boolean(cell).is_some(), BOOLEAN);
        if open & (DATE | TIMESTAMP) != 0 {
            types |= time_types(cell, clock, &mut order);
        }
        *self = Self::Scalar(types & open, order);
    }

    /// Takes account of a cell that is not NULL. Says whether more could change anything.
    #[inline]
    pub(super) fn observe_cell(
        &mut self,
        cell: &[u8],
        kind: CellForm,
        nulls: &[String],
        clock: &Clock,
    ) -> bool {
        match kind {
            CellForm::Untyped => self.observe(cell, ANY, clock),
            CellForm::Json => self.observe_json(cell, nulls, clock),
            _ => self.observe(cell, DATE | TIMESTAMP, clock),
        }
        !matches!(self, Self::Scalar(0, _))
    }

    fn observe_json(&mut self, value: &[u8], nulls: &[String], clock: &Clock) {
        match (value[0], &mut *self) {
            _ if is_json_null(value, nulls) => {}
            (first @ (b'[' | b'{'), Self::Unknown) => {
                *self = if first == b'[' {
                    Self::List(Box::default())
                } else {
                    Self::Object(Fields::default())
                };
                self.observe_json(value, nulls, clock);
            }
            (b'[', Self::List(item)) => {
                json::parts(value).for_each(|(_, value)| item.observe_json(value, nulls, clock));
            }
            (b'{', Self::Object(fields)) => {
                for (likely, (name, value)) in json::parts(value).enumerate() {
                    fields
                        .shape_of(&name, likely)
                        .observe_json(value, nulls, clock);
                    // It is a map in disguise, and stays JSON text.
                    if fields.names.len() > MAX_FIELDS {
                        return *self = Self::TEXT;
                    }
                }
            }
            (b'[' | b'{', _) => *self = Self::TEXT,
            (b'"', _) => self.observe(&json::unquote(value), DATE | TIMESTAMP, clock),
            _ => self.observe(value, !(DATE | TIMESTAMP), clock),
        }
    }

    pub(super) fn merge(&mut self, other: Self) {
        match (&mut *self, other) {
            (_, Self::Unknown) => {}
            (Self::Unknown, other) => *self = other,
            (Self::Scalar(types, order), Self::Scalar(other_types, other_order)) => {
                *types &= other_types;
                order.merge(other_order);
            }
            (Self::List(item), Self::List(other)) => item.merge(*other),
            (Self::Object(fields), Self::Object(other)) => {
                *fields = Fields::unite(vec![std::mem::take(fields), other]).0;
                if fields.names.len() > MAX_FIELDS {
                    *self = Self::TEXT;
                }
            }
            _ => *self = Self::TEXT,
        }
    }

    /// The fields that these values have, at every depth, without their types.
    fn outline(&self, name: &str) -> Field {
        let data_type = match self {
            Self::Object(fields) => DataType::Struct(fields.outlines().collect()),
            _ => DataType::Null,
        };
        Field::new(name, data_type, true)
    }

    /// The clock that reads these values.
    pub(crate) fn clock(&self, given: &Clock) -> Clock {
        let mut clock = given.clone();
        if let Self::Scalar(_, order) = self
            && !matches!(
                given.notation,
                Some(Notation::DayFirst | Notation::MonthFirst)
            )
        {
            clock.notation = order.notation().or(clock.notation);
        }
        clock
    }

    /// The type of the column `name` of a table that starts with `file`.
    pub(crate) fn data_type(&self, name: &str, file: &DataFile) -> DataType {
        let field = |own: &str, shape: &Self| {
            Field::new(own, shape.data_type(&format!("{name}.{own}"), file), true)
        };
        match self {
            _ if let Some(given) = given_type(name, &file.context.options) => given,
            Self::List(item) => DataType::new_list(item.data_type(name, file), true),
            Self::Object(Fields { names, shapes }) if !names.is_empty() => {
                DataType::Struct(names.iter().zip(shapes).map(|(n, s)| field(n, s)).collect())
            }
            Self::Unknown | Self::Object(_) | Self::Scalar(0, _) => DataType::Utf8,
            Self::Scalar(types, order) => {
                let has_times = types & (DATE | TIMESTAMP) != 0;
                if has_times && (order.matters || order.is_mixed()) && order.notation().is_none() {
                    file.warn(format!(
                        "column {name:?} stays text, since nothing shows which part of its dates \
                         is the day; pass ⟨time_format⟩ day-first or month-first"
                    ));
                    return DataType::Utf8;
                }
                let choices = [
                    (DATE, DataType::Date32),
                    (TIMESTAMP, timestamp(&file.context.options)),
                    (SIGNED, DataType::Int64),
                    (UNSIGNED, DataType::UInt64),
                    (FLOAT, DataType::Float64),
                    (BOOLEAN, DataType::Boolean),
                ];
                let mut open = choices.into_iter().filter(|(bit, _)| types & bit != 0);
                open.next().map_or(DataType::Utf8, |(_, choice)| choice)
            }
        }
    }
}

impl Fields {
    /// The shape of the field that has exactly this name, which is added if it is new.
    pub(super) fn shape_of(&mut self, name: &str, likely: usize) -> &mut Shape {
        let index = position(&self.names, name, likely).unwrap_or_else(|| {
            self.names.push(name.to_owned());
            self.shapes.push(Shape::Unknown);
            self.names.len() - 1
        });
        &mut self.shapes[index]
    }

    pub(super) fn outlines(&self) -> impl Iterator<Item = Field> {
        (self.names.iter().zip(&self.shapes)).map(|(name, shape)| shape.outline(name))
    }

    /// The columns of all the `members`, and where each member's went.
    pub(super) fn unite(members: Vec<Self>) -> (Self, Vec<Vec<usize>>) {
        let lists = members
            .iter()
            .map(|it| it.names.iter().map(String::as_str).collect());
        let (names, places) = names::unite(&lists.collect::<Vec<_>>());
        let mut shapes = vec![Shape::Unknown; names.len()];
        for (member, places) in members.into_iter().zip(&places) {
            (member.shapes.into_iter().zip(places))
                .for_each(|(shape, &place)| shapes[place].merge(shape));
        }
        (Self { names, shapes }, places)
    }
}

/// Where exactly this name is. Objects mostly keep one order, so `likely` is tried first.
pub(super) fn position(names: &[String], name: &str, likely: usize) -> Option<usize> {
    let is_there = names.get(likely).is_some_and(|found| found == name);
    let search = || names.iter().position(|found| found == name);
    is_there.then_some(likely).or_else(search)
}

/// The type that the user gave a column, or a field by its dotted name.
pub(super) fn given_type(name: &str, options: &Options) -> Option<DataType> {
    let given = options
        .column_types
        .iter()
        .rfind(|given| alike_fields(&given.name, name))?;
    Some(match given.data_type {
        DataType::Timestamp(..) => timestamp(options),
        ref other => other.clone(),
    })
}

fn timestamp(options: &Options) -> DataType {
    DataType::Timestamp(TimeUnit::Nanosecond, Some(options.timezone.name().into()))
}

pub(super) fn is_json_null(value: &[u8], nulls: &[String]) -> bool {
    value == b"null"
        || nulls
            .iter()
            .any(|null| json::unquote(value) == null.as_bytes())
}

pub(crate) fn boolean(cell: &[u8]) -> Option<bool> {
    let is = |word: &str| cell.eq_ignore_ascii_case(word.as_bytes());
    is("true").then_some(true).or(is("false").then_some(false))
}

fn when(condition: bool, types: u8) -> u8 {
    if condition { types } else { 0 }
}

/// Reads a cell of a column that is known to hold times. A pattern applies to the columns that it
/// fits, so the others are read without it.
pub(crate) fn read_stamp(cell: &[u8], clock: &Clock) -> Option<time::Stamp> {
    let certain = || Order::only_meaning(time::parse(cell)?);
    clock.read_stamp(cell).ok().or_else(certain)
}

fn time_types(cell: &[u8], clock: &Clock, order: &mut Order) -> u8 {
    let stamp = match clock.notation {
        Some(Notation::Pattern(_)) if let Ok(stamp) = clock.read_stamp(cell) => Some(stamp),
        // Without a pattern, 20240315 is a number, and 1.20.24 is a version.
        _ if cell.iter().all(u8::is_ascii_digit) || (cell.len() <= 8 && cell.contains(&b'.')) => {
            None
        }
        // The end of 2024-03-15-07 is more likely an hour than an offset.
        _ if matches!(cell, [_, _, _, _, b'-', _, _, b'-', _, _, b'-', ..] if cell.len() <= 13) => {
            None
        }
        Some(Notation::DayFirst | Notation::MonthFirst) => clock.read_stamp(cell).ok(),
        _ => time::parse(cell).and_then(|reading| {
            order.observe(reading);
            match reading {
                Reading::Certain(stamp) => Some(stamp),
                Reading::Numeric {
                    day_first,
                    month_first,
                    ..
                } => day_first.or(month_first),
            }
        }),
    };
    stamp.map_or(0, |stamp| {
        when(stamp.time.is_none(), DATE) | when(clock.nanoseconds(stamp).is_some(), TIMESTAMP)
    })
}
