//! `ell sql`.

use std::fs;

use crate::support::{FLIGHTS, Run, Scratch};

fn sql(scratch: &Scratch, flags: &str, statements: &str) -> Run {
    let statements = statements.replace("FLIGHTS", FLIGHTS);
    scratch
        .command(&format!("sql {flags}"))
        .arg(statements)
        .output()
        .unwrap()
        .into()
}

fn csv(scratch: &Scratch, statements: &str) -> String {
    sql(scratch, "--format csv", statements).ok()
}

fn file_names(scratch: &Scratch) -> Vec<String> {
    let entries = fs::read_dir(scratch.path("")).unwrap();
    let mut names: Vec<_> = entries
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}

#[test]
fn the_main_job() {
    let query = "SELECT origin, APPROX_DISTINCT_ELL(tailnum) FROM 'FLIGHTS' GROUP BY origin ORDER BY origin";
    assert_eq!(
        csv(&Scratch::new(), query),
        "origin,approx_distinct_ell(tailnum)\nEWR,3029\nJFK,1977\nLGA,2940\n"
    );
}

#[test]
fn results_go_to_standard_output_and_times_to_standard_error() {
    let run = sql(
        &Scratch::new(),
        "--format json --timing",
        "SELECT ell_sketch(NULL) AS s; SELECT approx_distinct(1) AS n",
    );
    let times: Vec<_> = run
        .stderr
        .lines()
        .map(|line| {
            line.strip_prefix("elapsed: ")?
                .strip_suffix(" s")?
                .parse::<f64>()
                .ok()
        })
        .collect();
    assert!(
        times.len() == 2 && times.iter().all(Option::is_some),
        "{run:?}"
    );
    assert_eq!(run.ok(), "{\"s\":\"e1010002180b00\"}\n{\"n\":1}\n");
}

#[test]
fn scripts_come_from_a_file_or_a_pipe_and_stop_at_the_first_failure() {
    let scratch = Scratch::new();
    let script = "-- a comment; with a semicolon\nCREATE VIEW v AS SELECT ';' AS x;\nSELECT * FROM v;\nSELECT y FROM v;\nSELECT 2;";
    scratch.write("script.sql", script);
    for run in [
        scratch.ell("sql --format csv --file script.sql"),
        scratch.pipe(script, "sql --format csv"),
    ] {
        assert_eq!((run.code, run.stdout.as_str()), (Some(1), "x\n;\n"));
        assert!(
            run.stderr
                .starts_with("error: statement 3: line 4, column 8:"),
            "{run:?}"
        );
    }
}

#[test]
fn sketches_survive_every_format_that_copy_writes() {
    let scratch = Scratch::new();
    let direct = csv(&scratch, "SELECT ell_sketch(tailnum) AS s FROM 'FLIGHTS'");
    csv(
        &scratch,
        "COPY (SELECT origin, ell_sketch(tailnum) AS s FROM 'FLIGHTS' GROUP BY origin) TO 'a.parquet'",
    );
    for (name, column) in [
        ("b.arrow", "s"),
        ("b.parquet", "s"),
        ("b.csv", "decode(s, 'hex')"),
        ("b.tsv.zst", "decode(s, 'hex')"),
        ("b.jsonl.gz", "decode(s, 'hex')"),
        ("b.json", "decode(s, 'hex')"),
    ] {
        let script = format!(
            "COPY (SELECT * FROM 'a.parquet') TO '{name}'; SELECT ell_merge({column}) AS s FROM '{name}'"
        );
        assert_eq!(csv(&scratch, &script), direct, "{name}");
    }
    for name in ["b.arrow", "b.parquet"] {
        sql(
            &scratch,
            "",
            &format!("SELECT approx_distinct_ell(s) FROM '{name}'"),
        )
        .fails(1, &["ell_merge"]);
    }
}

#[test]
fn a_failed_copy_leaves_the_old_file_and_no_other() {
    let scratch = Scratch::new();
    scratch.write("out.csv", "old\n");
    for target in ["out.csv", "new.parquet", "folder/"] {
        let script = format!(
            "COPY (SELECT 1 / (value - 50000) AS x FROM range(60000)) TO '{target}' STORED AS CSV"
        );
        sql(&scratch, "--threads 1", &script).fails(1, &["zero"]);
    }
    assert_eq!(file_names(&scratch), ["out.csv"]);
    assert_eq!(
        fs::read_to_string(scratch.path("out.csv")).unwrap(),
        "old\n"
    );
}

