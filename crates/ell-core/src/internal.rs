//! What ell's other crates need of this one. It is not an API: any release may change it, which is
//! why they ask for exactly this version.

pub use crate::cells::{Cell, Register, Tally, to_sketch};
pub use crate::hash::ids::{IdForm, id_form};
pub use crate::hash::spans::hash_spans;
pub use crate::hash::views::hash_views;
use crate::sketch::State;
pub use crate::sketch::{Targets, insert_grouped, insert_scattered};
pub use crate::venn::check_set_expression;
use crate::{Error, HashKind, Params, Recorder, Sketch, SlidingSketch};

/// Fails as a merge of two sketches with values would, given one and the header of the other.
pub fn check_compatible(sketch: &Sketch, params: Params, hash_kind: HashKind) -> Result<(), Error> {
    sketch.check_compatible(params, hash_kind)
}

/// Fails if a sketch has another system's hash, and so must not be given ours.
#[inline]
pub fn check_takes_values(hash_kind: HashKind) -> Result<(), Error> {
    match hash_kind.is_foreign() {
        true => Err(Error::DifferentHash(hash_kind, HashKind::Standard)),
        false => Ok(()),
    }
}

/// That of its sketch.
pub fn hash_kind_of(recorder: &Recorder) -> HashKind {
    recorder.hash_kind()
}

/// Whether a sketch is past its tokens.
#[inline]
pub fn has_registers(sketch: &Sketch) -> bool {
    !sketch.has_tokens()
}

/// Spares a sketch that will get about so many values the growing of its table.
#[inline]
pub fn reserve(sketch: &mut Sketch, values: usize) {
    if let State::Tokens(tokens) = &mut sketch.state {
        tokens.reserve(values.min(sketch.params.token_limit()).max(tokens.len()));
    }
}

/// About the length of a sketch's stored form, without making it.
#[inline]
pub fn stored_size(sketch: &Sketch) -> usize {
    sketch.stored_size()
}

/// As [`stored_size`].
pub fn stored_sliding_size(sliding: &SlidingSketch) -> usize {
    sliding.stored_size()
}
