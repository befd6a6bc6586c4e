//! A folder whose files differ is read as their union.

use std::sync::Arc;

use arrow::array::Float64Array;

use crate::support::Scratch;

#[test]
fn a_missing_key_is_null_a_missing_value_warns_and_one_that_none_has_is_an_error() {
    let scratch = Scratch::new();
    scratch
        .write("in/1.csv", "id\n1\n")
        .write("in/2.csv", "tier,ID\ngold,2\n");
    let count = |flags| scratch.ell(&format!("count in --format csv {flags}"));
    assert_eq!(
        count("--value id --by tier").quiet_rows(),
        ["gold,1,1,1", ",1,1,1"]
    );
    assert_eq!(
        count("--value tier").warned_rows(&["1.csv", "tier"]),
        ["1,1,1"]
    );
    count("--value rank").fails(1, &["no column \"rank\""]);
    count("--value id --by rank").fails(1, &["no column \"rank\""]);
}

#[test]
fn a_field_with_an_underscore_does_not_stand_in_for_an_absent_one() {
    let input = "{\"_id\": 1}\n{\"_id\": 2, \"id\": 9}\n{\"_id\": 3}\n";
    let run = Scratch::new().pipe(input, "count --value id --format csv");
    assert_eq!(run.quiet_rows(), ["1,1,1"]);
}

#[test]
fn fractional_keys_sort_as_numbers() {
    let (scratch, keys) = (Scratch::new(), vec![10.5, -0.5, 2.0, 9.25, -11.0]);
    scratch.write_parquet("a.parquet", &[("k", Arc::new(Float64Array::from(keys)))]);
    let rows = scratch
        .ell("count a.parquet --value k --by k --format csv")
        .quiet_rows();
    let key = |row: &String| row.split(',').next().unwrap().parse().unwrap();
    assert_eq!(
        rows.iter().map(key).collect::<Vec<f64>>(),
        [-11.0, -0.5, 2.0, 9.25, 10.5]
    );
}

#[cfg(feature = "sql")]
#[test]
fn a_column_whose_type_widens_loses_no_value() {
    for (first, second, column, count) in [
        ("0.5::DECIMAL(4, 1)", "0.501::DECIMAL(8, 3)", "v", 2),
        ("0.5::DECIMAL(4, 1)", "0.500::DECIMAL(8, 3)", "v", 1),
        ("1::INT", "4294967297", "v", 2),
        (
            "DATE '2025-01-02'",
            "TIMESTAMP '2025-01-02 05:00:00'",
            "v",
            2,
        ),
        (
            "DATE '2025-01-02'",
            "TIMESTAMP '2025-01-02 00:00:00'",
            "v",
            1,
        ),
        (
            "NULL::DOUBLE",
            "unnest([9007199254740992, 9007199254740993])",
            "v",
            2,
        ),
        ("NULL::VARCHAR", "unnest([1, 2])", "v", 2),
        ("{a: 1}", "{b: 'new', a: 2}", "v.a", 2),
    ] {
        let scratch = Scratch::new();
        for (name, value) in [(1, first), (2, second)] {
            scratch
                .sql(
                    "",
                    &format!("COPY (SELECT {value} AS v) TO 'in/{name}.parquet'"),
                )
                .ok();
        }
        let query = format!("SELECT approx_distinct_ell({column}) FROM 'in'");
        assert_eq!(
            scratch.sql("", &query).quiet_rows(),
            [count.to_string()],
            "{second}"
        );
        let run = scratch.ell(&format!("count in --value {column} --format csv"));
        assert_eq!(
            run.quiet_rows(),
            [format!("{count},{count},{count}")],
            "{second}"
        );
    }
}

#[cfg(feature = "sql")]
#[test]
fn sql_warns_of_a_counted_column_that_a_file_lacks() {
    let scratch = Scratch::new();
    scratch
        .write("in/1.csv", "id\n1\n")
        .write("in/2.csv", "id,tier\n2,gold\n");
    let count = |column| {
        scratch.sql(
            "",
            &format!("SELECT approx_distinct_ell({column}) FROM 'in'"),
        )
    };
    assert_eq!(count("id").quiet_rows(), ["2"]);
    assert_eq!(count("tier").warned_rows(&["1.csv", "tier"]), ["1"]);
}

#[cfg(feature = "sql")]
#[test]
fn a_gap_is_followed_through_functions_and_fields_until_it_is_filled() {
    let scratch = Scratch::new();
    scratch
        .write("in/1.jsonl", r#"{"name": "a", "user": {"a": 1}}"#)
        .write("in/2.jsonl", r#"{"login": "b", "user": {"a": 2, "b": 3}}"#);
    let count = |value| {
        let query = format!("SELECT approx_distinct_ell({value}) FROM 'in' t");
        scratch.sql("", &query)
    };
    assert_eq!(count("lower(login)").warned_rows(&["1.jsonl"]), ["1"]);
    assert_eq!(count("t.user.b").warned_rows(&["user.b"]), ["1"]);
    assert_eq!(count("t.user.a").quiet_rows(), ["2"]);
    assert_eq!(count("coalesce(name, login)").quiet_rows(), ["2"]);
}

#[cfg(feature = "sql")]
#[test]
fn integers_and_their_digits_as_bytes_are_one_column_in_sql() {
    let scratch = Scratch::new();
    for (name, value) in [(1, "55"), (2, "'55'::BYTEA")] {
        let copy = format!("COPY (SELECT {value} AS v) TO 'in/{name}.parquet'");
        scratch.sql("", &copy).ok();
    }
    let run = scratch.sql("", "SELECT approx_distinct_ell(v) FROM 'in'");
    assert!(run.ok().ends_with("\n1\n"));
}