#[test]
#[cfg(unix)]
fn a_file_that_copy_replaces_stays_private() {
    use std::os::unix::fs::PermissionsExt;

    let scratch = Scratch::new();
    let path = scratch.write("out.csv", "old\n").path("out.csv");
    fs::set_permissions(&path, fs::Permissions::from_mode(0o600)).unwrap();
    sql(&scratch, "", "COPY (SELECT 1 AS x) TO 'out.csv'").ok();
    assert_eq!(fs::read_to_string(&path).unwrap(), "x\n1\n");
    assert_eq!(path.metadata().unwrap().permissions().mode() & 0o777, 0o600);
}

#[test]
fn a_whole_float_is_the_same_key_as_its_integer_in_text() {
    let scratch = Scratch::new();
    scratch.write("keys.csv", "k,u\n1.5,a\n2,a\n");
    sql(
        &scratch,
        "",
        "COPY (SELECT k, 'b' AS u FROM 'keys.csv') TO 'keys.parquet'",
    )
    .ok();
    let count = || scratch.ell("count keys.csv keys.parquet --value u --by k --format csv");
    count().ends(0, &["keys.parquet", "holds floats"]);
    assert_eq!(
        count().stdout,
        "k,estimate,lower,upper\n1.5,2,2,2\n2,2,2,2\n"
    );
}

#[test]
fn partition_folders_are_written_read_and_pruned() {
    let scratch = Scratch::new();
    for days in ["range(0, 2)", "range(2, 3)"] {
        let rows = format!("SELECT '2024-01-0' || (value + 1) AS day, value AS id FROM {days}");
        csv(
            &scratch,
            &format!("COPY ({rows}) TO 'ids [x]/' PARTITIONED BY (day)"),
        );
    }
    let query = "SELECT day + INTERVAL '1 day' AS next, id FROM 'ids [x]' WHERE day > '2024-01-01' ORDER BY id";
    assert_eq!(
        csv(&scratch, query),
        "next,id\n2024-01-03,1\n2024-01-04,2\n"
    );
}

#[test]
fn messy_files_give_the_result_of_clean_ones() {
    let scratch = Scratch::new();
    scratch.write("clean.csv", "user_id,shop\n007,a\n7,a\n7,b\n");
    scratch.write(
        "messy.csv",
        "\u{feff}sep=;\r\n Shop ;User ID\r\na;007\r\n\r\na;7\r\nb;7",
    );
    let query =
        "SELECT shop AS s, ell_sketch(t.user_id) AS user_id FROM t GROUP BY shop ORDER BY user_id";
    let clean = sql(&scratch, "-t t=clean.csv", query).ok();
    assert_eq!(sql(&scratch, "-t T=messy.csv", query).ok(), clean);
    sql(&scratch, "-t t=messy.csv", "SELECT nope FROM t").fails(1, &["nope", "User ID"]);
}

#[test]
fn sketches_that_lost_their_tag_unite_with_fresh_ones() {
    let query = "COPY (SELECT X'e1010002180b0100446d18' AS s) TO 'bare.parquet';
        SELECT ell_estimate(ell_merge(s)) AS n
        FROM (SELECT s FROM 'bare.parquet' UNION ALL SELECT ell_sketch(value) FROM range(5))";
    assert_eq!(csv(&Scratch::new(), query), "n\n6\n");
}

#[test]
fn named_tables_and_views_notice_that_their_files_changed() {
    let scratch = Scratch::new();
    scratch
        .write("t.csv", "a,b\n1,100\n")
        .write("u/0.csv", "a\n1\n");
    let script = "CREATE VIEW v AS SELECT * FROM 't.csv';
        COPY (SELECT b, a FROM t) TO 't.csv'; SELECT a FROM t;
        COPY (SELECT 2 AS a) TO 'u/1.csv'; SELECT sum(a) AS a FROM u;
        SELECT * FROM v";
    let run = sql(&scratch, "--format csv -t t=t.csv -t u=u", script);
    assert_eq!(run.stdout, "a\n1\na\n3\n");
    assert!(
        run.stderr.contains("the columns of t.csv have changed"),
        "{run:?}"
    );
}

