use super::Definition;
use crate::accumulate::{Input, Output};
use crate::manual::Manual;

pub(crate) const FUNCTION: Definition = Definition {
    name: "ell_sketch_hashed",
    input: Input::Hashes,
    output: Output::Sketch,
    manual: Manual {
        syntax: "ell_sketch_hashed(h [, precision [, t, d]])",
        description: "The sketch of 64-bit hashes that were made elsewhere, as BIGINT or \
            BIGINT UNSIGNED. All 64 bits must look random. The sketch is marked as having a custom \
            hash, and merges only with others that are.",
        example: "SELECT ell_estimate(ell_sketch_hashed(h)) AS n \
            FROM (VALUES (-7046029254386353131), (4354685564936845354)) AS hashes(h)",
    },
};
