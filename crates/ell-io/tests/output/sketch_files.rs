use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow::array::*;
use arrow::datatypes::{Field, Int8Type, Schema};
use arrow::util::display::array_value_to_string;
use ell_core::{Params, Sketch};
use ell_io::{IfExists, Sink, SketchFile, SketchFileOptions};
use ell_io::{Listing, Named, Options, Source, Table};
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::file::metadata::KeyValue;
use proptest::prelude::*;
use tempfile::TempDir;

fn scratch() -> (TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("sketches.parquet");
    (folder, path)
}

fn sketch_with(params: Params, values: impl IntoIterator<Item = i64>) -> Sketch {
    let mut sketch = Sketch::new(params);
    values.into_iter().for_each(|value| sketch.insert(value));
    sketch
}

fn sketch(values: Range<i64>) -> Sketch {
    sketch_with(Params::DEFAULT, values)
}

fn texts(values: &[&str]) -> ArrayRef {
    Arc::new(StringArray::from(values.to_vec()))
}

fn numbers(values: &[i64]) -> ArrayRef {
    Arc::new(Int64Array::from(values.to_vec()))
}

fn write(
    path: &Path,
    if_exists: IfExists,
    keys: &[(&str, ArrayRef)],
    sketches: &[Sketch],
) -> ell_io::Result<()> {
    let mut options = SketchFileOptions::default();
    options.if_exists = if_exists;
    let fields = keys
        .iter()
        .map(|(name, keys)| Field::new(*name, keys.data_type().clone(), true));
    let mut file = SketchFile::create(path, &Schema::new(fields.collect::<Vec<_>>()), &options)?;
    file.write(
        &keys
            .iter()
            .map(|(_, keys)| keys.clone())
            .collect::<Vec<_>>(),
        sketches,
    )?;
    file.finish()
}

fn open(path: &Path) -> ParquetRecordBatchReaderBuilder<File> {
    ParquetRecordBatchReaderBuilder::try_new(File::open(path).unwrap()).unwrap()
}

/// Each row's keys as text, and its sketch.
fn read(path: &Path) -> Vec<(String, Sketch)> {
    let mut rows = Vec::new();
    for batch in open(path).build().unwrap().map(Result::unwrap) {
        let (sketches, keys) = batch.columns().split_last().unwrap();
        for (row, bytes) in sketches.as_binary::<i64>().iter().enumerate() {
            let key: Vec<_> = keys
                .iter()
                .map(|keys| array_value_to_string(keys, row).unwrap())
                .collect();
            rows.push((key.join(" "), Sketch::from_bytes(bytes.unwrap()).unwrap()));
        }
    }
    rows
}

fn rows<const N: usize>(expected: [(&str, Range<i64>); N]) -> [(String, Sketch); N] {
    expected.map(|(key, values)| (key.to_owned(), sketch(values)))
}

/// As another tool would write it: plain binary, no metadata, and the sketches first.
fn write_foreign(path: &Path, keys: ArrayRef, sketches: &[Option<Vec<u8>>]) {
    let sketches: ArrayRef = Arc::new(BinaryArray::from_iter(sketches.iter().cloned()));
    let batch = RecordBatch::try_from_iter([("sketch", sketches), ("k", keys)]).unwrap();
    let mut writer =
        ArrowWriter::try_new(File::create(path).unwrap(), batch.schema(), None).unwrap();
    writer.write(&batch).unwrap();
    writer.close().unwrap();
}

#[test]
fn a_file_that_exists_is_refused_or_replaced() {
    let (_folder, path) = scratch();
    write(&path, IfExists::Error, &[], &[sketch(0..3)]).unwrap();
    let refused = write(&path, IfExists::Error, &[], &[sketch(3..9)]);
    assert!(refused.unwrap_err().to_string().contains("exists already"));
    assert_eq!(read(&path), rows([("", 0..3)]));
    write(&path, IfExists::Replace, &[], &[sketch(3..9)]).unwrap();
    assert_eq!(read(&path), rows([("", 3..9)]));
    write(&path, IfExists::Merge, &[], &[sketch(0..5)]).unwrap();
    assert_eq!(read(&path), rows([("", 0..9)]));
}

#[test]
fn a_file_that_appeared_meanwhile_is_kept() {
    let (folder, path) = scratch();
    let file = SketchFile::create(&path, &Schema::empty(), &SketchFileOptions::default()).unwrap();
    fs::write(&path, "theirs").unwrap();
    assert!(
        file.finish()
            .unwrap_err()
            .to_string()
            .contains("exists already")
    );
    assert_eq!(fs::read_to_string(&path).unwrap(), "theirs");
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
}

#[test]
fn merging_again_changes_no_byte() {
    let (_folder, path) = scratch();
    let run = |if_exists| {
        write(
            &path,
            if_exists,
            &[("k", texts(&["a", "b"]))],
            &[sketch(0..5000), sketch(0..0)],
        )
        .unwrap();
        fs::read(&path).unwrap()
    };
    assert_eq!(run(IfExists::Error), run(IfExists::Merge));
}

