//! Plans name their functions, so each process needs only to know them.

use ballista_core::registry::BallistaFunctionRegistry;
use ballista_core::utils::default_session_builder;
use datafusion::error::Result;
use datafusion::execution::{SessionState, SessionStateBuilder};
use datafusion::prelude::SessionConfig;

/// For the scheduler and the client.
pub(crate) fn session(config: SessionConfig) -> Result<SessionState> {
    let mut state = SessionStateBuilder::new_from_existing(default_session_builder(config)?)
        .with_runtime_env(ell_sql::environment().build_arc()?)
        .build();
    ell_datafusion::register_all(&mut state)?;
    Ok(state)
}

/// For an executor.
pub(crate) fn registry() -> Result<BallistaFunctionRegistry> {
    Ok((&session(SessionConfig::new())?).into())
}
