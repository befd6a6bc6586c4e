//! JSON Lines and JSON arrays.

use ell_core::hash;
use ell_io::{Input, Options};

use crate::support::*;

#[test]
fn every_framing_gives_the_same_rows() {
    let records = [
        r#"{"user":{"id":7},"city":"Z\u00fcrich"}"#,
        r#"{"City":"}\"]{","user.id":"7"}"#,
        r#"{"user":null}"#,
    ];
    let contents = [
        records.join("\n"),
        records.join("\r\n \r\n"),
        records.join(",\n"),
        records.join(""),
        format!("\u{feff}[{}]", records.join(",")),
        format!("[\n  {}\n]\n", records.join(",\n  ")),
        records.join("\n").replace("{\"u", "{\n  \"u"),
    ];
    let expected = [("Zürich", number(7)), ("}\"]{", text("7")), ("NULL", None)];
    let folder = Folder::new();
    for content in contents {
        let path = folder.write("data", &content);
        let rows = read(
            &path,
            &columns(&["user.id"], &["city"]),
            &Options::default(),
        );
        let rows = rows.unwrap_or_else(|error| panic!("{content}: {error}"));
        let rows: Vec<_> = rows.iter().map(|row| (&*row.key, row.hash)).collect();
        assert_eq!(rows, expected, "{content}");
    }
}

#[test]
fn values_keep_their_types() {
    let cases = [
        ("7.0", number(7)),
        ("-0", number(0)),
        ("true", number(1)),
        ("0.5", Some(hash::float(0.5))),
        ("\"\"", text("")),
        ("null", None),
        ("18446744073709551615", number(-1)),
        (
            "99999999999999999999",
            Some(hash::decimal(99_999_999_999_999_999_999, 0)),
        ),
        ("[7, null]", Some(hash::tuple(&[hash::integer(7), 0]))),
    ];
    for (value, expected) in cases {
        let found = ids(format!("{{\"id\":{value}}}"), &Options::default());
        assert_eq!(found.unwrap(), [expected], "{value}");
    }
    let objects = r#"{"id":{"a":1,"b":2}} {"id":{"b":2,"a":1}} {"id":{"a":1,"c":2}}"#;
    let found = ids(objects, &Options::default()).unwrap();
    assert!(found[0] == found[1] && found[0] != found[2]);
}

#[test]
fn the_exact_name_wins() {
    let content = "{\"ID\":1,\"id\":2}\n{\"id\":3,\"ID\":4}\n";
    assert_eq!(
        ids(content, &Options::default()).unwrap(),
        [2, 3].map(number)
    );
}

#[test]
fn a_field_may_first_come_late_but_must_come() {
    let early = "{\"other\":{\"a\":1}}\n".repeat(2000);
    let found = ids(format!("{early}{{\"id\":1}}"), &Options::default()).unwrap();
    assert_eq!((found.len(), found[2000]), (2001, number(1)));
    assert_fails(ids(early, &Options::default()), &["\"id\"", "are: other.a"]);
}

#[test]
fn a_long_array_is_cut_between_its_records() {
    let record = |id| format!("{{\"note\":\"{}\",\"id\":{id}}}", "},{\\\"".repeat(40));
    let content = format!("[{}]", (0..3000).map(record).collect::<Vec<_>>().join(","));
    let expected: Vec<_> = (0..3000).map(number).collect();
    assert_eq!(ids(&content, &Options::default()).unwrap(), expected);
    let skipping = options(|options| options.skip_bad_rows = true);
    assert_fails(
        ids(&content[..content.len() - 1], &skipping),
        &["truncated"],
    );
}

#[test]
fn errors_name_the_line() {
    let fails = |content: &str, parts| assert_fails(ids(content, &Options::default()), parts);
    fails("{\"id\":1}\n{\"id\":2,}\n", &["line 2", "character 9"]);
    fails("{\"id\":1\n{\"id\":2}\n", &["line 1", "cut short"]);
    fails("[{\"id\":1},\n7]", &["line 2", "not a JSON object"]);
    let deep = format!("{{\"id\":{}{}}}", "[".repeat(50_000), "]".repeat(50_000));
    fails(&deep, &["line 1", "limit of 64"]);
}

#[test]
fn whole_rows_are_there_as_written_and_as_columns() {
    let folder = Folder::new();
    let path = folder.write("a.jsonl", "{\"id\":1}\n{\"id\":2, \"u\":{\"a\":\"x\"}}\n");
    let mut columns = columns(&["id"], &[]);
    columns.whole_rows = true;
    let input = Input::open(&[path], &columns, &Options::default()).unwrap();
    let batch = input.read(1, None).unwrap().next().unwrap().unwrap().0;
    assert_eq!(
        batch.json(1).as_deref(),
        Some("{\"id\":2, \"u\":{\"a\":\"x\"}}")
    );
    assert_eq!(
        crate::table::lines(&batch.rows(&[1]).unwrap()),
        ["id,u.a", "2,x"]
    );
}
