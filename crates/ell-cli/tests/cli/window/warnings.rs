//! A job that runs for months says so when it is losing rows, and can be put right.

use std::fs;

use super::process::{Process, write_hosts};
use super::{PLAIN, rows, stored_rows};
use crate::support::Scratch;

const NEXT_YEAR: i64 = 31_536_000;

fn job(rest: &str) -> String {
    format!("window {PLAIN} --size 100s --watermark-delay 0s {rest}")
}

/// A row at each of these times, each with a value of its own.
fn lines(times: impl IntoIterator<Item = i64>) -> String {
    times
        .into_iter()
        .map(|time| format!("{time},u{time}\n"))
        .collect()
}

fn csv(times: impl IntoIterator<Item = i64>) -> String {
    format!("t,v\n{}", lines(times))
}

#[test]
fn a_row_from_the_future_is_told_of_at_once_and_on_each_restart_until_it_is_undone() {
    let scratch = Scratch::new();
    let flags = "- --checkpoint state --sketches parts --workers 2";
    let mut first = Process::start(&scratch, &job(flags));
    first.send(&csv([1, 2, NEXT_YEAR].into_iter().chain(3..13)));
    let warning = first.next_note();
    for words in [
        "1970-01-01T00:00:02Z to 1971-01-01T00:00:00Z",
        "--max-skew",
        "--undo-jump",
    ] {
        assert!(warning.contains(words), "{warning}");
    }
    assert_eq!(first.next_row().unwrap(), "0 100 2");
    first.signal("INT");
    first.wait().ok();

    let pausing = job(&format!("{flags} --pause-at-end"));
    scratch
        .pipe(csv([20]), &pausing)
        .ends(0, &["the time jumped", "11 late"]);

    let cured = job(&format!("{flags} --undo-jump --max-skew 1h"));
    let run = scratch.pipe(csv(3..21), &cured);
    assert_eq!(rows(&run.stdout), ["0 100 20", "31536000 31536100 1"]);
    assert!(!run.stderr.contains("warning"), "{}", run.stderr);
    assert_eq!(
        stored_rows(&scratch.path("parts"))[..2],
        ["0 100 2", "0 100 20"]
    );
    scratch
        .pipe("", &cured)
        .ends(0, &["--undo-jump does nothing"]);
    assert_eq!(fs::read_dir(scratch.path("state")).unwrap().count(), 3);
}

#[test]
fn files_are_read_again_from_before_the_jump() {
    let scratch = Scratch::new();
    scratch.write("in/1.csv", csv(0..150)).write(
        "in/2.csv",
        csv([150].into_iter().chain([NEXT_YEAR; 15]).chain(151..250)),
    );
    let flags = "in --slide 50s --checkpoint state";
    scratch
        .ell(&job(flags))
        .ends(0, &["the time jumped", "99 late"]);
    let run = scratch.ell(&job(&format!("{flags} --undo-jump --max-skew 1h")));
    assert!(
        run.stderr.contains("265 rows read, 0 late"),
        "{}",
        run.stderr
    );
    assert_eq!(
        rows(&run.ok())[..3],
        ["50 150 100", "100 200 100", "150 250 100"]
    );
}

#[test]
fn a_real_gap_after_an_undone_jump_closes_windows_as_ever() {
    let scratch = Scratch::new();
    let flags = "- --checkpoint state --pause-at-end";
    scratch.pipe(csv([1, NEXT_YEAR, 2]), &job(flags)).ok();
    let cured = job(&format!("{flags} --undo-jump --max-skew 1h"));
    let run = scratch.pipe(csv([2].into_iter().chain(200_000..200_010)), &cured);
    assert_eq!(rows(&run.ok()), ["0 100 2"]);
}

#[test]
fn a_jump_that_another_process_held_back_is_undone_without_losing_its_rows() {
    let scratch = Scratch::new();
    write_hosts(&scratch, 2);
    let start = |flags: &str| {
        let line = |process| {
            job(&format!(
                "- --checkpoint state --hosts hosts --process {process} {flags}"
            ))
        };
        [0, 1].map(|process| Process::start(&scratch, &line(process)))
    };
    let mut members = start("");
    members[1].send(&csv([1, NEXT_YEAR].into_iter().chain(2..12)));
    assert!(members[1].next_note().contains("the time jumped"));
    members[0].send(&csv([50, 101, 102]));
    assert_eq!(members[0].next_row().unwrap(), "0 100 2");
    members[0].signal("INT");
    members.into_iter().for_each(|it| drop(it.wait().ok()));

    let mut members = start("--undo-jump --max-skew 1h");
    members[1].send(&csv([99, 103]));
    members.iter_mut().for_each(Process::close_input);
    let [first, _] = members.map(Process::wait);
    assert!(first.stderr.contains(" 1 late"), "{}", first.stderr);
    assert_eq!(rows(&first.ok())[0], "100 200 3");
}

