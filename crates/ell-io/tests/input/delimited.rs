//! CSV, its relatives, and plain lines.

use ell_core::hash;
use ell_io::{Columns, Input, Options, ValueType};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::support::*;

const CLEAN: &str = "id,city\n7,Zürich\n007,Oslo\n,Oslo\n";

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn an_ordinary_file_reads_as_a_clean_one() {
    let texts = [
        CLEAN.to_owned(),
        format!("\u{feff}{CLEAN}"),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace('\n', "\r\r\n"),
        CLEAN.trim_end().to_owned(),
        CLEAN.replace(',', ";"),
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', "|"),
        CLEAN.replace(',', " , "),
        format!("sep=^\r\n{}", CLEAN.replace(',', "^")),
        format!("Visits, by city; March\n\n{CLEAN}"),
        format!("Visits,\n,\n{CLEAN}"),
        format!("Exported by,Ann\nRows,3\n\n{CLEAN}"),
        format!("id\n\n{CLEAN}"),
        format!("# Visits, by city\n# March\n{CLEAN}"),
        format!("\n\n{}  \n,\n", CLEAN.replace('\n', "\n\n")),
        CLEAN.replace('\n', ",\n"),
        CLEAN.replacen('\n', ",,\n", 1),
        CLEAN.replace("Oslo", "Oslo,"),
        CLEAN.replace("id,city", " ID ,City "),
        "city,id\nZürich,7\nOslo,007\nOslo,\n".to_owned(),
        "\"id\",\"city\"\n\"7\", \"Zürich\"\n\"007\",\"Oslo\"\n\"\",\"Oslo\"".to_owned(),
        "id,note,city\n7,\"a\n\"\"b\"\",\n\",Zürich\n007,5\" disk,Oslo\n,,Oslo\n".to_owned(),
        "id,note,city\n7,\"a \\\"b\\\"\",Zürich\n007,\"C:\\\",Oslo\n,,Oslo\n".to_owned(),
        "id\tnote\tcity\n7\t\"Hi\" she said\tZürich\n007\t\"\tOslo\n\t\tOslo\n".to_owned(),
        "id,city\n7,Zürich\n\u{feff}id,city\n007,Oslo\n,Oslo\n".to_owned(),
    ];
    let encoded = [
        utf16(&format!("\u{feff}{CLEAN}"), u16::to_le_bytes),
        utf16(&format!("\u{feff}{CLEAN}"), u16::to_be_bytes),
        utf16(CLEAN, u16::to_le_bytes),
        b"id,city\n7,Z\xfcrich\n007,Oslo\n,Oslo\n".to_vec(),
        gzip(CLEAN),
        [gzip(&CLEAN[..11]), gzip(&CLEAN[11..])].concat(),
        gzip(utf16(CLEAN, u16::to_be_bytes)),
        zstd::encode_all(CLEAN.as_bytes(), 1).unwrap(),
    ];
    let expected = [("Zürich", number(7)), ("Oslo", text("007")), ("Oslo", None)];
    let folder = Folder::new();
    for content in texts.map(String::into_bytes).into_iter().chain(encoded) {
        let (path, shown) = (folder.write("a.csv", &content), content.escape_ascii());
        let rows = read(&path, &columns(&["id"], &["city"]), &Options::default());
        let rows = rows.unwrap_or_else(|error| panic!("{shown}: {error}"));
        let rows: Vec<_> = rows.iter().map(|row| (&*row.key, row.hash)).collect();
        assert_eq!(rows, expected, "{shown}");

        // SQL has no column names to go by.
        let table = open_table(&path, &Options::default());
        let schema = table.unwrap_or_else(|e| panic!("{shown}: {e}")).schema();
        let mut names = schema.fields().iter().map(|f| f.name().to_lowercase());
        assert!(names.any(|name| name == "city"), "{shown}: {schema}");
    }
}

#[test]
fn ids_keep_their_identity() {
    let content = "id\n7\n007\n-7\n7.0\n99999999999999999998\n99999999999999999999\n";
    let expected = [
        number(7),
        text("007"),
        number(-7),
        text("7.0"),
        text("99999999999999999998"),
        text("99999999999999999999"),
    ];
    assert_eq!(ids(content, &Options::default()).unwrap(), expected);
    assert_eq!(ids("id,city\n", &Options::default()).unwrap(), []);
}

