use std::net::IpAddr;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;

use anyhow::Context;
use ballista_executor::executor_process::{ExecutorProcessConfig, start_executor_process};
use clap::Args;

use crate::address::{self, DEFAULT_SCHEDULER};
use crate::{functions, runtime};

/// Run an executor
#[derive(Args)]
pub(crate) struct ExecutorArgs {
    /// The scheduler to work for
    #[arg(long, value_name = "HOST:PORT", default_value = DEFAULT_SCHEDULER, value_parser = address::host_and_port)]
    scheduler: (String, u16),

    /// Where to listen. The traffic is neither encrypted nor authenticated
    #[arg(long, value_name = "IP", default_value = "127.0.0.1")]
    bind: IpAddr,

    /// The port for shuffled data
    #[arg(long, default_value_t = 50051)]
    data_port: u16,

    /// The port for tasks
    #[arg(long, default_value_t = 50052)]
    task_port: u16,

    /// The name by which the others reach this machine [default: the IP of --bind]
    #[arg(long, value_name = "HOST")]
    external_host: Option<String>,

    /// How many tasks to run at once [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,

    /// Where to make the folder for shuffled data [default: the temporary folder]
    #[arg(long, value_name = "DIR")]
    work_dir: Option<PathBuf>,
}

pub(crate) fn run(args: ExecutorArgs) -> anyhow::Result<ExitCode> {
    address::wait_for(&args.scheduler)?;
    // Ballista deletes what it finds in its folder, so it never gets one of the user's.
    let parent = args.work_dir.unwrap_or_else(std::env::temp_dir);
    let work_dir = tempfile::Builder::new()
        .prefix("ell-ballista-")
        .tempdir_in(&parent);
    let work_dir = work_dir.with_context(|| format!("cannot write in {}", parent.display()))?;

    let spills = work_dir.path().to_owned();
    let environment = move |_: &_| {
        ell_sql::environment()
            .with_temp_file_path(&spills)
            .build_arc()
    };
    let config = ExecutorProcessConfig {
        scheduler_host: args.scheduler.0,
        scheduler_port: args.scheduler.1,
        bind_host: if args.bind.is_ipv6() {
            format!("[{}]", args.bind)
        } else {
            args.bind.to_string()
        },
        external_host: args
            .external_host
            .or((!args.bind.is_unspecified()).then(|| args.bind.to_string())),
        port: args.data_port,
        grpc_port: args.task_port,
        vcores: args.threads.unwrap_or(0).into(),
        work_dir: Some(work_dir.path().display().to_string()),
        executor_heartbeat_interval_seconds: 1,
        override_function_registry: Some(Arc::new(functions::registry()?)),
        override_runtime_producer: Some(Arc::new(environment)),
        ..ExecutorProcessConfig::default()
    };
    runtime()?
        .block_on(start_executor_process(Arc::new(config)))
        .context("the executor")?;
    Ok(ExitCode::SUCCESS)
}
