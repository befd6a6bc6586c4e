use std::borrow::Borrow;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Int64Type, UInt64Type};
use arrow_array::{Array, ArrayRef, Int64Array, UInt64Array};
use arrow_buffer::{NullBuffer, ScalarBuffer};
use arrow_schema::DataType;
use ell_core::internal::{Targets, insert_scattered};
use ell_core::{HashKind, HllFormat, Params, Sketch};

use crate::functions::{Argument, argument};
use crate::{Error, SketchBuilder, SketchColumn, hash, hash_array, insert_array};

/// One call of an [`AggregateFunction`](super::AggregateFunction).
///
/// A group's state is an `Option<Sketch>`, which starts as `None`, and two states unite by
/// [`Aggregation::merge_states`]. Were it to start as an empty sketch, the parameters of a union of empty ones
/// would depend on how the rows were shared out.
#[derive(Clone, Copy, Debug)]
pub struct Aggregation {
    pub(super) input: Argument,
    pub(super) gives_count: bool,
    /// Those that the call gave.
    pub(super) params: Option<Params>,
    /// The system whose hash the values get, if it is not ours.
    pub(super) format: Option<HllFormat>,
}

/// The states of an engine that keeps them itself.
///
/// # Safety
/// A row must give the same state each time, and the methods must not move, change, drop or read a
/// state that `state` has given. The registers of many rows are updated together, through pointers.
#[allow(unsafe_code)]
pub unsafe trait RowStates {
    /// That of a row's group.
    fn state(&mut self, row: usize) -> &mut Option<Sketch>;

    /// Where that lies, found without touching it, so that it can be fetched ahead. It is never read.
    fn address(&self, _row: usize) -> *const Option<Sketch> {
        std::ptr::null()
    }
}

impl Aggregation {
    /// The sketch of a group with no rows.
    pub fn empty_sketch(&self) -> Sketch {
        let hash_kind = match (self.input, self.format) {
            (_, Some(format)) => format.hash_kind(),
            (Argument::Hash, _) => HashKind::Custom,
            _ => HashKind::Standard,
        };
        Sketch::with_hash_kind(self.params.unwrap_or_default(), hash_kind)
    }

    /// For engines whose columns have no tags: fails if this would count stored sketches as values.
    pub fn refuse_sketches(&self, column: &dyn Array) -> Result<(), Error> {
        if self.input != Argument::Value || !column.data_type().is_binary() {
            return Ok(());
        }
        let column = SketchColumn::new(column)?;
        let mut values = (0..column.len())
            .filter_map(|row| column.bytes(row))
            .take(3)
            .peekable();
        if values.peek().is_some() && values.all(|it| Sketch::from_bytes(it).is_ok()) {
            let problem = "the column holds sketches, and this would count the sketches themselves; merge them instead";
            return Err(Error::InvalidCall(problem.to_owned()));
        }
        Ok(())
    }

    /// Adds all the rows to one state.
    pub fn update(&self, state: &mut Option<Sketch>, column: &dyn Array) -> Result<(), Error> {
        if self.input == Argument::Sketch {
            return each_stored(column, |_, bytes| self.unite(state, bytes));
        }
        let sketch = state.get_or_insert_with(|| self.empty_sketch());
        match self.has_standard_hash() {
            true => insert_array(sketch, column),
            false => self.visit_hashes(column, |hashes| sketch.insert_hashes(hashes)),
        }
    }

    /// Adds each row to its own state.
    pub fn update_rows(
        &self,
        states: &mut impl RowStates,
        column: &dyn Array,
    ) -> Result<(), Error> {
        if self.input == Argument::Sketch {
            return each_stored(column, |row, bytes| self.unite(states.state(row), bytes));
        }
        let hashes = self.hashes(column)?;
        let mut targets = Counted {
            aggregation: self,
            states,
            nulls: hashes.nulls(),
        };
        insert_scattered(
            &mut targets,
            hashes.values(),
            self.params.unwrap_or_default(),
        );
        Ok(())
    }

    /// Adds one state to another of the same call.
    pub fn merge_states(state: &mut Option<Sketch>, other: &Option<Sketch>) -> Result<(), Error> {
        match (state, other) {
            (Some(state), Some(other)) => {
                (state.merge(other)).map_err(|cause| Error::InvalidCall(cause.to_string()))?;
            }
            (state @ None, _) => state.clone_from(other),
            (Some(_), None) => {}
        }
        Ok(())
    }

