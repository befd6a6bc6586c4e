use std::fs;

use crate::support::Scratch;

#[test]
fn stored_sketches_roll_up_to_the_count_of_the_rows() {
    let scratch = Scratch::new();
    scratch
        .ell("count FLIGHTS --value tailnum --by origin --by carrier --sketches s.parquet")
        .ok();
    for flags in ["--by origin", "--precision 8"] {
        assert_eq!(
            scratch
                .ell(&format!("count s.parquet --sketch-column sketch {flags}"))
                .ok(),
            scratch
                .ell(&format!("count FLIGHTS --value tailnum {flags}"))
                .ok()
        );
    }
}

#[test]
fn a_backfill_gives_the_file_of_one_run() {
    let scratch = Scratch::new();
    scratch.write("a.csv", "day,id\n2,x\n10,x\n").write(
        "b.jsonl",
        "{\"day\":1,\"id\":\"y\"}\n{\"day\":2,\"id\":\"y\"}\n",
    );
    let count = |flags: &str| scratch.ell(&format!("count --value id --by day {flags}"));
    let bytes = |name| fs::read(scratch.path(name)).unwrap();

    count("a.csv b.jsonl --sketches whole.parquet").ok();
    for file in ["a.csv", "b.jsonl", "a.csv"] {
        count(&format!(
            "{file} --sketches parts.parquet --if-exists merge"
        ))
        .ok();
    }
    assert_eq!(bytes("parts.parquet"), bytes("whole.parquet"));

    count("a.csv --sketches parts.parquet").fails(1, &["parts.parquet", "--if-exists"]);
    assert_eq!(bytes("parts.parquet"), bytes("whole.parquet"));
    count("a.csv --sketches parts.parquet --if-exists replace").ok();
    assert_ne!(bytes("parts.parquet"), bytes("whole.parquet"));
}

#[test]
#[cfg(feature = "sql")]
fn a_damaged_file_of_copy_is_refused_by_every_command() {
    let scratch = Scratch::new();
    let rows = "SELECT now() AS at, ell_sketch(value) AS sketch FROM generate_series(1, 9000)";
    scratch
        .sql("", &format!("COPY ({rows}) TO 's.parquet'"))
        .ok();
    let mut bytes = fs::read(scratch.path("s.parquet")).unwrap();
    bytes[3000] ^= 1;
    scratch.write("s.parquet", bytes);
    for run in [
        scratch.ell("count s.parquet --sketch-column sketch"),
        scratch.ell("window s.parquet --sketch-column sketch --time at --size 1d"),
        scratch.sql("", "SELECT ell_estimate(sketch) FROM 's.parquet'"),
    ] {
        run.fails(1, &["s.parquet", "damaged", "checksum"]);
    }
}

/// Spark fails on a key with no value, and DataFusion on two values for one key.
#[test]
#[cfg(feature = "sql")]
fn records_of_kinds_suit_other_engines() {
    use parquet::file::metadata::ParquetMetaDataReader;

    let scratch = Scratch::new();
    let copy = "COPY (SELECT ell_sketch('ann') AS sketch) TO 'all/a.parquet'";
    scratch.sql("", copy).ok();
    let count = "count --value id --sketches all/b.parquet";
    scratch.pipe("id\n7\n", count).ok();
    for name in ["all/a.parquet", "all/b.parquet"] {
        let file = fs::File::open(scratch.path(name)).unwrap();
        let footer = ParquetMetaDataReader::new()
            .parse_and_finish(&file)
            .unwrap();
        let entries = footer.file_metadata().key_value_metadata().unwrap();
        assert!(entries.iter().any(|it| it.key.contains("value_kinds")));
        assert!(entries.iter().all(|it| it.value.is_some()), "{entries:?}");
    }
    let query = "CREATE EXTERNAL TABLE a STORED AS PARQUET LOCATION 'all/a.parquet';
        CREATE EXTERNAL TABLE t STORED AS PARQUET LOCATION 'all/';
        SELECT ell_estimate(ell_merge(sketch)) AS n FROM (SELECT * FROM t UNION ALL SELECT * FROM a)";
    assert_eq!(scratch.sql("", query).ok(), "n\n2\n");
}

#[test]
fn a_failed_run_leaves_no_file() {
    let scratch = Scratch::new();
    scratch
        .pipe(
            "{\"a\":1}\n{\"a\":\n",
            "count --value a --sketches s.parquet",
        )
        .fails(1, &["line 2"]);
    assert_eq!(fs::read_dir(scratch.path("")).unwrap().count(), 0);
}

#[test]
fn an_output_that_cannot_be_written_is_found_before_the_input_is_read() {
    Scratch::new()
        .ell("count missing.csv --sketches nowhere/s.parquet")
        .fails(1, &["no folder nowhere"]);
}

#[test]
fn sketches_never_take_the_place_of_the_rows() {
    let scratch = Scratch::new();
    scratch
        .write("rows.txt", "a\n")
        .ell("count rows.txt --sketches ./rows.txt --if-exists replace")
        .fails(2, &["is an input"]);
    assert_eq!(fs::read(scratch.path("rows.txt")).unwrap(), b"a\n");
    scratch
        .ell("count rows.txt --sketches out.csv")
        .fails(2, &[".parquet"]);
}

#[test]
fn compressed_sketches_are_smaller_and_merge_like_plain_ones() {
    let scratch = Scratch::new();
    let lines: String = (0..20_000).map(|n| format!("{n}\n")).collect();
    let bytes = |name| fs::read(scratch.path(name)).unwrap();
    scratch.pipe(&lines, "count --sketches plain.parquet").ok();
    scratch
        .pipe(&lines, "count --sketches small.parquet --compress")
        .ok();
    assert!(bytes("small.parquet").len() < bytes("plain.parquet").len());
    assert_eq!(
        scratch
            .ell("count small.parquet --sketch-column sketch")
            .ok(),
        scratch
            .ell("count plain.parquet --sketch-column sketch")
            .ok()
    );
    scratch
        .pipe("7\n", "count --sketches small.parquet --if-exists merge")
        .ok();
    assert_eq!(bytes("small.parquet"), bytes("plain.parquet"));
}

#[test]
fn a_merge_that_coarsens_the_stored_sketches_gets_a_warning() {
    let scratch = Scratch::new();
    let count = |flags: &str| {
        let store = "--format csv --sketches all.parquet --if-exists merge";
        scratch.pipe("7\n", &format!("count {store} {flags}"))
    };
    count("--precision 14").quiet_rows();
    count("--precision 15").quiet_rows();
    count("").warned_rows(&["precision 14", "11", "--precision 14"]);
}
