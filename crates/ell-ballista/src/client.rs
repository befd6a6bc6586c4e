use std::process::ExitCode;
use std::sync::Arc;

use ballista::prelude::{SessionConfigExt, SessionContextExt};
use clap::Args;
use datafusion::execution::SessionStateBuilder;
use datafusion::prelude::{SessionConfig, SessionContext};
use ell_sql::{Engine, session_config};
use ell_terminal::{ScriptArgs, run_script};

use crate::address::{self, DEFAULT_SCHEDULER};
use crate::planner::ClusterOrClient;
use crate::{functions, runtime};

/// Run SQL on a cluster, which must see the same files at the same paths
#[derive(Args)]
pub(crate) struct ClientArgs {
    /// The cluster's scheduler
    #[arg(long, value_name = "HOST:PORT", default_value = DEFAULT_SCHEDULER, value_parser = address::host_and_port)]
    pub(crate) scheduler: (String, u16),

    #[command(flatten)]
    pub(crate) script: ScriptArgs,
}

/// Ballista sends whole batches, in messages of at most 16 MiB. This many full sketches take 8.
const BATCH_ROWS: usize = 1024;

pub(crate) fn run(args: ClientArgs) -> anyhow::Result<ExitCode> {
    address::wait_for(&args.scheduler)?;
    let (host, port) = args.scheduler;
    let config = session_config(SessionConfig::new_with_ballista())
        .with_batch_size(BATCH_ROWS)
        .set_usize("ballista.shuffle.sort_based.batch_size", BATCH_ROWS);
    let (url, state) = (format!("df://{host}:{port}"), functions::session(config)?);
    let runtime = runtime()?;
    let state = runtime
        .block_on(SessionContext::remote_with_state(&url, state))?
        .state();
    let planner = ClusterOrClient {
        cluster: state.query_planner().clone(),
    };
    let state = SessionStateBuilder::new_from_existing(state).with_query_planner(Arc::new(planner));
    let mut context = SessionContext::new_with_state(state.build());
    // Connecting resets the functions to Ballista's own.
    ell_datafusion::register_all(&mut context)?;
    run_script(Engine::remote(context, runtime), args.script)
}