#[test]
fn a_named_header_is_found_right_below_a_title_as_wide() {
    let found = ids("Exported by,Ann\nid,city\n7,Oslo\n", &Options::default());
    assert_eq!(found.unwrap(), [number(7)]);
}

#[test]
fn values_can_be_cast() {
    let cast = |to| options(|options| options.value_type = Some(to));
    let content = "id\n7\n007\n+7\n7.00\n";
    let integers = ids(content, &cast(ValueType::Integer));
    assert_eq!(integers.unwrap(), [number(7); 4]);
    assert_eq!(ids(content, &cast(ValueType::Text)).unwrap()[0], text("7"));
    let fraction = ids("id\n7\n7.5\n", &cast(ValueType::Integer));
    assert_fails(fraction, &["line 3, column \"id\"", "\"7.5\""]);
}

#[test]
fn several_values_are_a_tuple() {
    let folder = Folder::new();
    let path = folder.write("a.csv", "a,b\nab,c\n7,\n");
    let rows = read(
        &path,
        &columns(&["a", "b"], &["b", "a"]),
        &Options::default(),
    )
    .unwrap();
    let letters = hash::tuple(&[hash::bytes(b"ab"), hash::bytes(b"c")]);
    assert_eq!((&*rows[0].key, rows[0].hash), ("c, ab", Some(letters)));
    let half_null = hash::tuple(&[hash::integer(7), 0]);
    assert_eq!((&*rows[1].key, rows[1].hash), ("NULL, 7", Some(half_null)));
}

#[test]
fn each_guess_has_an_override() {
    let spaced = options(|options| options.delimiter = "space".parse().ok());
    assert_eq!(ids("a id\nx,y \"p q\"\n", &spaced).unwrap(), [text("p q")]);

    let nulls = options(|options| options.nulls = vec!["NA".into(), "\\N".into()]);
    let found = ids("id\nNA\n\\N\nna\n", &nulls);
    assert_eq!(found.unwrap(), [None, None, text("na")]);

    let russian = options(|options| options.encoding = "windows-1251".parse().ok());
    assert_eq!(ids(b"id\n\xe4\xe0\n", &russian).unwrap(), [text("да")]);
    let strict = options(|options| options.encoding = "utf-8".parse().ok());
    assert_fails(ids(b"id\na\n\xe4\n", &strict), &["line 3", "⟨encoding⟩"]);

    let csv = options(|options| options.format = "csv".parse().ok());
    assert_eq!(ids("{\"a\"},id\n1,2\n", &csv).unwrap(), [number(2)]);

    let folder = Folder::new();
    let headless = options(|options| options.no_header = true);
    for name in ["column2", "2"] {
        let path = folder.write("a.csv", "a;1\nb;2\n");
        let rows = read(&path, &columns(&[name], &[]), &headless).unwrap();
        assert_eq!((rows[0].hash, rows.len()), (number(1), 2));
    }
}

#[test]
fn errors_name_the_place() {
    let fails = |content: &str, parts| assert_fails(ids(content, &Options::default()), parts);
    fails("a,B c\nid,2\n", &["no column \"id\"", "are: a, \"B c\""]);
    let (folder, both) = (Folder::new(), columns(&["a,b"], &[]));
    let path = folder.write("a.csv", "a,b\n1,2;3\n");
    assert_fails(
        read(&path, &both, &Options::default()),
        &["repeat the option"],
    );
    fails("7,x\n8,y\n", &["⟨no_header⟩"]);
    fails("id,id\n1,2\n", &["both column 1", "column 2"]);
    fails(
        "id,b\n1,\"x\ny\"\n2\n",
        &["data, line 4, column \"b\"", "ends early"],
    );
    fails(
        "Title\r\n\r\nid,b\r\n1,2\r\n1,2,3\r\n",
        &["line 5", "3 fields"],
    );
    fails(
        "id,b\r1,2\r3,\"4\r5,6\r",
        &["line 3, column \"b\"", "quote"],
    );
    let long = format!("{}1\n", long_csv(2000));
    fails(&long, &["line 4002,", "⟨skip_bad_rows⟩"]);
}

