//! However the engine splits the work, the bytes are those of recording the values directly.

use std::collections::BTreeMap;

use datafusion::arrow::array::AsArray;
use datafusion::arrow::datatypes::DataType;
use datafusion::prelude::{SessionConfig, col, lit};
use ell_core::{Params, Sketch};
use ell_datafusion::expr_fn::*;

use crate::support::{cells, query, session, sketch_at, with_flights};

#[tokio::test]
async fn any_partitioning_gives_the_bytes_of_direct_recording() {
    let rows = query(
        &with_flights(SessionConfig::new()).await,
        "SELECT dest, tailnum FROM flights",
    )
    .await;
    let (mut all, mut by_dest) = (Sketch::default(), BTreeMap::<&str, Sketch>::new());
    for (dest, tailnum) in rows["dest"]
        .as_string_view()
        .iter()
        .zip(rows["tailnum"].as_string_view())
    {
        by_dest.entry(dest.unwrap()).or_default().extend(tailnum);
        all.extend(tailnum);
    }

    for (partitions, batch_size, skips_partial) in
        [(1, 8192, false), (2, 999, false), (7, 4000, true)]
    {
        let mut config = SessionConfig::new()
            .with_target_partitions(partitions)
            .with_batch_size(batch_size);
        if skips_partial {
            let execution = &mut config.options_mut().execution;
            execution.skip_partial_aggregation_probe_rows_threshold = 1;
            execution.skip_partial_aggregation_probe_ratio_threshold = 0.0;
        }
        let context = with_flights(config).await;
        for sql in [
            "SELECT ell_sketch(tailnum) FROM flights GROUP BY dest ORDER BY dest",
            "SELECT ell_merge(s) FROM (SELECT dest, ell_sketch(tailnum) AS s FROM flights GROUP BY dest, flight)
             GROUP BY dest ORDER BY dest",
        ] {
            let groups = query(&context, sql).await;
            assert_eq!(groups.num_rows(), by_dest.len());
            for (row, expected) in by_dest.values().enumerate() {
                assert_eq!(sketch_at(&groups, 0, row), expected.to_bytes(), "{partitions}: {sql}");
            }
        }
        let whole = query(&context, "SELECT ell_sketch(tailnum) FROM flights").await;
        assert_eq!(sketch_at(&whole, 0, 0), all.to_bytes());
    }
}

#[tokio::test]
async fn approx_distinct_is_replaced_only_on_request() {
    let mut context = with_flights(SessionConfig::new()).await;
    let sql = "SELECT approx_distinct(tailnum) FROM flights GROUP BY origin ORDER BY origin";
    let ours = [["3029"], ["1977"], ["2940"]];
    assert_ne!(cells(&query(&context, sql).await), ours);

    ell_datafusion::replace_approx_distinct(&mut context).unwrap();
    let replaced = query(&context, sql).await;
    assert_eq!(cells(&replaced), ours);
    assert_eq!(replaced.column(0).data_type(), &DataType::UInt64);
}

#[tokio::test]
async fn each_builder_is_its_sql_function() {
    let context = session(SessionConfig::new());
    let params = Params::new(6, 1, 9).unwrap();
    let (x, a, b) = (|| col("value"), || col("a"), || col("b"));
    let numbers = context.sql("SELECT * FROM range(3000)").await.unwrap();
    let aggregates = vec![
        ell_sketch(x()).alias("a"),
        ell_sketch(x() * lit(2)).alias("b"),
        approx_distinct_ell(x()).alias("c"),
        approx_distinct_ell_with_params(x(), params).alias("d"),
        ell_sketch_with_params(x(), params).alias("e"),
        ell_sketch_hashed(x()).alias("f"),
        ell_sketch_hashed_with_params(x(), params).alias("g"),
    ];
    let sketches = numbers.aggregate(vec![], aggregates).unwrap();
    context
        .register_table("s", sketches.clone().into_view())
        .unwrap();
    let scalars = vec![
        ell_union(vec![a(), b()]),
        ell_estimate(a()),
        ell_bounds(a()),
        ell_bounds_with_confidence(a(), lit(0.5)),
        ell_reduce(a(), lit(4)),
        ell_reduce_with_d(a(), lit(5), lit(3)),
        ell_compress(a()),
        ell_info(a()),
        ell_intersection_count(a(), b()),
        ell_jaccard(a(), b()),
        ell_overlap(a(), b()),
        ell_set_count(lit("a - b"), vec![a(), b()]),
        ell_funnel(vec![a(), b()]),
        ell_frequency(vec![a(), b()]),
    ];
    let merges = vec![ell_merge(a()), ell_merge_with_precision(a(), 7)];

    for (built, sql) in [
        (
            sketches.clone(),
            "SELECT ell_sketch(value), ell_sketch(value * 2), approx_distinct_ell(value),
                    approx_distinct_ell(value, 6, 1, 9), ell_sketch(value, 6, 1, 9), ell_sketch_hashed(value),
                    ell_sketch_hashed(value, 6, 1, 9) FROM range(3000)",
        ),
        (
            sketches.clone().select(scalars).unwrap(),
            "SELECT ell_union(a, b), ell_estimate(a), ell_bounds(a), ell_bounds(a, 0.5),
                    ell_reduce(a, 4), ell_reduce(a, 5, 3), ell_compress(a),
                    ell_info(a), ell_intersection_count(a, b), ell_jaccard(a, b), ell_overlap(a, b),
                    ell_set_count('a - b', a, b), ell_funnel(a, b), ell_frequency(a, b) FROM s",
        ),
        (sketches.aggregate(vec![], merges).unwrap(), "SELECT ell_merge(a), ell_merge(a, 7) FROM s"),
    ] {
        assert_eq!(built.collect().await.unwrap()[0].columns(), query(&context, sql).await.columns(), "{sql}");
    }
}
