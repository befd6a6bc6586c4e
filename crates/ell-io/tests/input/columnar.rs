//! Parquet and Arrow, alone and beside text.

use std::sync::Arc;

use arrow::array::*;
use arrow::datatypes::{DataType, Field, Int8Type};
use arrow::ipc::writer::{FileWriter, StreamWriter};
use ell_core::Sketch;
use ell_io::{Columns, Input, Key, Options, ValueType, key_columns};

use crate::support::*;

fn numbers(count: i32) -> RecordBatch {
    records(&[("ID", Arc::new(Int32Array::from_iter_values(0..count)))])
}

pub(crate) fn encodings(count: i32) -> [Vec<u8>; 4] {
    let batch = numbers(count);
    let mut file = FileWriter::try_new(Vec::new(), &batch.schema()).unwrap();
    let mut stream = StreamWriter::try_new(Vec::new(), &batch.schema()).unwrap();
    file.write(&batch).unwrap();
    stream.write(&batch).unwrap();
    let (file, stream) = (file.into_inner().unwrap(), stream.into_inner().unwrap());
    [parquet(&batch), gzip(parquet(&batch)), file, stream]
}

#[test]
fn ids_hash_as_they_do_in_csv() {
    let csv: String = (0..2500).map(|id| format!("{id}\n")).collect();
    let expected = ids(format!("id\n{csv}"), &Options::default()).unwrap();
    for content in encodings(2500) {
        assert_eq!(ids(content, &Options::default()).unwrap(), expected);
    }
}

#[test]
fn a_truncated_file_is_an_error() {
    let skipping = options(|options| options.skip_bad_rows = true);
    let text = long_csv(50);
    let archives = [gzip(&text), zstd::encode_all(text.as_bytes(), 1).unwrap()];
    for content in encodings(100).into_iter().chain(archives) {
        for length in [content.len() / 2, content.len() - 8, content.len() - 1] {
            assert_fails(ids(&content[..length], &skipping), &["truncated"]);
        }
    }
}

#[test]
fn a_field_of_a_null_struct_is_null() {
    let fields = vec![Field::new("id", DataType::Int64, false)];
    let children: Vec<ArrayRef> = vec![Arc::new(Int64Array::from(vec![7, 8]))];
    let user = StructArray::new(fields.into(), children, Some(vec![true, false].into()));
    let folder = Folder::new();
    let path = folder.write("a.parquet", parquet(&records(&[("user", Arc::new(user))])));
    let rows = read(&path, &columns(&["user.id"], &[]), &Options::default()).unwrap();
    assert_eq!([rows[0].hash, rows[1].hash], [number(7), None]);
    let lines = read(&path, &Columns::default(), &Options::default());
    assert_fails(lines, &["⟨value⟩", "user"]);
}

#[test]
fn files_that_disagree_need_a_cast() {
    let strings = |id| parquet(&records(&[("id", Arc::new(StringArray::from(vec![id])))]));
    let dates = parquet(&records(&[("id", Arc::new(Date32Array::from(vec![0])))]));
    let pairs: [(&[u8], &[u8], bool); 8] = [
        (&parquet(&numbers(1)), &strings("0"), false),
        (b"id\n0\n", &strings("0"), false),
        (b"id\n0\n", b"{\"id\":\"0\"}", false),
        (b"{\"id\":0}", b"{\"id\":\"0\"}", false),
        (b"id\n0.5\n", b"{\"id\":0.5}", false),
        (b"id\n1970-01-01\n", &dates, false),
        (b"id\n0\n", &parquet(&numbers(1)), true),
        (b"id\nann\n", &strings("ann"), true),
    ];
    for (first, second, agree) in pairs {
        let (folder, columns) = (Folder::new(), columns(&["id"], &[]));
        folder.write("first", first);
        folder.write("second", second);
        let mut rows = read(folder.path(), &columns, &Options::default());
        if !agree {
            assert_fails(rows, &["first", "second", "⟨value_type⟩"]);
            let cast = options(|options| options.value_type = Some(ValueType::Text));
            rows = read(folder.path(), &columns, &cast);
        }
        let rows = rows.unwrap();
        assert_eq!(rows[0], rows[1]);
    }
}

