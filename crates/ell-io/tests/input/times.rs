//! The notations of times.

use std::sync::Arc;

use arrow::array::{ArrayRef, Date32Array, Float64Array, Int64Array, TimestampSecondArray};
use chrono::{DateTime, SecondsFormat};
use ell_io::{Options, Result};

use crate::support::*;

fn times_in(content: impl AsRef<[u8]>, options: &Options) -> Result<Vec<String>> {
    let (folder, mut columns) = (Folder::new(), columns(&["at"], &[]));
    columns.time = vec!["at".into()];
    let rows = read(&folder.write("data", content), &columns, options)?;
    let show =
        |nanos| DateTime::from_timestamp_nanos(nanos).to_rfc3339_opts(SecondsFormat::AutoSi, true);
    Ok(rows
        .iter()
        .map(|row| row.time.map(show).unwrap_or_default())
        .collect())
}

fn times(cells: &[&str], options: &Options) -> Result<Vec<String>> {
    times_in(format!("at|id\n{}|1\n", cells.join("|1\n")), options)
}

fn format(format: &str) -> Options {
    options(|options| options.time_format = Some(format.parse().unwrap()))
}

#[test]
fn one_instant_in_many_notations() {
    let notations = [
        "2024-03-15T14:05:00Z",
        "2024-03-15 14:05",
        "2024-03-15t14:05:00.000z",
        "2024-03-15 19:35:00+05:30",
        "2024-03-15T10:05:00-0400",
        "2024-03-15 15:05:00+01",
        "2024-03-15 14:05:00 UTC",
        "2024-03-15 15:05:00 +0100 CET",
        "2024-03-15T15:05:00+01:00[Europe/Paris]",
        "2024-03-15 10:05:00 America/New_York",
        "2024/3/15 2:05 PM",
        "20240315T140500Z",
        "20240315140500",
        "15/Mar/2024:07:05:00 -0700",
        "[15/Mar/2024:14:05:00 +0000]",
        "Fri, 15 Mar 2024 14:05:00 GMT",
        "Fri Mar 15 14:05:00 2024",
        "Fri Mar 15 10:05:00 EDT 2024",
        "Fri Mar 15 14:05:00 +0000 2024",
        "Fri Mar 15 2024 15:05:00 GMT+0100 (Central European Standard Time)",
        "March 15th, 2024 at 2:05 p.m.",
        "15-MAR-24 02.05.00.000000 PM",
        "15 March 2024 14:05",
        "15.03.2024 14:05:00",
        "3/15/24 2:05:00 PM",
        "1710511500",
        "1710511500.0",
        "1.7105115e9",
        "1710511500000",
        "1710511500000000",
        "1710511500000000000",
    ];
    for notation in notations {
        let found = times(&[notation], &Options::default());
        let found = found.unwrap_or_else(|error| panic!("{error}"));
        assert_eq!(found, ["2024-03-15T14:05:00Z"], "{notation}");
    }
}

#[test]
fn fractions_dates_and_gaps() {
    let cells = [
        "2024-03-15 14:05:00,25",
        "1710511500.000000001",
        "-1.5",
        "",
        "2024-02-29",
    ];
    let expected = [
        "2024-03-15T14:05:00.250Z",
        "2024-03-15T14:05:00.000000001Z",
        "1969-12-31T23:59:58.500Z",
        "",
        "2024-02-29T00:00:00Z",
    ];
    assert_eq!(times(&cells, &Options::default()).unwrap(), expected);
}

#[test]
fn the_file_settles_the_order_of_day_and_month() {
    for (witness, expected) in [("13/02/2024", "2024-02-01"), ("02/13/2024", "2024-01-02")] {
        let mut cells = vec!["01/02/2024"; 3000];
        cells.push(witness);
        assert!(times(&cells, &Options::default()).unwrap()[0].starts_with(expected));
    }
    let unsettled = times(&["01/01/2024", "01/02/2024"], &Options::default());
    assert_fails(unsettled, &["line 3", "01/02/2024", "⟨time_format⟩"]);
    assert_fails(
        times(&["24/03/15"], &Options::default()),
        &["⟨time_format⟩"],
    );
    let mixed = times(&["13/02/2024", "02/13/2024"], &Options::default());
    assert_fails(mixed, &["line 3", "not day-first"]);
}

