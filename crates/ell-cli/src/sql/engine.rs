//! The session that statements run in, and the threads under it.

use std::fmt;
use std::sync::Arc;

use datafusion::execution::memory_pool::FairSpillPool;
use datafusion::execution::runtime_env::RuntimeEnvBuilder;
use datafusion::prelude::{SessionConfig, SessionContext};
use tokio::runtime::{Builder, Runtime};

use crate::exit;

/// With less, a query would spill for minutes before it failed.
const LEAST_BYTES_PER_THREAD: usize = 1 << 20;

/// Where statements run.
pub struct Engine {
    pub(super) context: SessionContext,
    /// Other processes run the plans, and can read only what DataFusion itself can.
    pub(super) is_remote: bool,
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
    pub(super) fn local(threads: usize, memory_limit: Option<usize>) -> anyhow::Result<Self> {
        let runtime = Builder::new_multi_thread()
            .worker_threads(threads)
            // Expressions are evaluated by recursion.
            .thread_stack_size(8 << 20)
            .enable_all()
            .build()?;
        let mut config = session_config(SessionConfig::new()).with_target_partitions(threads);
        let mut environment = RuntimeEnvBuilder::new();
        if let Some(bytes) = memory_limit {
            if bytes / threads < LEAST_BYTES_PER_THREAD {
                return Err(exit::usage(format_args!(
                    "--memory-limit must be at least 1MB for each thread, and there are {threads}"
                )));
            }
            // A query that spills has many files open. If the limit stays low, its error will say so.
            _ = rlimit::increase_nofile_limit(u64::MAX);
            environment = environment.with_memory_pool(Arc::new(FairSpillPool::new(bytes)));
            fit_batches(&mut config, bytes / threads);
            // DataFusion 55 deadlocks if two threads leave spill files of one exchange open at once.
            config = config.set_usize("datafusion.execution.max_spill_file_size_bytes", 1);
        }
        let mut context = SessionContext::new_with_config_rt(config, environment.build_arc()?);
        ell_datafusion::register_all(&mut context)?;
        Ok(Self {
            context,
            is_remote: false,
            runtime: Some(runtime),
        })
    }

    /// An engine whose context sends its plans to a cluster that shares this machine's files.
    pub fn remote(context: SessionContext, runtime: Runtime) -> Self {
        Self {
            context,
            is_remote: true,
            runtime: Some(runtime),
        }
    }

    /// Waits for the work, unless Ctrl-C comes first, which drops it and so removes its drafts.
    pub(super) fn wait<T>(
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

#[derive(Debug)]
pub(super) struct Interrupted;

impl fmt::Display for Interrupted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("interrupted")
    }
}

impl std::error::Error for Interrupted {}

/// Bytes, from a number and a unit. `K`, `KB` and `KiB` all mean 1,024, as they do in DataFusion.
pub(super) fn parse_size(text: &str) -> Result<usize, &'static str> {
    const ADVICE: &str = "write a size such as 500MB or 2GiB";
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let power = match unit.to_ascii_lowercase().as_str() {
        "" | "b" => 0,
        "k" | "kb" | "kib" => 1,
        "m" | "mb" | "mib" => 2,
        "g" | "gb" | "gib" => 3,
        "t" | "tb" | "tib" => 4,
        _ => return Err(ADVICE),
    };
    let bytes = number.trim().parse::<f64>().map_err(|_| ADVICE)? * 1024f64.powi(power);
    if bytes >= 1.0 {
        Ok(bytes as usize)
    } else {
        Err(ADVICE)
    }
}

#[cfg(test)]
mod tests {
    use super::parse_size;

    #[test]
    fn sizes_take_the_usual_units() {
        assert_eq!(parse_size("4096"), Ok(4096));
        assert_eq!(parse_size("1.5 kb"), Ok(1536));
        assert_eq!(parse_size("2GiB"), Ok(2 << 30));
        for bad in ["", "0", "-1G", "G", "5 parsecs", "NaN"] {
            assert!(parse_size(bad).is_err(), "{bad}");
        }
    }
}
