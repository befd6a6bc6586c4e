//! One id in two kinds of value: within a run, and across merges, resumes and backfills.

use std::fs;
use std::sync::Arc;

use arrow::array::{ArrayRef, Date32Array, FixedSizeBinaryArray, Int64Array, LargeBinaryArray};
use ell_core::Sketch;

use crate::support::{Run, Scratch};

const COUNT: &str = "count --value id --format csv";
const MERGE: &str = "--sketches all.parquet --if-exists merge";

/// Three ids in each of `numbers`, `uuids` and `dates`, typed in Parquet and as text in JSON.
fn twins() -> Scratch {
    let scratch = Scratch::new();
    let uuids = FixedSizeBinaryArray::try_from_iter([0xa1, 0xb2, 0xc3].map(|it| [it; 16]).iter());
    let spell = |pair: &str| [4, 2, 2, 2, 6].map(|count| pair.repeat(count)).join("-");
    let twins: [(_, ArrayRef, _); 3] = [
        (
            "numbers",
            Arc::new(Int64Array::from(vec![-4, 0, i64::MAX])),
            [-4, 0, i64::MAX].map(|it| it.to_string()),
        ),
        (
            "uuids",
            Arc::new(uuids.unwrap()),
            ["a1", "b2", "c3"].map(spell),
        ),
        (
            "dates",
            Arc::new(Date32Array::from(vec![-1, 0, 11_016])),
            ["1969-12-31", "1970-01-01", "2000-02-29"].map(String::from),
        ),
    ];
    for (name, typed, texts) in twins {
        scratch.write_parquet(&format!("{name}.parquet"), &[("id", typed)]);
        let records = texts.map(|text| format!("{{\"id\": \"{text}\"}}\n"));
        scratch.write(&format!("{name}.jsonl"), records.concat());
    }
    scratch
}

fn stored(scratch: &Scratch, files: &str) -> Run {
    scratch.ell(&format!(
        "count {files} --sketch-column sketch --format csv"
    ))
}

#[test]
fn typed_ids_and_their_text_stop_a_run_unless_they_count_as_ids() {
    let scratch = twins();
    for name in ["numbers", "uuids", "dates"] {
        let (typed, text) = (format!("{name}.parquet"), format!("{name}.jsonl"));
        let both = format!("{COUNT} {typed} {text}");
        scratch
            .ell(&both)
            .fails(1, &[&typed, &text, "--value-type id"]);
        let as_ids = scratch.ell(&format!("{both} --value-type id"));
        assert_eq!(as_ids.quiet_rows(), ["3,3,3"]);
    }
}

#[test]
fn ids_merge_with_the_stored_sketch_of_a_typed_column() {
    for name in ["numbers", "uuids", "dates"] {
        let scratch = twins();
        scratch
            .ell(&format!("{COUNT} {name}.parquet {MERGE}"))
            .quiet_rows();
        let before = fs::read(scratch.path("all.parquet")).unwrap();
        let text = format!("{COUNT} {name}.jsonl {MERGE}");
        scratch
            .ell(&text)
            .fails(1, &["all.parquet", "--value-type id"]);
        assert_eq!(fs::read(scratch.path("all.parquet")).unwrap(), before);
        scratch.ell(&format!("{text} --value-type id")).quiet_rows();
        assert_eq!(stored(&scratch, "all.parquet").quiet_rows(), ["3,3,3"]);
    }
}

#[test]
fn the_cure_for_stored_text_is_text_and_never_ids() {
    for name in ["numbers", "uuids", "dates"] {
        let scratch = twins();
        scratch
            .ell(&format!("{COUNT} {name}.jsonl {MERGE}"))
            .quiet_rows();
        let typed = format!("{COUNT} {name}.parquet {MERGE}");
        let as_ids = format!("{COUNT} {name}.jsonl {MERGE} --value-type id");
        for refused in [&typed, &as_ids] {
            scratch.ell(refused).fails(1, &["--value-type text"]);
        }
        scratch
            .ell(&format!("{typed} --value-type text"))
            .quiet_rows();
        assert_eq!(stored(&scratch, "all.parquet").quiet_rows(), ["3,3,3"]);
    }
}

#[test]
fn sketch_files_of_different_kinds_do_not_merge_and_a_roll_up_keeps_the_record() {
    let scratch = twins();
    scratch
        .ell(&format!("{COUNT} numbers.parquet --sketches typed.parquet"))
        .ok();
    scratch
        .ell(&format!("{COUNT} numbers.jsonl --sketches text.parquet"))
        .ok();
    stored(&scratch, "text.parquet --sketches rolled.parquet").quiet_rows();
    for text in ["text.parquet", "rolled.parquet"] {
        stored(&scratch, &format!("typed.parquet {text}")).fails(1, &[text, "--value-type"]);
    }
}

#[test]
fn ids_that_merge_into_a_file_without_the_record_get_a_warning() {
    let scratch = twins();
    let sketches = LargeBinaryArray::from_iter_values([Sketch::default().to_bytes()]);
    let unrecorded = [("sketch", Arc::new(sketches) as ArrayRef)];
    let merge = format!("{COUNT} numbers.jsonl {MERGE}");
    scratch.write_parquet("all.parquet", &unrecorded);
    scratch.ell(&merge).quiet_rows();
    scratch.write_parquet("all.parquet", &unrecorded);
    let as_ids = scratch.ell(&format!("{merge} --value-type id"));
    as_ids.warned_rows(&["no record", "--value-type text"]);
}

