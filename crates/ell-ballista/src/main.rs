//! The ExaLogLog functions on a Ballista cluster.

mod address;
mod client;
mod executor;
mod functions;
mod local;
mod planner;
mod scheduler;

use std::process::ExitCode;

use clap::Parser;
use ell_terminal::exit;
use tokio::runtime::{Builder, Runtime};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const EXAMPLES: &str = "\
Examples:
  ell-ballista local \"SELECT country, approx_distinct_ell(user_id) FROM 'events/' GROUP BY country\"

  ell-ballista scheduler &
  ell-ballista executor &
  ell-ballista sql --file report.sql

Everything listens on loopback unless --bind says otherwise. Set RUST_LOG=info for Ballista's log.";

/// Run SQL with the ExaLogLog functions on a Ballista cluster.
#[derive(Parser)]
#[command(name = "ell-ballista", version, max_term_width = 100, after_help = EXAMPLES)]
enum Command {
    Local(local::LocalArgs),
    Scheduler(scheduler::SchedulerArgs),
    Executor(executor::ExecutorArgs),
    Sql(client::ClientArgs),
}

fn main() -> ExitCode {
    env_logger::init_from_env(env_logger::Env::new().default_filter_or("off"));
    local::follow_parent();
    exit::report(match exit::parse_arguments() {
        Command::Local(args) => local::run(args),
        Command::Scheduler(args) => scheduler::run(args),
        Command::Executor(args) => executor::run(args),
        Command::Sql(args) => client::run(args),
    })
}

fn runtime() -> std::io::Result<Runtime> {
    // Plans are decoded recursively, and Ballista's own scheduler takes this much for it.
    Builder::new_multi_thread()
        .enable_all()
        .thread_stack_size(32 << 20)
        .build()
}
