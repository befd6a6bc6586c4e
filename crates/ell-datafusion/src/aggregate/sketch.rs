use super::Definition;
use crate::accumulate::{Input, Output};
use crate::manual::Manual;

pub(crate) const FUNCTION: Definition = Definition {
    name: "ell_sketch",
    input: Input::Values,
    output: Output::Sketch,
    manual: Manual {
        syntax: "ell_sketch(x [, precision [, t, d]])",
        description: "The sketch of the values of `x`, as binary, to store and merge later. \
            No rows give an empty sketch.",
        example: "SELECT encode(ell_sketch(origin), 'hex') AS airports FROM flights",
    },
};
