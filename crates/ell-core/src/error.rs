use crate::{HashKind, Params};

/// Why an operation on a sketch was refused. The sketch is then as it was before.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A parameter is out of range.
    #[error("{name} must be between {min} and {max}, but is {value}")]
    #[non_exhaustive]
    InvalidParameter {
        /// `precision`, `t` or `d`.
        name: &'static str,
        /// What was asked for.
        value: i64,
        /// The least valid value.
        min: u8,
        /// The greatest valid value.
        max: u8,
    },

    /// A confidence level is not a probability.
    #[error("confidence must be above 0 and below 1, such as 0.95, but is {0}")]
    InvalidConfidence(f64),

    /// Two sketches space their update values differently, which no reduction can bridge.
    #[error("a sketch with t = {0} cannot be combined with one with t = {1}")]
    DifferentT(u8, u8),

    /// Two sketches hashed their values differently, so a shared value would count twice.
    #[error(
        "a sketch with a {0} hash cannot be combined with one with a {1} hash{cure}",
        cure = cure_for_hashes(*.0, *.1)
    )]
    DifferentHash(HashKind, HashKind),

    /// Registers cannot be made finer than they were recorded.
    #[error("a sketch with registers of precision {actual} cannot be raised to precision {wanted}")]
    #[non_exhaustive]
    TooCoarse {
        /// The sketch's precision.
        actual: u8,
        /// The precision that was asked for.
        wanted: u8,
    },

    /// A counting sketch was asked to remove a value whose cell is empty.
    #[error("the value with hash {0:#018x} cannot be removed, since the sketch does not hold it")]
    NotInserted(u64),

    /// A frame was asked to give up a value out of turn, or more values than it has.
    #[error(
        "the value with hash {0:#018x} cannot leave the frame, since it is not the oldest in it"
    )]
    NotOldest(u64),

    /// The bytes are not a sketch. The text gives the cause.
    #[error("invalid sketch: {0}")]
    InvalidBytes(String),

    /// A sketch has other parameters than those that are needed, as by a sliding sketch.
    #[error("a sketch with {0} is needed, and this one has {1}")]
    DifferentParams(Params, Params),

    /// A sliding sketch was given a pane out of order, or asked for one that it has forgotten.
    #[error("pane {pane} is too old: the earliest that can be used is {least}")]
    #[non_exhaustive]
    PaneTooOld {
        /// The pane that was named.
        pane: i64,
        /// The earliest that would do.
        least: i64,
    },

    /// More sketches were given than a [`Venn`](crate::Venn) has room for.
    #[error("at most 8 sketches can be compared at once, but there are {0}; unite some first")]
    TooManySets(usize),

    /// An expression could not name a sketch so.
    #[error("{0:?} cannot name a sketch: each needs a name of its own, of letters, digits and _")]
    InvalidSetName(String),

    /// A set expression cannot be counted.
    #[error("in the expression {excerpt:?}, at character {position}: {problem}")]
    #[non_exhaustive]
    InvalidExpression {
        /// Where the fault is, in characters from 1.
        position: usize,
        /// The text around that place, with ▸ before it.
        excerpt: String,
        /// What is wrong there.
        problem: String,
    },

    /// The hash depends on the precision, so at two precisions a value would count twice.
    #[error(
        "a {hash_kind} sketch of precision {own} cannot change to precision {other}, or meet one that has it, \
         since that system hashes a value differently for each precision"
    )]
    #[non_exhaustive]
    FixedPrecision {
        /// The kind of hash.
        hash_kind: HashKind,
        /// The sketch's precision.
        own: u8,
        /// The one that it was to meet or take.
        other: u8,
    },

    /// The bytes are not a HyperLogLog of this system. The text gives the cause.
    #[error("invalid {0} sketch: {1}")]
    InvalidHll(HashKind, String),

    /// The bytes are PostgreSQL's undefined sketch, which SQL takes as NULL.
    #[error("this is PostgreSQL's undefined sketch, which has no count")]
    UndefinedHll,

    /// Another system has no such format, setting or hash. The text says which.
    #[error("{0}")]
    UnsupportedHll(String),
}

fn cure_for_hashes(a: HashKind, b: HashKind) -> String {
    match [a, b].into_iter().find(|it| it.is_foreign()) {
        Some(system) => format!(
            "; to merge with {system} sketches, count the values with ell_sketch_like(x, '{system}')"
        ),
        None => String::new(),
    }
}