#[test]
fn a_format_overrides_the_guess() {
    let cases = [
        ("day-first", "01/02/24", "2024-02-01T00:00:00Z"),
        ("month-first", "01/02/2024", "2024-01-02T00:00:00Z"),
        ("%y/%m/%d %H", "24/03/15 14", "2024-03-15T14:00:00Z"),
        ("%Y%m", "202403", "2024-03-01T00:00:00Z"),
        (
            "%d.%m.%Y %H:%M:%S.%f%z",
            "01.02.2024 01:00:00.5+0100",
            "2024-02-01T00:00:00.500Z",
        ),
        ("epoch-ms", "1500", "1970-01-01T00:00:01.500Z"),
        ("excel", "45366.5868055556", "2024-03-15T14:05:00Z"),
    ];
    for (given, cell, expected) in cases {
        assert_eq!(
            times(&[cell], &format(given)).unwrap(),
            [expected],
            "{given}"
        );
    }
}

#[test]
fn doubtful_times_are_refused() {
    let refused = [
        "soon",
        "2023-02-29",
        "2024-03-15 25:00",
        "45366",
        "Mar 15 14:05:00",
        "2024-03-15 10:00 CST",
    ];
    for cell in refused {
        let parts = ["line 2, column \"at\"", cell, "⟨time_format⟩"];
        assert_fails(times(&[cell], &Options::default()), &parts);
    }
    let parts = ["line 2, column \"at\"", "9999-12-31", "and 2262-04-11"];
    assert_fails(times(&["9999-12-31"], &Options::default()), &parts);
}

#[test]
fn times_without_a_zone_are_local() {
    let local = options(|options| options.timezone = "America/New_York".parse().unwrap());
    let cells = [
        "2013-03-10",
        "2013-03-10 02:30",
        "2013-11-03 01:30",
        "2013-03-10T00:00Z",
        "0",
    ];
    let expected = [
        "2013-03-10T05:00:00Z",
        "2013-03-10T07:30:00Z",
        "2013-11-03T05:30:00Z",
        "2013-03-10T00:00:00Z",
        "1970-01-01T00:00:00Z",
    ];
    assert_eq!(times(&cells, &local).unwrap(), expected);

    let midnight = TimestampSecondArray::from(vec![15_774 * 86_400]);
    let arrays: [(ArrayRef, _); 6] = [
        (Arc::new(midnight.clone()), expected[0]),
        (Arc::new(midnight.with_timezone("UTC")), expected[3]),
        (Arc::new(Date32Array::from(vec![15_774])), expected[0]),
        (Arc::new(Int64Array::from(vec![20_130_310])), expected[0]),
        (
            Arc::new(Int64Array::from(vec![1_362_873_600_000])),
            expected[3],
        ),
        (
            Arc::new(Float64Array::from(vec![1_362_873_600.0])),
            expected[3],
        ),
    ];
    for (array, expected) in arrays {
        let file = parquet(&records(&[("at", array.clone())]));
        assert_eq!(times_in(file, &local).unwrap(), [expected], "{array:?}");
    }
}

#[test]
fn the_instants_that_spark_writes_are_not_local() {
    use parquet::data_type::{Int96, Int96Type};

    let schema = parquet::schema::parser::parse_message_type("message m { required int96 at; }");
    let (schema, properties) = (Arc::new(schema.unwrap()), Default::default());
    let writer = parquet::file::writer::SerializedFileWriter::new(Vec::new(), schema, properties);
    let mut writer = writer.unwrap();
    let mut group = writer.next_row_group().unwrap();
    let mut column = group.next_column().unwrap().unwrap();
    let epoch = [Int96::from(vec![0, 0, 2_440_588])];
    (column.typed::<Int96Type>().write_batch(&epoch, None, None)).unwrap();
    column.close().unwrap();
    group.close().unwrap();
    let local = options(|options| options.timezone = "Asia/Tokyo".parse().unwrap());
    let found = times_in(writer.into_inner().unwrap(), &local);
    assert_eq!(found.unwrap(), ["1970-01-01T00:00:00Z"]);
}

#[test]
fn a_web_servers_log_is_split_at_its_spaces() {
    let log = "ip user at request\n::1 - [15/Mar/2024:07:05:00 -0700] \"GET / HTTP/1.1\"\n";
    let spaced = options(|options| options.delimiter = "space".parse().ok());
    assert_eq!(times_in(log, &spaced).unwrap(), ["2024-03-15T14:05:00Z"]);
}
