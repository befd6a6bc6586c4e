//! Parquet and Arrow that their readers would get wrong without a word.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, Int64Array, RecordBatch, StructArray};
use arrow::datatypes::{DataType, Field};
use arrow::ipc::writer::StreamWriter;
use parquet::data_type::{self, ByteArrayType, FixedLenByteArrayType, Int96, Int96Type};
use parquet::file::metadata::{
    FileMetaData, ParquetMetaData, ParquetMetaDataReader, ParquetMetaDataWriter,
};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use crate::support::Scratch;

/// A file `a` with one leaf column, declared in Parquet's own terms.
fn declared<T: data_type::DataType>(column: &str, values: &[T::T]) -> Scratch {
    let schema = parse_message_type(&format!("message m {{ {column} }}")).unwrap();
    let mut file = SerializedFileWriter::new(Vec::new(), schema.into(), Arc::default()).unwrap();
    let mut group = file.next_row_group().unwrap();
    let mut leaf = group.next_column().unwrap().unwrap();
    leaf.typed::<T>().write_batch(values, None, None).unwrap();
    leaf.close().unwrap();
    group.close().unwrap();
    let scratch = Scratch::new();
    scratch.write("a", file.into_inner().unwrap());
    scratch
}

fn noon(days_since_1970: u32) -> Int96 {
    let nanoseconds = 12 * 3_600_000_000_000u64;
    Int96::from(vec![
        nanoseconds as u32,
        (nanoseconds >> 32) as u32,
        2_440_588 + days_since_1970,
    ])
}

#[test]
fn an_enum_is_its_text() {
    let scratch = declared::<ByteArrayType>("required binary v (ENUM);", &["RED".into()]);
    let run = scratch.ell("count a --value v --by v --format csv");
    assert_eq!(run.quiet_rows(), ["RED,1,1,1"]);
}

#[test]
fn a_nested_int96_is_an_instant() {
    let scratch = declared::<Int96Type>("required group v { required int96 at; }", &[noon(1)]);
    let job = "window a --time v.at --value v.at --size 1h --timezone Asia/Tokyo --format csv";
    assert!(scratch.ell(job).quiet_rows()[0].starts_with("1970-01-02T21:00:00+09:00,"));
}

#[cfg(feature = "sql")]
#[test]
fn an_int96_past_the_range_of_nanoseconds_keeps_its_year() {
    let scratch = declared::<Int96Type>("required int96 v;", &[noon(2_932_896)]);
    let run = scratch.sql("", "SELECT v::DATE FROM 'a'");
    assert_eq!(run.warned_rows(&["microseconds"]), ["9999-12-31"]);
}

#[test]
fn the_months_of_an_interval_count() {
    let count = |parts: [[u32; 3]; 2]| {
        let bytes = parts.map(|it| it.map(u32::to_le_bytes).concat().into());
        declared::<FixedLenByteArrayType>("required fixed_len_byte_array(12) v (INTERVAL);", &bytes)
            .ell("count a --value v --format csv")
    };
    assert_eq!(count([[6, 0, 0], [12, 0, 0]]).quiet_rows(), ["2,2,2"]);
    assert_eq!(count([[0, 6, 0], [0, 12, 0]]).quiet_rows(), ["2,2,2"]);
    count([[6, 1, 0], [12, 1, 0]]).fails(1, &["months and days"]);
}

#[test]
fn a_footer_that_claims_no_rows_does_not_hide_them() {
    let scratch = declared::<data_type::Int64Type>("required int64 v;", &[1, 2, 3]);
    let (mut bytes, mut reader) = (
        std::fs::read(scratch.path("a")).unwrap(),
        ParquetMetaDataReader::new(),
    );
    reader
        .try_parse(&std::fs::File::open(scratch.path("a")).unwrap())
        .unwrap();
    bytes.truncate(bytes.len() - reader.metadata_size().unwrap());
    let footer = reader.finish().unwrap();
    let empty = FileMetaData::new(
        1,
        0,
        None,
        None,
        footer.file_metadata().schema_descr_ptr(),
        None,
    );
    let footer = ParquetMetaData::new(empty, footer.row_groups().to_vec());
    ParquetMetaDataWriter::new(&mut bytes, &footer)
        .finish()
        .unwrap();
    scratch.write("a", bytes);
    assert_eq!(
        scratch.ell("count a --value v --format csv").quiet_rows(),
        ["3,3,3"]
    );
    #[cfg(feature = "sql")]
    assert_eq!(
        scratch
            .sql("", "SELECT count(*), sum(v) FROM 'a'")
            .quiet_rows(),
        ["3,6"]
    );
}

