//! `--count`, against the separate runs that it replaces.

use std::fs::File;

use arrow::array::AsArray;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

use crate::support::{Run, Scratch};

fn run_with(scratch: &Scratch, line: &str, counts: &[&str]) -> Run {
    let mut command = scratch.command(line);
    Run::of(
        command.args(counts.iter().flat_map(|it| ["--count", it])),
        &b""[..],
    )
}

fn stored(scratch: &Scratch, file: &str, column: &str) -> Vec<Option<Vec<u8>>> {
    let reader = ParquetRecordBatchReaderBuilder::try_new(File::open(scratch.path(file)).unwrap());
    let of_batch = |batch: arrow::array::RecordBatch| {
        Vec::from_iter(
            batch[column]
                .as_binary::<i64>()
                .iter()
                .map(|it| it.map(<[u8]>::to_vec)),
        )
    };
    (reader.unwrap().build().unwrap().map(Result::unwrap))
        .flat_map(of_batch)
        .collect()
}

#[test]
fn each_count_has_the_numbers_and_the_bytes_of_its_own_run() {
    let counts = [
        "planes=tailnum",
        "flights=flight",
        "late=tailnum where carrier=UA and flight>=500",
    ];
    let separate = [
        "--value tailnum",
        "--value flight",
        "--value tailnum --where carrier=UA --where flight>=500",
    ];
    let windows =
        "window --time departed_at --size 28d,84d --slide 28d --workers 2 --by origin --rollup";
    for command in ["count", "count --by origin --rollup", windows] {
        let (scratch, line) = (
            Scratch::new(),
            format!("{command} FLIGHTS --format csv --confidence 0.9"),
        );
        let all = run_with(&scratch, &format!("{line} --sketches all.parquet"), &counts).ok();
        assert!(all.contains("planes,planes_lower,planes_upper,flights,flights_lower"));
        for (index, (name, flags)) in ["planes", "flights", "late"]
            .iter()
            .zip(separate)
            .enumerate()
        {
            let own = scratch
                .ell(&format!("{line} {flags} --sketches {name}.parquet"))
                .quiet_rows();
            let narrowed = all.lines().skip(1).map(|row| {
                let cells = Vec::from_iter(row.split(','));
                let (labels, numbers) = cells.split_at(cells.len() - 9);
                [labels, &numbers[3 * index..][..3]].concat().join(",")
            });
            assert_eq!(Vec::from_iter(narrowed), own);
            assert_eq!(
                stored(&scratch, "all.parquet", name),
                stored(&scratch, &format!("{name}.parquet"), "sketch")
            );
        }
    }
}

#[test]
fn a_filter_leaves_a_zero_and_spares_the_values_that_it_drops() {
    let scratch = Scratch::new();
    scratch.write("a.csv", "k,event,n\nx,buy,1\nx,view,none\ny,view,none\n");
    let line = "count a.csv --by k --format csv --value-type integer";
    let run = run_with(&scratch, line, &["buyers=n where event=buy"]);
    assert_eq!(run.ok(), "k,buyers\nx,1\ny,0\n");
    let run = run_with(&scratch, line, &["buyers=n where event=Buy"]);
    assert_eq!(
        run.warned_rows(&["no row has passed event=Buy in --count buyers"]),
        ["x,0", "y,0"]
    );
}

#[test]
fn a_merge_adds_a_count_and_keeps_the_others() {
    for (place, file) in [
        ("s.parquet", "s.parquet"),
        ("s --partition-by day", "s/day=1/sketches.parquet"),
    ] {
        let scratch = Scratch::new();
        scratch
            .write("a.csv", "day,k,u,d\n1,x,1,p\n1,y,1,p\n")
            .write("b.csv", "day,k,u,d\n1,y,2,q\n1,z,2,q\n");
        let line = |input| {
            format!(
                "count {input} --by day --by k --format csv --if-exists merge --sketches {place}"
            )
        };
        run_with(&scratch, &line("a.csv"), &["users=u", "old=d"]).quiet_rows();
        run_with(&scratch, &line("b.csv"), &["devices=d", "Users=u"])
            .warned_rows(&["devices", "only"]);
        let total = |name| {
            scratch
                .ell(&format!(
                    "count {file} --by k --format csv --sketch-column {name}"
                ))
                .quiet_rows()
        };
        assert_eq!(total("users"), ["x,1,1,1", "y,2,2,2", "z,1,1,1"]);
        assert_eq!(total("old"), ["x,1,1,1", "y,1,1,1", "z,0,0,0"]);
        assert_eq!(
            Vec::from_iter(
                stored(&scratch, file, "devices")
                    .iter()
                    .map(Option::is_some)
            ),
            [false, true, true]
        );
        scratch
            .ell(&format!("{} --value u", line("a.csv")))
            .fails(1, &["its columns are", "users, old, devices"]);

        // Each column keeps its own record, through a run that does not have it.
        run_with(&scratch, &line("b.csv"), &["devices=d"]).ok();
        scratch.write("c.jsonl", r#"{"day":1,"k":"x","u":"1"}"#);
        run_with(&scratch, &line("c.jsonl"), &["old=u", "users=u"])
            .fails(1, &["could count twice"]);
        run_with(&scratch, &line("c.jsonl"), &["old=u"]).ok();
    }
}

#[test]
fn a_checkpoint_keeps_each_count_and_knows_them() {
    let scratch = Scratch::new();
    let job = "window - --time t --time-format epoch-s --size 20s --slide 10s --format csv --checkpoint state";
    let counts = "--count a=u --count b=d";
    scratch
        .pipe("t,u,d\n1,1,p\n", &format!("{job} {counts} --pause-at-end"))
        .ok();
    let rest = "t,u,d\n2,2,p\n";
    scratch
        .pipe(rest, &format!("{job} --count b=d --count a=u"))
        .fails(1, &["--count is a=u, b=d there"]);
    let results = scratch.pipe(rest, &format!("{job} {counts}")).quiet_rows();
    assert!(
        results.len() == 2 && results.iter().all(|it| it.ends_with("Z,2,1")),
        "{results:?}"
    );
}

#[test]
fn a_name_that_another_column_has_is_refused() {
    for (flags, cause) in [
        ("count --count a=u --count A=d", "two columns"),
        ("count --count k=u --by k", "two columns"),
        (
            "count --count a=u --count a_lower=d --confidence 0.9",
            "two columns",
        ),
        ("count --count a=u --value d", "cannot be used with"),
        ("count --count u", "NAME=COL"),
        (
            "window --time t --size 1s --count window_end=u",
            "two columns",
        ),
        (
            "window --time t --size 1s --count final=u --early 1s --watermark-delay 0s",
            "two columns",
        ),
    ] {
        Scratch::new().ell(flags).fails(2, &[cause]);
    }
}
