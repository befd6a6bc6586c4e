//! A guessed type never makes two spellings one value without a word.

use crate::support::Scratch;

const COUNT: &str = "SELECT approx_distinct_ell(v) FROM 'a'";

fn column(cells: &[&str]) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("a", format!("n,v\n1,{}\n", cells.join("\n1,")));
    scratch
}

#[test]
fn spellings_that_become_one_get_a_warning_and_text_keeps_them_apart() {
    for cells in [
        ["3.2", "3.20"],
        ["45E2", "4500"],
        ["true", "TRUE"],
        ["2025-01-02 03:04", "2025-01-02T03:04:00"],
    ] {
        let scratch = column(&cells);
        assert_eq!(
            scratch
                .sql("", COUNT)
                .warned_rows(&["--column-type v=text"]),
            ["1"]
        );
        assert_eq!(
            scratch.sql("--column-type v=text", COUNT).quiet_rows(),
            ["2"]
        );
    }
}

#[test]
fn spellings_that_a_type_would_lose_never_pass_in_silence() {
    for cells in [
        ["9876543210.0000001", "9876543210.0000002"],
        ["2025-01-02-03", "2025-01-02-04"],
    ] {
        let run = column(&cells).sql("", COUNT);
        assert!(
            run.stdout.ends_with("\n2\n") || run.stderr.contains("--column-type"),
            "{run:?}"
        );
    }
}

#[test]
fn a_second_spelling_is_found_in_another_file() {
    let scratch = Scratch::new();
    scratch
        .write("a/1.csv", "v\n3.2\n")
        .write("a/2.csv", "v\n3.20\n");
    scratch.sql("", COUNT).warned_rows(&["--column-type"]);
}

#[test]
fn one_spelling_for_each_value_is_clean() {
    for cells in [["3.20", "4.00", "3.20"], ["1e3", "0.5", "1e3"]] {
        assert_eq!(column(&cells).sql("", COUNT).quiet_rows(), ["2"]);
    }
}

#[test]
fn a_column_that_is_not_named_is_not_judged() {
    let rows = column(&["3.2", "3.20"])
        .sql("", "SELECT sum(n) FROM 'a'")
        .quiet_rows();
    assert_eq!(rows, ["2"]);
}

#[test]
fn a_given_type_is_held_to() {
    let scratch = column(&["007", "7", "seven"]);
    let run = scratch.sql("--column-type v=integer", COUNT);
    run.ends(1, &["line 4", "seven"]);
    let run = scratch.sql("--column-type v=integer --skip-bad-rows", COUNT);
    assert_eq!(run.warned_rows(&["skipped 1"]), ["1"]);
    scratch
        .sql("--column-type w=text", COUNT)
        .warned_rows(&["\"w\""]);
}

#[test]
fn a_part_without_the_header_gets_a_warning() {
    let scratch = Scratch::new();
    scratch
        .write("a/0.csv", "v,town\n1,Bath\n")
        .write("a/1.csv", "2,York\n3,Hull\n");
    scratch.sql("", COUNT).warned_rows(&["1.csv", "header"]);
}

#[test]
fn a_given_type_is_for_the_column_of_that_very_name() {
    let scratch = Scratch::new();
    scratch.write("a.csv", "_id,id\nx,1\n");
    let run = scratch.sql("--column-type id=integer", "SELECT * FROM 'a.csv'");
    assert_eq!(run.quiet_rows(), ["x,1"]);
}

#[test]
fn a_literal_with_a_backslash_and_a_quote_hides_no_column() {
    let run = column(&["a"]).sql("", r"SELECT '\''' AS mark, v FROM 'a'");
    assert_eq!(run.quiet_rows(), [r"\',a"]);
}
