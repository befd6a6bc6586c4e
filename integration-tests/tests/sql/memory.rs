//! Groups whose states do not fit.

use std::sync::Arc;

use datafusion::arrow::array::{AsArray, RecordBatch};
use datafusion::arrow::datatypes::Int64Type;
use datafusion::execution::memory_pool::FairSpillPool;
use datafusion::execution::runtime_env::RuntimeEnvBuilder;
use datafusion::physical_plan::{ExecutionPlan, collect};
use datafusion::prelude::{SessionConfig, SessionContext};
use ell_core::Sketch;

fn spills(plan: &Arc<dyn ExecutionPlan>) -> usize {
    let own = plan
        .metrics()
        .and_then(|metrics| metrics.spill_count())
        .unwrap_or(0);
    own + plan.children().into_iter().map(spills).sum::<usize>()
}

/// The query's one column of counts, and how often it spilled.
async fn counts(sql: &str, memory_limit: usize, batch_size: usize) -> (Vec<i64>, usize) {
    let runtime =
        RuntimeEnvBuilder::new().with_memory_pool(Arc::new(FairSpillPool::new(memory_limit)));
    let config = SessionConfig::new()
        .with_target_partitions(2)
        .with_batch_size(batch_size)
        // Avoids a deadlock in DataFusion, as docs/sql.md advises.
        .set_usize("datafusion.execution.max_spill_file_size_bytes", 1);
    let mut context = SessionContext::new_with_config_rt(config, runtime.build_arc().unwrap());
    ell_datafusion::register_all(&mut context).unwrap();
    let plan = context
        .sql(sql)
        .await
        .unwrap()
        .create_physical_plan()
        .await
        .unwrap();
    let batches = collect(plan.clone(), context.task_ctx()).await.unwrap();
    let column = |batch: &RecordBatch| {
        batch
            .column(0)
            .as_primitive::<Int64Type>()
            .values()
            .to_vec()
    };
    (batches.iter().flat_map(column).collect(), spills(&plan))
}

#[tokio::test]
async fn spilling_keeps_every_count() {
    // Each of 3,000 groups gets the values 0 to 299, which fill its registers.
    let sql =
        "SELECT approx_distinct_ell(value / 3000, 9) FROM range(900000) GROUP BY value % 3000";
    let (counts, spills) = counts(sql, 4 << 20, 64).await;
    let expected = (0..300)
        .collect::<Sketch>()
        .reduce(9, 24)
        .unwrap()
        .estimate();
    assert!(spills > 0);
    assert_eq!(counts, [expected; 3_000]);
}

#[tokio::test]
#[ignore = "needs about 9 GB of memory"]
async fn states_past_two_gibibytes_keep_every_count() {
    let full: Sketch = (0..5_000).collect();
    let hex: String = full
        .to_bytes()
        .iter()
        .map(|byte| format!("{byte:02x}"))
        .collect();
    // Each of the two partitions then holds more than 2 GiB.
    let sql = format!(
        "SELECT ell_estimate(ell_merge(X'{hex}')) FROM range(540000) GROUP BY value * 7 % 540000"
    );
    for (memory_limit, must_spill) in [(64 << 30, false), (1 << 30, true)] {
        let (counts, spills) = counts(&sql, memory_limit, 1_024).await;
        assert_eq!(spills > 0, must_spill);
        assert!(counts == vec![full.estimate(); 540_000]);
    }
}
