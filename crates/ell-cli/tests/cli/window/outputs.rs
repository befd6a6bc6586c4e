//! The files that a job writes, and what happens when it cannot.

use std::fs;

use super::{PLAIN, rows, stored_rows, stored_sketches};
use crate::support::Scratch;

fn with_values(range: std::ops::Range<u32>) -> String {
    range.fold("t,v\n".to_owned(), |csv, value| {
        csv + &format!("{},{value}\n", value % 20)
    })
}

#[test]
fn a_file_of_sketches_is_kept_replaced_or_merged() {
    let scratch = Scratch::new();
    scratch
        .write("a.csv", "t,v\n1,a\n11,a\n")
        .write("b.csv", "t,v\n12,b\n21,b\n");
    let run = |rest| {
        scratch.ell(&format!(
            "window {PLAIN} --size 10s --sketches out.parquet {rest}"
        ))
    };
    let stored = || stored_rows(&scratch.path("out.parquet"));

    run("a.csv").ok();
    run("b.csv").fails(1, &["out.parquet exists", "--if-exists"]);
    assert_eq!(stored(), ["0 10 1", "10 20 1"]);
    for _ in 0..2 {
        run("b.csv --if-exists merge").ok();
        assert_eq!(super::sorted(stored()), ["0 10 1", "10 20 2", "20 30 1"]);
    }
    run("b.csv --if-exists replace").ok();
    assert_eq!(stored(), ["10 20 1", "20 30 1"]);
}

#[test]
fn compressed_sketches_are_smaller_and_the_same() {
    let scratch = Scratch::new();
    scratch.write("in.csv", with_values(0..6000));
    scratch
        .ell(&format!(
            "window in.csv {PLAIN} --size 10s --sketches plain.parquet"
        ))
        .ok();
    scratch
        .ell(&format!(
            "window in.csv {PLAIN} --size 10s --sketches small.parquet --compress"
        ))
        .ok();
    let (plain, small) = (scratch.path("plain.parquet"), scratch.path("small.parquet"));
    assert!(stored_sketches(&plain) == stored_sketches(&small));
    assert!(small.metadata().unwrap().len() < plain.metadata().unwrap().len());
}

#[test]
fn stored_windows_roll_up_to_the_bytes_of_larger_ones() {
    let scratch = Scratch::new();
    scratch.write("in.csv", with_values(0..6000));
    scratch
        .ell(&format!(
            "window in.csv {PLAIN} --size 5s --sketches small.parquet"
        ))
        .ok();
    scratch
        .ell(&format!(
            "window in.csv {PLAIN} --size 20s --precision 9 --sketches direct.parquet"
        ))
        .ok();
    let roll_up = "window small.parquet --time window_start --sketch-column sketch --size 20s";
    scratch
        .ell(&format!(
            "{roll_up} --precision 9 --workers 2 --sketches rolled.parquet"
        ))
        .ok();
    let rolled = stored_sketches(&scratch.path("rolled.parquet"));
    assert_eq!(rolled[0].1.params().precision(), 9);
    assert!(rolled == stored_sketches(&scratch.path("direct.parquet")));
}

#[test]
fn late_json_is_kept_as_it_was_written() {
    let late = r#"{"t": 4, "v": "c", "more": {"tags": [1, 2.50]}}"#;
    let scratch = Scratch::new();
    scratch.write(
        "in.jsonl",
        format!("{{\"t\":1,\"v\":\"a\"}}\n{{\"t\":10,\"v\":\"b\"}}\n{late}\n"),
    );
    let line = format!("window in.jsonl {PLAIN} --size 10s --watermark-delay 0s --late late.jsonl");
    assert_eq!(rows(&scratch.ell(&line).ok()), ["0 10 1", "10 20 1"]);
    assert_eq!(
        fs::read_to_string(scratch.path("late.jsonl")).unwrap(),
        format!("{late}\n")
    );
}

#[test]
fn the_plot_has_each_key_as_text() {
    let scratch = Scratch::new();
    scratch.write("in.csv", "t,k,v\n1,<b>,a\n11,<b>,a\n1,plain,a\n");
    scratch
        .ell(&format!(
            "window in.csv {PLAIN} --by k --size 10s --plot out.svg"
        ))
        .ok();
    let svg = fs::read_to_string(scratch.path("out.svg")).unwrap();
    assert!(svg.contains("Distinct v by k") && svg.contains("&lt;b&gt;") && svg.contains("plain"));
}

