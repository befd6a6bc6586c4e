//! What `COPY` writes reads back as it was, or is not written at all.

use std::fs;

use crate::support::Scratch;

#[test]
fn a_null_partition_key_stays_null() {
    for key in ["0", "false", "0.5", "'x'", "DATE '1970-01-01'"] {
        for keep in [false, true] {
            let scratch = Scratch::new();
            let script = format!(
                "SET datafusion.execution.keep_partition_by_columns = {keep};
                 COPY (SELECT * FROM (VALUES ({key}, {key}, 1), (NULL, NULL, 2)) t(a, b, n))
                   TO 'out' PARTITIONED BY (a, b);
                 SELECT count(a), count(b), count(*) FROM 'out'"
            );
            assert_eq!(scratch.sql("", &script).quiet_rows(), ["1,1,2"], "{key}");
            let folder = "out/a=__HIVE_DEFAULT_PARTITION__/b=__HIVE_DEFAULT_PARTITION__";
            assert!(keep || scratch.path(folder).is_dir());
        }
    }
}

#[test]
fn a_failed_copy_to_a_file_url_leaves_the_file_as_it_was() {
    let scratch = Scratch::new();
    let target = scratch.write("kept.csv", "n\n1\n").path("kept.csv");
    let rows = "SELECT 6 / (value - 50000) AS n FROM range(60000)";
    let copy = format!("COPY ({rows}) TO 'file://{}'", target.display());
    scratch.sql("", &copy).fails(1, &["zero"]);
    assert_eq!(fs::read_to_string(target).unwrap(), "n\n1\n");
}

#[test]
fn padded_text_survives_our_own_csv() {
    let scratch = Scratch::new();
    let rows = "SELECT unnest(['x', ' x', 'x ', 'x' || chr(9)]) AS k, 1 AS n";
    scratch
        .sql("", &format!("COPY ({rows}) TO 'copied.csv'"))
        .ok();
    scratch.write("printed.csv", scratch.sql("", rows).ok());
    for file in ["copied.csv", "printed.csv"] {
        let run = scratch.ell(&format!("count {file} --value k --format csv"));
        assert_eq!(run.quiet_rows(), ["4,4,4"]);
    }
}

#[test]
fn the_engines_errors_pass_on_no_control_codes() {
    let run = Scratch::new().sql("", "SELECT (chr(27) || '[31m')::INT");
    assert!(
        run.stderr.contains("[31m") && !run.stderr.contains('\x1b'),
        "{run:?}"
    );
}

#[test]
fn a_frame_of_all_rows_gives_the_same_under_a_memory_limit() {
    let scratch = Scratch::new();
    let query = "SELECT k, n, ell_estimate(ell_merge(s) OVER ()), ell_estimate(ell_merge(s) OVER (PARTITION BY k))
        FROM (SELECT nullif(value % 3, 0) AS k, value % 6 AS n, ell_sketch(value) AS s FROM range(60) GROUP BY 1, 2)
        ORDER BY n";
    let rows = scratch.sql("--memory-limit 64MB", query).quiet_rows();
    assert_eq!(rows[..2], [",0,60,20", "1,1,60,20"]);
    assert_eq!(rows, scratch.sql("", query).quiet_rows());
}

#[test]
fn a_recursion_may_have_a_whole_frame_under_a_memory_limit() {
    let query = "WITH RECURSIVE t(n) AS (SELECT 1 UNION ALL
        SELECT n + approx_distinct_ell(n) OVER () FROM t WHERE n < 3) SELECT n FROM t";
    let rows = Scratch::new()
        .sql("--memory-limit 64MB", query)
        .quiet_rows();
    assert_eq!(rows, ["1", "2", "3"]);
}

#[test]
fn a_float_key_names_its_folder_alike_with_and_without_nulls() {
    for key in ["2.0", "1e21", "1e-7"] {
        let folders = |more: &str| {
            let scratch = Scratch::new();
            let copy = format!("COPY (SELECT {more} AS k, 1 AS n) TO 'out' PARTITIONED BY (k)");
            scratch.sql("", &copy).ok();
            let folder = fs::read_dir(scratch.path("out")).unwrap().next().unwrap();
            folder.unwrap().file_name()
        };
        assert_eq!(folders(key), folders(&format!("nullif({key}, 5.0)")));
    }
}

#[test]
fn a_quote_style_that_is_asked_for_is_kept() {
    let scratch = Scratch::new();
    let copy = "COPY (SELECT ' x' AS k) TO 'a.csv' OPTIONS ('format.quote_style' 'never')";
    scratch.sql("", copy).ok();
    assert_eq!(fs::read(scratch.path("a.csv")).unwrap(), b"k\n x\n");
}

#[test]
fn ids_are_not_for_storing() {
    let scratch = Scratch::new();
    let run = scratch.sql("", "COPY (SELECT ell_id('7') AS id) TO 'a.parquet'");
    run.fails(1, &["only for counting"]);
    assert!(!scratch.path("a.parquet").exists());
}
