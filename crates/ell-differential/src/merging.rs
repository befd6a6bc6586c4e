//! Unions of ready-made sketches.

use std::fmt::{self, Debug, Display};
use std::hash::Hash;

use differential_dataflow::difference::Semigroup;
use differential_dataflow::lattice::Lattice;
use differential_dataflow::{ExchangeData, VecCollection};
use ell_core::internal::check_compatible;
use ell_core::{Error, Sketch};
use timely::dataflow::StreamVec;
use timely::dataflow::operators::OkErr;
use timely::progress::Timestamp;

use crate::union::{Union, accumulate, gather};

type Merged<'scope, T, K> = (
    VecCollection<'scope, T, (K, Sketch)>,
    StreamVec<'scope, T, Rejected<K>>,
);

/// The union of the sketches of each key of a stream of `(key, sketch)`.
///
/// Rows take their time as those of [`ApproxDistinctGrowing`](crate::ApproxDistinctGrowing) do.
pub trait MergeSketches<'scope, T: Timestamp, K>: crate::sealed::Sealed {
    /// The union of the sketches that each key has had so far, and those that were left out.
    ///
    /// Sketches may differ in precision and `d`: a union has the smallest of each, as with
    /// [`Sketch::merge`]. Unless it is empty, a sketch must have the `t` and the kind of hash of
    /// `like`, of which nothing else is used. So what is rejected never depends on which sketch
    /// comes first.
    ///
    /// ```
    /// use ell_differential::{MergeSketches, Sketch};
    /// use timely::dataflow::operators::Inspect;
    /// use timely::dataflow::operators::vec::ToStream;
    ///
    /// timely::example(|scope| {
    ///     let monday: Sketch = ["ann", "bob"].into_iter().collect();
    ///     let tuesday: Sketch = ["bob", "cy"].into_iter().collect();
    ///     let (unions, rejected) = [('a', monday), ('a', tuesday)]
    ///         .to_stream(scope)
    ///         .merge_sketches(&Sketch::default());
    ///
    ///     unions.inspect(|((_, union), _, _)| assert_eq!(union.estimate(), 3));
    ///     rejected.inspect(|rejected| eprintln!("{rejected}"));
    /// });
    /// ```
    #[must_use = "the second part holds the sketches that were left out"]
    fn merge_sketches(self, like: &Sketch) -> Merged<'scope, T, K>;
}

impl<'scope, T, K> MergeSketches<'scope, T, K> for StreamVec<'scope, T, (K, Sketch)>
where
    T: Timestamp + Lattice,
    K: ExchangeData + Hash,
{
    fn merge_sketches(self, like: &Sketch) -> Merged<'scope, T, K> {
        let model = Sketch::with_hash_kind(like.params(), like.hash_kind());
        let (accepted, rejected) = self.ok_err(move |(key, sketch)| match check(&model, &sketch) {
            Ok(()) => Ok((key, Union(sketch))),
            Err(error) => Err(Rejected { key, sketch, error }),
        });
        let partials = gather(
            accepted,
            |first: Union| first,
            |union, next| union.plus_equals(&next),
        );
        (accumulate(partials, Sketch::clone), rejected)
    }
}

fn check(model: &Sketch, sketch: &Sketch) -> Result<(), Error> {
    match sketch.is_empty() {
        true => Ok(()),
        false => check_compatible(model, sketch.params(), sketch.hash_kind()),
    }
}

/// A sketch that [`merge_sketches`](MergeSketches::merge_sketches) left out.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Rejected<K> {
    /// The key that it came with.
    pub key: K,
    /// The sketch, unchanged.
    pub sketch: Sketch,
    /// Why it cannot be merged.
    pub error: Error,
}

impl<K: Debug> Display for Rejected<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "a sketch of key {:?} was left out: {}",
            self.key, self.error
        )
    }
}

impl<K: Debug> std::error::Error for Rejected<K> {}
