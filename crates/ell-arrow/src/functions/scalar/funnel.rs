use ell_core::Venn;

use super::structs::set_count_list_type;
use super::{Argument, Manual, ScalarFunction};

pub(super) const FUNCTION: ScalarFunction = ScalarFunction {
    argument_count: 1..=Venn::MAX_SETS,
    arguments: &[Argument::SketchOrList],
    result: |_| Ok(set_count_list_type()),
    evaluate: |call| call.each_venn(Venn::funnel),
    manual: Manual {
        name: "ell_funnel",
        syntax: "ell_funnel(a [, b, ..., h]) or ell_funnel(list)",
        description: "The values in a, in a and b, and so on, for up to eight sketches or one list of them. \
            It is a list of structs like that of `ell_set_count`, and never rises. Sets know nothing of the \
            order of events. NULL gives NULL, in a list too.",
        example: "SELECT unnest(ell_funnel(ell_sketch(dest) FILTER (WHERE origin = 'EWR'), \
            ell_sketch(dest) FILTER (WHERE origin = 'JFK'), ell_sketch(dest) FILTER (WHERE origin = 'LGA'))) \
            AS destinations FROM flights",
    },
};
