//! `--where`, on each form that a cell can have.

use std::sync::Arc;

use arrow::array::{Decimal128Array, Float32Array, Int64Array, TimestampSecondArray};

use crate::support::{Run, Scratch};

fn filter(scratch: &Scratch, file: &str, condition: &str, flags: &str) -> Run {
    let line = format!("count {file} --value id --by id --format csv {flags} --where");
    Run::of(scratch.command(&line).arg(condition), &b""[..])
}

/// The ids of the rows that pass.
fn ids(rows: Vec<String>) -> String {
    rows.iter().map(|row| &row[..1]).collect()
}

#[test]
fn every_format_passes_the_same_rows() {
    let scratch = Scratch::new();
    let prices = Decimal128Array::from(vec![Some(250), Some(700), Some(1000), None]);
    let times = TimestampSecondArray::from(vec![Some(0), Some(36_000), Some(86_400), None]);
    scratch
        .write(
            "a.csv",
            "id,price,share,big,at\n1,2.50,0.1,9007199254740992,1970-01-01 00:00\n\
             2,7,0.2,9007199254740993,1970-01-01T11:00:00+01:00\n3,10,0.3,7,1970-01-02\n4,,,,\n",
        )
        .write(
            "a.jsonl",
            r#"{"id":1,"price":2.50,"share":0.1,"big":9007199254740992,"at":"1970-01-01T00:00:00Z"}
{"id":2,"price":7.0,"share":0.2,"big":9007199254740993,"at":"1970-01-01T10:00:00Z"}
{"id":3,"price":1e1,"share":0.3,"big":"7","at":"1970-01-02T00:00:00Z"}
{"id":4,"price":null}"#,
        )
        .write_parquet(
            "a.parquet",
            &[
                ("id", Arc::new(Int64Array::from(vec![1, 2, 3, 4]))),
                (
                    "price",
                    Arc::new(prices.with_precision_and_scale(5, 2).unwrap()),
                ),
                (
                    "share",
                    Arc::new(Float32Array::from(vec![0.1, 0.2, 0.3, f32::NAN])),
                ),
                (
                    "big",
                    Arc::new(Int64Array::from(vec![
                        Some(1 << 53),
                        Some((1 << 53) + 1),
                        Some(7),
                        None,
                    ])),
                ),
                ("at", Arc::new(times.with_timezone("UTC"))),
            ],
        );
    for file in ["a.csv", "a.jsonl", "a.parquet"] {
        for (condition, expected) in [
            ("price=7", "2"),
            ("price=2.50", "1"),
            ("price != 7", "13"),
            ("price<10", "12"),
            ("price>=2.5", "123"),
            ("share>0.1", "23"),
            ("share<=0.1", "1"),
            ("big>9007199254740992", "2"),
            ("big=7", "3"),
            ("big!=007", "123"),
            ("id>1", "234"),
            ("at>=1970-01-01 10:30", "3"),
            ("at<1970-01-02", "12"),
        ] {
            let rows = filter(&scratch, file, condition, "").quiet_rows();
            assert_eq!(ids(rows), expected, "{file} {condition}");
        }
        let both = filter(&scratch, file, "price>3", "--where price<8");
        assert_eq!(ids(both.quiet_rows()), "2");
        let zoned = filter(
            &scratch,
            file,
            "at>1970-01-01 10:30",
            "--timezone Europe/Paris",
        );
        assert_eq!(ids(zoned.quiet_rows()), "23");
    }
}

#[test]
fn a_cell_that_cannot_be_compared_is_a_bad_row() {
    let scratch = Scratch::new();
    scratch.write(
        "a.csv",
        "id,n,day\n1,5,2024-05-01\n2,lots,soon\n3,6,2024-05-02\n",
    );
    for (condition, cell) in [("n>1", "\"lots\""), ("day>2024-01-01", "\"soon\"")] {
        filter(&scratch, "a.csv", condition, "").fails(1, &["a.csv, line 3", cell]);
        let skipping = filter(&scratch, "a.csv", condition, "--skip-bad-rows");
        assert_eq!(ids(skipping.warned_rows(&["skipped 1 bad row"])), "13");
    }
    assert_eq!(
        ids(filter(&scratch, "a.csv", "n!=5", "").quiet_rows()),
        "23"
    );
}

#[test]
fn likely_slips_are_named() {
    let scratch = Scratch::new();
    scratch.write("a.csv", "id,n,kind\n1,5,buy\n2,20,view\n");
    let run = |condition| filter(&scratch, "a.csv", condition, "");
    assert_eq!(
        ids(run("kind=Buy").warned_rows(&["no row has passed --where kind=Buy"])),
        ""
    );
    run("n>10k").warned_rows(&["compares numbers as text"]);
    run("knd=buy").fails(1, &["no column \"knd\"", "kind"]);
    run("kind").fails(2, &["COL=VALUE"]);
    run("n>01/05/2024").fails(1, &["YYYY-MM-DD"]);
    scratch
        .ell("count a.csv --where n=5")
        .fails(2, &["--where needs --value"]);
}

#[test]
fn filtered_rows_leave_no_key_and_their_values_are_never_read() {
    let scratch = Scratch::new();
    scratch
        .write("in/day=1/a.csv", "k,v\nx,7\ny,oops\nx,8\n")
        .write("in/day=2/a.csv", "k,v\nz,9\n");
    let run = scratch.ell(
        "count in --value v --value-type integer --by k --where k!=y --where day<2 --format csv",
    );
    assert_eq!(run.quiet_rows(), ["x,2,2,2"]);
}
