use arrow::array::ArrayRef;
use datafusion_common::Result;
use ell_arrow::internal::{wrap_ids, wrapped_id_type};

use super::{Call, Definition, Kind, Manual};
use crate::arguments::failure;

const NAME: &str = "ell_id";

pub(crate) const FUNCTION: Definition = Definition {
    name: NAME,
    argument_count: 1..=1,
    arguments: &[Kind::Value],
    result: |value| wrapped_id_type(value).map_err(|cause| failure(NAME, cause)),
    evaluate,
    manual: Manual {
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

fn evaluate(call: &Call) -> Result<ArrayRef> {
    wrap_ids(&call.values(0)?).map_err(|cause| failure(NAME, cause))
}
