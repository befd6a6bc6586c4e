//! Each limit of `docs/limits.md` that input can pass, with 1 GB of address space.

use std::io::{self, Read};
use std::process::Command;
use std::sync::Arc;

use arrow::array::{ArrayRef, Int64Array, ListArray, RecordBatch, StructArray};
use arrow::buffer::OffsetBuffer;
use arrow::datatypes::Field;

use super::{as_arrow, as_parquet};
use crate::support::{Run, Scratch};

const WINDOW: &str = "window --time t --time-format epoch-s --value v";

/// Each thread's stack counts, so their number must not depend on the machine.
fn capped(scratch: &Scratch, line: &str, input: impl Read + Send) -> Run {
    let mut command = scratch.limited("-v 1000000", &format!("{line} --threads 2"));
    // The input ends at last, so that a broken check cannot fill the disk.
    Run::of(command.env("TMPDIR", scratch.path("")), input.take(1 << 30))
}

/// Every command, reading the column `v` of `path`.
fn readers(scratch: &Scratch, path: &str) -> Vec<String> {
    scratch.write(
        "query.sql",
        format!("SELECT approx_distinct_ell(v) AS estimate FROM '{path}'"),
    );
    let mut lines = vec![
        format!("count {path} --value v"),
        format!("{WINDOW} {path} --size 1s"),
    ];
    lines.extend(cfg!(feature = "sql").then(|| "sql --file query.sql".into()));
    lines
}

#[test]
fn flags() {
    for (line, message) in [
        ("count --precision 21", "from 2 to 20"),
        ("count --precision 1", "from 2 to 20"),
        ("WINDOW --size 1s --precision 21", "from 2 to 20"),
        ("WINDOW --size 1000001s --slide 1s", "the most is 1000000"),
        ("WINDOW --size 1000y --slide 1ms", "the most is 1000000"),
        ("WINDOW --size 10001y", "10,000 years"),
    ] {
        capped(
            &Scratch::new(),
            &line.replace("WINDOW", WINDOW),
            io::empty(),
        )
        .fails(2, &[message]);
    }
    let scratch = Scratch::new();
    scratch.ell("count --threads 1025").fails(2, &["1 to 1024"]);
    scratch
        .ell(&format!("{WINDOW} --size 1s --workers 257"))
        .fails(2, &["at most 256"]);
}

#[test]
fn millions_of_columns() {
    let (scratch, commas) = (Scratch::new(), ",".repeat(15_000_000));
    scratch.write("wide.csv", format!("t,v{commas}x\n1,1{commas}x\n"));
    for line in readers(&scratch, "wide.csv") {
        let message = "wide.csv: it has more columns than the limit of 1,000,000";
        capped(&scratch, &line, io::empty()).fails(1, &[message]);
    }
}

#[test]
fn empty_windows() {
    for shape in [
        "--size 1s",
        "--size 2s --slide 1s",
        "--step 1s",
        "--size 1s --watermark-delay 0s",
    ] {
        let rows = &b"t,v\n0,a\n2000000000,b\n"[..];
        capped(&Scratch::new(), &format!("{WINDOW} --empty {shape}"), rows)
            .ends(1, &["more than 1000000 empty windows"]);
    }
}

#[test]
fn times() {
    let rows = &b"t,v\n2263-01-01,a\n"[..];
    capped(&Scratch::new(), "window --time t --value v --size 1d", rows)
        .fails(1, &["line 2", "1677-09-21 and 2262-04-11"]);
}

#[test]
fn an_endless_line() {
    let scratch = Scratch::new();
    for line in readers(&scratch, "-") {
        for (start, place) in [
            ("", "line 1"),
            ("t,v\n1,", "line 2"),
            ("{\"t\":1,\"v\":1}\n{\"v\":\"", "line 2"),
        ] {
            let endless = start.as_bytes().chain(io::repeat(b'x'));
            capped(&scratch, &line, endless)
                .fails(1, &["standard input", place, "the limit of 16 MiB"]);
        }
    }
    capped(&scratch, "count", io::repeat(b'x')).fails(1, &["line 1", "the limit of 16 MiB"]);
}

#[test]
fn a_line_that_unpacks_to_more_than_the_memory() {
    let scratch = Scratch::new();
    scratch.write("line", vec![b'x'; 1 << 20]);
    let packed = Command::new("gzip")
        .arg("-c")
        .arg(scratch.path("line"))
        .output();
    scratch.write("line.gz", packed.unwrap().stdout.repeat(2000));
    for line in readers(&scratch, "line.gz") {
        capped(&scratch, &line, io::empty()).fails(1, &["line.gz, line 1", "the limit of 16 MiB"]);
    }
}

/// Checks that every command counts the one value of `allowed`, and refuses each of `refused`.
#[track_caller]
fn check_nesting(allowed: Vec<u8>, refused: &[Vec<u8>], message: &str) {
    let scratch = Scratch::new();
    for line in readers(&scratch, "data") {
        let run = |content| {
            capped(
                scratch.write("data", content),
                &format!("{line} --format json"),
                io::empty(),
            )
        };
        assert!(run(&allowed).ok().contains("\"estimate\":1"), "{line}");
        for content in refused {
            run(content).fails(1, &["data", message]);
        }
    }
}

#[test]
fn nested_json() {
    for (open, close) in [("[", "]"), ("{\"a\":", "}")] {
        let record = |depth: usize| {
            let (open, close) = (open.repeat(depth - 1), close.repeat(depth - 1));
            format!("{{\"t\":1,\"v\":{open}1{close}}}\n").into_bytes()
        };
        check_nesting(
            record(64),
            &[record(65), record(100_000)],
            "deeper than the limit of 64",
        );
    }
}

