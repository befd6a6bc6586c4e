//! The accumulators: for one group, many, or a sliding frame of values or of stored sketches.

mod groups;
mod one_group;
mod sketch_frame;
mod value_frame;

use arrow::array::Array;
use arrow::datatypes::DataType;
use datafusion_common::{DataFusionError, Result, ScalarValue};
use datafusion_expr::{Accumulator, GroupsAccumulator};
use ell_arrow::functions::Aggregation;
use ell_core::Sketch;

use crate::error::{column_failure, failure};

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
}

/// One call of an aggregate.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Task {
    pub(crate) name: &'static str,
    pub(crate) takes_sketches: bool,
    pub(crate) output: Output,
    pub(crate) aggregation: Aggregation,
}

impl Task {
    pub(crate) fn accumulator(self) -> Box<dyn Accumulator> {
        Box::new(one_group::OneGroup::new(self))
    }

    pub(crate) fn groups_accumulator(self) -> Box<dyn GroupsAccumulator> {
        Box::new(groups::ManyGroups::new(self))
    }

    pub(crate) fn sliding_accumulator(self) -> Box<dyn Accumulator> {
        match self.takes_sketches {
            true => Box::new(sketch_frame::SketchFrame::new(self)),
            false => Box::new(value_frame::ValueFrame::new(self)),
        }
    }

    fn empty_sketch(&self) -> Sketch {
        self.aggregation.empty_sketch()
    }

    fn visit_hashes(&self, array: &dyn Array, visit: impl FnMut(&[u64])) -> Result<()> {
        self.check(self.aggregation.visit_hashes(array, visit))
    }

    fn failure(&self, cause: ell_core::Error) -> DataFusionError {
        failure(self.name, cause)
    }

    fn check<T>(&self, outcome: Result<T, ell_arrow::Error>) -> Result<T> {
        outcome.map_err(|error| column_failure(self.name, error))
    }
}