#[test]
fn keys_sort_and_come_back_in_their_own_type() {
    let decimals = Decimal128Array::from(vec![Some(-250), Some(950), Some(1000), None]);
    let times = TimestampMillisecondArray::from(vec![-1, 0, 1500]);
    let arrays: [ArrayRef; 11] = [
        Arc::new(BooleanArray::from(vec![Some(false), Some(true), None])),
        Arc::new(Int16Array::from(vec![-3, 9, 10])),
        Arc::new(UInt64Array::from(vec![1, u64::MAX])),
        Arc::new(Float32Array::from(vec![-1.5, 0.1, 2.0, f32::NAN])),
        Arc::new(decimals.with_precision_and_scale(9, 2).unwrap()),
        Arc::new(Date32Array::from(vec![-1, 20_000])),
        Arc::new(times.clone()),
        Arc::new(times.with_timezone("Asia/Tokyo")),
        Arc::new(Time64MicrosecondArray::from(vec![1, 3_600_000_000])),
        Arc::new(StringArray::from(vec![
            Some("9"),
            Some("10"),
            Some(""),
            Some("007"),
            None,
        ])),
        Arc::new(LargeBinaryArray::from(vec![&b"\0"[..], b"\xff"])),
    ];
    let folder = Folder::new();
    for array in arrays {
        let path = folder.write("a.parquet", parquet(&records(&[("k", array.clone())])));
        let input = Input::open(&[path], &columns(&["k"], &["k"]), &Options::default()).unwrap();
        let batch = input.read(1, None).unwrap().next().unwrap().unwrap().0;
        assert!(batch.keys().is_sorted(), "{array:?}");
        let stored = serde_json::to_string(batch.keys()).unwrap();
        let keys: Vec<Key> = serde_json::from_str(&stored).unwrap();
        assert_eq!(key_columns(input.key_fields(), &keys).unwrap(), [array]);
    }
}

#[test]
fn keys_of_different_formats_are_one() {
    let folder = Folder::new();
    let dictionary: DictionaryArray<Int8Type> = ["0"].into_iter().collect();
    folder.write("a.parquet", parquet(&numbers(1)));
    folder.write("b.csv", "id\n0\n");
    folder.write("c.jsonl", "{\"id\":0.0}");
    let open = || {
        Input::open(
            &[folder.path()],
            &columns(&["id"], &["id"]),
            &options(|o| o.value_type = Some(ValueType::Integer)),
        )
        .unwrap()
    };
    let zero = open()
        .read(1, None)
        .unwrap()
        .next()
        .unwrap()
        .unwrap()
        .0
        .keys()[0]
        .clone();
    assert_eq!(zero.to_string(), "0");
    assert_eq!(
        open().narrow_key_fields([&zero])[0].data_type(),
        &DataType::Int64
    );
    folder.write(
        "d.parquet",
        parquet(&records(&[("id", Arc::new(dictionary))])),
    );
    assert_eq!(
        open().narrow_key_fields([&zero])[0].data_type(),
        &DataType::Utf8
    );
    let batches = open().read(1, None).unwrap();
    let keys: Vec<_> = batches
        .flat_map(|batch| batch.unwrap().0.keys().to_vec())
        .collect();
    assert_eq!(keys, vec![zero; 4]);
}

#[test]
fn sketches_are_read_from_bytes_and_from_hex() {
    let mut sketch = Sketch::default();
    sketch.insert("ox");
    let bytes = sketch.to_bytes();
    let hex: String = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
    let schema = arrow::datatypes::Schema::new(vec![ell_arrow::sketch_field("s")]);
    let array = Arc::new(LargeBinaryArray::from(vec![&bytes[..]]));
    let folder = Folder::new();
    let stored = folder.write(
        "a",
        parquet(&RecordBatch::try_new(schema.into(), vec![array]).unwrap()),
    );
    folder.write("b", format!("s\n{hex}\n"));
    let mut wanted = Columns::default();
    wanted.sketch = Some("s".into());
    let input = Input::open(&[folder.path()], &wanted, &Options::default()).unwrap();
    let first = |(batch, _): (ell_io::Batch, _)| batch.sketches().unwrap().value(0).to_vec();
    let found: Vec<_> = input.read(1, None).unwrap().flatten().map(first).collect();
    assert_eq!(found, [&bytes[..]; 2]);

    let broken = folder.write("c", format!("s\n{hex}\n{}\n", &hex[..16]));
    assert_fails(
        read(&broken, &wanted, &Options::default()),
        &["line 3, column \"s\""],
    );
    let counted = read(&stored, &columns(&["s"], &[]), &Options::default());
    assert_fails(counted, &["⟨sketch_column⟩"]);
}