#[test]
fn a_field_of_a_null_struct_is_null_in_every_command() {
    let ids: ArrayRef = Arc::new(Int64Array::from(vec![4, 0, 5]));
    let fields = vec![Field::new("id", DataType::Int64, false)];
    let structs = StructArray::new(
        fields.into(),
        vec![ids],
        Some(vec![true, false, true].into()),
    );
    assert_eq!(structs.null_count(), 1);
    let scratch = Scratch::new();
    scratch.write_parquet("a", &[("v", Arc::new(structs))]);
    assert_eq!(
        scratch
            .ell("count a --value v.id --format csv")
            .quiet_rows(),
        ["2,2,2"]
    );
    #[cfg(feature = "sql")]
    assert_eq!(
        scratch
            .sql("", "SELECT approx_distinct_ell(v.id) FROM 'a'")
            .quiet_rows(),
        ["2"]
    );
}

fn stream(name: &str, ids: Vec<i64>) -> Vec<u8> {
    let ids: ArrayRef = Arc::new(Int64Array::from(ids));
    let batch = RecordBatch::try_from_iter([(name, ids)]).unwrap();
    let mut writer = StreamWriter::try_new(Vec::new(), &batch.schema()).unwrap();
    writer.write(&batch).unwrap();
    writer.into_inner().unwrap()
}

#[test]
fn arrow_streams_that_were_joined_are_all_read() {
    let count = |second| {
        let joined = [stream("v", vec![1, 2]), stream(second, vec![2, 3])].concat();
        Scratch::new().pipe(joined, "count --value v --format csv")
    };
    assert_eq!(count("v").quiet_rows(), ["3,3,3"]);
    count("w").fails(1, &["after the end"]);
}

#[test]
fn a_big_endian_stream_is_refused() {
    use arrow::ipc::{Endianness, MessageBuilder, MessageHeader, MetadataVersion, SchemaBuilder};

    let mut bytes = flatbuffers::FlatBufferBuilder::new();
    let mut schema = SchemaBuilder::new(&mut bytes);
    schema.add_endianness(Endianness::Big);
    let schema = schema.finish().as_union_value();
    let mut message = MessageBuilder::new(&mut bytes);
    message.add_version(MetadataVersion::V5);
    message.add_header_type(MessageHeader::Schema);
    message.add_header(schema);
    let message = message.finish();
    bytes.finish(message, None);
    let frame = |body: &[u8]| [&[0xff; 4], &(body.len() as u32).to_le_bytes(), body].concat();
    let stream = [frame(bytes.finished_data()), frame(&[])].concat();
    Scratch::new()
        .pipe(stream, "count --value v")
        .fails(1, &["endianness"]);
}

#[test]
fn a_page_that_fails_its_checksum_is_refused() {
    // The ids 1000 to 1003, written plainly with page checksums.
    let mut bytes = include_bytes!("checksummed.parquet").to_vec();
    let count = |bytes: &[u8]| Scratch::new().pipe(bytes, "count --value v --format csv");
    assert_eq!(count(&bytes).quiet_rows(), ["4,4,4"]);
    let place = bytes
        .windows(8)
        .position(|it| it == 1001i64.to_le_bytes())
        .unwrap();
    bytes[place] ^= 1;
    count(&bytes).fails(1, &["checksum"]);
}

#[cfg(feature = "sql")]
#[test]
fn sql_says_that_it_leaves_zoneless_times_where_they_are() {
    let scratch = Scratch::new();
    scratch
        .sql(
            "",
            "COPY (SELECT TIMESTAMP '2025-01-02 03:00:00' AS v) TO 'a.parquet'",
        )
        .ok();
    scratch.sql("", "SELECT v FROM 'a.parquet'").quiet_rows();
    scratch
        .sql("--timezone Asia/Tokyo", "SELECT v FROM 'a.parquet'")
        .warned_rows(&["zone"]);
}
