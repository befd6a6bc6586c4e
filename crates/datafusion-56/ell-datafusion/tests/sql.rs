//! Each kind of accumulator, and each example of the manual, on this version of the engine.

use arrow::array::{AsArray, RecordBatch};
use datafusion::prelude::{SessionConfig, SessionContext};
use ell_arrow::functions::{AggregateFunction, ScalarFunction};
use ell_core::Sketch;

async fn query(sql: &str) -> RecordBatch {
    let mut ctx = SessionContext::new_with_config(SessionConfig::new().with_target_partitions(3));
    ell_datafusion::register_all(&mut ctx).unwrap();
    let flights = "CREATE VIEW flights AS SELECT value AS flight, CAST(value % 99 AS VARCHAR) AS tailnum,
        CASE WHEN value % 2 = 0 THEN 'JFK' ELSE 'LGA' END AS origin, CAST(value % 7 AS VARCHAR) AS dest FROM range(999)";
    ctx.sql(flights).await.unwrap();
    let batches = ctx.sql(sql).await.unwrap().collect().await.unwrap();
    arrow::compute::concat_batches(batches[0].schema_ref(), &batches).unwrap()
}

async fn sketches(sql: &str) -> Vec<Sketch> {
    let batch = query(sql).await;
    let stored = batch.column(0).as_binary::<i64>().iter();
    stored
        .map(|it| Sketch::from_bytes(it.unwrap()).unwrap())
        .collect()
}

#[tokio::test]
async fn totals_groups_and_frames_have_the_bytes_of_the_sketch_itself() {
    let all = [Sketch::from_iter(0..50_000)];
    assert_eq!(
        sketches("SELECT ell_sketch(value) FROM range(50000)").await,
        all
    );
    let groups = "SELECT ell_sketch(value) AS s FROM range(50000) GROUP BY value / 20000 ORDER BY value / 20000";
    assert_eq!(
        sketches(groups).await,
        [0..20_000, 20_000..40_000, 40_000..50_000].map(Sketch::from_iter)
    );
    assert_eq!(
        sketches(&format!("SELECT ell_merge(s) FROM ({groups})")).await,
        all
    );
    let frames = "SELECT ell_sketch(value) OVER (ORDER BY value ROWS 1 PRECEDING) FROM range(3) ORDER BY value";
    assert_eq!(
        sketches(frames).await,
        [0..1, 0..2, 1..3].map(Sketch::from_iter)
    );
    let frames = format!("SELECT ell_merge(s) OVER (ROWS 1 PRECEDING) FROM ({groups} LIMIT 3)");
    assert_eq!(
        sketches(&frames).await[2],
        Sketch::from_iter(20_000..50_000)
    );
}

#[tokio::test]
async fn every_example_runs() {
    let aggregates = AggregateFunction::ALL.iter().map(AggregateFunction::manual);
    for manual in aggregates.chain(ScalarFunction::ALL.iter().map(ScalarFunction::manual)) {
        assert_eq!(
            query(manual.example).await.column(0).null_count(),
            0,
            "{}",
            manual.name
        );
    }
}