fn nested(depth: usize, wrap: fn(Field, ArrayRef) -> ArrayRef) -> RecordBatch {
    let one: ArrayRef = Arc::new(Int64Array::from(vec![1]));
    let value = (0..depth).fold(one.clone(), |inner, _| {
        wrap(Field::new("a", inner.data_type().clone(), true), inner)
    });
    RecordBatch::try_from_iter([("t", one), ("v", value)]).unwrap()
}

#[test]
fn nested_arrow_and_parquet() {
    let in_struct: fn(Field, ArrayRef) -> ArrayRef =
        |field, inner| Arc::new(StructArray::from(vec![(Arc::new(field), inner)]));
    let in_list: fn(Field, ArrayRef) -> ArrayRef = |field, inner| {
        Arc::new(ListArray::new(
            field.into(),
            OffsetBuffer::from_lengths([1]),
            inner,
            None,
        ))
    };
    for wrap in [in_struct, in_list] {
        for encode in [as_arrow, as_parquet] {
            // The writers recurse too.
            let writer = std::thread::Builder::new().stack_size(64 << 20);
            let files =
                writer.spawn(move || [60, 61, 70].map(|depth| encode(&nested(depth, wrap))));
            let [allowed, refused @ ..] = files.unwrap().join().unwrap();
            check_nesting(allowed, &refused, "deeper than the limit of 60");
        }
    }
}

/// No writer could follow such a schema either, so its footer is spelled out in Thrift.
#[test]
fn a_parquet_schema_that_would_overflow_the_stack() {
    // Version 1, and a list of 16,385 nodes.
    let mut footer = b"\x15\x02\x19\xfc\x81\x80\x01".to_vec();
    // Optional groups named v with one child each, and then a 32-bit integer.
    footer.extend(b"\x35\x02\x18\x01v\x15\x02\x00".repeat(16_384));
    footer.extend(b"\x15\x02\x25\x02\x18\x01v\x00");
    // No rows, and no row groups.
    footer.extend(b"\x16\x00\x19\x0c\x00");
    let length = (footer.len() as u32).to_le_bytes();
    let scratch = Scratch::new();
    scratch.write(
        "deep.parquet",
        [b"PAR1", &footer[..], &length, b"PAR1"].concat(),
    );
    for line in readers(&scratch, "deep.parquet") {
        capped(&scratch, &line, io::empty())
            .fails(1, &["deep.parquet", "deeper than the limit of 60"]);
    }
}

#[cfg(feature = "sql")]
#[test]
fn sql() {
    let scratch = Scratch::new();
    let run = |script: &str| capped(&scratch, "sql --format csv", script.as_bytes());
    let sum = |terms| {
        format!(
            "SELECT value{} AS n FROM range(1, 2)",
            " + value".repeat(terms)
        )
    };
    let casts = |count| format!("SELECT value{} AS n FROM range(1)", "::INT".repeat(count));
    assert_eq!(run(&casts(1000)).ok(), "n\n0\n");

    let fields: Vec<_> = (0..1001).map(|field| format!("\"f{field}\":1")).collect();
    scratch.write("wide.jsonl", format!("{{{}}}\n", fields.join(",")));
    let brackets = |depth| format!("SELECT {}1{}", "(".repeat(depth), ")".repeat(depth));
    let subqueries = |depth| {
        format!(
            "{}SELECT 1{}",
            "SELECT * FROM (".repeat(depth),
            ")".repeat(depth)
        )
    };
    run(&brackets(47)).ok();
    run(&subqueries(23)).ok();
    let lists = |depth| format!("NULL::INT{}", "[]".repeat(depth));
    let copy = |value| format!("COPY (SELECT {value} AS x) TO 'deep.parquet'");
    run(&copy(lists(60))).ok();
    let cast = format!("{}Int8{}", "List(".repeat(5_000), ")".repeat(5_000));
    for (script, message) in [
        (sum(100_000), "the limit of 1000 operators"),
        (
            format!("SELECT 1{}", "+1".repeat(1_000_000)),
            "the limit of 1000 operators",
        ),
        (casts(1001), "the limit of 1000 operators"),
        (
            format!("SELECT NULL::INT{}", "[]".repeat(100_000)),
            "the limit of 1000 operators",
        ),
        (
            format!("SELECT 1{}", " UNION ALL SELECT 1".repeat(1000)),
            "the limit of 1000 queries",
        ),
        ("EXPLAIN ".repeat(100_000), "the limit of 1000 queries"),
        (format!("SELECT {}", lists(200)), "the limit of 60"),
        (
            format!("SELECT arrow_cast(NULL, '{cast}')"),
            "the limit of 60",
        ),
        (
            copy(format!("struct({})", lists(60))),
            "deep.parquet: a column's type nests deeper",
        ),
        (brackets(48), "the limit of 47 brackets"),
        (subqueries(24), "or 23 subqueries"),
        (brackets(100_000), "nests deeper"),
        (
            "SELECT approx_distinct_ell(1, 21)".into(),
            "between 2 and 20",
        ),
        (
            "SELECT * FROM 'wide.jsonl'".into(),
            "more fields than the limit of 1000",
        ),
    ] {
        run(&script).fails(1, &[message]);
    }
    capped(&scratch, "sql", io::repeat(b' ')).fails(1, &["the limit of 2 MiB"]);
}
