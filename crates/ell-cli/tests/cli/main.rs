//! Tests of the `ell` binary, run as a user would run it.

#[cfg(target_os = "linux")]
mod adversity;
mod count;
mod filters;
mod golden;
mod help;
mod hll;
#[cfg(feature = "sql")]
mod manual;
mod miscounts;
mod named_counts;
mod plot;
mod sketch_files;
#[cfg(feature = "sql")]
mod sql;
mod support;
mod totals;
mod window;
