//! Rows that arrive on a pipe that stays open.

use std::io::Write;
use std::time::Duration;
use std::{fs, thread};

use super::process::{Process, wait_for, write_hosts};
use super::{PLAIN, late_rows, parts, rows, stored_rows};
use crate::support::{Run, Scratch};

fn start(scratch: &Scratch, flags: &str) -> Process {
    Process::start(
        scratch,
        &format!("window - {PLAIN} --size 10s --watermark-delay 0s {flags}"),
    )
}

#[test]
fn each_window_is_printed_as_it_closes_although_a_worker_has_no_rows() {
    for (first, second) in [
        ("t,v\n1,a\n2,b\n10,c\n", "25,d\n"),
        (
            "{\"t\":1,\"v\":1}\n{\"t\":2,\"v\":2}\n{\"t\":10,\"v\":3}\n",
            "{\"t\":25,\"v\":4}\n",
        ),
    ] {
        let scratch = Scratch::new();
        let mut job = start(&scratch, "--workers 3");
        job.send(first);
        assert_eq!(job.next_row().unwrap(), "0 10 2");
        job.send(second);
        assert_eq!(job.next_row().unwrap(), "10 20 1");
        job.close_input();
        assert_eq!(rows(&job.wait().ok()), ["0 10 2", "10 20 1", "20 30 1"]);
    }
}

#[test]
fn a_pipe_without_a_watermark_is_told_that_results_come_at_the_end() {
    let run = Scratch::new().pipe("t,v\n1,a\n", &format!("window - {PLAIN} --size 10s"));
    assert!(
        run.stderr
            .starts_with("note: results will come only when the input ends"),
        "{run:?}"
    );
}

#[test]
fn windows_close_again_after_a_quiet_weekend() {
    let scratch = Scratch::new();
    let mut job = start(&scratch, "--max-skew 1h");
    job.send("t,v\n");
    for time in (0..10).chain(200_000..200_011) {
        job.send(&format!("{time},{time}\n"));
    }
    assert_eq!(job.next_row().unwrap(), "0 10 10");
    assert_eq!(job.next_row().unwrap(), "200000 200010 10");
}

#[test]
fn a_silent_input_follows_the_wall_clock() {
    let scratch = Scratch::new();
    let mut job = start(&scratch, "--idle-timeout 2s");
    let next_century = 4_102_444_800_i64;
    job.send("t,v\n1,a\n");
    assert_eq!(job.next_row().unwrap(), "0 10 1");
    job.send(&format!("500,b\n{next_century},c\n"));
    job.close_input();
    let run = job.wait();
    assert!(run.stderr.contains("3 rows read, 1 late"), "{run:?}");
}

#[test]
fn ctrl_c_checkpoints_and_other_workers_go_on_from_there() {
    let scratch = Scratch::new();
    let flags = "--by k --checkpoint state --checkpoint-every 1h --sketches parts --late late";
    let mut job = start(&scratch, &format!("{flags} --workers 2"));
    job.send("t,k,v\n1,x,a\n11,x,a\n12,x,b\n3,x,late\n13,quiet,q\n");
    assert_eq!(job.next_row().unwrap(), "0 10 x 1");
    job.signal("INT");
    let run = job.wait();
    assert!(run.stderr.contains("Stopped at a checkpoint"), "{run:?}");
    assert_eq!(rows(&run.ok()), ["0 10 x 1"]);

    let mut job = start(&scratch, &format!("{flags} --workers 3"));
    job.send("t,k,v\n12,x,b\n14,x,c\n20,other,o\n");
    assert_eq!(job.next_row().unwrap(), "10 20 quiet 1");
    assert_eq!(job.next_row().unwrap(), "10 20 x 3");
    job.close_input();
    job.wait().ok();
    let all = ["0 10 x 1", "10 20 quiet 1", "10 20 x 3", "20 30 other 1"];
    assert_eq!(stored_rows(&scratch.path("parts")), all);
    assert_eq!(late_rows(&scratch.path("late")), ["3,x,late"]);
}

#[test]
fn ctrl_c_that_also_ends_the_source_closes_no_window() {
    let scratch = Scratch::new();
    let mut job = start(&scratch, "--checkpoint state");
    job.send("t,v\n1,a\n11,b\n");
    job.next_row();
    job.signal("INT");
    job.close_input();
    assert_eq!(rows(&job.wait().ok()), ["0 10 1"]);
}

#[test]
fn ctrl_c_without_a_checkpoint_keeps_the_closed_windows() {
    let scratch = Scratch::new();
    let mut job = start(&scratch, "--sketches out.parquet");
    job.send("t,v\n1,a\n11,b\n");
    job.next_row();
    job.signal("TERM");
    let run = job.wait();
    assert!(
        run.code == Some(130) && run.stderr.contains("still open are lost"),
        "{run:?}"
    );
    assert_eq!(stored_rows(&scratch.path("out.parquet")), ["0 10 1"]);
}

