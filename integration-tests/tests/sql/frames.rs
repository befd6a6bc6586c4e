//! Each row of a sliding frame against a fresh sketch of the rows in its frame.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, AsArray, Int64Array, RecordBatch};
use datafusion::arrow::datatypes::Int64Type;
use datafusion::prelude::SessionConfig;
use ell_core::{Params, Sketch, hash};

use crate::support::{query, session, sketch_at, with_flights};

#[derive(Clone, Copy)]
struct Row {
    part: i64,
    time: i64,
    value: Option<i64>,
}

/// Ties, gaps and NULLs, and a variety that swells and shrinks so that counts cross the token limit.
fn rows() -> Vec<Row> {
    let random = |id: i64, salt: i64| (hash::integer(id * 4 + salt) >> 1) as i64;
    let mut time = 0;
    (0..700)
        .map(|id| {
            time += [0, 0, 1, 1, 2, 40][random(id, 0) as usize % if id % 100 == 0 { 6 } else { 5 }];
            let variety = if id / 120 % 2 == 0 { 500 } else { 4 };
            let value = (random(id, 1) % 8 != 0).then(|| random(id, 2) % variety);
            Row {
                part: random(id, 3) % 2,
                time,
                value,
            }
        })
        .collect()
}

#[tokio::test]
async fn every_kind_of_frame_equals_the_plain_aggregate() {
    let rows = rows();
    let column = |of: fn(&Row) -> Option<i64>| -> ArrayRef {
        Arc::new(rows.iter().map(of).collect::<Int64Array>())
    };
    let table = RecordBatch::try_from_iter([
        (
            "id",
            Arc::new(Int64Array::from_iter_values(0..rows.len() as i64)) as ArrayRef,
        ),
        ("part", column(|row| Some(row.part))),
        ("time", column(|row| Some(row.time))),
        ("value", column(|row| row.value)),
    ]);
    let context = session(SessionConfig::new().with_batch_size(64));
    context.register_batch("t", table.unwrap()).unwrap();
    query(&context, "CREATE TABLE s AS SELECT *, nullif(ell_sketch(value, 5), ell_sketch(NULL, 5)) AS sketch FROM t GROUP BY ALL").await;
    let params = Params::with_precision(5).unwrap();

    let ends = [
        ("30 PRECEDING", -30),
        ("4 PRECEDING", -4),
        ("CURRENT ROW", 0),
        ("2 FOLLOWING", 2),
        ("25 FOLLOWING", 25),
    ];
    let unbounded = [
        (("UNBOUNDED PRECEDING", -9999), ends[1]),
        (ends[3], ("UNBOUNDED FOLLOWING", 9999)),
    ];
    let bounded =
        [(0, 2), (0, 1), (1, 3), (2, 2), (3, 4)].map(|(start, end)| (ends[start], ends[end]));
    for unit in ["ROWS", "RANGE", "GROUPS"] {
        // Where each row lies within its partition, in the frame's unit.
        let position = |id: usize| {
            let mut times: Vec<i64> = rows[..=id]
                .iter()
                .filter(|row| row.part == rows[id].part)
                .map(|row| row.time)
                .collect();
            if unit == "GROUPS" {
                times.dedup();
            }
            if unit == "RANGE" {
                rows[id].time
            } else {
                times.len() as i64
            }
        };
        let positions: Vec<i64> = (0..rows.len()).map(position).collect();
        let order = if unit == "ROWS" { "id" } else { "time" };

        for ((start, from), (end, to)) in bounded.into_iter().chain(unbounded) {
            let sql = format!(
                "SELECT approx_distinct_ell(value, 5) OVER w, ell_sketch(value, 5) OVER w, ell_merge(sketch, 5) OVER w
                 FROM s WINDOW w AS (PARTITION BY part ORDER BY {order} {unit} BETWEEN {start} AND {end}) ORDER BY id"
            );
            let result = query(&context, &sql).await;
            for (id, row) in rows.iter().enumerate() {
                let in_frame = |&other: &usize| {
                    rows[other].part == row.part
                        && (from..=to).contains(&(positions[other] - positions[id]))
                };
                let frame: Vec<usize> = (0..rows.len()).filter(in_frame).collect();
                let mut expected = Sketch::new(if frame.is_empty() {
                    Params::DEFAULT
                } else {
                    params
                });
                expected.extend(frame.iter().filter_map(|&other| rows[other].value));

                assert_eq!(
                    result.column(0).as_primitive::<Int64Type>().value(id),
                    expected.estimate(),
                    "{sql}: {id}"
                );
                assert_eq!(
                    sketch_at(&result, 1, id),
                    expected.to_bytes(),
                    "{sql}: {id}"
                );
                assert_eq!(
                    sketch_at(&result, 2, id),
                    expected.to_bytes(),
                    "{sql}: {id}"
                );
            }
        }
    }
}

#[tokio::test]
async fn a_week_of_flights_equals_a_self_join() {
    let context = with_flights(SessionConfig::new()).await;
    query(&context, "CREATE TABLE f AS SELECT origin, departed_at::DATE AS day, tailnum FROM flights WHERE departed_at < '2013-01-20'").await;
    let joined = "SELECT origin, d.day, approx_distinct_ell(tailnum)
        FROM (SELECT DISTINCT day FROM f) d JOIN f ON f.day BETWEEN d.day - INTERVAL '6 days' AND d.day GROUP BY 1, 2 ORDER BY 1, 2";
    let over = "OVER (PARTITION BY origin ORDER BY day RANGE INTERVAL '6 days' PRECEDING)";
    let expected = query(&context, joined).await;
    for sql in [
        format!("SELECT DISTINCT origin, day, approx_distinct_ell(tailnum) {over} FROM f ORDER BY 1, 2"),
        format!(
            "SELECT origin, day, ell_estimate(ell_merge(daily) {over})
             FROM (SELECT origin, day, ell_sketch(tailnum) AS daily FROM f GROUP BY 1, 2) ORDER BY 1, 2"
        ),
    ] {
        assert_eq!(query(&context, &sql).await.columns(), expected.columns(), "{sql}");
    }
}
