use arrow_array::ArrayRef;

use super::{Argument, Call, Manual, ScalarFunction};
use crate::Error;
use crate::ids::wrapped::{wrap_ids, wrapped_id_type};

pub(super) const FUNCTION: ScalarFunction = ScalarFunction {
    argument_count: 1..=1,
    arguments: &[Argument::Value],
    result: wrapped_id_type,
    evaluate,
    manual: Manual {
        name: "ell_id",
        syntax: "ell_id(x)",
        description: "Makes an id count the same whether its column is typed or is text. Text that is \
            a whole number, a UUID or a `YYYY-MM-DD` date counts as that value, also inside a struct or \
            list. Any other value, such as `'007'`, counts as itself, and NULL gives NULL. The result is \
            for counting, and cannot be cast. Those of text, integer, date and UUID columns share one \
            type, so they can meet in `UNION ALL`, `CASE` and `coalesce`; for several such columns, \
            write `struct(ell_id(a), ell_id(b))`.",
        example: "SELECT ell_sketch(ell_id(CAST(flight AS VARCHAR))) = ell_sketch(flight) AS same \
            FROM flights",
    },
};

fn evaluate(call: &Call) -> Result<ArrayRef, Error> {
    wrap_ids(&call.values(0)?)
}