#[test]
fn two_kinds_in_one_file_keep_their_count_with_a_warning() {
    let (scratch, uuid) = (Scratch::new(), "0a0b0c0d-1111-2222-3333-44445555eeee");
    for (input, cure) in [
        ("{\"id\": 55}\n{\"id\": \"55\"}\n".to_owned(), "id"),
        (format!("id\n{uuid}\n{}\n", uuid.to_uppercase()), "id"),
        ("id\n55\n55.0\n".to_owned(), "integer"),
    ] {
        let cure = format!("--value-type {cure}");
        assert_eq!(scratch.pipe(&input, COUNT).warned_rows(&[&cure]), ["2,2,2"]);
        let cured = scratch.pipe(&input, &format!("{COUNT} {cure}"));
        assert_eq!(cured.quiet_rows(), ["1,1,1"]);
    }
}

#[test]
fn words_among_numbers_are_clean() {
    let scratch = Scratch::new();
    scratch
        .write("a.csv", "id\n55\n56\n")
        .write("b.csv", "id\n55\nanonymous\n055\n");
    assert_eq!(
        scratch.ell(&format!("{COUNT} a.csv b.csv")).quiet_rows(),
        ["4,4,4"]
    );
}

#[test]
fn a_resume_stops_at_another_kind_and_goes_on_with_the_cure() {
    let scratch = Scratch::new();
    let job = "window - --time at --value id --size 1d --checkpoint state --format csv";
    let row = |id: &str| format!("{{\"at\": \"2025-02-03 08:00\", \"id\": {id}}}\n");
    scratch
        .pipe(row("55"), &format!("{job} --pause-at-end"))
        .ok();
    let refused = scratch.pipe(row("\"55\""), job);
    refused.ends(1, &["the checkpoint", "--value-type id"]);
    let cured = scratch.pipe(row("\"55\""), &format!("{job} --value-type id"));
    assert_eq!(
        cured.quiet_rows(),
        ["2025-02-03T00:00:00Z,2025-02-04T00:00:00Z,1"]
    );
}

#[test]
fn late_rows_fill_back_in_as_the_kind_that_they_were() {
    let times = ["2025-02-03 08:00", "2025-02-05 08:00", "2025-02-03 09:00"];
    let json = times
        .map(|at| format!("{{\"at\": \"{at}\", \"id\": \"55\"}}\n"))
        .concat();
    let csv = format!("at,id\n{}", times.map(|at| format!("{at},55\n")).concat());
    for (input, late, cure) in [
        (&json, "late.jsonl", ""),
        (&json, "late.parquet", ""),
        (&json, "late.arrow", ""),
        (&json, "late.csv", "--value-type text"),
        (&csv, "late.csv", ""),
        (&csv, "late.parquet", ""),
        (&csv, "late.arrow", ""),
    ] {
        let scratch = Scratch::new();
        let job = format!("window --time at --value id --size 1d {MERGE}");
        scratch
            .pipe(
                input,
                &format!("{job} - --watermark-delay 1h --late {late}"),
            )
            .ok();
        if !cure.is_empty() {
            scratch.ell(&format!("{job} {late}")).ends(1, &[cure]);
        }
        scratch.ell(&format!("{job} {late} {cure}")).quiet_rows();
        assert_eq!(
            stored(&scratch, "all.parquet").quiet_rows(),
            ["1,1,1"],
            "{late}"
        );
    }
}

#[test]
fn a_key_stays_one_when_its_type_changes_on_a_resume() {
    let scratch = Scratch::new();
    let job = "window in --time at --value id --by batch --size 1d --checkpoint state --format csv";
    let rows = |id| format!("at,id\n2025-02-03 08:00,{id}\n");
    scratch.write("in/batch=2025-01-01/a.csv", rows("x"));
    scratch.ell(&format!("{job} --pause-at-end")).ok();
    scratch.write("in/batch=2025-01-01/b.csv", rows("y"));
    scratch.write("in/batch=rest/a.csv", rows("x"));
    let rows = scratch.ell(job).quiet_rows();
    let counts: Vec<_> = rows.iter().map(|row| &row[42..]).collect();
    assert_eq!(counts, ["2025-01-01,2", "rest,1"]);
}

#[test]
fn json_keys_group_alike_in_any_order() {
    let records = ["7.0", "\"7.0\"", "7"].map(|key| format!("{{\"k\": {key}, \"id\": 1}}\n"));
    for [a, b, c] in [[0, 1, 2], [1, 0, 2], [2, 1, 0]] {
        let input = [&*records[a], &records[b], &records[c]].concat();
        let run = Scratch::new().pipe(input, &format!("{COUNT} --by k"));
        assert_eq!(run.quiet_rows(), ["7,1,1,1", "7.0,1,1,1"]);
    }
}

#[test]
fn sketches_that_are_coarser_than_was_asked_get_a_warning() {
    let scratch = twins();
    scratch
        .ell(&format!("{COUNT} numbers.parquet --precision 8 {MERGE}"))
        .ok();
    stored(&scratch, "all.parquet --precision 8").quiet_rows();
    stored(&scratch, "all.parquet --precision 12").warned_rows(&["precision 8", "--precision 12"]);
}