#[test]
fn a_file_whose_jump_a_pipe_held_back_is_read_again() {
    let scratch = Scratch::new();
    write_hosts(&scratch, 2);
    scratch
        .write("in/1.csv", csv([1, NEXT_YEAR]))
        .write("in/2.csv", csv(2..20));
    let start = |flags: &str| {
        let line = |process, input| {
            job(&format!(
                "{input} --checkpoint state --hosts hosts --process {process} {flags}"
            ))
        };
        [line(0, "-"), line(1, "in")].map(|line| Process::start(&scratch, &line))
    };
    let mut members = start("");
    members[0].send(&csv([50]));
    assert!(members[1].next_note().contains("with --undo-jump"));
    members[0].signal("INT");
    members.into_iter().for_each(|it| drop(it.wait().ok()));

    let mut members = start("--undo-jump --max-skew 1h");
    members[0].send(&csv([50]));
    members[0].close_input();
    let [first, _] = members.map(Process::wait);
    assert_eq!(rows(&first.ok())[0], "0 100 20");
}

#[test]
fn a_source_that_sends_its_rows_again_gets_no_warning() {
    let scratch = Scratch::new();
    for _ in 0..2 {
        let rows = csv((0..500).chain(50_000..50_020));
        let run = scratch.pipe(rows, &job("- --checkpoint state --pause-at-end"));
        assert!(!run.stderr.contains("warning"), "{}", run.stderr);
    }
}

#[test]
fn a_quiet_weekend_is_no_cause_for_a_warning_and_leaves_nothing_behind() {
    let scratch = Scratch::new();
    let times = (0..10).chain([200_000, 5]).chain(200_001..200_050);
    let run = scratch.pipe(csv(times), &job("- --checkpoint state"));
    assert!(!run.stderr.contains("warning"), "{}", run.stderr);
    assert_eq!(fs::read_dir(scratch.path("state")).unwrap().count(), 3);
}

#[test]
fn a_long_run_of_late_rows_is_told_of_whatever_its_cause() {
    let scratch = Scratch::new();
    let mut running = Process::start(&scratch, &job("-"));
    running.send(&csv([NEXT_YEAR].into_iter().chain(0..100)));
    let warning = running.next_note();
    assert!(
        warning.contains("line 102: the last 100 rows were all late"),
        "{warning}"
    );
}

#[test]
fn files_that_are_read_newest_first_are_named() {
    let scratch = Scratch::new();
    scratch
        .write("logs/access.log", csv(500..505))
        .write("logs/access.log.1", csv(0..5));
    let words = [
        "logs/access.log.1 is read after logs/access.log",
        "oldest first",
    ];
    scratch.ell(&job("logs")).ends(0, &words);
    let run = scratch.ell(&job("logs/access.log.1 logs/access.log"));
    assert!(!run.stderr.contains("warning"), "{}", run.stderr);
}

#[test]
fn a_resumed_pipe_that_does_not_replay_is_told_of_its_gap() {
    for watermark in ["", "--watermark-delay 5s"] {
        let scratch = Scratch::new();
        let line =
            format!("window - {PLAIN} --size 1h --checkpoint state --pause-at-end {watermark}");
        for times in [0..20, 10..30, 32..40] {
            let run = scratch.pipe(csv(times), &line);
            assert!(!run.stderr.contains("warning"), "{}", run.stderr);
        }
        let gap = [
            "up to 1970-01-01T00:00:39Z",
            "goes on at 1970-01-01T00:10:00Z",
        ];
        scratch.pipe(csv(600..610), &line).ends(0, &gap);
    }
}

