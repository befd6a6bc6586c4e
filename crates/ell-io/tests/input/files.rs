//! Folders, globs and partitions, and reading on several threads.

use arrow::datatypes::DataType;
use ell_io::{Error, Input, Options};

use crate::support::*;
use crate::table::lines;

#[test]
fn a_folder_is_read_in_natural_order_without_its_bookkeeping() {
    let folder = Folder::new();
    folder.write("part-10.csv.gz", gzip("b,id\nx,10\n"));
    folder.write("part-2.csv", "id;b\n2;x\n");
    folder.write("part-3.csv", "");
    for clutter in [
        "_SUCCESS",
        ".part-2.csv.crc",
        "_temporary/a.csv",
        "README.md",
    ] {
        folder.write(clutter, "clutter");
    }
    let columns = columns(&["id"], &[]);
    for path in [folder.path().to_owned(), folder.path().join("part-*")] {
        let input = Input::open(&[path], &columns, &Options::default()).unwrap();
        let hashes: Vec<_> = drain(&input).unwrap().iter().map(|row| row.hash).collect();
        assert_eq!(hashes, [2, 10].map(number));
        assert!(
            input
                .warnings()
                .join("\n")
                .contains("part-3.csv: it is empty")
        );
    }
    let nothing = read(&folder.path().join("*.tsv"), &columns, &Options::default());
    assert_fails(nothing, &["*.tsv", "no data files"]);
    let bracketed = folder.write("[1].csv", "id\n1\n");
    assert_eq!(
        read(&bracketed, &columns, &Options::default())
            .unwrap()
            .len(),
        1
    );
}

#[test]
fn partition_folders_are_typed_columns() {
    let folder = Folder::new();
    folder.write("day=2024-03-15/site=a%2Fb/hour=9/id=0/x.csv", "id\n1\n");
    folder.write(
        "day=2024-03-16/site=__HIVE_DEFAULT_PARTITION__/hour=10/id=0/x.csv",
        "id,b\n2,x\n",
    );
    let mut columns = columns(&["id"], &["day", "site", "hour"]);
    (columns.time, columns.whole_rows) = (vec!["day".into()], true);
    let input = Input::open(&[folder.path()], &columns, &Options::default()).unwrap();
    let types: Vec<_> = input
        .key_fields()
        .iter()
        .map(|f| f.data_type().clone())
        .collect();
    assert_eq!(types, [DataType::Date32, DataType::Utf8, DataType::Int64]);
    let rows = drain(&input).unwrap();
    assert_eq!(
        (&*rows[0].key, rows[0].hash),
        ("2024-03-15, a/b, 9", number(1))
    );
    assert_eq!(rows[1].key, "2024-03-16, NULL, 10");
    assert_eq!(rows[0].time, Some(1_710_460_800_000_000_000));
    let first = input.read(1, None).unwrap().next().unwrap().unwrap().0;
    let whole = first.rows(&[0]).unwrap();
    assert_eq!(lines(&whole), ["id,b,day,site,hour", "1,,2024-03-15,a/b,9"]);
}

#[test]
fn a_scan_sees_every_row_once_and_every_byte() {
    let folder = Folder::new();
    folder.write("a.csv", long_csv(2000));
    folder.write("b.csv.gz", gzip(long_csv(1000)));
    for (index, content) in crate::columnar::encodings(2500).iter().enumerate() {
        folder.write(&format!("c{index}"), content);
    }
    let open = || {
        Input::open(
            &[folder.path()],
            &columns(&["id"], &[]),
            &Options::default(),
        )
    };
    let mut expected = drain(&open().unwrap()).unwrap();
    expected.sort();
    assert_eq!(expected.len(), 13_000);
    for threads in [1, 5] {
        let input = open().unwrap();
        let scanned = input.scan(threads, Vec::new, |rows, batch| {
            rows.extend(rows_of(&batch));
            Ok::<(), Error>(())
        });
        let mut rows = scanned.unwrap().concat();
        rows.sort();
        assert!(rows == expected);
        assert!(input.bytes_read().abs_diff(input.total_bytes().unwrap()) <= 2);
    }
}

#[test]
fn a_file_that_shrinks_is_an_error() {
    let [parquet, _, arrow, _] = crate::columnar::encodings(20_000);
    for content in [long_csv(3000).into_bytes(), parquet, arrow] {
        let folder = Folder::new();
        let path = folder.write("data", content);
        let skipping = options(|options| options.skip_bad_rows = true);
        let input = Input::open(&[&path], &columns(&["id"], &[]), &skipping).unwrap();
        let file = std::fs::File::options().write(true).open(&path).unwrap();
        let shrink = |(): &mut (), _| {
            file.set_len(100).unwrap();
            Ok::<(), Error>(())
        };
        assert_fails(input.scan(1, || (), shrink), &["shrank"]);
    }
}

#[test]
fn other_formats_are_named() {
    let fails = |content: &[u8], part| assert_fails(ids(content, &Options::default()), &[part]);
    fails(b"PK\x03\x04....", "spreadsheet");
    fails(b"BZh91AY&SY", "bzcat");
    fails(&[2, 3, 4, 200].repeat(50), "not text");
}
