use super::Definition;
use crate::accumulate::{Input, Output};
use crate::manual::Manual;

pub(crate) const FUNCTION: Definition = Definition {
    name: "ell_merge",
    input: Input::Sketches,
    output: Output::Sketch,
    manual: Manual {
        syntax: "ell_merge(sketch [, precision])",
        description: "The union of a column of sketches, at the smallest of their precisions. \
            NULLs are skipped, and nothing gives the empty sketch. With `precision` the result has exactly \
            that one: small sketches that still hold tokens are raised to it, and coarser \
            registers are an error, so that one stray sketch cannot coarsen a year of data.",
        example: "SELECT ell_estimate(ell_merge(aircraft)) AS aircraft \
            FROM (SELECT ell_sketch(tailnum) AS aircraft FROM flights GROUP BY origin)",
    },
};
