use super::AggregateFunction;
use crate::functions::{Argument, Manual};

pub(super) const ALL: &[AggregateFunction] = &[
    AggregateFunction {
        input: Argument::Value,
        gives_count: true,
        takes_format: false,
        manual: Manual {
            name: "approx_distinct_ell",
            syntax: "approx_distinct_ell(x [, precision [, t, d]])",
            description: "Estimates the number of distinct values of `x`, which may have any type. \
                The result is a BIGINT, and 0 on no rows. NULL is not counted. \
                For several columns, write `struct(a, b)`: a combination with NULL parts counts. \
                The defaults are precision 11, t = 2 and d = 24.",
            example: "SELECT approx_distinct_ell(tailnum) AS aircraft, \
                approx_distinct_ell(struct(origin, dest)) AS routes FROM flights",
        },
    },
    AggregateFunction {
        input: Argument::Value,
        gives_count: false,
        takes_format: false,
        manual: Manual {
            name: "ell_sketch",
            syntax: "ell_sketch(x [, precision [, t, d]])",
            description: "The sketch of the values of `x`, as binary, to store and merge later. \
                No rows give an empty sketch.",
            example: "SELECT encode(ell_sketch(origin), 'hex') AS airports FROM flights",
        },
    },
    AggregateFunction {
        input: Argument::Hash,
        gives_count: false,
        takes_format: false,
        manual: Manual {
            name: "ell_sketch_hashed",
            syntax: "ell_sketch_hashed(h [, precision [, t, d]])",
            description: "The sketch of 64-bit hashes that were made elsewhere, as BIGINT or \
                BIGINT UNSIGNED. All 64 bits must look random. The sketch is marked as having a custom \
                hash, and merges only with others that are.",
            example: "SELECT ell_estimate(ell_sketch_hashed(h)) AS n \
                FROM (VALUES (-7046029254386353131), (4354685564936845354)) AS hashes(h)",
        },
    },
    AggregateFunction {
        input: Argument::Value,
        gives_count: false,
        takes_format: true,
        manual: Manual {
            name: "ell_sketch_like",
            syntax: "ell_sketch_like(x, format [, precision [, d]])",
            description: "The sketch of `x` under another system's hash, which merges with that system's \
                sketches from `ell_from_hll`. The precision is by default that system's, and d is 0. For numbers \
                in PostgreSQL the format names their type, as `postgresql:integer` or `postgresql:bigint`.",
            example: "SELECT ell_estimate(ell_sketch_like(tailnum, 'datasketches')) AS aircraft FROM flights",
        },
    },
    AggregateFunction {
        input: Argument::Sketch,
        gives_count: false,
        takes_format: false,
        manual: Manual {
            name: "ell_merge",
            syntax: "ell_merge(sketch [, precision])",
            description: "The union of a column of sketches, at the smallest of their precisions. \
                NULLs are skipped, and nothing gives the empty sketch. With `precision` the result has exactly \
                that one: small sketches that still hold tokens are raised to it, and coarser \
                registers are an error, so that one stray sketch cannot coarsen a year of data.",
            example: "SELECT ell_estimate(ell_merge(aircraft)) AS aircraft \
                FROM (SELECT ell_sketch(tailnum) AS aircraft FROM flights GROUP BY origin)",
        },
    },
];
