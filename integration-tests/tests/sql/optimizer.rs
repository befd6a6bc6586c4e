//! The rule that spares `ell_estimate(ell_merge(…))` the bytes of the union.

use datafusion::prelude::SessionConfig;

use crate::support::{cells, query, try_query, with_flights};

const DAYS: &str =
    "CREATE TABLE days AS SELECT origin, departed_at::DATE AS day, ell_sketch(tailnum) AS s
    FROM flights WHERE departed_at < '2013-01-20' GROUP BY 1, 2";

#[tokio::test]
async fn it_changes_the_plan_and_never_the_result() {
    let plain = with_flights(SessionConfig::new()).await;
    let fusing = with_flights(SessionConfig::new()).await;
    fusing.add_optimizer_rule(ell_datafusion::optimizer_rule());
    for context in [&plain, &fusing] {
        context.sql(DAYS).await.unwrap();
    }
    let week = "OVER (PARTITION BY origin ORDER BY day ROWS BETWEEN 7 PRECEDING AND 1 PRECEDING)";
    for (is_fused, sql) in [
        (true, "SELECT ell_estimate(ell_merge(s)) FROM days"),
        (
            true,
            "SELECT ell_estimate(ell_merge(s)) FROM days WHERE day < '2000-01-01'",
        ),
        (
            true,
            "SELECT origin, ell_estimate(ell_merge(s, 9)) + 1 AS n, count(*) FROM days GROUP BY ROLLUP (origin) ORDER BY n, 1",
        ),
        (
            true,
            "SELECT ell_estimate(ell_merge(s) FILTER (WHERE origin = 'JFK')), ell_merge(s) FROM days",
        ),
        (
            true,
            &format!("SELECT ell_estimate(ell_merge(s) {week}) FROM days ORDER BY origin, day"),
        ),
        (
            true,
            "SELECT ell_estimate(ell_merge(s) OVER (ORDER BY day)) FROM days ORDER BY 1",
        ),
        (
            false,
            "SELECT ell_estimate(ell_merge(s)), ell_bounds(ell_merge(s)) FROM days",
        ),
        (false, "SELECT ell_estimate(ell_sketch(day)) FROM days"),
        (
            false,
            "SELECT day, ell_estimate(ell_merge(s)) FROM days GROUP BY 1 HAVING ell_bounds(ell_merge(s))['lower'] > 650 ORDER BY 1",
        ),
    ] {
        let (expected, result) = (query(&plain, sql).await, query(&fusing, sql).await);
        assert_eq!(result, expected, "{sql}");
        let plan = cells(&query(&fusing, &format!("EXPLAIN {sql}")).await)
            .concat()
            .concat();
        assert_eq!(plan.contains("ell_estimate_of_merge"), is_fused, "{plan}");
    }
    let damaged = "SELECT ell_estimate(ell_merge(origin::BYTEA)) FROM days";
    let error = try_query(&fusing, damaged).await.unwrap_err().to_string();
    assert!(error.contains("ell_merge: invalid sketch"), "{error}");
}