#[test]
fn a_field_that_is_renamed_upstream_is_named() {
    for (renamed, column) in [
        (r#"{"t":1,"k":1}"#, "\"v\""),
        (r#"{"t":1,"user":1}"#, "\"v\""),
        (r#"{"at":1,"v":1}"#, "\"t\""),
    ] {
        let scratch = Scratch::new();
        let flags = if renamed.contains('k') {
            "- --value t"
        } else {
            "-"
        };
        let mut running = Process::start(&scratch, &job(flags));
        running.send(&format!(
            "{{\"t\":0,\"v\":1}}\n{}",
            format!("{renamed}\n").repeat(1_000)
        ));
        let warning = running.next_note();
        assert!(
            warning.contains(&format!("line 1001: the column {column} has had no value")),
            "{warning}"
        );
    }
}

#[test]
fn rows_on_the_standard_input_of_a_process_that_reads_none_are_told_of() {
    let scratch = Scratch::new();
    write_hosts(&scratch, 2);
    let mut second = Process::start(&scratch, &job("--hosts hosts --process 1"));
    second.send(&csv(0..3));
    assert!(second.next_note().contains("standard input has rows"));
    let first = scratch.ell(&job("--hosts hosts --process 0"));
    assert!(!first.stderr.contains("warning"), "{}", first.stderr);
}

#[test]
fn two_jobs_cannot_share_a_folder_of_parts() {
    let scratch = Scratch::new();
    let mut first = Process::start(&scratch, &job("- --checkpoint one --sketches parts"));
    first.send(&csv([1, 101]));
    first.next_row();
    let second = scratch.pipe(csv([2]), &job("- --checkpoint two --sketches parts"));
    second.fails(1, &["parts is in use by another job"]);
    first.close_input();
    first.wait().ok();
    assert_eq!(
        stored_rows(&scratch.path("parts")),
        ["0 100 1", "100 200 1"]
    );
}

#[test]
fn a_log_that_is_rotated_during_a_run_is_followed_or_else_is_an_error() {
    for is_kept in [true, false] {
        let scratch = Scratch::new();
        scratch
            .write("log.1", csv(100..103))
            .write("log", csv(200..204));
        // The files wait for the end of the pipe.
        let mut running = Process::start(&scratch, &job("- log.1 log"));
        running.send(&csv([-1, 1]));
        running.next_row();
        let rename = |from, to| fs::rename(scratch.path(from), scratch.path(to)).unwrap();
        if is_kept {
            rename("log.1", "log.2");
        }
        rename("log", "log.1");
        scratch.write("log", csv(300..310));
        running.close_input();
        match (is_kept, running.wait()) {
            (true, run) => assert_eq!(rows(&run.ok())[2..], ["100 200 3", "200 300 4"]),
            (false, run) => run.ends(1, &["log.1", "replaced or removed"]),
        }
    }
}

#[test]
fn a_log_that_is_rotated_between_runs_goes_on_under_its_new_name() {
    let scratch = Scratch::new();
    let flags = "--checkpoint state --pause-at-end";
    scratch.write("log", csv([1]));
    scratch.ell(&job(&format!("log {flags}"))).ok();
    scratch.write("log", csv([1, 2]));
    fs::rename(scratch.path("log"), scratch.path("log.1")).unwrap();
    scratch.write("log", csv([3, 4, 101]));
    for files in ["log", "log log.1"] {
        scratch
            .ell(&job(&format!("{files} {flags}")))
            .fails(1, &["rotated"]);
    }
    let run = scratch.ell(&job(&format!("log.1 log {flags}")));
    assert!(run.stderr.contains("5 rows read"), "{}", run.stderr);
    assert_eq!(rows(&run.ok()), ["0 100 4"]);
    scratch.write("log", csv([3, 4, 101, 102]));
    assert_eq!(
        rows(&scratch.ell(&job("log --checkpoint state")).ok()),
        ["100 200 2"]
    );
}

#[test]
fn a_log_that_is_copied_or_compressed_and_then_emptied_goes_on_too() {
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    std::io::Write::write_all(&mut packed, csv([1, 2]).as_bytes()).unwrap();
    for copy in [csv([1, 2]).into_bytes(), packed.finish().unwrap()] {
        let scratch = Scratch::new();
        scratch.write("log", csv([1]));
        scratch
            .ell(&job("log --checkpoint state --pause-at-end"))
            .ok();
        scratch.write("log.1", copy).write("log", csv([3]));
        let run = scratch.ell(&job("log.1 log --checkpoint state"));
        assert!(run.stderr.contains("3 rows read"), "{}", run.stderr);
        assert_eq!(rows(&run.ok()), ["0 100 3"]);
    }
}

#[test]
fn a_file_that_was_read_and_then_rewritten_at_the_same_size_is_noticed() {
    let scratch = Scratch::new();
    let long = csv(1_000..2_000);
    scratch
        .write("in/1.csv", &long)
        .write("in/2.csv", csv([2_001]));
    let pausing = job("in --checkpoint state --pause-at-end");
    scratch.ell(&pausing).ok();
    scratch.write("in/1.csv", long.replace("u1999", "x1999"));
    scratch
        .ell(&pausing)
        .ends(0, &["in/1.csv was written or copied after"]);
    scratch.write("in/1.csv", long.replace("u1000", "x1000"));
    scratch
        .ell(&pausing)
        .fails(1, &["in/1.csv: it has changed"]);
}
