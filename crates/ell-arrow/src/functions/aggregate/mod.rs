//! The functions of many rows, and their states.

mod accumulator;
mod aggregation;
mod groups;
mod list;

use std::borrow::Borrow;

use arrow_array::ArrayRef;
use arrow_schema::{DataType, Field, FieldRef};
use ell_core::{HllFormat, Params, Sketch};

use super::{Argument, Manual, argument};
use crate::{Error, sketch_field};
pub use accumulator::Accumulator;
pub use aggregation::{Aggregation, RowStates};
pub use groups::Groups;

/// A function with a result for each group, such as `ell_sketch`. It takes a column, and then any
/// constants.
#[derive(Debug)]
pub struct AggregateFunction {
    input: Argument,
    /// Or else a sketch.
    gives_count: bool,
    /// Whether its first constant names another system, whose hash it uses.
    takes_format: bool,
    manual: Manual,
}

/// An argument of an aggregate that is the same for every row.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Constant {
    /// A parameter, such as the precision.
    Integer(i64),
    /// A format.
    Text(String),
}

impl From<i64> for Constant {
    fn from(number: i64) -> Self {
        Self::Integer(number)
    }
}

impl From<&str> for Constant {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

impl AggregateFunction {
    /// Every one. A release may add more.
    pub const ALL: &[Self] = list::ALL;

    /// The one with this name in SQL.
    pub fn named(name: &str) -> Option<&'static Self> {
        Self::ALL.iter().find(|it| it.manual.name == name)
    }

    /// Its name and documentation.
    pub fn manual(&self) -> &Manual {
        &self.manual
    }

    /// How many arguments it may take with the column, from the fewest.
    pub fn argument_counts(&self) -> impl Iterator<Item = usize> + use<> {
        let counts: &[usize] = match self.input {
            _ if self.takes_format => &[2, 3, 4],
            Argument::Sketch => &[1, 2],
            _ => &[1, 2, 4],
        };
        counts.iter().copied()
    }

    /// What it takes at a position, from 0.
    pub fn argument(&self, position: usize) -> Argument {
        match position {
            0 => self.input,
            1 if self.takes_format => Argument::HllFormat,
            _ => Argument::Integer,
        }
    }

    /// The type of its result.
    pub fn result_type(&self) -> DataType {
        match self.gives_count {
            true => DataType::Int64,
            false => DataType::LargeBinary,
        }
    }

    /// Checks the arguments, and describes the result, which is never NULL.
    pub fn result_field(&self, arguments: &[FieldRef]) -> Result<Field, Error> {
        let kinds = (1..).map(|it| self.argument(it));
        if !self.argument_counts().any(|it| it == arguments.len())
            || argument::check(&arguments[1..], kinds).is_err()
        {
            return Err(self.wrong_arguments());
        }
        argument::check(arguments, [self.input])?;
        Ok(match self.gives_count {
            true => Field::new(self.manual.name, self.result_type(), false),
            false => sketch_field(self.manual.name).with_nullable(false),
        })
    }

    /// A call of it, with the arguments that follow the column.
    pub fn bind(&self, constants: &[Constant]) -> Result<Aggregation, Error> {
        use Constant::{Integer, Text};
        let refuse = |cause: ell_core::Error| Error::InvalidCall(cause.to_string());
        let (format, numbers) = match (self.takes_format, constants) {
            (true, [Text(name), rest @ ..]) => (Some(name.parse().map_err(refuse)?), rest),
            (true, _) => return Err(self.wrong_arguments()),
            (false, all) => (None, all),
        };
        let like = |format: HllFormat, p, d| Some(format.empty_sketch(p, d).map(|it| it.params()));
        let params = match (format, numbers) {
            (None, []) => None,
            (None, &[Integer(p)]) => Some(Params::with_precision(p)),
            (None, &[Integer(p), Integer(t), Integer(d)]) if self.input != Argument::Sketch => {
                Some(Params::new(p, t, d))
            }
            (Some(format), []) => like(format, format.default_precision().into(), 0),
            (Some(format), &[Integer(p)]) => like(format, p, 0),
            (Some(format), &[Integer(p), Integer(d)]) => like(format, p, d),
            _ => return Err(self.wrong_arguments()),
        };
        Ok(Aggregation {
            params: params.transpose().map_err(refuse)?,
            format,
            ..self.unbound()
        })
    }

    /// As [`Aggregation::results`], for an engine that no longer has the constants. A group with no
    /// rows then has the default parameters.
    pub fn results(
        &self,
        states: impl IntoIterator<Item = impl Borrow<Option<Sketch>>>,
    ) -> ArrayRef {
        self.unbound().results(states)
    }

    fn unbound(&self) -> Aggregation {
        Aggregation {
            input: self.input,
            gives_count: self.gives_count,
            params: None,
            format: None,
        }
    }

    fn wrong_arguments(&self) -> Error {
        let rule = match self.input {
            _ if self.takes_format => "the format is a constant such as 'datasketches'",
            Argument::Value => {
                "the precision is a constant integer between 2 and 20; to count several columns, write struct(a, b)"
            }
            _ => "the precision is a constant integer between 2 and 20",
        };
        Error::InvalidCall(format!("write {}, where {rule}", self.manual.syntax))
    }
}

fn heap_size(sketch: &Sketch) -> usize {
    sketch.memory_size() - size_of::<Sketch>()
}
