use super::Definition;
use crate::accumulate::{Input, Output};
use crate::manual::Manual;

pub(crate) const FUNCTION: Definition = Definition {
    name: "approx_distinct_ell",
    input: Input::Values,
    output: Output::Count,
    manual: Manual {
        syntax: "approx_distinct_ell(x [, precision [, t, d]])",
        description: "Estimates the number of distinct values of `x`, which may have any type. \
            The result is a BIGINT, and 0 on no rows. NULL is not counted. \
            For several columns, write `struct(a, b)`: a combination with NULL parts counts. \
            The defaults are precision 11, t = 2 and d = 24.",
        example: "SELECT approx_distinct_ell(tailnum) AS aircraft, \
            approx_distinct_ell(struct(origin, dest)) AS routes FROM flights",
    },
};

/// Takes the place of DataFusion's own function, on request.
pub(crate) const REPLACEMENT: Definition = Definition {
    name: "approx_distinct",
    output: Output::UnsignedCount,
    manual: Manual {
        syntax: "approx_distinct(x [, precision [, t, d]])",
        description: "As `approx_distinct_ell`, with a BIGINT UNSIGNED result.",
        example: "SELECT approx_distinct(tailnum) FROM flights",
    },
    ..FUNCTION
};
