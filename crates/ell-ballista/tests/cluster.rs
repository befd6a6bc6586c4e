//! A cluster gives the bytes that one machine does.

mod support;

use std::process::Command;
use std::time::{Duration, Instant};

use datafusion::arrow::csv::Writer;
use datafusion::prelude::{ParquetReadOptions, SessionContext};
use ell_core::{Params, Sketch};
use support::{BINARY, Cluster, user, write_events};

const FLIGHTS: &str = concat!(
    env!("CARGO_MANIFEST_DIR"),
    "/../../examples/data/flights.parquet"
);

#[tokio::main]
async fn on_one_machine(query: &str) -> String {
    let mut context = SessionContext::new();
    ell_datafusion::register_all(&mut context).unwrap();
    context
        .register_parquet("flights", FLIGHTS, ParquetReadOptions::default())
        .await
        .unwrap();
    let mut csv = Writer::new(Vec::new());
    for batch in context.sql(query).await.unwrap().collect().await.unwrap() {
        csv.write(&batch).unwrap();
    }
    String::from_utf8(csv.into_inner()).unwrap()
}

/// What `SELECT shop, ell_sketch(id, p) AS s … ORDER BY shop` must print.
fn sketches_by_shop(rows: i64, groups: i64, p: u8) -> String {
    let mut csv = "shop,s\n".to_owned();
    for shop in 0..groups {
        let mut sketch = Sketch::new(Params::with_precision(p).unwrap());
        sketch.extend((shop..rows).step_by(groups as usize).map(user));
        let digit = |digit: u8| char::from_digit(digit.into(), 16).unwrap();
        let hex: String = sketch
            .to_bytes()
            .iter()
            .flat_map(|byte| [digit(byte >> 4), digit(byte & 15)])
            .collect();
        csv += &format!("{shop},{hex}\n");
    }
    csv
}

#[test]
fn the_documented_command_runs_the_flights_query() {
    let page = include_str!("../../../docs/ballista.md");
    let (_, example) = page
        .split_once("cargo run -p ell-ballista -- local --format csv \"")
        .unwrap();
    let (query, rest) = example.split_once("\"\n```\n```text\n").unwrap();
    let root = concat!(env!("CARGO_MANIFEST_DIR"), "/../..");
    let output = Command::new(BINARY)
        .args(["local", "--format", "csv", query])
        .current_dir(root)
        .output()
        .unwrap();
    assert_eq!(
        String::from_utf8_lossy(&output.stdout),
        rest.split_once("```").unwrap().0,
        "{output:?}"
    );
}

#[test]
fn sketches_and_mixed_merges_have_the_bytes_of_one_machine() {
    let cluster = Cluster::start();
    for query in [
        "SELECT origin, ell_sketch(tailnum) AS s FROM flights GROUP BY origin ORDER BY origin",
        "SELECT origin, ell_compress(ell_merge(s)) AS s FROM (
             SELECT origin, ell_sketch(tailnum, 9) AS s FROM flights WHERE carrier < 'E' GROUP BY origin, dest
             UNION ALL
             SELECT origin, ell_sketch(tailnum, 13) AS s FROM flights WHERE carrier >= 'E' GROUP BY origin, dest)
         GROUP BY origin ORDER BY origin",
    ] {
        assert_eq!(cluster.sql(&query.replace("FROM flights", &format!("FROM '{FLIGHTS}'"))), on_one_machine(query));
    }

    std::fs::write(
        cluster.folder.path().join("ids.csv"),
        "shop;ID\na;007\na;7\n",
    )
    .unwrap();
    let through_a_file = "COPY (SELECT ell_sketch(id) AS s FROM 'ids.csv') TO 's.parquet';
        SELECT ell_estimate(s) AS n FROM 's.parquet'";
    assert_eq!(cluster.sql(through_a_file), "n\n2\n");

    let on_the_client = "CREATE TABLE t AS SELECT value AS n FROM range(2);
        COPY (SELECT shop, count(*) AS n FROM 'ids.csv' GROUP BY shop) TO 'shops.tsv';
        DESCRIBE t; SELECT sum(n) AS n FROM t CROSS JOIN 'ids.csv'";
    assert_eq!(
        cluster.sql(on_the_client),
        "column_name,data_type,is_nullable\nn,Int64,NO\nn\n2\n"
    );
    let written = std::fs::read_to_string(cluster.folder.path().join("shops.tsv"));
    assert_eq!(written.unwrap(), "shop\tn\na\t2\n");

    let failure = cluster
        .client("SELECT ell_merge(id::BYTEA) FROM 'ids.csv'")
        .output()
        .unwrap();
    assert!(
        String::from_utf8_lossy(&failure.stderr).contains("invalid sketch"),
        "{failure:?}"
    );
}

#[test]
fn each_total_in_a_union_comes_once() {
    let cluster = Cluster::start();
    write_events(&cluster.folder.path().join("events"), 3, 10, 1);
    let total = "SELECT count(id) AS n FROM 'events' WHERE id IS NOT NULL";
    let union = format!("{total} UNION ALL SELECT count(DISTINCT shop) FROM 'events' ORDER BY n");
    assert_eq!(cluster.sql(&union), "n\n1\n30\n");
}

#[test]
fn a_shuffle_past_sixteen_mebibytes_keeps_every_byte() {
    let (cluster, rows, groups) = (Cluster::start(), 2_600_000, 2_500);
    write_events(&cluster.folder.path().join("events"), 1, rows, groups);
    let result = cluster.sql(
        "SET ballista.shuffle.compression.codec = 'none'; SET datafusion.execution.target_partitions = 2;
         SELECT shop, ell_sketch(id) AS s FROM 'events' GROUP BY shop ORDER BY shop",
    );
    assert!(result == sketches_by_shop(rows, groups, 11));
    assert!(cluster.shuffled_bytes().iter().sum::<u64>() > 16 << 20);
}

#[test]
fn losing_an_executor_never_gives_a_wrong_count() {
    let (mut cluster, files, rows, groups) = (Cluster::start(), 16, 100_000, 50);
    write_events(&cluster.folder.path().join("events"), files, rows, groups);
    let query = "SET datafusion.execution.target_partitions = 16; SET ballista.scheduler.max_partitions_per_task = 1;
        SELECT shop, ell_sketch(id, 8) AS s FROM 'events' GROUP BY shop ORDER BY shop";
    let mut client = cluster.client(query).spawn().unwrap();

    // Kill it once it holds output that the query needs.
    let started = Instant::now();
    let victim = loop {
        if let Some(executor) = cluster.shuffled_bytes().iter().position(|&bytes| bytes > 0) {
            break executor;
        }
        assert!(started.elapsed() < Duration::from_secs(120));
        std::thread::sleep(Duration::from_millis(2));
    };
    cluster.processes[1 + victim].kill().unwrap();
    assert!(
        client.try_wait().unwrap().is_none(),
        "the query ended before the executor did"
    );

    let output = client.wait_with_output().unwrap();
    if output.status.success() {
        assert!(output.stdout == sketches_by_shop(files * rows, groups, 8).as_bytes());
    } else {
        assert!(
            output.stdout.is_empty() && output.stderr.starts_with(b"error: "),
            "{output:?}"
        );
    }
}
