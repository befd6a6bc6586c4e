//! The sketches and estimators of "DynamicLogLog: Faster, Smaller, and More Accurate Cardinality
//! Estimation".

mod avll;
mod census;
pub(crate) mod correction;
mod dynamic_loglog;
mod estimator;
mod fgra;
mod ll6;
mod means;
mod micro_index;
mod overflow;
mod tiers;
mod ultraloglog;

pub(crate) use avll::Avll;
pub(crate) use census::{Census, TakeCensus};
pub(crate) use dynamic_loglog::{Dll3, Dll4, DynamicLogLog, Options, Udll5, Udll6, Udll7};
pub(crate) use estimator::Estimator;
pub(crate) use ll6::Ll6;
pub(crate) use means::Average;
pub(crate) use ultraloglog::UltraLogLog;