#[test]
fn a_source_that_starts_again_after_a_crash_inflates_nothing() {
    let scratch = Scratch::new();
    let flags = "--checkpoint state --checkpoint-every 20ms --sketches parts";
    let rows_so_far = "t,v\n1,a\n11,a\n12,b\n";
    let mut job = start(&scratch, flags);
    job.send(rows_so_far);
    wait_for(|| parts(&scratch.path("parts")).pop());
    job.kill();

    // The second time, the job has ended, and every row is late.
    for late in ["1 late", "5 late"] {
        let mut job = start(&scratch, flags);
        job.send(&format!("{rows_so_far}13,c\n"));
        job.close_input();
        let run = job.wait();
        assert!(run.code == Some(0) && run.stderr.contains(late), "{run:?}");
        assert_eq!(stored_rows(&scratch.path("parts")), ["0 10 1", "10 20 3"]);
    }
}

#[test]
fn warnings_come_when_they_happen_and_only_once() {
    let scratch = Scratch::new();
    let mut job = start(&scratch, "--skip-bad-rows");
    job.send("Visits\nt,v\n1,a\n");
    assert!(job.next_note().contains("the header is in line 2"));
    job.send("soon,b\n");
    assert!(
        job.next_note()
            .starts_with("warning: skipped standard input, line 4")
    );
    job.close_input();
    let run = job.wait();
    assert!(!run.stderr.contains("header"), "{run:?}");
    assert_eq!(rows(&run.ok()), ["0 10 1"]);
}

/// Long enough for every worker to park.
fn rest() {
    thread::sleep(Duration::from_millis(300));
}

#[test]
fn an_idle_job_is_woken_by_rows_by_a_checkpoint_and_by_ctrl_c() {
    for (processes, workers) in [(1, 1), (1, 3), (2, 2)] {
        let scratch = Scratch::new();
        write_hosts(&scratch, processes);
        let start_all = |flags: &str| -> Vec<Process> {
            let flags = format!("--workers {workers} --checkpoint state {flags} --hosts hosts");
            (0..processes)
                .map(|process| start(&scratch, &format!("{flags} --process {process}")))
                .collect()
        };
        let send = |jobs: &mut [Process], text| jobs.iter_mut().for_each(|job| job.send(text));
        let stop = |jobs: Vec<Process>| {
            rest();
            jobs[processes - 1].signal("INT");
            jobs.into_iter().for_each(|job| drop(job.wait().ok()));
        };

        // No checkpoint falls due, so only the rows and the signal can wake the workers.
        let mut jobs = start_all("--checkpoint-every 1h");
        send(&mut jobs, "t,v\n1,a\n10,b\n");
        assert_eq!(jobs[0].next_row().unwrap(), "0 10 1");
        rest();
        send(&mut jobs, "11,c\n20,d\n");
        assert_eq!(jobs[0].next_row().unwrap(), "10 20 2");
        stop(jobs);

        let mut jobs = start_all("--checkpoint-every 300ms");
        send(&mut jobs, "t,v\n21,e\n30,f\n");
        assert_eq!(jobs[0].next_row().unwrap(), "20 30 2");
        let saved = || fs::read(scratch.path("state/checkpoint")).unwrap();
        for _ in 0..2 {
            let before = saved();
            wait_for(|| (saved() != before).then_some(()));
        }
        stop(jobs);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn an_idle_job_does_not_spin() {
    let scratch = Scratch::new();
    let mut job = start(&scratch, "--workers 3");
    job.send("t,v\n1,a\n10,b\n");
    job.next_row();
    let before = job.cpu_ticks();
    thread::sleep(Duration::from_secs(1));
    let used = job.cpu_ticks() - before;
    assert!(used < 10, "{used} % of a core");
}

#[test]
fn a_closed_pipe_never_costs_a_file_in_silence() {
    let scratch = Scratch::new();
    let run = |flags: &str, input_ends: bool| {
        let line = format!("window - {PLAIN} --size 10s {flags}");
        let mut child = scratch.command(&line).spawn().unwrap();
        child.stdout = None;
        let mut input = child.stdin.take().unwrap();
        input.write_all(b"t,v\n1,a\n11,b\n").unwrap();
        let _still_open = (!input_ends).then_some(input);
        Run::from(child.wait_with_output().unwrap())
    };
    let quiet = run("--watermark-delay 0s", false);
    assert_eq!((quiet.code, quiet.stderr.as_str()), (Some(0), ""));
    run("--watermark-delay 0s --sketches out.parquet", false).fails(1, &["no file was written"]);
    run("--sketches out.parquet", true).ok();
    assert_eq!(
        stored_rows(&scratch.path("out.parquet")),
        ["0 10 1", "10 20 1"]
    );
}
