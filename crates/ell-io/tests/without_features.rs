//! What a build without `object-store` and `delta` says when it meets what they are for.
#![cfg(not(feature = "object-store"))]

use std::fs;

use ell_io::{AtomicFile, Columns, Input, Options};

#[test]
fn a_url_names_the_missing_feature() {
    let read = Input::open(&["s3://lake/a"], &Columns::default(), &Options::default());
    let written = AtomicFile::create("gs://lake/a");
    for refusal in [read.unwrap_err(), written.unwrap_err()].map(|it| it.to_string()) {
        assert!(refusal.contains("://lake/a"), "{refusal}");
        assert!(refusal.contains("feature object-store"), "{refusal}");
    }
}

#[test]
fn a_delta_table_and_its_partitions_get_a_warning() {
    let table = tempfile::tempdir().unwrap();
    let partition = table.path().join("day=1");
    fs::create_dir(table.path().join("_delta_log")).unwrap();
    fs::create_dir(&partition).unwrap();
    fs::write(partition.join("a.txt"), "ann\n").unwrap();
    for path in [table.path(), &partition] {
        let input = Input::open(&[path], &Columns::default(), &Options::default());
        assert!(input.unwrap().warnings()[0].contains("feature delta"));
    }
}