#[test]
fn prepared_statements_print_and_json_keys_differ() {
    let script = "PREPARE p AS SELECT a.value, b.value FROM range(1) a, range(5, 6) b; EXECUTE p";
    assert_eq!(
        sql(&Scratch::new(), "--format json", script).ok(),
        "{\"value\":0,\"value:1\":5}\n"
    );
}

#[test]
fn user_names_a_column_and_dots_reach_its_fields() {
    let scratch = Scratch::new();
    scratch
        .write("a.jsonl", "{\"user\":{\"id\":7}}\n")
        .write("b.csv", "user,amount\nada,x\n");
    assert_eq!(
        csv(&scratch, "SELECT user.id FROM 'a.jsonl'"),
        "user[id]\n7\n"
    );
    assert_eq!(csv(&scratch, "SELECT user FROM 'b.csv'"), "user\nada\n");
    sql(&scratch, "", "SELECT sum(amount) FROM 'b.csv'")
        .fails(1, &["sum cannot take text", "--null"]);
    sql(&scratch, "--value-type text", "SELECT 1").fails(2, &["CAST"]);
}

#[test]
fn standard_input_is_a_table() {
    let scratch = Scratch::new();
    scratch.write(
        "q.sql",
        "SELECT approx_distinct_ell(id) AS n FROM '-'; SELECT count(*) AS n FROM '-'",
    );
    assert_eq!(
        scratch
            .pipe("id\n1\n2\n1\n", "sql --format csv -f q.sql")
            .ok(),
        "n\n2\nn\n3\n"
    );
}

#[test]
fn a_memory_limit_spills_or_says_that_it_is_too_small() {
    let scratch = Scratch::new();
    let query = "SELECT count(*) AS groups, min(n) = max(n) AS same FROM (
        SELECT approx_distinct_ell(value / 3000, 9) AS n FROM range(900000) GROUP BY value % 3000)";
    assert_eq!(
        sql(
            &scratch,
            "--format csv --threads 2 --memory-limit 4MB",
            query
        )
        .ok(),
        "groups,same\n3000,true\n"
    );
    sql(&scratch, "--memory-limit 1KB", query).fails(2, &["at least 1MB"]);
    let one_huge_sketch = "SELECT approx_distinct_ell(value, 20) FROM range(600000)";
    sql(&scratch, "--threads 1 --memory-limit 1MB", one_huge_sketch)
        .fails(1, &["raise --memory-limit"]);
}

#[test]
fn mistakes_are_named() {
    let scratch = Scratch::new();
    sql(&scratch, "", "SELECT * FROM 'missing.csv'").fails(1, &["missing.csv"]);
    sql(&scratch, "", "SELECT 1; SELEC 2").fails(1, &["SELEC", "Line: 1"]);
    sql(&scratch, "-t flights", "SELECT 1").fails(2, &["NAME=PATH"]);
    sql(&scratch, "--threads 0", "SELECT 1").fails(2, &["1 to 1024"]);
}

#[test]
fn each_window_has_the_bytes_of_its_rows_in_sql() {
    let scratch = Scratch::new();
    let window =
        "window FLIGHTS --time departed_at --value tailnum --by origin --size 7d --slide 1d";
    scratch
        .ell(&format!("{window} --workers 2 --sketches weeks.parquet"))
        .ok();
    let query = "
        WITH rows AS (SELECT origin, tailnum, departed_at::DATE + unnest(range(-6, 1))::INT AS start FROM 'FLIGHTS'),
             direct AS (SELECT origin, start, ell_sketch(tailnum) AS sketch FROM rows GROUP BY origin, start)
        SELECT count(*) AS windows, count(*) FILTER (WHERE d.sketch = w.sketch) AS equal
        FROM direct d FULL JOIN 'weeks.parquet' w ON d.origin = w.origin AND d.start = w.window_start::DATE";
    assert_eq!(csv(&scratch, query), "windows,equal\n1116,1116\n");
}