#[test]
fn skipping_a_broken_quote_loses_only_its_line() {
    let folder = Folder::new();
    let path = folder.write("a.csv", "id,b\n1,\"x\n2,y\n3,\"z\"\n4\nfive,5\n6,\"\n7,7\n");
    let options = options(|options| {
        options.skip_bad_rows = true;
        options.value_type = Some(ValueType::Integer);
    });
    let input = Input::open(&[path], &columns(&["id"], &[]), &options).unwrap();
    let hashes: Vec<_> = drain(&input).unwrap().iter().map(|row| row.hash).collect();
    assert_eq!(hashes, [2, 3, 7].map(number));
    let report = input.warnings().join("\n");
    for part in ["skipped 4 bad rows", "line 2", "line 5", "line 6", "line 7"] {
        assert!(report.contains(part), "{report}");
    }
}

#[test]
fn a_late_change_of_type_or_encoding_is_read() {
    let content = [long_csv(2000).as_bytes(), b"caf\xe9,x\n"].concat();
    let expected: Vec<_> = (0..2000).map(number).chain([text("café")]).collect();
    assert_eq!(ids(content, &Options::default()).unwrap(), expected);
}

#[test]
fn a_record_past_the_limit_is_refused() {
    let content = format!("id\n{}\"{}", "1\n".repeat(300), "x".repeat(17 << 20));
    assert_fails(ids(content, &Options::default()), &["line 302", "16 MiB"]);
}

#[test]
fn lines_are_taken_as_they_are() {
    let folder = Folder::new();
    let path = folder.write("a.csv", "\u{feff}PAR1,\"b\r\n7\n\n 7\rlast");
    let rows = read(&path, &Columns::default(), &Options::default()).unwrap();
    let hashes: Vec<_> = rows.iter().map(|row| row.hash).collect();
    assert_eq!(
        hashes,
        [text("PAR1,\"b"), number(7), text(" 7"), text("last")]
    );
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 24,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    /// The rows are repeated until chunks are cut among them.
    #[test]
    fn what_the_csv_crate_writes_is_read_back(
        rows in prop::collection::vec(("[a7é]([a7é ,;\"\r\n\t|]{0,90}[a\"\n])?", "[a,\"\n]{0,200}"), 1..20),
        delimiter in prop::sample::select(b",;\t|".to_vec()),
        quotes_all: bool,
    ) {
        let style = [csv::QuoteStyle::Necessary, csv::QuoteStyle::Always][usize::from(quotes_all)];
        let mut builder = csv::WriterBuilder::new();
        let mut writer = builder.delimiter(delimiter).quote_style(style).from_writer(Vec::new());
        writer.write_record(["note", "id"]).unwrap();
        let mut expected = Vec::new();
        for (id, note) in rows.iter().cycle().take(2000) {
            writer.write_record([note, id]).unwrap();
            expected.push(Some(hash::untyped_text(id.as_bytes())));
        }
        prop_assert!(ids(writer.into_inner().unwrap(), &Options::default()).unwrap() == expected);
    }

    #[test]
    fn no_text_causes_a_panic(
        bodies in prop::collection::vec("[ a7,;\"\\\\\r\n\t{}\\[\\]:é]{0,40}", 20),
        header in prop::sample::select(vec!["", "id,b\n", "id\tb\n", "{\"id\":1}\n", "[{\"id\":1},"]),
    ) {
        let (folder, options) = (Folder::new(), options(|options| options.skip_bad_rows = true));
        for body in bodies {
            let path = folder.write("data", format!("{header}{body}"));
            let rows = read(&path, &columns(&["id"], &["id"]), &options);
            prop_assert!(!rows.is_err_and(|error| error.to_string().contains("crashed")));
            if let Ok(table) = open_table(&path, &options) {
                prop_assert!(select(&table, 0, &[0]).is_ok());
            }
        }
    }
}
