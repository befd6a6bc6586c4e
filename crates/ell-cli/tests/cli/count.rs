use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write as _;
use std::io::Write;

use ell_core::Sketch;

use crate::support::{Run, Scratch};

const VISITS: &str = "user,page,country\nann,a,NZ\nbob,a,NZ\nann,b,NZ\nann,a,NZ\ncy,a,\n,a,FR\n";

fn numbers(row: &str) -> Vec<i64> {
    row.split(',')
        .filter_map(|cell| cell.parse().ok())
        .collect()
}

#[test]
fn aircraft_at_each_airport() {
    // JFK is one of the counts in twenty that fall just outside the 95 % bounds.
    let csv = Scratch::new()
        .ell("count FLIGHTS --value tailnum --by origin --format csv --confidence 0.99")
        .ok();
    let rows: Vec<_> = csv.lines().collect();
    assert_eq!((rows[0], rows.len()), ("origin,estimate,lower,upper", 4));
    let expected = [
        ("EWR,3029,", 3040),
        ("JFK,1977,", 1957),
        ("LGA,2940,", 2944),
    ];
    for (row, (start, exact)) in rows[1..].iter().zip(expected) {
        assert!(row.starts_with(start), "{row}");
        assert!(
            (numbers(row)[1]..=numbers(row)[2]).contains(&exact),
            "{row}"
        );
    }
}

#[test]
fn lines_into_a_pipe_give_the_bare_number() {
    let scratch = Scratch::new();
    let run = scratch.pipe("b\na,1\nb\n007\n7", "count");
    assert_eq!(run.stderr, "");
    assert_eq!(run.ok(), "4\n");
    assert_eq!(scratch.pipe("", "count").ok(), "0\n");
    assert_eq!(
        scratch
            .write("a.log", "x\ny\n")
            .pipe("y\nz\n", "count a.log -")
            .ok(),
        "3\n"
    );
    assert_eq!(
        scratch.pipe("a\n", "count --format csv").ok(),
        "estimate,lower,upper\n1,1,1\n"
    );
}

#[test]
fn null_is_a_key_but_not_a_value() {
    let expected = "\
+---------+----------+-------+-------+
| country | estimate | lower | upper |
+---------+----------+-------+-------+
| FR      |        0 |     0 |     0 |
| NZ      |        2 |     2 |     2 |
| NULL    |        1 |     1 |     1 |
+---------+----------+-------+-------+
";
    assert_eq!(
        Scratch::new()
            .pipe(VISITS, "count --value user --by country")
            .ok(),
        expected
    );
}

#[test]
fn several_values_count_combinations() {
    let json = Scratch::new()
        .pipe(
            VISITS,
            "count --value user --value page --by country --format json",
        )
        .ok();
    assert!(
        json.contains(r#"{"country":"NZ","estimate":3,"lower":3,"upper":3}"#),
        "{json}"
    );
}

#[test]
fn no_rows_count_zero_and_have_no_keys() {
    let count = |flags: &str| {
        Scratch::new()
            .pipe(
                "user,k\n",
                &format!("count --value user --format csv {flags}"),
            )
            .ok()
    };
    assert_eq!(count(""), "estimate,lower,upper\n0,0,0\n");
    assert_eq!(count("--by k"), "k,estimate,lower,upper\n");
}

#[test]
fn a_key_may_be_named_like_a_count() {
    let json = Scratch::new()
        .pipe(
            "id,lower\n1,a\n",
            "count --value id --by lower --format json",
        )
        .ok();
    assert_eq!(
        json,
        "{\"lower_key\":\"a\",\"estimate\":1,\"lower\":1,\"upper\":1}\n"
    );
}

#[test]
fn any_number_of_threads_gives_what_one_sketch_a_key_would() {
    let scratch = Scratch::new();
    let mut model = BTreeMap::<u64, BTreeSet<u64>>::new();
    for file in 0..4u64 {
        let mut csv = String::from("k,id\n");
        for row in 0..10_000 {
            let id = (file * 7000 + row).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 20;
            let key = u64::from(id.trailing_zeros());
            writeln!(csv, "{key},{id}").unwrap();
            model.entry(key).or_default().insert(id);
        }
        scratch.write(&format!("in/{file}.csv"), csv);
    }
    let expected = model.into_iter().map(|(key, ids)| {
        let mut sketch = Sketch::default();
        ids.into_iter().for_each(|id| sketch.insert(id));
        vec![key as i64, sketch.estimate()]
    });
    let expected: Vec<_> = expected.collect();
    for threads in [1, 3] {
        let csv = scratch
            .ell(&format!(
                "count in --value id --by k --format csv --threads {threads}"
            ))
            .ok();
        let found: Vec<_> = csv
            .lines()
            .skip(1)
            .map(|row| numbers(row)[..2].to_vec())
            .collect();
        assert_eq!(found, expected);
    }
}

#[test]
fn bounds_widen_with_confidence_and_narrow_with_precision() {
    let lines: String = (0..20_000).map(|n| format!("{n}\n")).collect();
    let width = |flags: &str| {
        let csv = Scratch::new()
            .pipe(&lines, &format!("count --format csv {flags}"))
            .ok();
        let row = numbers(csv.lines().nth(1).unwrap());
        row[2] - row[1]
    };
    assert!(width("--precision 13") < width("") && width("") < width("--confidence 0.999"));
}

#[test]
fn errors_name_the_place() {
    let scratch = Scratch::new();
    scratch
        .write("visits.csv", VISITS)
        .write("broken.jsonl", "{\"a\":1}\n{\"a\":\n{\"a\":2}\n");
    scratch
        .ell("count missing.csv --value a")
        .fails(1, &["missing.csv"]);
    scratch
        .ell("count visits.csv --value usr")
        .fails(1, &["usr", "user", "page", "country"]);
    scratch
        .ell("count broken.jsonl --value a")
        .fails(1, &["broken.jsonl", "line 2"]);

    let run = scratch.ell("count broken.jsonl --value a --skip-bad-rows --format csv");
    assert!(run.stderr.contains("line 2"), "{run:?}");
    assert_eq!(run.ok(), "estimate,lower,upper\n2,2,2\n");
}

#[test]
fn a_closed_pipe_ends_the_run_quietly_and_the_sketches_are_kept() {
    let scratch = Scratch::new();
    let mut child = scratch
        .command("count --value user --sketches out.parquet")
        .spawn()
        .unwrap();
    drop(child.stdout.take());
    child
        .stdin
        .take()
        .unwrap()
        .write_all(VISITS.as_bytes())
        .unwrap();
    let run = Run::from(child.wait_with_output().unwrap());
    assert_eq!((run.code, run.stderr.as_str()), (Some(0), ""));
    assert!(scratch.path("out.parquet").exists());
}

#[test]
fn long_work_shows_no_progress_off_a_terminal() {
    let scratch = Scratch::new();
    let mut child = scratch.command("count").spawn().unwrap();
    child.stdin.as_mut().unwrap().write_all(b"a\nb\n").unwrap();
    std::thread::sleep(std::time::Duration::from_secs(1));
    let run = Run::from(child.wait_with_output().unwrap());
    assert_eq!((run.stdout.as_str(), run.stderr.as_str()), ("2\n", ""));
}
