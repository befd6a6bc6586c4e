use std::sync::Arc;

use arrow_array::ArrayRef;
use arrow_schema::DataType;
use ell_core::Venn;
use ell_core::internal::check_set_expression;

use super::call::read_sets;
use super::structs::SET_COUNT;
use super::{Argument, Call, Manual, ScalarFunction};
use crate::Error;

pub(super) const FUNCTION: ScalarFunction = ScalarFunction {
    argument_count: 2..=1 + Venn::MAX_SETS,
    arguments: &[Argument::SetExpression, Argument::Sketch],
    result: |_| Ok(DataType::Struct(SET_COUNT.fields())),
    evaluate,
    manual: Manual {
        name: "ell_set_count",
        syntax: "ell_set_count(expression, a [, b, ..., h])",
        description: "The values in a set expression such as `'(a | b) & c & !d'`, as a struct of `estimate` \
            and the 95 % bounds `lower` and `upper`. The letters name up to eight sketches in order. `!` binds \
            tightest, then `&`, and then `|` and `-` from the left. NULL gives NULL.",
        example: "SELECT ell_set_count('a & b & !c', ell_sketch(dest) FILTER (WHERE origin = 'JFK'), \
            ell_sketch(dest) FILTER (WHERE origin = 'EWR'), ell_sketch(dest) FILTER (WHERE origin = 'LGA')) \
            AS destinations FROM flights",
    },
};

fn evaluate(call: &Call) -> Result<ArrayRef, Error> {
    let (expressions, sets) = (call.texts(0)?, call.sketches_from(1)?);
    let rows: Vec<_> = call.each_row(|row| {
        let Some(expression) = expressions.get(row) else {
            return Ok(None);
        };
        check_set_expression(expression, sets.len())?;
        let sketches = read_sets(sets.iter().map(|it| it.bytes(row)))?;
        let count = sketches.map(|it| Venn::new(&it)?.count(expression));
        Ok(count.transpose()?.map(|it| SET_COUNT.row(&it)))
    })?;
    Ok(Arc::new(SET_COUNT.column(&rows)))
}
