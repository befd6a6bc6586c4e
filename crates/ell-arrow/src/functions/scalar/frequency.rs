use ell_core::Venn;

use super::structs::set_count_list_type;
use super::{Argument, Manual, ScalarFunction};

pub(super) const FUNCTION: ScalarFunction = ScalarFunction {
    argument_count: 1..=Venn::MAX_SETS,
    arguments: &[Argument::SketchOrList],
    result: |_| Ok(set_count_list_type()),
    evaluate: |call| call.each_venn(Venn::frequency),
    manual: Manual {
        name: "ell_frequency",
        syntax: "ell_frequency(a [, b, ..., h]) or ell_frequency(list)",
        description: "The values in at least one of the sets, in at least two, and so on, for up to eight \
            sketches or one list of them. It is a list of structs like that of `ell_set_count`, and never \
            rises. NULL gives NULL, in a list too.",
        example: "SELECT unnest(ell_frequency(array_agg(served))) AS destinations \
            FROM (SELECT ell_sketch(dest) AS served FROM flights GROUP BY origin)",
    },
};
