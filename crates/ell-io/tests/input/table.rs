//! Typed tables for SQL.

use std::sync::Arc;

use arrow::array::{Int32Array, RecordBatch};
use arrow::util::display::array_value_to_string;
use ell_io::{Options, Table};

use crate::support::*;

/// The header and each row, with commas between the values.
pub(crate) fn lines(batch: &RecordBatch) -> Vec<String> {
    let names = batch.schema_ref().fields().iter().map(|f| f.name().clone());
    let row = |row| {
        let cells = batch
            .columns()
            .iter()
            .map(|c| array_value_to_string(c, row).unwrap());
        cells.collect::<Vec<_>>()
    };
    let all = [names.collect()]
        .into_iter()
        .chain((0..batch.num_rows()).map(row));
    all.map(|cells| cells.join(",")).collect()
}

pub(crate) fn contents(table: &Table) -> Vec<String> {
    let everything: Vec<_> = (0..table.schema().fields().len()).collect();
    let batches =
        (0..table.files().len()).flat_map(|file| select(table, file, &everything).unwrap());
    let batches: Vec<_> = batches.collect();
    lines(&arrow::compute::concat_batches(&table.schema(), &batches).unwrap())
}

#[test]
fn a_column_gets_the_narrowest_type_that_loses_nothing() {
    let cases = [
        ("7|-8", "Int64", "7|-8"),
        ("7|18446744073709551615", "UInt64", "7|18446744073709551615"),
        ("7|007", "Utf8", "7|007"),
        ("7|99999999999999999999", "Utf8", "7|99999999999999999999"),
        ("7|0.5|1e3|NaN", "Float64", "7.0|0.5|1000.0|NaN"),
        ("0.5|9007199254740993", "Utf8", "0.5|9007199254740993"),
        ("TRUE|false", "Boolean", "true|false"),
        ("20240315|20240316", "Int64", "20240315|20240316"),
        ("1.20.24|1.21.24", "Utf8", "1.20.24|1.21.24"),
        ("01/02/2024|13/02/2024", "Date32", "2024-02-01|2024-02-13"),
        ("01/02/2024|01/03/2024", "Utf8", "01/02/2024|01/03/2024"),
        ("01/13/2024|13/01/2024", "Utf8", "01/13/2024|13/01/2024"),
        (
            "2024-03-15|15/Mar/2024:15:05:00 +0100",
            "Timestamp(ns, \"UTC\")",
            "2024-03-15T00:00:00Z|2024-03-15T14:05:00Z",
        ),
    ];
    let folder = Folder::new();
    for (cells, data_type, expected) in cases {
        let path = folder.write("a.csv", format!("a\n{}\n", cells.replace('|', "\n")));
        let table = open_table(path, &Options::default()).unwrap();
        assert_eq!(
            table.schema().field(0).data_type().to_string(),
            data_type,
            "{cells}"
        );
        assert_eq!(contents(&table)[1..].join("|"), expected);
    }
}

#[test]
fn a_column_that_turns_to_text_late_is_text() {
    let folder = Folder::new();
    let path = folder.write("a.csv", format!("{}late,x\n", long_csv(2000)));
    let table = open_table(path, &Options::default()).unwrap();
    let batches = select(&table, 0, &[0]).unwrap();
    assert_eq!(lines(batches.last().unwrap()).last().unwrap(), "late");
    let counts = select(&table, 0, &[])
        .unwrap()
        .into_iter()
        .map(|batch| batch.num_rows());
    assert_eq!(counts.sum::<usize>(), 2001);
}

#[test]
fn json_has_structs_and_lists() {
    let folder = Folder::new();
    let records = [
        r#"{"user":{"id":1},"tags":["a",null],"code":"7","mixed":1}"#,
        r#"{"mixed":{"a":1},"user":{"id":2,"name":"x"},"big":99999999999999999999}"#,
    ];
    let path = folder.write("a.jsonl", records.join("\n"));
    let table = open_table(path, &Options::default()).unwrap();
    let expected = [
        "user,tags,code,mixed,big",
        "{id: 1, name: },[a, ],7,1,",
        "{id: 2, name: x},,,{\"a\":1},99999999999999999999",
    ];
    assert_eq!(contents(&table), expected);
    assert_eq!(table.schema().field(2).data_type().to_string(), "Utf8");
}

#[test]
fn files_are_united_by_name() {
    let folder = Folder::new();
    let batch = records(&[("id", Arc::new(Int32Array::from(vec![1])))]);
    folder.write("day=2024-03-14/a.parquet", parquet(&batch));
    assert!(
        open_table(folder.path().join("*/a.parquet"), &Options::default())
            .is_ok_and(|it| !it.is_plain_parquet())
            && open_table(
                folder.write("_a.parquet", parquet(&batch)),
                &Options::default()
            )
            .unwrap()
            .is_plain_parquet()
    );
    folder.write("day=2024-03-15/b.csv", "Report\n\nCity;ID ;\nOslo;2;\n");
    folder.write("day=2024-03-16/c.json", "[{\"city\":\"Rome\",\"id\":3}]");
    let table = open_table(folder.path(), &Options::default()).unwrap();
    assert!(!table.is_plain_parquet());
    let expected = [
        "id,City,day",
        "1,,2024-03-14",
        "2,Oslo,2024-03-15",
        "3,Rome,2024-03-16",
    ];
    assert_eq!(contents(&table), expected);
    let projected = select(&table, 1, &[2, 0]).unwrap().remove(0);
    assert_eq!(lines(&projected), ["day,id", "2024-03-15,2"]);
}

#[test]
fn a_broken_row_stops_or_is_reported_once() {
    let folder = Folder::new();
    let path = folder.write("a.csv", "a,b\n1,2\n3\n4,5\n");
    assert_fails(open_table(&path, &Options::default()), &["line 3"]);
    let table = open_table(&path, &options(|options| options.skip_bad_rows = true)).unwrap();
    assert_eq!(contents(&table), ["a,b", "1,2", "4,5"]);
    assert!(table.warnings()[0].starts_with("skipped 1 bad row:"));
}