    /// The result for each state. States that are given by value are freed one by one.
    pub fn results(
        &self,
        states: impl IntoIterator<Item = impl Borrow<Option<Sketch>>>,
    ) -> ArrayRef {
        let (states, empty) = (states.into_iter(), self.empty_sketch());
        if self.gives_count {
            let counts = states.map(|it| it.borrow().as_ref().map_or(0, Sketch::estimate));
            return Arc::new(Int64Array::from_iter_values(counts));
        }
        let mut column = SketchBuilder::with_capacity(states.size_hint().0, 0);
        states.for_each(|it| column.append(it.borrow().as_ref().unwrap_or(&empty)));
        Arc::new(column.finish())
    }

    /// For a sliding frame of values: passes on the hashes of those that are not NULL, in order.
    pub fn visit_hashes(
        &self,
        column: &dyn Array,
        mut visit: impl FnMut(&[u64]),
    ) -> Result<(), Error> {
        if self.has_standard_hash() {
            return hash::visit_hashes(column, visit);
        }
        let hashes = self.hashes(column)?;
        match hashes.nulls() {
            Some(_) => visit(&Vec::from_iter(hashes.iter().flatten())),
            None => visit(hashes.values()),
        }
        Ok(())
    }

    /// For a sliding frame of sketches: reads one, at the precision that the call asks for.
    pub fn read_sketch(&self, bytes: &[u8]) -> Result<Sketch, ell_core::Error> {
        let sketch = Sketch::from_bytes(bytes)?;
        match self.params {
            Some(wanted) => sketch.into_precision(wanted.precision()),
            None => Ok(sketch),
        }
    }

    /// Whether it takes values, and hashes them as we do.
    pub(super) fn has_standard_hash(&self) -> bool {
        self.input == Argument::Value && self.format.is_none()
    }

    pub(super) fn hashes(&self, column: &dyn Array) -> Result<UInt64Array, Error> {
        if let Some((format, params)) = self.format.zip(self.params) {
            return hash::hash_like(column, format, params);
        }
        match (self.input, column.data_type()) {
            (Argument::Hash, DataType::UInt64) => Ok(column.as_primitive::<UInt64Type>().clone()),
            (Argument::Hash, DataType::Int64) => {
                let signed = column.as_primitive::<Int64Type>();
                let bits = ScalarBuffer::from(signed.values().inner().clone());
                Ok(UInt64Array::new(bits, signed.nulls().cloned()))
            }
            (Argument::Hash, _) => {
                argument::check(&[argument::field_of(column)], [self.input])?;
                Ok(UInt64Array::new_null(column.len()))
            }
            _ => hash_array(column),
        }
    }

    pub(super) fn unite(
        &self,
        union: &mut Option<Sketch>,
        bytes: &[u8],
    ) -> Result<(), ell_core::Error> {
        let Some(union) = union else {
            *union = Some(self.read_sketch(bytes)?);
            return Ok(());
        };
        let as_wanted = |wanted: Params| {
            Params::of(bytes).is_ok_and(|stored| stored.precision() == wanted.precision())
        };
        if self.params.is_none_or(as_wanted) {
            union.merge_bytes(bytes)
        } else {
            union.merge(&self.read_sketch(bytes)?)
        }
    }
}

/// Visits the rows that are not NULL.
pub(super) fn each_stored(
    column: &dyn Array,
    mut visit: impl FnMut(usize, &[u8]) -> Result<(), ell_core::Error>,
) -> Result<(), Error> {
    let column = SketchColumn::new(column)?;
    (0..column.len()).try_for_each(|row| {
        let outcome = column.bytes(row).map_or(Ok(()), |bytes| visit(row, bytes));
        outcome.map_err(|cause| Error::Sketch { row, cause })
    })
}

struct Counted<'a, S> {
    aggregation: &'a Aggregation,
    states: &'a mut S,
    nulls: Option<&'a NullBuffer>,
}

// SAFETY: `RowStates` promises the same, and this only fills a state that was `None`.
#[allow(unsafe_code)]
unsafe impl<S: RowStates> Targets for Counted<'_, S> {
    #[inline(always)]
    fn address(&self, row: usize) -> *const Sketch {
        self.states.address(row).cast()
    }

    #[inline(always)]
    fn target(&mut self, row: usize) -> Option<&mut Sketch> {
        // A group of NULLs has the call's parameters too.
        let sketch = self
            .states
            .state(row)
            .get_or_insert_with(|| self.aggregation.empty_sketch());
        self.nulls
            .is_none_or(|it| it.is_valid(row))
            .then_some(sketch)
    }
}
