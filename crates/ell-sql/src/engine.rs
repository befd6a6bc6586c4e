//! The session that statements run in, and the threads under it.

use std::fmt;
use std::sync::Arc;

use datafusion::execution::memory_pool::FairSpillPool;
use datafusion::prelude::{SessionConfig, SessionContext};
use tokio::runtime::{Builder, Runtime};

/// Where statements run.
pub struct Engine {
    pub(crate) context: SessionContext,
    /// Other processes run the plans, and can read only what DataFusion itself can.
    pub(crate) is_remote: bool,
    pub(crate) limits_memory: bool,
    runtime: Option<Runtime>,
}

/// The settings that every engine needs.
pub fn session_config(mut config: SessionConfig) -> SessionConfig {
    let options = config.options_mut();
    options.catalog.information_schema = true;
    // Otherwise Parquet columns lose the tag that says they hold sketches.
    options.execution.parquet.skip_metadata = false;
    // That check fails a union of a column that has the tag with one that has lost it.
    options.execution.skip_physical_aggregate_schema_check = true;
    // Errors then say where in the statement they are.
    options.sql_parser.collect_spans = true;
    config
}

impl Engine {
    /// An engine in this process. Past `memory_limit`, in bytes, queries spill to disk.
    pub fn local(threads: usize, memory_limit: Option<usize>) -> anyhow::Result<Self> {
        let runtime = Builder::new_multi_thread()
            .worker_threads(threads)
            // Expressions are evaluated by recursion.
            .thread_stack_size(8 << 20)
            .enable_all()
            .build()?;
        let mut config = session_config(SessionConfig::new()).with_target_partitions(threads);
        let mut environment = crate::stores::environment();
        if let Some(bytes) = memory_limit {
            // A query that spills has many files open. If the limit stays low, its error will say so.
            _ = rlimit::increase_nofile_limit(u64::MAX);
            environment = environment.with_memory_pool(Arc::new(FairSpillPool::new(bytes)));
            fit_batches(&mut config, bytes / threads);
            // DataFusion 55 deadlocks if two threads leave spill files of one exchange open at once.
            config = config.set_usize("datafusion.execution.max_spill_file_size_bytes", 1);
        }
        let mut context = SessionContext::new_with_config_rt(config, environment.build_arc()?);
        ell_datafusion::register_all(&mut context)?;
        context.add_optimizer_rule(ell_datafusion::optimizer_rule());
        Ok(Self {
            context,
            is_remote: false,
            limits_memory: memory_limit.is_some(),
            runtime: Some(runtime),
        })
    }

    /// An engine whose context sends its plans to a cluster that shares this machine's files.
    pub fn remote(context: SessionContext, runtime: Runtime) -> Self {
        Self {
            context,
            is_remote: true,
            limits_memory: false,
            runtime: Some(runtime),
        }
    }

    /// Waits for the work, unless Ctrl-C comes first, which drops it and so removes its drafts.
    pub(crate) fn wait<T>(
        &self,
        work: impl Future<Output = anyhow::Result<T>>,
    ) -> anyhow::Result<T> {
        self.runtime.as_ref().ok_or(Interrupted)?.block_on(async {
            tokio::select! {
                outcome = work => outcome,
                Ok(()) = tokio::signal::ctrl_c() => Err(Interrupted.into()),
            }
        })
    }
}

impl Drop for Engine {
    fn drop(&mut self) {
        // Do not wait for a reader that is blocked on a pipe.
        if let Some(runtime) = self.runtime.take() {
            runtime.shutdown_timeout(std::time::Duration::from_secs(1));
        }
    }
}

/// DataFusion spills and merges whole batches, and its default of 8,192 full sketches takes 64 MiB.
fn fit_batches(config: &mut SessionConfig, bytes_per_thread: usize) {
    const BATCHES_IN_MEMORY: usize = 32;
    let rows = bytes_per_thread / BATCHES_IN_MEMORY / ell_core::Params::DEFAULT.register_bytes();
    let batch_size = rows.clamp(64, config.batch_size());
    *config = std::mem::take(config).with_batch_size(batch_size);
}

/// The error of a statement that Ctrl-C stopped.
#[derive(Debug)]
pub struct Interrupted;

impl fmt::Display for Interrupted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("interrupted")
    }
}

impl std::error::Error for Interrupted {}
