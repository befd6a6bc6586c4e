//! Checkpoints: crashes at seeded points, refusals, and stored checkpoints of each version.

use std::collections::BTreeSet;
use std::fs;
use std::thread::sleep;
use std::time::Duration;

use super::events::{Expected, JOB, Random};
use super::process::{Process, write_hosts};
use super::{PLAIN, late_rows, rows, sorted, stored_rows};
use crate::support::Scratch;

const RECOVERY: &str = "--checkpoint state --checkpoint-every 1ms --sketches parts --late late";

/// Kills one of the processes `crashes` times, each time resuming with other workers.
fn survive_crashes(seed: u64, inputs: &[&str], crashes: u64) {
    let (scratch, mut expected, mut random) = (Scratch::new(), Expected::default(), Random(seed));
    for (input, number) in inputs.iter().zip(0..) {
        expected.add_input(&scratch, input, seed + number, 100 - 40 * number as i64);
    }
    let results = expected.results();
    let start = |workers: u64| -> Vec<Process> {
        write_hosts(&scratch, inputs.len());
        let member = |(process, input)| {
            let place = format!("--hosts hosts --process {process}");
            let place = if inputs.len() > 1 { &place } else { "" };
            Process::start(
                &scratch,
                &format!("window {input} {JOB} {RECOVERY} --workers {workers} {place}"),
            )
        };
        inputs.iter().enumerate().map(member).collect()
    };

    let (mut printed, mut progress) = (BTreeSet::new(), BTreeSet::new());
    let finished_parts = || super::parts(&scratch.path("parts")).len();
    for crash in 0..crashes {
        let before = finished_parts();
        let mut members = start(1 + random.below(3));
        // Every third run lives past a checkpoint, however slow the disk is.
        while crash % 3 == 2 && finished_parts() == before && members[0].next_row().is_some() {}
        for _ in 0..=random.below(results.len() as u64 / crashes) {
            members[0].next_row();
        }
        sleep(Duration::from_micros(random.below(8000)));
        let victim = members.remove(random.below(inputs.len() as u64) as usize);
        for run in [victim.kill()]
            .into_iter()
            .chain(members.into_iter().map(Process::wait))
        {
            assert!(!run.stderr.contains("panic"), "{}", run.stderr);
            printed.extend(rows(&run.stdout));
        }
        progress.insert(finished_parts());
    }
    assert!(
        progress.len() > 1,
        "the crashes missed the job: {progress:?}"
    );

    for member in start(2) {
        let run = member.wait();
        assert!(run.stderr.contains(&expected.summary()), "{}", run.stderr);
        printed.extend(rows(&run.ok()));
    }
    assert!(stored_rows(&scratch.path("parts")) == results);
    assert!(sorted(late_rows(&scratch.path("late"))) == sorted(expected.late));
    assert!(printed == results.into_iter().collect());
    assert_eq!(fs::read_dir(scratch.path("state")).unwrap().count(), 3);
}

#[test]
fn one_process_survives_kill_9_at_many_points() {
    survive_crashes(10, &["a"], 16);
}

#[test]
fn a_cluster_survives_kill_9_of_either_process_at_many_points() {
    survive_crashes(20, &["a", "b"], 10);
}

fn finished_job() -> (Scratch, String) {
    let scratch = Scratch::new();
    scratch.write("in.csv", "t,v\n1,a\n");
    let job = format!("window in.csv {PLAIN} --size 10s --checkpoint state --sketches parts");
    assert_eq!(rows(&scratch.ell(&job).ok()), ["0 10 1"]);
    (scratch, job)
}

#[test]
fn a_finished_job_adds_nothing_when_it_is_run_again() {
    let (scratch, job) = finished_job();
    assert!(rows(&scratch.ell(&job).ok()).is_empty());
    scratch.write("in.csv", "t,v\n1,a\n25,b\n");
    scratch
        .ell(&job)
        .fails(1, &["in.csv, line 3 was added after"]);
    assert_eq!(stored_rows(&scratch.path("parts")), ["0 10 1"]);
}

#[test]
fn another_job_is_refused_and_changes_nothing() {
    let (scratch, job) = finished_job();
    let before = fs::read(scratch.path("state/checkpoint")).unwrap();
    scratch.write("other.csv", "t,v\n2,b\n");
    for (other, cause) in [
        (job.replace("10s", "20s"), "from another job: the window is"),
        (
            format!("{job} --precision 9"),
            "--precision is 11 there and 9 here",
        ),
        (
            job.replace("--sketches parts", ""),
            "--sketches is parts there and not given here",
        ),
        (
            job.replace("in.csv", "other.csv"),
            "not those that the checkpoint",
        ),
        (job.replace("state", "fresh"), "--if-exists replace"),
        (format!("{job} --if-exists merge"), "folder of parts"),
    ] {
        scratch.ell(&other).fails(1, &[cause]);
    }
    assert_eq!(fs::read(scratch.path("state/checkpoint")).unwrap(), before);
    assert_eq!(stored_rows(&scratch.path("parts")), ["0 10 1"]);
}

#[test]
fn a_damaged_checkpoint_is_refused() {
    let (scratch, job) = finished_job();
    let mut bytes = fs::read(scratch.path("state/checkpoint")).unwrap();
    bytes[40] ^= 1;
    scratch.write("state/checkpoint", bytes);
    scratch
        .ell(&job)
        .fails(1, &["the checkpoint in state is damaged", "checksum"]);
}

#[test]
fn two_runs_cannot_share_a_checkpoint() {
    let scratch = Scratch::new();
    let job = format!("window - {PLAIN} --size 10s --watermark-delay 0s --checkpoint state");
    let mut first = Process::start(&scratch, &job);
    first.send("t,v\n1,a\n11,a\n");
    first.next_row();
    scratch.ell(&job).fails(1, &["in use by another run"]);
}

/// Never write these checkpoints again: users have ones like them.
#[test]
fn a_checkpoint_of_each_version_still_resumes() {
    resumes(&[("checkpoint", include_bytes!("golden/checkpoint-v1"))]);
    resumes(&[
        ("checkpoint", include_bytes!("golden/v2/checkpoint")),
        ("state-00000001", include_bytes!("golden/v2/state-00000001")),
    ]);
}

fn resumes(files: &[(&str, &[u8])]) {
    let (scratch, mut expected) = (Scratch::new(), Expected::default());
    expected.add_input(&scratch, "in", 7, 40);
    for (name, bytes) in files {
        scratch.write(&format!("state/{name}"), bytes);
    }
    let run = scratch.ell(&format!("window in {JOB} --checkpoint state --workers 3"));
    assert!(run.stderr.contains("after 680 rows"), "{}", run.stderr);
    assert!(run.stderr.contains(&expected.summary()), "{}", run.stderr);
    let rest = rows(&run.ok());
    assert!(!rest.is_empty() && expected.results().ends_with(&rest));
}
