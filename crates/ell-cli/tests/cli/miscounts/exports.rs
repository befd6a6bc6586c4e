//! Text as servers, databases and batch jobs leave it, and text that we write for others.

use std::io::Write;

use flate2::Compression;
use flate2::write::{GzEncoder, ZlibEncoder};

use crate::support::Scratch;

const COUNT: &str = "count --value id --format csv";

#[track_caller]
fn assert_has_two_ids(input: impl AsRef<[u8]>) {
    assert_eq!(Scratch::new().pipe(input, COUNT).quiet_rows(), ["2,2,2"]);
}

#[test]
fn quotes_that_swallow_rows_get_a_warning_and_can_be_turned_off() {
    let (scratch, input) = (Scratch::new(), "id\tsaid\n1\t\"so\n2\tit\n3\tgoes\"\n");
    scratch.pipe(input, COUNT).warned_rows(&["--quote none"]);
    let unquoted = scratch.pipe(input, &format!("{COUNT} --quote none"));
    assert_eq!(unquoted.quiet_rows(), ["3,3,3"]);
    assert_has_two_ids("id,said\n1,\"so\nit goes\"\n2,on\n");
}

#[test]
fn a_quote_may_be_escaped_at_the_end_of_its_field() {
    assert_has_two_ids("id,nail\n1,\"2\\\"\"\n2,\"3\\\"\"\n");
    assert_has_two_ids("id,folder\n1,\"C:\\\"\n2,\"D:\\\"\n");
}

#[test]
fn a_fields_line_is_the_header() {
    assert_has_two_ids("#Software: x\n#Fields: id path\na /\n#Fields: id path\nb /\n- /\n");
    assert_has_two_ids("#Version: 1.0\n#Fields: agent id\nsome thing\ta\nanother\tb\n");
    assert_has_two_ids(
        "#separator \\x09\n#fields\tts\tid\n#types\ttime\tstring\n1\ta\n2\tb\n#close\t3\n",
    );
}

#[test]
fn json_as_python_and_kafka_leave_it() {
    assert_has_two_ids("{\"id\": 1, \"x\": -Infinity}\n{\"x\": NaN, \"id\": 2}\n");
    assert_has_two_ids("null\n{\"id\": 1}\nnull\n{\"id\": 2}\n");
}

#[test]
fn zeros_where_a_log_was_truncated_are_left_out() {
    for rows in ["{\"id\": 1}\n{\"id\": 2}\n", "id\n1\n2\n"] {
        let run = Scratch::new().pipe([&[0; 5000], rows.as_bytes()].concat(), COUNT);
        assert_eq!(run.warned_rows(&["zeros"]), ["2,2,2"]);
    }
}

#[test]
fn padded_gzip_and_zlib_are_unpacked() {
    let mut gzip = GzEncoder::new(Vec::new(), Compression::default());
    let mut zlib = ZlibEncoder::new(Vec::new(), Compression::default());
    gzip.write_all(b"id\nx\ny\n").unwrap();
    zlib.write_all(b"id\nx\ny\n").unwrap();
    assert_has_two_ids([gzip.finish().unwrap(), vec![0; 999]].concat());
    assert_has_two_ids(zlib.finish().unwrap());
}

#[test]
fn the_row_count_of_a_database_shell_is_no_row() {
    for input in ["id\nx\ny\n(2 rows)\n", "id|n\nx|1\ny|2\n(2 rows)\n"] {
        assert!(
            Scratch::new()
                .pipe(input, COUNT)
                .ok()
                .ends_with("\n2,2,2\n")
        );
    }
}

#[test]
fn a_glob_passes_over_unfinished_output_unless_it_names_it() {
    let scratch = Scratch::new();
    scratch
        .write("job/a.csv", "id\n1\n")
        .write("job/_temporary/try/a.csv", "id\n2\n3\n");
    let count = |glob| scratch.ell(&format!("{COUNT} {glob}")).quiet_rows();
    assert_eq!(count("job/**/*.csv"), ["1,1,1"]);
    assert_eq!(count("job/_temporary/*/*.csv"), ["2,2,2"]);
}

#[test]
fn no_cell_for_a_spreadsheet_is_a_formula() {
    let input = "@k,id\n-3,1\n+SUM(A1),1\n=A1,1\nx;=A1,1\n";
    let run = Scratch::new().pipe(input, "count --value id --by @k --format spreadsheet");
    let expected =
        "'@k,estimate,lower,upper\n-3,1,1,1\n'+SUM(A1),1,1,1\n'=A1,1,1,1\nx;'=A1,1,1,1\n";
    assert_eq!(run.ok(), expected);
}

#[test]
fn no_message_passes_on_control_codes() {
    let scratch = Scratch::new();
    scratch.write("\x1b[1m.csv", "id,\x1b]0;x\x07\n\u{9b}31m,1\n");
    for line in [
        "count . --value none",
        "count . --value id --value-type integer",
        "window . --value id --time id --size 1h",
        "count --precision \x1b[2J",
    ] {
        let run = scratch.ell(line);
        assert!(run.stderr.starts_with("error"), "{run:?}");
        assert!(
            !run.stderr.contains(|c: char| c.is_control() && c != '\n'),
            "{run:?}"
        );
    }
}

/// The reader names options, and the front spells them as its flags.
#[test]
fn each_option_that_a_message_names_is_a_flag() {
    let scratch = Scratch::new();
    let help = ["count", "window", "sql"].map(|it| scratch.ell(&format!("{it} --help")).stdout);
    let crates = ["ell-io", "ell-job", "ell-sql"];
    let crates = &crates[..if cfg!(feature = "sql") { 3 } else { 0 }];
    for name in crates {
        let folder = format!("{}/../{name}/src", env!("CARGO_MANIFEST_DIR"));
        for file in walkdir::WalkDir::new(folder).into_iter().flatten() {
            let source = std::fs::read_to_string(file.path()).unwrap_or_default();
            for named in source.split('⟨').skip(1) {
                let flag = format!("--{}", named.split('⟩').next().unwrap().replace('_', "-"));
                let mut words = help.iter().flat_map(|it| it.split_whitespace());
                assert!(words.any(|word| word == flag), "{flag} in {file:?}");
            }
        }
    }
}
