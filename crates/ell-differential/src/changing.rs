//! Distinct counts under inserts and deletes.
//!
//! Each register of each key is a record, whose difference is a count for each of its cells. One
//! reduction gives the register's value, which on a large key few changes alter, and a second gives
//! the key's result.

use std::hash::Hash;

use differential_dataflow::difference::Monoid;
use differential_dataflow::lattice::Lattice;
use differential_dataflow::{AsCollection, ExchangeData, VecCollection};
use ell_core::internal::{Cell, Register, Tally, to_sketch};
use ell_core::{Params, Sketch, Value};
use timely::dataflow::operators::vec::Map;
use timely::progress::Timestamp;

use crate::differences::{CellCounts, TallyChange};

/// Distinct values for each key of a collection of `(key, value)` that has inserts and deletes.
///
/// The state of a key is bounded by the cells of its sketch, however many values it has. The
/// values themselves are neither kept nor sent between workers.
///
/// Delete only what was inserted. A value whose multiplicity is negative is not counted, but it
/// also cancels other values of its key that share its cell.
pub trait ApproxDistinct<'scope, T: Timestamp, K>: crate::sealed::Sealed {
    /// The estimated number of distinct values of each key. A key with no values has no record.
    ///
    /// The count is that of the sketch that [`sketch_distinct`](Self::sketch_distinct) gives, but
    /// a change costs only the registers that it touches.
    ///
    /// ```
    /// use differential_dataflow::input::Input;
    /// use ell_differential::{ApproxDistinct, Params};
    ///
    /// timely::example(|scope| {
    ///     let (_, visits) = scope.new_collection_from([('a', 1), ('a', 1), ('a', 2), ('b', 1)]);
    ///     let (_, erased) = scope.new_collection_from([('a', 1), ('b', 1)]);
    ///     let (_, expected) = scope.new_collection_from([('a', 2)]);
    ///
    ///     visits
    ///         .concat(erased.negate())
    ///         .approx_distinct(Params::DEFAULT)
    ///         .assert_eq(expected);
    /// });
    /// ```
    fn approx_distinct(self, params: Params) -> VecCollection<'scope, T, (K, i64)>;

    /// The sketch of the values of each key. A key with no values has no record.
    ///
    /// Each sketch is in register form, whatever its count, and equals a fresh sketch of the key's
    /// values after [`Sketch::into_register_form`].
    ///
    /// ```
    /// use differential_dataflow::input::Input;
    /// use ell_differential::{ApproxDistinct, Params};
    ///
    /// timely::example(|scope| {
    ///     let (_, visits) = scope.new_collection_from([('a', 1), ('a', 1), ('a', 2)]);
    ///     visits
    ///         .sketch_distinct(Params::DEFAULT)
    ///         .inspect(|((_, sketch), _, _)| assert_eq!(sketch.estimate(), 2));
    /// });
    /// ```
    fn sketch_distinct(self, params: Params) -> VecCollection<'scope, T, (K, Sketch)>;
}

impl<'scope, T, K, V, R> ApproxDistinct<'scope, T, K> for VecCollection<'scope, T, (K, V), R>
where
    T: Timestamp + Lattice,
    K: ExchangeData + Hash,
    V: Value + Clone + 'static,
    R: ExchangeData + Monoid,
{
    fn approx_distinct(self, params: Params) -> VecCollection<'scope, T, (K, i64)> {
        // The estimator's statistics are sums over registers, so they can travel as differences,
        // and no step has to read all the registers of a key.
        registers(self, params)
            .inner
            .map(move |((key, register), time, copies)| {
                let tally = Tally::of_register(params, register, copies as i64);
                ((key, ()), time, TallyChange(tally))
            })
            .as_collection()
            .consolidate_stream()
            .reduce_named("EllEstimate", move |_, total, output| {
                let TallyChange(tally) = &total[0].1;
                output.push((tally.estimate(params), 1));
            })
    }

    fn sketch_distinct(self, params: Params) -> VecCollection<'scope, T, (K, Sketch)> {
        registers(self, params).reduce_named("EllSketch", move |_, registers, output| {
            let registers = registers.iter().map(|(register, _)| **register);
            let sketch = to_sketch(params, registers)
                .expect("the registers were made with these parameters");
            output.push((sketch, 1));
        })
    }
}

/// The registers of each key that have seen a value.
fn registers<'scope, T, K, V, R>(
    values: VecCollection<'scope, T, (K, V), R>,
    params: Params,
) -> VecCollection<'scope, T, (K, Register)>
where
    T: Timestamp + Lattice,
    K: ExchangeData + Hash,
    V: Value + Clone + 'static,
    R: ExchangeData + Monoid,
{
    values
        .inner
        .map(move |((key, value), time, copies)| {
            let cell = Cell::of_hash(params, value.stable_hash());
            (
                ((key, cell.register_index()), ()),
                time,
                CellCounts::of(cell, copies),
            )
        })
        .as_collection()
        .reduce_named("EllRegisters", move |_, total, output| {
            let register = Register::of_cells(params, total[0].1.seen());
            output.extend(register.map(|register| (register, 1)));
        })
        .map(|((key, _), register)| (key, register))
}
