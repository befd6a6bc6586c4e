//! The record of kinds, as `COPY` writes it and as `ell sql` checks it.

use crate::support::Scratch;

/// Sketches of the ids 1 to 3, as numbers in `days/1` and as text, with a word, in `days/2`.
fn days(extension: &str, value: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch
        .write("1.csv", "id\n1\n2\n3\n")
        .write("2.csv", "id\n3\nnobody\n2\n1\n");
    for day in [1, 2] {
        let query = format!("SELECT ell_sketch({value}) AS sketch FROM '{day}.csv'");
        scratch
            .sql("", &format!("COPY ({query}) TO 'days/{day}.{extension}'"))
            .quiet_rows();
    }
    scratch
}

const TOTAL: &str = "SELECT ell_estimate(ell_merge(sketch)) FROM";

#[test]
fn a_merge_of_different_kinds_warns_in_sql_and_stops_the_other_commands() {
    for extension in ["parquet", "arrow"] {
        let scratch = days(extension, "id");
        let (one, two) = (
            format!("'days/1.{extension}'"),
            format!("'days/2.{extension}'"),
        );
        for query in [
            format!("{TOTAL} 'days'"),
            format!("{TOTAL} (SELECT * FROM {one} UNION ALL SELECT * FROM {two})"),
            format!("SELECT ell_estimate(ell_union(a.sketch, b.sketch)) FROM {one} a, {two} b"),
            format!("CREATE TABLE kept AS SELECT * FROM 'days'; {TOTAL} kept"),
            format!("CREATE VIEW seen AS SELECT * FROM 'days'; {TOTAL} seen"),
        ] {
            assert_eq!(
                scratch.sql("", &query).warned_rows(&["ell_id"]),
                ["7"],
                "{query}"
            );
        }
        scratch
            .ell("count days --sketch-column sketch")
            .fails(1, &["--value-type"]);
        assert_eq!(
            scratch.sql("", &format!("{TOTAL} {two}")).quiet_rows(),
            ["4"]
        );
    }
}

#[test]
fn ids_give_the_bytes_of_the_command_line_and_no_warning() {
    let scratch = days("parquet", "ell_id(id)");
    assert_eq!(
        scratch.sql("", &format!("{TOTAL} 'days'")).quiet_rows(),
        ["4"]
    );
    scratch
        .ell("count 2.csv --value id --sketches counted.parquet")
        .quiet_rows();
    let bytes = |file| {
        scratch
            .sql("", &format!("SELECT sketch FROM '{file}'"))
            .quiet_rows()
    };
    assert_eq!(bytes("counted.parquet"), bytes("days/2.parquet"));
    let both = scratch.ell("count days counted.parquet --sketch-column sketch --format csv");
    assert_eq!(both.quiet_rows(), ["4,4,4"]);
}

#[test]
fn dates_that_sql_typed_do_not_merge_with_their_text() {
    let scratch = Scratch::new();
    scratch.write("a.csv", "id\n2025-01-30\n2025-01-31\n");
    scratch
        .sql(
            "",
            "COPY (SELECT ell_sketch(id) AS sketch FROM 'a.csv') TO 's.parquet'",
        )
        .ok();
    let merge = "count a.csv --value id --sketches s.parquet --if-exists merge";
    scratch
        .ell(merge)
        .fails(1, &["dates as text", "--value-type id"]);
    scratch
        .ell(&format!("{merge} --value-type id"))
        .quiet_rows();
    assert_eq!(
        scratch
            .sql("", &format!("{TOTAL} 's.parquet'"))
            .quiet_rows(),
        ["2"]
    );
}

#[test]
fn records_that_differ_do_not_stop_the_engines_own_reader() {
    let scratch = days("parquet", "id");
    let query = format!("CREATE EXTERNAL TABLE t STORED AS PARQUET LOCATION 'days/'; {TOTAL} t");
    assert!(scratch.sql("", &query).ok().ends_with("\n7\n"));
}

#[test]
fn stored_windows_that_straddle_their_groups_get_a_warning() {
    let scratch = Scratch::new();
    scratch.write("a.csv", "at,id\n2025-01-28 12:00,a\n2025-02-01 12:00,b\n");
    let months = "GROUP BY date_trunc('month', window_start)";
    let roll_up = |size: &str| {
        let store =
            format!("window a.csv --time at --value id --size {size} --sketches {size}.parquet");
        scratch.ell(&store).ok();
        scratch.sql("", &format!("{TOTAL} '{size}.parquet' {months}"))
    };
    assert_eq!(roll_up("1d").quiet_rows(), ["1", "1"]);
    assert_eq!(roll_up("1w").warned_rows(&["do not fit"]), ["2"]);
}

#[test]
fn a_misfit_is_found_through_a_subquery_and_a_frame_but_a_label_is_none() {
    let scratch = Scratch::new();
    scratch.write("a.csv", "at,id\n2025-01-28 12:00,a\n2025-02-01 12:00,b\n");
    scratch
        .ell("window a.csv --time at --value id --size 1w --sketches s.parquet")
        .ok();
    let month = "date_trunc('month', window_start)";
    for query in [
        format!("{TOTAL} (SELECT {month} AS month, sketch FROM 's.parquet') GROUP BY month"),
        format!("{TOTAL} 's.parquet' GROUP BY to_char(window_start, '%Y-%m')"),
        format!(
            "SELECT ell_estimate(ell_merge(sketch) OVER (PARTITION BY {month})) FROM 's.parquet'"
        ),
    ] {
        assert_eq!(scratch.sql("", &query).warned_rows(&["do not fit"]), ["2"]);
    }
    let labelled = format!("{TOTAL} 's.parquet' GROUP BY to_char(window_start, '%F %R')");
    assert_eq!(scratch.sql("", &labelled).quiet_rows(), ["2"]);
}

#[test]
fn a_bare_count_warns_of_uuids_in_two_cases() {
    let (scratch, uuid) = (Scratch::new(), "0a0b0c0d-1111-2222-3333-44445555eeee");
    scratch.write("a.csv", format!("id\n{uuid}\n{}\n", uuid.to_uppercase()));
    let count = |value| format!("SELECT approx_distinct_ell({value}) FROM 'a.csv'");
    assert_eq!(
        scratch.sql("", &count("id")).warned_rows(&["ell_id"]),
        ["2"]
    );
    assert_eq!(scratch.sql("", &count("ell_id(id)")).quiet_rows(), ["1"]);
}

#[test]
fn a_list_of_different_kinds_warns_too() {
    let query = "SELECT ell_frequency(array_agg(sketch))[1]['estimate'] FROM 'days'";
    let run = days("parquet", "id").sql("", query);
    assert_eq!(run.warned_rows(&["ell_id"]), ["7"]);
}

#[test]
fn a_prepared_merge_warns_too() {
    let script = format!("PREPARE total AS {TOTAL} 'days'; EXECUTE total");
    let run = days("parquet", "id").sql("", &script);
    assert_eq!(run.warned_rows(&["ell_id"]), ["7"]);
}
