//! Filters, totals, lists of sizes and rankings, against the separate jobs that they replace.

use std::cmp::Reverse;

use super::events::Random;
use super::{PLAIN, late_rows, rows, sorted, stored_sketches};
use crate::support::Scratch;

/// Disordered rows, as `all`. Those that pass `n<6` and are not late are also in `counted.csv`.
/// Returns the late ones.
fn write_inputs(scratch: &Scratch, seed: u64) -> Vec<String> {
    const HEADER: &str = "t,a,b,n,v\n";
    let (mut random, mut watermark) = (Random(seed), 0);
    let (mut counted, mut late) = (HEADER.to_owned(), Vec::new());
    for file in 0..6 {
        let mut all = HEADER.to_owned();
        for row in 0..1500 {
            let time = 20 + (file * 1500 + row) / 50 - random.below(9);
            let a = ["x", "y", "z", ""][random.below(4) as usize];
            // One file has no row that passes.
            let n = if file == 3 { 7 } else { random.below(9) };
            let line = format!("{time},{a},{},{n},{}", random.below(3), random.below(4000));
            all += &format!("{line}\n");
            match (n < 6, watermark >= time / 5 * 5 + 5) {
                (true, true) => late.push(line),
                (true, false) => counted += &format!("{line}\n"),
                (false, _) => {}
            }
            watermark = watermark.max(time - 3);
        }
        scratch.write(&format!("all/{file}.csv"), all);
    }
    scratch.write("counted.csv", counted);
    late
}

#[test]
fn one_job_gives_what_the_separate_jobs_do() {
    for (seed, more) in [
        (1, ""),
        (2, "--workers 3"),
        (3, "--workers 2 --checkpoint state --checkpoint-every 1ms"),
    ] {
        let scratch = Scratch::new();
        let late = write_inputs(&scratch, seed);
        let (mut expected, mut sketches) = (Vec::new(), Vec::new());
        for size in ["5s", "20s", "400s"] {
            let stored = format!("--by a --by b --sketches {size}.parquet");
            for (keys, missing) in [(&*stored, " 0"), ("--by a", "  1"), ("", "   3")] {
                let run = scratch.ell(&format!(
                    "window counted.csv {PLAIN} --size {size} --slide 5s {keys}"
                ));
                expected.extend(rows(&run.ok()).iter().map(|row| {
                    let (label, estimate) = row.rsplit_once(' ').unwrap();
                    format!("{label}{missing} {estimate}")
                }));
            }
            sketches.extend(stored_sketches(&scratch.path(&format!("{size}.parquet"))));
        }

        let job = format!(
            "window all {PLAIN} --size 20s,5s,400s --slide 5s --by a --by b --rollup --where n<6 --watermark-delay 3s {more}"
        );
        let all = rows(
            &scratch
                .ell(&format!("{job} --sketches one.parquet --late late.csv"))
                .ok(),
        );
        assert_eq!(sorted(all.clone()), sorted(expected));
        assert!(late.len() > 100);
        assert_eq!(late_rows(&scratch.path("late.csv")), late);
        let as_bytes = |it: Vec<(String, ell_core::Sketch)>| {
            sorted(Vec::from_iter(
                it.into_iter()
                    .map(|(label, sketch)| (label, sketch.to_bytes())),
            ))
        };
        assert_eq!(
            as_bytes(stored_sketches(&scratch.path("one.parquet"))),
            as_bytes(sketches)
        );

        let cell = |row: &str, at| row.split(' ').nth(at).unwrap().parse::<i64>().unwrap();
        let group = |row: &String| (cell(row, 1), cell(row, 0), Reverse(cell(row, 4)));
        let mut ranked = all;
        ranked.sort_by_cached_key(|row| (group(row), Reverse(cell(row, 5))));
        let greatest = ranked.chunk_by(|a, b| group(a) == group(b));
        let greatest: Vec<_> = greatest.flat_map(|it| it.iter().take(2)).cloned().collect();
        let top = scratch.ell(&format!("{} --top 2", job.replace("state", "other")));
        assert_eq!(rows(&top.ok()), greatest);
    }
}

#[test]
fn a_window_that_leaves_in_pieces_is_ranked_whole() {
    let lines = (0..60_000).map(|key| format!("1,{key},a\n"));
    let input = format!(
        "t,k,v\n{}1,7,b\n1,59999,b\n1,59999,c\n",
        String::from_iter(lines)
    );
    let flags = "--size 10s --by k --top 3 --workers 3 --watermark-delay 0s";
    let run = Scratch::new().pipe(input, &format!("window - {PLAIN} {flags}"));
    assert_eq!(rows(&run.ok()), ["0 10 59999 3", "0 10 7 2", "0 10 0 1"]);
}

#[test]
fn keys_that_grow_from_different_starts_are_ranked_together() {
    let input = "t,k,v\n1,x,a\n11,x,b\n12,y,a\n";
    let run = Scratch::new().pipe(
        input,
        &format!("window - {PLAIN} --step 10s --by k --top 1"),
    );
    assert_eq!(rows(&run.ok()), ["0 10 x 1", "0 20 x 2"]);
}

#[cfg(unix)]
#[test]
fn a_filtered_row_closes_a_ranked_window_of_a_live_input() {
    let scratch = Scratch::new();
    let flags = "--size 10s --watermark-delay 0s --by k --top 1 --where k!=bot --workers 2";
    let mut job = super::process::Process::start(&scratch, &format!("window - {PLAIN} {flags}"));
    job.send("t,k,v\n1,x,a\n2,y,a\n3,y,b\n");
    job.send("10,bot,a\n");
    assert_eq!(job.next_row().unwrap(), "0 10 y 2");
    job.send("4,bot,a\n");
    job.close_input();
    job.wait()
        .ends(0, &["5 rows read, 0 late", "2 left out by --where"]);
}

#[test]
fn a_checkpoint_keeps_totals_and_knows_its_filters() {
    let scratch = Scratch::new();
    let job = format!("window - {PLAIN} --size 10s --by k --checkpoint state");
    let same = format!("{job} --rollup --where v!=c");
    scratch
        .pipe("t,k,v\n1,x,a\n", &format!("{same} --pause-at-end"))
        .ok();
    let rest = "t,k,v\n2,y,b\n3,y,c\n";
    scratch
        .pipe(rest, &job)
        .fails(1, &["--where is v!=c there", "--rollup"]);
    assert_eq!(
        rows(&scratch.pipe(rest, &same).ok()),
        ["0 10  1 2", "0 10 x 0 1", "0 10 y 0 1"]
    );
}

#[test]
fn flags_that_do_not_go_together_are_refused() {
    for (flags, cause) in [
        ("--size 5m,1h", "needs --slide"),
        ("--size 5m,1h --step 1m", "needs --slide"),
        ("--size 5m,90s --slide 1m", "90s is not"),
        ("--size 5m,1h --slide 1m --plot a.svg", "one --size"),
        ("--gap 5m --by k --top 1", "--gap"),
        ("--size 5m --top 1", "--by"),
        ("--size 5m --by k --top 0", "1 or more"),
        ("--size 5m --rollup", "--by"),
        ("--size 5m --rollup --by grouping", "already have a column"),
    ] {
        Scratch::new()
            .ell(&format!("window - {PLAIN} {flags}"))
            .fails(2, &[cause]);
    }
}