#[test]
fn merging_mixed_precisions_gives_the_smaller() {
    let (_folder, path) = scratch();
    let at = |p, values| sketch_with(Params::with_precision(p).unwrap(), values);
    write(&path, IfExists::Merge, &[], &[at(10, 1..6001)]).unwrap();
    write(&path, IfExists::Merge, &[], &[at(12, 4001..10_001)]).unwrap();
    assert_eq!(read(&path)[0].1, at(10, 1..10_001));
}

#[test]
fn a_file_from_another_tool_may_be_out_of_order_and_hold_nulls() {
    let (_folder, path) = scratch();
    write_foreign(
        &path,
        texts(&["z", "a"]),
        &[None, Some(sketch(0..2).to_bytes())],
    );
    let keys: ArrayRef = Arc::new(DictionaryArray::<Int8Type>::from_iter(["a", "b"]));
    write(
        &path,
        IfExists::Merge,
        &[("k", keys)],
        &[sketch(1..4), sketch(0..1)],
    )
    .unwrap();
    assert_eq!(read(&path), rows([("b", 0..1), ("z", 0..0), ("a", 0..4)]));
}

#[test]
fn key_columns_widen_to_hold_new_keys() {
    let (_folder, path) = scratch();
    let merge = |keys, sketches: &[Sketch]| {
        write(&path, IfExists::Merge, &[("k", keys)], sketches).unwrap()
    };
    merge(Arc::new(Int8Array::from(vec![7])), &[sketch(0..1)]);
    merge(texts(&["7"]), &[sketch(1..2)]);
    assert!(open(&path).schema().field(0).data_type().is_integer());
    merge(numbers(&[7, 700]), &[sketch(2..3), sketch(0..1)]);
    merge(texts(&["007"]), &[sketch(0..9)]);
    merge(numbers(&[7]), &[sketch(3..4)]);
    assert_eq!(
        read(&path),
        rows([("7", 0..4), ("700", 0..1), ("007", 0..9)])
    );
}

#[test]
fn a_merge_that_fails_names_the_cause_and_keeps_the_file() {
    let (folder, path) = scratch();
    let fails = |keys: (&str, ArrayRef), new: Sketch, cause: &str| {
        let before = fs::read(&path).unwrap();
        let message = write(&path, IfExists::Merge, &[keys], &[new])
            .unwrap_err()
            .to_string();
        assert!(
            message.contains(cause) && message.contains("sketches.parquet"),
            "{message}"
        );
        assert_eq!(fs::read(&path).unwrap(), before);
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    };
    let key = || ("k", numbers(&[1]));

    fs::write(&path, "notes").unwrap();
    fails(key(), sketch(0..1), "not a whole Parquet file");
    write_foreign(&path, numbers(&[1, 2]), &[None, Some(b"junk".to_vec())]);
    fails(key(), sketch(0..1), "row 2");
    write_foreign(&path, numbers(&[1]), &[Some(sketch(0..1).to_bytes())]);
    fails(
        ("j", numbers(&[1])),
        sketch(0..1),
        "columns are sketch, k, but this run writes j, sketch",
    );
    fails(
        ("sketch", numbers(&[1])),
        sketch(0..1),
        "two columns named \"sketch\"",
    );
    fails(
        ("k", Arc::new(Date32Array::from(vec![1]))),
        sketch(0..1),
        "column \"k\" is Int64",
    );
    fails(
        key(),
        sketch_with(Params::new(11, 1, 9).unwrap(), 0..1),
        "row 1",
    );
}

#[cfg(unix)]
#[test]
fn merges_at_the_same_time_lose_nothing() {
    let (_folder, path) = scratch();
    std::thread::scope(|scope| {
        for n in 0..8 {
            let path = &path;
            scope.spawn(move || write(path, IfExists::Merge, &[], &[sketch(n..n + 1)]).unwrap());
        }
    });
    assert_eq!(read(&path), rows([("", 0..8)]));
}

