//! `--sketch-format`.

use ell_core::{HllFormat, Sketch};

use crate::support::Scratch;

fn like(precision: u8, values: std::ops::Range<i64>) -> Sketch {
    let format = HllFormat::PostgreSqlBigint;
    let mut sketch = format.empty_sketch(precision, 0).unwrap();
    values.for_each(|value| sketch.insert_like(value, format).unwrap());
    sketch
}

/// As `COPY` writes it. The first day is PostgreSQL's own sketch of an integer, and the last is ours.
fn days(last_precision: u8) -> String {
    let hex = |bytes: Vec<u8>| String::from_iter(bytes.iter().map(|it| format!("{it:02x}")));
    format!(
        "day,users\n2024-01-01,\\x128b7f8895a3f5af28cafe\n2024-01-02,\\x{}\n2024-01-02,\\x108b7f\n\
         2024-01-03,\n2024-01-03,{}\n",
        hex(like(11, 0..4).to_hll().unwrap()),
        hex(like(last_precision, 2..6).to_bytes()),
    )
}

const FLAGS: &str = "--sketch-column users --sketch-format postgresql --format csv";
const WINDOW: &str = "window --time day --size 2d --slide 1d";

fn counts(rows: Vec<String>, column: usize) -> Vec<String> {
    Vec::from_iter(
        rows.iter()
            .map(|it| it.split(',').nth(column).unwrap().to_owned()),
    )
}

#[test]
fn their_sketches_and_ours_are_counted_together() {
    let scratch = Scratch::new();
    scratch.write("days.csv", days(11));
    let total = scratch.ell(&format!("count days.csv {FLAGS} --sketches all.parquet"));
    assert_eq!(counts(total.quiet_rows(), 0), ["7"]);
    let again = scratch.ell("count all.parquet --sketch-column sketch --format csv");
    assert_eq!(counts(again.quiet_rows(), 0), ["7"]);

    let of_file = scratch.ell(&format!("{WINDOW} days.csv {FLAGS}")).ok();
    let rows = of_file.lines().skip(1).map(str::to_owned).collect();
    assert_eq!(counts(rows, 2), ["1", "5", "6", "4"]);
    let live = format!("{WINDOW} {FLAGS} --watermark-delay 1d");
    assert_eq!(scratch.pipe(days(11), &live).ok(), of_file);
}

#[test]
fn what_would_miscount_is_refused() {
    let scratch = Scratch::new();
    scratch
        .write("days.csv", days(11))
        .write("mixed.csv", days(12));
    for command in ["count", WINDOW] {
        let run = |rest: &str| scratch.ell(&format!("{command} {rest}"));
        run(&format!("mixed.csv {FLAGS}")).ends(1, &["differently for each precision"]);
        run(&format!("days.csv {FLAGS} --precision 9")).ends(1, &["cannot change to precision 9"]);
        run("days.csv --sketch-column users").ends(1, &["line 2", "--sketch-format postgresql"]);
        run("days.csv --sketch-column users --sketch-format redis")
            .ends(1, &["line 2", "whose format is postgresql"]);
        run("days.csv --value users --sketch-format redis").ends(2, &["--sketch-format"]);
    }
    let store = "count days.csv --sketches all.parquet --if-exists merge";
    scratch.ell(&format!("{store} {FLAGS}")).ok();
    (scratch.ell(&format!("{store} --value day"))).ends(1, &["ell_sketch_like"]);

    scratch.write("next.csv", "day,user\n2024-01-04,7\n");
    let by_day = "--by day --sketches daily.parquet --if-exists merge";
    (scratch.ell(&format!("count days.csv {FLAGS} {by_day}"))).ok();
    (scratch.ell(&format!("count next.csv --value user {by_day}"))).ends(1, &["ell_sketch_like"]);
}

#[test]
fn druids_base64_is_read() {
    let flags = "--sketch-column s --sketch-format datasketches-utf16 --format csv";
    let run = Scratch::new().pipe(r#"{"s":"AgEHDAMIAQgvgjsE"}"#, &format!("count {flags}"));
    assert_eq!(run.quiet_rows(), ["1,1,1"]);
}

#[test]
fn a_guessed_type_that_decides_the_hash_gets_a_warning() {
    let scratch = Scratch::new();
    scratch.write("ids.csv", "id\n7\n8\n");
    let run = |arguments: &str, flags: &str| {
        let query = format!("SELECT ell_estimate(ell_sketch_like({arguments})) FROM 'ids.csv'");
        scratch.pipe(query, &format!("sql --format csv {flags}"))
    };
    run("id, 'datasketches'", "").warned_rows(&["guessed", "--column-type id=text"]);
    for (arguments, flags) in [
        ("id, 'datasketches'", "--column-type id=integer"),
        ("id::VARCHAR, 'datasketches'", ""),
        ("id, 'redis'", ""),
        ("id, 'postgresql:bigint'", ""),
    ] {
        assert_eq!(run(arguments, flags).quiet_rows(), ["2"]);
    }
}
