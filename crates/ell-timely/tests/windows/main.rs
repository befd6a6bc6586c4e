//! The operators, as a Timely program uses them.

#[cfg(feature = "arrow")]
mod arrow;
mod calendars;
mod cases;
mod columns;
mod fits;
mod golden;
mod inconsistent_snapshots;
mod increments;
mod job;
mod model;
mod moved_boundaries;
mod properties;
mod snapshots;
