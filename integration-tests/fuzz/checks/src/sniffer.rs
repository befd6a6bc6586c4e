//! Text files. An input is a byte that picks the options, and then a file's content.

use std::io::Write;
use std::path::Path;

use ell_io::fuzzing::{Records, split_records};
use ell_io::{Columns, Format, Input, Listing, Named, Options, Source, Table};
use tempfile::NamedTempFile;

use crate::target::{Outcome, REFUSED, Target};

/// The guesses of format, encoding and dialect, and the readers of the text that follows.
pub const SNIFFER: Target = Target {
    check,
    seeds,
    outcomes: &["delimited", "JSON", "lines"],
};

/// No input is longer than a chunk of this size.
const WHOLE: usize = 16 << 10;

fn check(input: &[u8]) -> Outcome {
    let Some((&choice, content)) = input.split_first() else {
        return REFUSED;
    };
    if is_for_a_library(content) {
        return REFUSED;
    }
    let (options, file) = (options(choice), file_of(content));
    let records = split_records(file.path(), &options, WHOLE).ok();
    let in_pieces = split_records(file.path(), &options, 1 + content.len() % 23).ok();
    assert_eq!(in_pieces, records, "the cuts between chunks matter");
    let Some(records) = records else {
        return REFUSED;
    };
    check_utf16(content, &options);
    let Ok(table) =
        Listing::open(file.path(), &options).and_then(|it| Table::open(&it, Named::ALL))
    else {
        return REFUSED;
    };
    check_table(&table, &records, content);
    check_counting(file.path(), &options, &table);
    match options.format {
        Some(Format::Lines) => "lines",
        _ if records.is_json => "JSON",
        _ => "delimited",
    }
}

/// Whether it starts like Parquet, Arrow, gzip or zstd, whose parsers are not ours.
fn is_for_a_library(content: &[u8]) -> bool {
    let magics: [&[u8]; 5] = [
        b"PAR1",
        b"ARROW1",
        &[0xff; 4],
        b"\x1f\x8b",
        b"\x28\xb5\x2f\xfd",
    ];
    magics.iter().any(|magic| content.starts_with(magic))
        || matches!(content, [_, 0x2a, 0x4d, 0x18, ..])
}

fn options(choice: u8) -> Options {
    let mut options = Options::default();
    options.skip_bad_rows = choice & 0x10 == 0;
    match choice & 0xf {
        1 => options.format = Some(Format::Csv),
        2 => options.format = Some(Format::Tsv),
        3 => options.format = Some(Format::Json),
        4 => options.format = Some(Format::Lines),
        5 => options.no_header = true,
        6 => options.delimiter = "space".parse().ok(),
        7 => options.encoding = "utf-8".parse().ok(),
        8 => options.encoding = "shift_jis".parse().ok(),
        9 => options.nulls = vec!["NA".to_owned()],
        10 => options.time_format = "day-first".parse().ok(),
        11 => options.value_type = "integer".parse().ok(),
        12 => options.value_type = "text".parse().ok(),
        _ => {}
    }
    options
}

fn file_of(content: &[u8]) -> NamedTempFile {
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(content).unwrap();
    file
}

fn utf16(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

/// Text with a byte order mark has the same records in either encoding.
fn check_utf16(content: &[u8], options: &Options) {
    let Ok(text) = str::from_utf8(content) else {
        return;
    };
    let marked = format!("\u{feff}{}", text.trim_start_matches('\u{feff}'));
    let split = |content| split_records(file_of(content).path(), options, WHOLE).ok();
    assert_eq!(split(&utf16(&marked)), split(marked.as_bytes()));
}

/// The types that a table found must hold every row.
fn check_table(table: &Table, records: &Records, content: &[u8]) {
    let everything: Vec<_> = (0..table.schema().fields().len()).collect();
    let mut rows = 0;
    for batch in table
        .select(vec![0], &everything)
        .unwrap()
        .read(1, None)
        .unwrap()
    {
        let (batch, _) = batch.unwrap();
        assert_eq!(batch.schema(), table.schema());
        rows += batch.num_rows();
    }
    // Other text is repaired or refused after it is cut into chunks.
    if str::from_utf8(content).is_ok() {
        assert_eq!(rows, records.good.len());
    }
}

/// Reads the table's first column as values and keys, and its last as times.
fn check_counting(path: &Path, options: &Options, table: &Table) {
    let schema = table.schema();
    let mut names = schema.fields().iter().map(|field| field.name().clone());
    let mut columns = Columns::default();
    columns.values.extend(names.next());
    columns.keys.clone_from(&columns.values);
    columns.time.extend(names.next_back());
    columns.whole_rows = true;
    let Ok(input) = Input::open(&[path], &columns, options) else {
        return;
    };
    // A bad row may end the scan, but each batch before it must be consistent.
    let _ = input.scan(
        1,
        || (),
        |(), batch| {
            assert_eq!(batch.hashes().len(), batch.len());
            assert!(columns.time.is_empty() || batch.times().len() == batch.len());
            assert!(
                batch
                    .key_ids()
                    .iter()
                    .all(|&id| (id as usize) < batch.keys().len())
            );
            let all: Vec<_> = (0..batch.len() as u32).collect();
            assert_eq!(batch.rows(&all).unwrap().num_rows(), batch.len());
            Ok::<(), ell_io::Error>(())
        },
    );
}

fn seeds() -> Vec<Vec<u8>> {
    let visits = "id,city,at\n7,Zürich,2024-03-15 14:05\n007,NA,13/02/2024\n,Oslo,\n";
    let objects = [
        r#"{"id":7,"user":{"name":"Zo\u00eb","tags":["a",null]},"at":"2024-03-15"}"#,
        r#"{"id":1.5e3,"user":{"name":"\"]}","seen":true},"at":1710511500}"#,
    ];
    let texts = [
        visits.replace(',', ";").replace('\n', "\r\n"),
        format!("sep=^\r\n{}", visits.replace(',', "^")),
        format!("# Visits, by city\nRows,3\n\n{visits}\u{feff}{visits}Total,3,\n"),
        "id|note|ok\n7|\"a\n\"\"b\"\"\"|true\n-8| \"a \\\"b\\\"\" |false\n9|\"open|\n".to_owned(),
        "id\tnote\tat\n1.5\t\"Hi\" she said\t20240315\n".to_owned(),
        // More rows than the guesses look at, and as deep as a record may nest.
        format!("a,b\n{}x,\"y\"\n", "1,2\n".repeat(205)),
        format!("{{\"a\":{}1{}}}", "[".repeat(63), "]".repeat(63)),
        objects.join("\n"),
        objects.concat().replace(',', ",\n"),
        format!("[\n{}\n]", objects.join(",\n")),
    ];
    let with_choice = |choice: u8, content: &[u8]| [&[choice], content].concat();
    let mut seeds: Vec<_> = texts.map(|text| with_choice(0, text.as_bytes())).into();
    seeds.extend((0..=0x10).map(|choice| with_choice(choice, visits.as_bytes())));
    seeds.extend([
        with_choice(0, &utf16(visits)),
        with_choice(0, b"id,city\n7,Z\xfcrich\n"),
        with_choice(
            6,
            b"ip request at\n::1 \"GET /\" [15/Mar/2024:07:05:00 -0700]\n",
        ),
    ]);
    seeds
}
