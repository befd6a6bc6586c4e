//! Distinct counts of input that only grows.

use std::hash::Hash;

use differential_dataflow::lattice::Lattice;
use differential_dataflow::{ExchangeData, VecCollection};
use ell_core::{Params, Sketch, Value};
use timely::dataflow::StreamVec;
use timely::progress::Timestamp;

use crate::union::{Union, Unions, accumulate, gather};

/// Distinct values for each key of a stream of `(key, value)`.
///
/// A stream cannot carry a deletion, so the sketch itself is the state: this is far cheaper than
/// [`ApproxDistinct`](crate::ApproxDistinct). A row counts from the time of its message onwards.
/// If the message has several times, that is their least upper bound; if it was sent under no
/// capability, it has no time and is left out.
pub trait ApproxDistinctGrowing<'scope, T: Timestamp, K>: crate::sealed::Sealed {
    /// The estimated number of distinct values that each key has had so far.
    ///
    /// ```
    /// use differential_dataflow::input::Input;
    /// use ell_differential::{ApproxDistinctGrowing, Params};
    /// use timely::dataflow::operators::vec::ToStream;
    ///
    /// timely::example(|scope| {
    ///     let (_, expected) = scope.new_collection_from([('a', 2), ('b', 1)]);
    ///     [('a', 1), ('a', 1), ('a', 2), ('b', 1)]
    ///         .to_stream(scope)
    ///         .approx_distinct_growing(Params::DEFAULT)
    ///         .assert_eq(expected);
    /// });
    /// ```
    fn approx_distinct_growing(self, params: Params) -> VecCollection<'scope, T, (K, i64)>;

    /// The sketch of the values that each key has had so far, equal to a fresh sketch of them.
    ///
    /// ```
    /// use ell_differential::{ApproxDistinctGrowing, Params};
    /// use timely::dataflow::operators::vec::ToStream;
    ///
    /// timely::example(|scope| {
    ///     [('a', 1), ('a', 1), ('a', 2)]
    ///         .to_stream(scope)
    ///         .sketch_distinct_growing(Params::DEFAULT)
    ///         .inspect(|((_, sketch), _, _)| assert_eq!(sketch.estimate(), 2));
    /// });
    /// ```
    fn sketch_distinct_growing(self, params: Params) -> VecCollection<'scope, T, (K, Sketch)>;
}

impl<'scope, T, K, V> ApproxDistinctGrowing<'scope, T, K> for StreamVec<'scope, T, (K, V)>
where
    T: Timestamp + Lattice,
    K: ExchangeData + Hash,
    V: Value + 'static,
{
    fn approx_distinct_growing(self, params: Params) -> VecCollection<'scope, T, (K, i64)> {
        accumulate(record(self, params), Sketch::estimate)
    }

    fn sketch_distinct_growing(self, params: Params) -> VecCollection<'scope, T, (K, Sketch)> {
        accumulate(record(self, params), Sketch::clone)
    }
}

fn record<'scope, T, K, V>(
    rows: StreamVec<'scope, T, (K, V)>,
    params: Params,
) -> Unions<'scope, T, K>
where
    T: Timestamp + Lattice,
    K: ExchangeData + Hash,
    V: Value + 'static,
{
    let add = |partial: &mut Union, value: V| partial.0.insert_hash(value.stable_hash());
    let start = move |value| {
        let mut partial = Union(Sketch::new(params));
        add(&mut partial, value);
        partial
    };
    gather(rows, start, add)
}
