//! The functions of one row. Each has a file of its own.

mod bounds;
mod call;
mod compress;
mod estimate;
mod frequency;
mod from_hll;
mod funnel;
mod id;
mod info;
mod intersection_count;
mod jaccard;
mod overlap;
mod reduce;
mod set_count;
mod structs;
mod to_hll;
mod union;

use std::ops::RangeInclusive;

use arrow_array::ArrayRef;
use arrow_schema::{DataType, Field, FieldRef};
use ell_core::HllFormat;
use ell_core::internal::check_set_expression;

use super::{Argument, Manual, argument};
use crate::{Error, sketch_field};
use call::Call;

/// A function with a result for each row, such as `ell_estimate`.
#[derive(Debug)]
pub struct ScalarFunction {
    argument_count: RangeInclusive<usize>,
    /// The last repeats.
    arguments: &'static [Argument],
    /// From the type of the first argument. `LargeBinary` is a sketch.
    result: fn(&DataType) -> Result<DataType, Error>,
    evaluate: fn(&Call) -> Result<ArrayRef, Error>,
    manual: Manual,
}

impl ScalarFunction {
    /// Every one. A release may add more.
    pub const ALL: &[Self] = &[
        id::FUNCTION,
        estimate::FUNCTION,
        bounds::FUNCTION,
        union::FUNCTION,
        reduce::FUNCTION,
        compress::FUNCTION,
        info::FUNCTION,
        intersection_count::FUNCTION,
        jaccard::FUNCTION,
        overlap::FUNCTION,
        set_count::FUNCTION,
        funnel::FUNCTION,
        frequency::FUNCTION,
        from_hll::FUNCTION,
        to_hll::FUNCTION,
    ];

    /// The one with this name in SQL.
    pub fn named(name: &str) -> Option<&'static Self> {
        Self::ALL.iter().find(|it| it.manual.name == name)
    }

    /// Its name and documentation.
    pub fn manual(&self) -> &Manual {
        &self.manual
    }

    /// How many arguments it may take, from the fewest.
    pub fn argument_counts(&self) -> impl Iterator<Item = usize> + use<> {
        let (least, most) = self.argument_count.clone().into_inner();
        least..=if self.is_variadic() { least } else { most }
    }

    /// Whether it also takes any greater number.
    pub fn is_variadic(&self) -> bool {
        *self.argument_count.end() == usize::MAX
    }

    /// What it takes at a position, from 0.
    pub fn argument(&self, position: usize) -> Argument {
        self.arguments[position.min(self.arguments.len() - 1)]
    }

    /// The type of its result. Only that of `ell_id` depends on the argument, and this is for text.
    pub fn result_type(&self) -> Result<DataType, Error> {
        (self.result)(&DataType::Utf8)
    }

    /// Checks the arguments, and describes the result.
    pub fn result_field(&self, arguments: &[FieldRef]) -> Result<Field, Error> {
        let Manual { name, syntax, .. } = self.manual;
        if !self.argument_count.contains(&arguments.len()) {
            return Err(Error::InvalidCall(format!(
                "wrong number of arguments; write {syntax}"
            )));
        }
        argument::check(arguments, (0..).map(|it| self.argument(it)))?;
        Ok(match (self.result)(arguments[0].data_type())? {
            DataType::LargeBinary => sketch_field(name),
            other => Field::new(name, other, true),
        })
    }

    /// Gives at planning any error that is certain if one of so many arguments is this text.
    pub fn check_constant_text(
        &self,
        position: usize,
        text: &str,
        argument_count: usize,
    ) -> Result<(), Error> {
        match self.argument(position) {
            Argument::SetExpression => check_set_expression(text, argument_count.saturating_sub(1)),
            Argument::HllFormat => text.parse::<HllFormat>().map(drop),
            _ => Ok(()),
        }
        .map_err(|cause| Error::InvalidCall(cause.to_string()))
    }

    /// The result for each row. An argument of one row is a constant, and stands for all the rows.
    pub fn evaluate(&self, arguments: &[ArrayRef]) -> Result<ArrayRef, Error> {
        self.result_field(&Vec::from_iter(
            arguments.iter().map(|it| argument::field_of(it)),
        ))?;
        let mut lengths = arguments.iter().map(|it| it.len()).filter(|&it| it != 1);
        let rows = lengths.next().unwrap_or(1);
        match lengths.find(|&it| it != rows) {
            Some(other) => Err(Error::DifferentLengths(rows, other)),
            None => (self.evaluate)(&Call { rows, arguments }),
        }
    }
}
