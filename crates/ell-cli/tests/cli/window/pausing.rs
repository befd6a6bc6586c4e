//! `--pause-at-end`.

use super::process::{Process, write_hosts};
use super::{PLAIN, rows, stored_rows};
use crate::support::Scratch;

fn job(rest: &str) -> String {
    format!(
        "window {PLAIN} --size 10s --watermark-delay 0s --checkpoint state --sketches parts {rest}"
    )
}

#[test]
fn a_source_that_crashes_closes_no_window_and_its_half_line_does_not_count() {
    let scratch = Scratch::new();
    let pausing = job("- --pause-at-end");
    let run = scratch.pipe("t,v\n1,ann\n11,ann\n12,bo", &pausing);
    assert_eq!(rows(&run.stdout), ["0 10 1"]);
    run.ends(0, &["last line is unfinished", "Paused at a checkpoint"]);
    assert!(rows(&scratch.pipe("", &pausing).ok()).is_empty());
    assert!(rows(&scratch.pipe("t,v\n12,bob\n", &pausing).ok()).is_empty());

    assert_eq!(rows(&scratch.pipe("", &job("-")).ok()), ["10 20 2"]);
    assert_eq!(stored_rows(&scratch.path("parts")), ["0 10 1", "10 20 2"]);
}

#[test]
fn files_may_grow_and_be_added_between_runs() {
    let scratch = Scratch::new();
    let run = |flag| rows(&scratch.ell(&job(&format!("logs {flag}"))).ok());
    scratch.write("logs/1.csv", "t,v\n1,a\n");
    assert!(run("--pause-at-end").is_empty());
    scratch
        .write("logs/1.csv", "t,v\n1,a\n2,b\n")
        .write("logs/2.csv", "t,v\n3,c\n11,a\n");
    assert_eq!(run("--pause-at-end"), ["0 10 3"]);
    assert_eq!(run(""), ["10 20 1"]);
}

#[test]
fn a_line_that_is_still_being_written_waits_for_the_next_run() {
    let scratch = Scratch::new();
    scratch
        .write("logs/1.csv", "t,v\n1,ann")
        .write("logs/2.csv", "t,v\n2,bob\n3,b");
    let pausing = job("logs --pause-at-end");
    scratch
        .ell(&pausing)
        .ends(0, &["2.csv", "last line is unfinished"]);
    scratch.write("logs/2.csv", "t,v\n2,bob\n3,bob\n4,cy");
    scratch.ell(&pausing).ends(0, &["last line is unfinished"]);
    assert_eq!(rows(&scratch.ell(&job("logs")).ok()), ["0 10 3"]);
}

#[test]
fn a_backfilled_file_of_the_same_name_and_size_is_noticed() {
    for (input, [early, late]) in [
        ("logs", ["01", "02"]),
        ("logs/*/data.csv", ["day=1", "day=2"]),
    ] {
        let scratch = Scratch::new();
        scratch.write(&format!("logs/{late}/data.csv"), "t,v\n1,a\n");
        scratch.ell(&job(&format!("{input} --pause-at-end"))).ok();
        scratch.write(&format!("logs/{early}/data.csv"), "t,v\n1,a\n");
        scratch
            .ell(&job(input))
            .fails(1, &["one was added before", "sort after them"]);
    }
}

#[test]
fn the_end_of_one_pipe_pauses_the_whole_cluster() {
    let scratch = Scratch::new();
    write_hosts(&scratch, 2);
    let start = |flags: &str| {
        [0, 1].map(|process| {
            Process::start(
                &scratch,
                &job(&format!("- --hosts hosts --process {process} {flags}")),
            )
        })
    };
    let mut members = start("--pause-at-end");
    members[0].send("t,v\n1,a\n11,a\n");
    members[1].send("t,v\n2,b\n12,b\n");
    assert_eq!(members[0].next_row().unwrap(), "0 10 2");
    members[1].close_input();
    for member in members {
        member.wait().ends(0, &["Paused at a checkpoint"]);
    }

    let mut members = start("");
    members.iter_mut().for_each(Process::close_input);
    assert_eq!(
        rows(&members.map(|member| member.wait().ok())[0]),
        ["10 20 2"]
    );
}

#[test]
fn it_needs_a_checkpoint_and_in_a_cluster_a_pipe() {
    let scratch = Scratch::new();
    write_hosts(&scratch, 2);
    scratch
        .ell(&format!("window {PLAIN} --size 1s --pause-at-end"))
        .fails(2, &["--checkpoint"]);
    scratch
        .ell(&job("in.csv --pause-at-end --hosts hosts --process 0"))
        .fails(2, &["only for a process that reads a pipe"]);
}
