//! The accumulators: of values or of stored sketches, each for one group, many, or a sliding frame.

mod sketch_frame;
mod sketch_groups;
mod sketches;
mod value_frame;
mod value_groups;
mod values;

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, BooleanArray, Int64Array, UInt64Array};
use arrow::buffer::{NullBuffer, ScalarBuffer};
use arrow::datatypes::{DataType, Int64Type, UInt64Type};
use datafusion_common::{DataFusionError, Result, ScalarValue};
use datafusion_expr::{Accumulator, GroupsAccumulator};
use ell_arrow::{SketchBuilder, SketchColumn};
use ell_core::{HashKind, Params, Sketch};

use crate::arguments::{column_failure, failure};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Input {
    Values,
    /// The caller's own.
    Hashes,
    Sketches,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Output {
    Count,
    UnsignedCount,
    Sketch,
}

impl Output {
    pub(crate) fn data_type(self) -> DataType {
        match self {
            Self::Count => DataType::Int64,
            Self::UnsignedCount => DataType::UInt64,
            Self::Sketch => DataType::LargeBinary,
        }
    }

    pub(crate) fn scalar(self, sketch: &Sketch) -> ScalarValue {
        match self {
            Self::Sketch => ScalarValue::LargeBinary(Some(sketch.to_bytes())),
            _ => self.count_scalar(sketch.estimate()),
        }
    }

    fn count_scalar(self, count: i64) -> ScalarValue {
        match self {
            Self::UnsignedCount => ScalarValue::UInt64(Some(count as u64)),
            _ => ScalarValue::Int64(Some(count)),
        }
    }

    /// Frees each sketch once it is written, so that they are not held twice.
    fn column(self, sketches: impl ExactSizeIterator<Item = Sketch>) -> ArrayRef {
        match self {
            Self::Count => Arc::new(Int64Array::from_iter_values(
                sketches.map(|sketch| sketch.estimate()),
            )),
            Self::UnsignedCount => Arc::new(UInt64Array::from_iter_values(
                sketches.map(|sketch| sketch.estimate() as u64),
            )),
            Self::Sketch => sketch_column(sketches.map(Some)),
        }
    }
}

fn sketch_column(sketches: impl ExactSizeIterator<Item = Option<Sketch>>) -> ArrayRef {
    let mut column = SketchBuilder::with_capacity(sketches.len(), 0);
    sketches.for_each(|sketch| column.append_option(sketch.as_ref()));
    Arc::new(column.finish())
}

/// One call of an aggregate.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Task {
    pub(crate) name: &'static str,
    pub(crate) input: Input,
    pub(crate) output: Output,
    /// Those that the call gave.
    pub(crate) params: Option<Params>,
}

impl Task {
    pub(crate) fn accumulator(self) -> Box<dyn Accumulator> {
        match self.input {
            Input::Sketches => Box::new(sketches::SketchAccumulator::new(self)),
            _ => Box::new(values::ValueAccumulator::new(self)),
        }
    }

    pub(crate) fn groups_accumulator(self) -> Box<dyn GroupsAccumulator> {
        match self.input {
            Input::Sketches => Box::new(sketch_groups::SketchGroups::new(self)),
            _ => Box::new(value_groups::ValueGroups::new(self)),
        }
    }

    pub(crate) fn sliding_accumulator(self) -> Box<dyn Accumulator> {
        match self.input {
            Input::Sketches => Box::new(sketch_frame::SketchFrame::new(self)),
            _ => Box::new(value_frame::ValueFrame::new(self)),
        }
    }

    fn empty_sketch(&self) -> Sketch {
        let hash_kind = match self.input {
            Input::Hashes => HashKind::Custom,
            _ => HashKind::Standard,
        };
        Sketch::with_hash_kind(self.params.unwrap_or_default(), hash_kind)
    }

    /// A hash for each row of the first argument.
    fn hashes(&self, array: &dyn Array) -> Result<UInt64Array> {
        match (self.input, array.data_type()) {
            (Input::Hashes, DataType::UInt64) => Ok(array.as_primitive::<UInt64Type>().clone()),
            (Input::Hashes, DataType::Int64) => {
                let signed = array.as_primitive::<Int64Type>();
                let bits = ScalarBuffer::from(signed.values().inner().clone());
                Ok(UInt64Array::new(bits, signed.nulls().cloned()))
            }
            _ => ell_arrow::hash_array(array).map_err(|error| self.column_failure(error)),
        }
    }

    /// Passes on the hashes of the first argument's values, in order.
    fn visit_hashes(&self, array: &dyn Array, mut visit: impl FnMut(&[u64])) -> Result<()> {
        if self.input == Input::Values {
            return ell_arrow::internal::visit_hashes(array, visit)
                .map_err(|error| self.column_failure(error));
        }
        let hashes = self.hashes(array)?;
        match hashes.nulls() {
            Some(_) => visit(&hashes.iter().flatten().collect::<Vec<_>>()),
            None => visit(hashes.values()),
        }
        Ok(())
    }

    fn sketches(&self, array: &dyn Array) -> Result<SketchColumn> {
        SketchColumn::new(array).map_err(|error| self.column_failure(error))
    }

    fn failure(&self, cause: ell_core::Error) -> DataFusionError {
        failure(self.name, cause)
    }

    fn column_failure(&self, error: ell_arrow::Error) -> DataFusionError {
        column_failure(self.name, error)
    }
}

/// The rows that a FILTER passes: those where it is true, and not NULL. `None` is all of them.
fn passing_rows(filter: Option<&BooleanArray>) -> Option<NullBuffer> {
    let filter = filter?;
    NullBuffer::union(
        Some(&NullBuffer::new(filter.values().clone())),
        filter.nulls(),
    )
}

fn heap_size(sketch: &Sketch) -> usize {
    sketch.memory_size() - size_of::<Sketch>()
}
