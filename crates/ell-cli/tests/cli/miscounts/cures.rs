//! The cure that a message names gives the right count, and never causes the fault.

use std::sync::Arc;

use arrow::array::{
    ArrayRef, Decimal128Array, Float64Array, LargeBinaryArray, TimestampSecondArray,
};
use ell_core::Sketch;

use crate::support::Scratch;

const COUNT: &str = "count --value id --format csv";
const MERGE: &str = "--sketches all.parquet --if-exists merge";

#[test]
fn whole_decimals_and_floats_unite_as_integers() {
    let scratch = Scratch::new();
    let decimals = Decimal128Array::from(vec![300, 400]).with_precision_and_scale(9, 2);
    let floats = Float64Array::from(vec![3.0, 4.0]);
    scratch
        .write_parquet("a.parquet", &[("id", Arc::new(decimals.unwrap()))])
        .write_parquet("b.parquet", &[("id", Arc::new(floats))]);
    let both = format!("{COUNT} a.parquet b.parquet");
    scratch.ell(&both).fails(1, &["--value-type integer"]);
    let cured = scratch.ell(&format!("{both} --value-type integer"));
    assert_eq!(cured.quiet_rows(), ["2,2,2"]);
}

#[test]
fn text_is_no_cure_for_values_that_have_many_spellings() {
    let cases: [(ArrayRef, _); 2] = [
        (Arc::new(Float64Array::from(vec![2.5])), "2.50"),
        (
            Arc::new(TimestampSecondArray::from(vec![60])),
            "1970-01-01 00:01",
        ),
    ];
    for (typed, text) in cases {
        let scratch = Scratch::new();
        scratch.write_parquet("typed.parquet", &[("id", typed)]);
        let record = format!("{{\"id\": \"{text}\"}}\n");
        scratch.pipe(record, &format!("{COUNT} {MERGE}")).ok();
        let merge = format!("{COUNT} typed.parquet {MERGE}");
        scratch.ell(&merge).fails(1, &["one type and spelling"]);
        let forced = scratch.ell(&format!("{merge} --value-type text"));
        forced.warned_rows(&["cast to text"]);
    }
}

#[test]
fn a_file_that_began_without_the_record_leaves_the_choice_to_the_user() {
    let scratch = Scratch::new();
    let sketches = LargeBinaryArray::from_iter_values([Sketch::default().to_bytes()]);
    scratch.write_parquet("all.parquet", &[("sketch", Arc::new(sketches))]);
    let (merge, quoted) = (format!("{COUNT} {MERGE}"), "{\"id\": \"55\"}\n");
    scratch.pipe("{\"id\": 55}\n", &merge).quiet_rows();
    scratch
        .pipe(quoted, &merge)
        .fails(1, &["no record", "--value-type text", "--value-type id"]);
    let chosen = scratch.pipe(quoted, &format!("{merge} --value-type text"));
    chosen.warned_rows(&["count twice"]);
}

#[test]
fn a_resumed_file_keeps_the_type_that_it_was_counted_as() {
    let scratch = Scratch::new();
    let job = "window a.csv --time at --value id --size 1d --checkpoint state --format csv";
    let row = "2025-02-03 08:00,55\n";
    scratch.write("a.csv", format!("at,id\n{row}"));
    scratch.ell(&format!("{job} --pause-at-end")).ok();
    scratch.write("a.csv", format!("at,id\n{row}{row}"));
    scratch
        .ell(&format!("{job} --value-type text"))
        .ends(1, &["the checkpoint", "count twice"]);
    assert_eq!(
        scratch.ell(job).quiet_rows(),
        ["2025-02-03T00:00:00Z,2025-02-04T00:00:00Z,1"]
    );
}

#[cfg(feature = "sql")]
#[test]
fn structs_whose_fields_differ_get_a_warning() {
    for other in ["{b: 2, a: 1}", "{a: 1, b: 2, c: NULL::INT}"] {
        let scratch = Scratch::new();
        for (name, value) in [(1, "{a: 1, b: 2}"), (2, other)] {
            let copy = format!("COPY (SELECT {value} AS id) TO 'in/{name}.parquet'");
            scratch.sql("", &copy).ok();
        }
        let whole = scratch.ell(&format!("{COUNT} in"));
        whole.warned_rows(&["the fields (a, b)", "same fields"]);
        let fields = scratch.ell("count in --value id.a --value id.b --format csv");
        assert_eq!(fields.quiet_rows(), ["1,1,1"]);
    }
}

#[cfg(feature = "sql")]
#[test]
fn a_day_of_words_alone_merges_with_numbers() {
    let scratch = Scratch::new();
    scratch
        .write("1.csv", "id\n1\n2\n")
        .write("2.csv", "id\nnobody\n");
    for day in [1, 2] {
        let query = format!("SELECT ell_sketch(id) AS sketch FROM '{day}.csv'");
        let copy = format!("COPY ({query}) TO 'days/{day}.parquet'");
        scratch.sql("", &copy).quiet_rows();
    }
    let total = scratch.ell("count days --sketch-column sketch --format csv");
    assert_eq!(total.quiet_rows(), ["3,3,3"]);
}