fn windows(days: &[i64], origins: &[Option<&str>]) -> [(&'static str, ArrayRef); 3] {
    let times = |shift: i64| -> ArrayRef {
        let times = days
            .iter()
            .map(|day| (15_706 + day + shift) * 86_400_000_000_000);
        Arc::new(TimestampNanosecondArray::from_iter_values(times).with_timezone("UTC"))
    };
    let origins = Arc::new(StringArray::from(origins.to_vec()));
    [
        ("window_start", times(0)),
        ("window_end", times(1)),
        ("origin", origins),
    ]
}

/// The keys and the bytes of the sketches, as the commands read them.
fn read_checked(path: &Path) -> ell_io::Result<Vec<RecordBatch>> {
    let table = Table::open(&Listing::open(path, &Options::default())?, Named::ALL)?;
    let columns = Vec::from_iter(0..table.schema().fields().len());
    let batches = table.select(vec![0], &columns)?.read(1, None)?;
    batches.map(|batch| Ok(batch?.0)).collect()
}

#[test]
fn no_flipped_bit_changes_what_is_read() {
    let (_folder, path) = scratch();
    let keys = [("day", numbers(&[1, 2]))];
    write(
        &path,
        IfExists::Error,
        &keys,
        &[sketch(0..3), sketch(0..40)],
    )
    .unwrap();
    let (whole, right) = (fs::read(&path).unwrap(), read_checked(&path).unwrap());
    let mut refused = 0;
    for at in 0..whole.len() {
        let mut damaged = whole.clone();
        damaged[at] ^= 1 << (at % 8);
        fs::write(&path, damaged).unwrap();
        match read_checked(&path) {
            Ok(rows) => assert_eq!(rows, right, "byte {at}"),
            Err(_) => refused += 1,
        }
    }
    // The rest are the opening magic and the page indexes, which are not read.
    assert!(refused > whole.len() - 100, "{refused} of {}", whole.len());
}

#[test]
fn damage_deep_in_a_column_is_refused_and_never_merged_into() {
    let (_folder, path) = scratch();
    let sketches = Vec::from_iter((0..400).map(|it| sketch(it * 5000..(it + 1) * 5000)));
    let keys = [("day", numbers(&Vec::from_iter(0..400)))];
    write(&path, IfExists::Error, &keys, &sketches).unwrap();
    assert!(read_checked(&path).is_ok());
    let mut damaged = fs::read(&path).unwrap();
    damaged[(2 << 20) + 50_000] ^= 1;
    fs::write(&path, &damaged).unwrap();
    let merged = write(&path, IfExists::Merge, &keys, &sketches);
    for refusal in [read_checked(&path).unwrap_err(), merged.unwrap_err()] {
        assert!(refusal.to_string().contains("checksum"), "{refusal}");
    }
    assert!(fs::read(&path).unwrap() == damaged);
}

#[test]
fn the_golden_file_is_what_is_written_and_can_be_merged_into() {
    let golden = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/output/sketch-file-v1.parquet");
    let (_folder, path) = scratch();
    let keys = windows(&[0, 0, 1], &[Some("EWR"), None, Some("EWR")]);
    write(
        &path,
        IfExists::Error,
        &keys,
        &[sketch(0..3), sketch(0..0), sketch(0..5000)],
    )
    .unwrap();
    let (written, released) = (open(&path).schema().clone(), open(&golden).schema().clone());
    assert_eq!(written.fields(), released.fields());
    for (key, value) in released.metadata() {
        assert_eq!(written.metadata().get(key), Some(value));
    }
    assert_eq!(
        open(&path).schema().field(3).extension_type_name(),
        Some("ell.sketch")
    );
    assert_eq!(read(&path), read(&golden));

    fs::copy(&golden, &path).unwrap();
    write(
        &path,
        IfExists::Merge,
        &windows(&[0, 0], &[None, Some("JFK")]),
        &[sketch(0..1), sketch(0..2)],
    )
    .unwrap();
    let expected = rows([
        ("2013-01-01T00:00:00Z 2013-01-02T00:00:00Z EWR", 0..3),
        ("2013-01-01T00:00:00Z 2013-01-02T00:00:00Z JFK", 0..2),
        ("2013-01-01T00:00:00Z 2013-01-02T00:00:00Z ", 0..1),
        ("2013-01-02T00:00:00Z 2013-01-03T00:00:00Z EWR", 0..5000),
    ]);
    assert_eq!(read(&path), expected);
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 12,
        rng_seed: proptest::test_runner::RngSeed::Fixed(5),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn merged_runs_equal_one_run(runs in prop::collection::vec(prop::collection::vec((0..600i64, 0..9i64), 0..500), 1..4)) {
        let (_folder, path) = scratch();
        let mut model = BTreeMap::<i64, BTreeSet<i64>>::new();
        for run in runs {
            let keys: Vec<_> = run.iter().map(|&(key, _)| key).collect();
            let sketches: Vec<_> = run.iter().map(|&(_, value)| sketch(value..value + 1)).collect();
            write(&path, IfExists::Merge, &[("k", numbers(&keys))], &sketches).unwrap();
            for (key, value) in run {
                model.entry(key).or_default().insert(value);
            }
        }
        let expected = model.into_iter().map(|(key, values)| (key.to_string(), sketch_with(Params::DEFAULT, values)));
        prop_assert_eq!(read(&path), expected.collect::<Vec<_>>());
    }
}

#[test]
fn a_file_of_a_later_version_is_not_merged_into() {
    let (_folder, path) = scratch();
    let schema = Arc::new(Schema::new(vec![ell_arrow::sketch_field("sketch")]));
    let mut writer = ArrowWriter::try_new(File::create(&path).unwrap(), schema, None).unwrap();
    writer.append_key_value_metadata(KeyValue::new(
        "ell.sketch_file.version".into(),
        "2".to_owned(),
    ));
    writer.close().unwrap();
    let refused = write(&path, IfExists::Merge, &[], &[sketch(0..1)]).unwrap_err();
    assert!(refused.to_string().contains("version 2"), "{refused}");
}
