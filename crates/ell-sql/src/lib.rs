//! Runs SQL on users' files: DataFusion with our functions, over the reader that all commands share.
//!
//! What stays stable is the command line. The items here are not an API.

mod calls;
mod copy;
mod csv_sink;
mod engine;
mod explain;
mod files;
mod found_files;
mod headings;
mod lineage;
mod listener;
mod misfits;
mod progress;
mod pruning;
mod read_table;
mod runner;
mod script;
mod spelling;
mod stores;
mod syntax;
mod tables;
mod types;
mod watch;
mod whole_frames;

pub use engine::{Engine, Interrupted, session_config};
pub use listener::Listener;
pub use progress::ScanProgress;
pub use runner::Runner;
pub use script::{is_complete, read_script};
pub use stores::environment;