#[test]
fn an_unwritable_output_is_refused_before_any_work() {
    let scratch = Scratch::new();
    scratch.write("in.csv", "t,v\n1,a\n");
    for flag in ["--sketches", "--late", "--plot", "--checkpoint"] {
        scratch
            .ell(&format!(
                "window in.csv {PLAIN} --size 1s {flag} in.csv/out"
            ))
            .fails(1, &["in.csv/out"]);
    }
}

#[test]
fn an_output_never_replaces_an_input_or_becomes_one() {
    let scratch = Scratch::new();
    let text = "t,v\n20,a\n1,b\n";
    scratch.write("logs/a.csv", text).write("logs/b.dat", text);
    let run = |rest| {
        scratch.ell(&format!(
            "window logs {PLAIN} --size 10s --watermark-delay 0s {rest}"
        ))
    };
    run("--late logs/a.csv").fails(1, &["logs/a.csv is an input", "--late"]);
    run("--sketches logs/b.dat --if-exists replace").fails(1, &["logs/b.dat is an input"]);
    run("--checkpoint logs/state").fails(2, &["--checkpoint logs/state would be read"]);
    run("--checkpoint state --sketches logs").fails(2, &["--sketches logs would be read"]);
    for _ in 0..2 {
        run("--checkpoint logs/.state --late logs/_late").ok();
    }
    for name in ["logs/a.csv", "logs/b.dat"] {
        assert_eq!(fs::read_to_string(scratch.path(name)).unwrap(), text);
    }
}

#[cfg(unix)]
#[test]
fn a_file_that_cannot_be_merged_into_is_refused_before_the_input_ends() {
    let scratch = Scratch::new();
    let job = format!("window - {PLAIN} --size 10s --sketches out.parquet --if-exists merge");
    scratch.pipe("t,v\n1,a\n", &job).ok();
    let mut by_key = super::process::Process::start(&scratch, &format!("{job} --by k"));
    by_key.send("t,k,v\n1,x,a\n");
    by_key.wait().fails(1, &["cannot merge into out.parquet"]);
}

#[test]
fn a_broken_row_leaves_no_file() {
    let scratch = Scratch::new();
    scratch.write("in.csv", "t,v\n1,a\nsoon,b\n");
    let line = format!("window in.csv {PLAIN} --size 1s --sketches out.parquet --late late.csv");
    scratch.ell(&line).fails(1, &["in.csv", "line 3", "soon"]);
    assert_eq!(fs::read_dir(scratch.path("")).unwrap().count(), 1);
    let run = scratch.ell(&format!("{line} --skip-bad-rows"));
    assert!(run.stderr.contains("1 skipped as broken"), "{run:?}");
}

#[test]
fn a_closed_pipe_is_quiet_and_costs_no_file() {
    let scratch = Scratch::new();
    scratch.write("in.csv", "t,v\n1,a\n");
    for files in ["", "--sketches out.parquet"] {
        let line = format!("window in.csv {PLAIN} --size 1h --slide 1s {files}");
        let mut child = scratch.command(&line).spawn().unwrap();
        child.stdout = None;
        let run = crate::support::Run::from(child.wait_with_output().unwrap());
        assert!(
            run.code == Some(0) && !run.stderr.contains("error"),
            "{run:?}"
        );
    }
    assert_eq!(stored_rows(&scratch.path("out.parquet")).len(), 3600);
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_loses_nothing_of_a_job_with_checkpoints() {
    use super::events::{Expected, JOB};

    let (scratch, mut expected) = (Scratch::new(), Expected::default());
    expected.add_input(&scratch, "in", 2, 60);
    let job = format!("window in {JOB} --checkpoint state --sketches parts --late late");
    crate::support::Run::of(&mut scratch.limited("-f 32", &job), std::io::empty())
        .ends(1, &["File too large"]);

    scratch.ell(&job).ok();
    assert_eq!(stored_rows(&scratch.path("parts")), expected.results());
    assert_eq!(super::late_rows(&scratch.path("late")), expected.late);
}
