use std::io::{self, Write};
use std::sync::Arc;

use arrow::array::*;
use arrow::datatypes::{DataType, Field, Int8Type, Int32Type};
use ell_io::{OutputFormat, ResultWriter};
use proptest::prelude::*;

const FORMATS: [OutputFormat; 3] = [OutputFormat::Table, OutputFormat::Csv, OutputFormat::Json];

fn column(name: &str, array: impl Array + 'static) -> RecordBatch {
    RecordBatch::try_from_iter_with_nullable([(name, Arc::new(array) as ArrayRef, true)]).unwrap()
}

fn render(format: OutputFormat, batch: &RecordBatch) -> String {
    let mut writer = ResultWriter::new(Vec::new(), format, batch.schema());
    writer.write(batch).unwrap();
    String::from_utf8(writer.finish().unwrap()).unwrap()
}

fn mixed() -> RecordBatch {
    let bytes: ArrayRef = Arc::new(BinaryViewArray::from(vec![Some(&[0xE1, 0x0A][..]), None]));
    let field = Arc::new(Field::new("b", DataType::BinaryView, true));
    let lists = [Some(vec![Some(1), None]), Some(vec![])];
    let times = TimestampSecondArray::from(vec![1_362_891_600, 1_362_974_400]);
    RecordBatch::try_from_iter([
        (
            "city",
            Arc::new(StringArray::from(vec!["東京", ""])) as ArrayRef,
        ),
        ("count", Arc::new(Int64Array::from(vec![7, 1234]))),
        ("bytes", bytes.clone()),
        ("struct", Arc::new(StructArray::from(vec![(field, bytes)]))),
        (
            "list",
            Arc::new(ListArray::from_iter_primitive::<Int32Type, _, _>(lists)),
        ),
        ("at", Arc::new(times.with_timezone("America/New_York"))),
    ])
    .unwrap()
}

#[test]
fn a_table_aligns_wide_characters_and_numbers() {
    let expected = "\
+------+-------+-------+-----------+-----------+---------------------------+
| city | count | bytes | struct    | list      | at                        |
+------+-------+-------+-----------+-----------+---------------------------+
| 東京 |     7 | e10a  | {b: e10a} | [1, NULL] | 2013-03-10T00:00:00-05:00 |
|      |  1234 | NULL  | {b: NULL} | []        | 2013-03-11T00:00:00-04:00 |
+------+-------+-------+-----------+-----------+---------------------------+
";
    assert_eq!(render(OutputFormat::Table, &mixed()), expected);
}

#[test]
fn csv_has_hex_for_bytes_and_json_for_nested_values() {
    let expected = r#"city,count,bytes,struct,list,at
東京,7,e10a,"{""b"":""e10a""}","[1,null]",2013-03-10T00:00:00-05:00
"",1234,,"{""b"":null}",[],2013-03-11T00:00:00-04:00
"#;
    assert_eq!(render(OutputFormat::Csv, &mixed()), expected);
}

#[test]
fn json_keeps_nulls_and_nesting() {
    let expected = r#"{"city":"東京","count":7,"bytes":"e10a","struct":{"b":"e10a"},"list":[1,null],"at":"2013-03-10T00:00:00-05:00"}
{"city":"","count":1234,"bytes":null,"struct":{"b":null},"list":[],"at":"2013-03-11T00:00:00-04:00"}
"#;
    assert_eq!(render(OutputFormat::Json, &mixed()), expected);
}

#[test]
fn no_rows_still_give_a_header() {
    let empty = column("n", Int64Array::from(Vec::<i64>::new()));
    assert_eq!(
        FORMATS.map(|format| render(format, &empty)),
        ["+---+\n| n |\n+---+\n", "n\n", ""]
    );
}

#[test]
fn a_null_among_a_dictionarys_values_is_null() {
    let values = Arc::new(Int64Array::from(vec![Some(5), None]));
    let batch = column(
        "n",
        DictionaryArray::<Int8Type>::new(vec![1, 0].into(), values),
    );
    assert_eq!(
        render(OutputFormat::Json, &batch),
        "{\"n\":null}\n{\"n\":5}\n"
    );
    assert_eq!(render(OutputFormat::Csv, &batch), "n\n\"\"\n5\n");
}

#[test]
fn a_map_with_number_keys_is_written_as_text() {
    let mut maps = MapBuilder::new(None, Int32Builder::new(), StringBuilder::new());
    maps.keys().append_value(1);
    maps.values().append_value("a");
    maps.append(true).unwrap();
    let batch = column("m", maps.finish());
    assert_eq!(render(OutputFormat::Json, &batch), "{\"m\":\"{1: a}\"}\n");
    assert_eq!(render(OutputFormat::Csv, &batch), "m\n{1: a}\n");
}

#[test]
fn a_table_spells_out_control_characters_and_keeps_lines() {
    let table = render(
        OutputFormat::Table,
        &column("k", StringArray::from(vec!["\x1b[2J\na\tb"])),
    );
    assert!(
        table.contains("| \\u{1b}[2J |\n| a\\tb      |\n"),
        "{table}"
    );
}

#[test]
fn a_flushed_table_repeats_its_header_only_when_it_widens() {
    let batches = [1, 2, 30].map(|n| column("n", Int64Array::from(vec![n])));
    let mut writer = ResultWriter::new(Vec::new(), OutputFormat::Table, batches[0].schema());
    for batch in &batches {
        writer.write(batch).unwrap();
        writer.flush().unwrap();
    }
    let expected = "+---+\n| n |\n+---+\n| 1 |\n| 2 |\n+----+\n|  n |\n+----+\n| 30 |\n+----+\n";
    assert_eq!(
        String::from_utf8(writer.finish().unwrap()).unwrap(),
        expected
    );
}

#[test]
fn flushing_reaches_the_reader_and_a_closed_pipe_is_told_apart() {
    struct ClosedPipe;
    impl Write for ClosedPipe {
        fn write(&mut self, _: &[u8]) -> io::Result<usize> {
            Err(io::ErrorKind::BrokenPipe.into())
        }
        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }
    for format in FORMATS {
        let mut writer = ResultWriter::new(ClosedPipe, format, mixed().schema());
        writer.write(&mixed()).unwrap();
        assert!(writer.flush().unwrap_err().is_closed_pipe(), "{format:?}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(6),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn other_parsers_read_back_any_text(name in "[a\",\n]{1,3}", cells in prop::collection::vec("[a\",\r\n \\\\é\0]{0,5}", 0..5)) {
        let batch = column(&name, StringArray::from(cells.clone()));

        let text = render(OutputFormat::Csv, &batch);
        let mut reader = csv::Reader::from_reader(text.as_bytes());
        prop_assert_eq!(&reader.headers().unwrap()[0], name.as_str());
        let read: Vec<_> = reader.records().map(|record| record.unwrap()[0].to_owned()).collect();
        prop_assert_eq!(&read, &cells);

        let parse = |line| serde_json::from_str::<serde_json::Value>(line).unwrap()[&name].clone();
        let text = render(OutputFormat::Json, &batch);
        prop_assert_eq!(text.lines().map(parse).collect::<Vec<_>>(), cells);
    }
}
