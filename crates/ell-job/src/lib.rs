//! The streaming job behind `ell window`: inputs, watermarks, cluster and checkpoints.
//!
//! Describe a [`Job`] and [`run`](Job::run) it. In each process one thread reads the input, one
//! judges its rows against the watermark and deals them out, and Timely's workers count them.
//! Process 0 also leads: it writes the results and decides when to checkpoint and when to end.
//!
//! What stays stable is the command line and its checkpoints. The items here are not an API.

mod checkpoint;
mod cluster;
mod cursor;
mod dataflow;
mod error;
mod feeder;
#[doc(hidden)]
pub mod fuzzing;
mod identity;
mod job;
mod jumps;
mod leader;
mod lock;
mod merge;
mod monitor;
mod observer;
mod output;
mod pacer;
mod protocol;
mod restore;
mod run;
mod source;
mod timer;
mod watch;
mod watermark;

pub use cluster::{Cluster, SECRET_VARIABLE, Secret};
pub use error::{Error, Result};
pub use job::Job;
pub use observer::{Counts, Estimate, Notice, Observer, Status, Summary, WindowCount};
pub use output::results_table;
