//! Keeps the operators' traits from being implemented elsewhere, so that they can gain methods.

use differential_dataflow::VecCollection;
use timely::dataflow::StreamVec;
use timely::progress::Timestamp;

pub trait Sealed {}

impl<T: Timestamp, D: 'static, R: 'static> Sealed for VecCollection<'_, T, D, R> {}
impl<T: Timestamp, D> Sealed for StreamVec<'_, T, D> {}
