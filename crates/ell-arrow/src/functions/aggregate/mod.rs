//! The functions of many rows, and their states.

mod accumulator;
mod aggregation;
mod groups;
mod list;

use arrow_schema::{DataType, Field, FieldRef};
use ell_core::{Params, Sketch};

use super::{Argument, Manual, argument};
use crate::{Error, sketch_field};
pub use accumulator::Accumulator;
pub use aggregation::{Aggregation, RowStates};
pub use groups::Groups;

/// A function with a result for each group, such as `ell_sketch`. It takes a column, and then any
/// constant integers.
#[derive(Debug)]
pub struct AggregateFunction {
    input: Argument,
    /// Or else a sketch.
    gives_count: bool,
    manual: Manual,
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
            Argument::Sketch => &[1, 2],
            _ => &[1, 2, 4],
        };
        counts.iter().copied()
    }

    /// What it takes at a position, from 0.
    pub fn argument(&self, position: usize) -> Argument {
        if position == 0 {
            self.input
        } else {
            Argument::Integer
        }
    }

    /// Checks the arguments, and describes the result, which is never NULL.
    pub fn result_field(&self, arguments: &[FieldRef]) -> Result<Field, Error> {
        let is_integer = |it: &FieldRef| it.data_type().is_integer() || it.data_type().is_null();
        if !self.argument_counts().any(|it| it == arguments.len())
            || !arguments[1..].iter().all(is_integer)
        {
            return Err(self.wrong_arguments());
        }
        argument::check(arguments, [self.input])?;
        Ok(match self.gives_count {
            true => Field::new(self.manual.name, DataType::Int64, false),
            false => sketch_field(self.manual.name).with_nullable(false),
        })
    }

    /// A call of it, with the arguments that follow the column.
    pub fn bind(&self, constants: &[i64]) -> Result<Aggregation, Error> {
        let params = match *constants {
            [] => None,
            [precision] => Some(Params::with_precision(precision)),
            [precision, t, d] if self.input != Argument::Sketch => {
                Some(Params::new(precision, t, d))
            }
            _ => return Err(self.wrong_arguments()),
        };
        Ok(Aggregation {
            input: self.input,
            gives_count: self.gives_count,
            params: params
                .transpose()
                .map_err(|cause| Error::InvalidCall(cause.to_string()))?,
        })
    }

    fn wrong_arguments(&self) -> Error {
        let hint = match self.input {
            Argument::Value => "; to count several columns, write struct(a, b)",
            _ => "",
        };
        Error::InvalidCall(format!(
            "write {}, where the precision is a constant integer between 2 and 20{hint}",
            self.manual.syntax
        ))
    }
}

fn heap_size(sketch: &Sketch) -> usize {
    sketch.memory_size() - size_of::<Sketch>()
}
