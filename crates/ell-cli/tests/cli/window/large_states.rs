//! Checkpoints of a state that is too large to write whole each time.

use std::fs;
use std::process::Stdio;
use std::thread::sleep;
use std::time::Duration;

use super::events::Random;
use super::process::{Process, wait_for, write_hosts};
use super::{PLAIN, parts, rows, stored_rows};
use crate::support::Scratch;

const JOB: &str = "--by k --size 600s --slide 300s --watermark-delay 0s";
const KEYS: usize = 700;
/// Of a state with every key, both in a past pane and in the open one.
const STATE_BYTES: u64 = KEYS as u64 * 2 * 4_100;
const ROWS_A_SECOND: usize = KEYS / 25;

/// First every key, and then a few each second. A window closes on the way.
fn lines(seconds: usize) -> Vec<String> {
    let mut random = Random(1);
    let mut line = |row: usize| {
        let (key, second) = match row.checked_sub(KEYS) {
            None => (row as u64, 0),
            Some(later) => (random.below(KEYS as u64), later / ROWS_A_SECOND),
        };
        format!("{},k{key:04000},{row}\n", 275 + second)
    };
    (0..KEYS + seconds * ROWS_A_SECOND).map(&mut line).collect()
}

/// The sizes of the files of state, oldest first.
fn state_files(scratch: &Scratch) -> Vec<u64> {
    let files = parts(&scratch.path("state")).into_iter();
    let of_state = files.filter(|it| it.to_str().unwrap().contains("/state-"));
    of_state.map(|it| it.metadata().unwrap().len()).collect()
}

#[test]
fn a_small_change_is_a_small_file_and_each_file_is_checked() {
    let (scratch, lines) = (Scratch::new(), lines(2));
    let job =
        format!("window - {PLAIN} {JOB} --checkpoint state --checkpoint-every 1h --pause-at-end");
    let (all, changes) = lines.split_at(KEYS);
    for (rows, workers) in [all]
        .into_iter()
        .chain(changes.chunks(ROWS_A_SECOND))
        .zip([1, 2, 1])
    {
        scratch
            .pipe(
                format!("t,k,v\n{}", rows.concat()),
                &format!("{job} --workers {workers}"),
            )
            .ok();
    }
    let sizes = state_files(&scratch);
    assert!(sizes.len() == 3 && sizes[2] < sizes[0] / 20, "{sizes:?}");

    let path = scratch.path("state/state-00000002");
    let whole = fs::read(&path).unwrap();
    let mut flipped = whole.clone();
    flipped[whole.len() / 2] ^= 1;
    for damaged in [&flipped[..], &whole[..whole.len() - 1], &[]] {
        fs::write(&path, damaged).unwrap();
        scratch
            .ell(&job)
            .fails(1, &["is damaged", "state-00000002"]);
    }
    fs::remove_file(&path).unwrap();
    scratch
        .ell(&job)
        .fails(1, &["is damaged", "state-00000002"]);
    assert_eq!(state_files(&scratch).len(), 2);
}

/// Kills fall while changes and shares of the state are written, saved, cleared away and handed round.
fn survive_crashes(processes: usize) {
    let (scratch, lines, mut random) = (Scratch::new(), lines(95), Random(processes as u64));
    let start = |workers: usize| -> Vec<Process> {
        write_hosts(&scratch, processes);
        let member = |process| {
            let input = if process == 0 { "-" } else { "" };
            let line = format!(
                "window {input} {PLAIN} {JOB} --checkpoint state --checkpoint-every 1ms --sketches parts \
                 --workers {workers} --hosts hosts --process {process}"
            );
            Process::spawn(scratch.command(&line).stdout(Stdio::null()))
        };
        (0..processes).map(member).collect()
    };
    let saved = || fs::read(scratch.path("state/checkpoint")).ok();
    let (mut oldest_files, mut most_files) = (std::collections::BTreeSet::new(), 0);
    for crash in 0.. {
        let is_resumed = saved().is_some();
        if crash % 4 == 3 {
            let members = start(1);
            sleep(Duration::from_millis(random.below(150)));
            drop(members);
        }
        let mut members = start(1 + crash % 2 * (2 - processes));
        let note = if is_resumed {
            members[0].next_note()
        } else {
            String::new()
        };
        let mut sent = note
            .split(' ')
            .find_map(|word| word.parse().ok())
            .unwrap_or(0);
        members[0].send("t,k,v\n");
        for _ in 0..6 + random.below(5) {
            let (before, until) = (saved(), KEYS.max(sent + ROWS_A_SECOND).min(lines.len()));
            members[0].send(&lines[sent..until].concat());
            sent = until;
            wait_for(|| (saved() != before).then_some(()));
        }
        if sent == lines.len() {
            members[0].close_input();
            members.into_iter().for_each(|it| drop(it.wait().ok()));
            break;
        }
        sleep(Duration::from_micros(random.below(20_000)));
        let victim = members
            .remove(random.below(processes as u64) as usize)
            .kill();
        for run in members.into_iter().map(Process::wait).chain([victim]) {
            assert!(!run.stderr.contains("panic"), "{}", run.stderr);
        }
        let sizes = state_files(&scratch);
        assert!(sizes.iter().sum::<u64>() <= 3 * STATE_BYTES, "{sizes:?}");
        most_files = most_files.max(sizes.len());
        oldest_files.extend(parts(&scratch.path("state")).into_iter().nth(2));
    }
    assert!(most_files > 4, "no checkpoint was of changes");
    assert!(oldest_files.len() > 1, "nothing was compacted");
    let whole = scratch.pipe(
        format!("t,k,v\n{}", lines.concat()),
        &format!("window - {PLAIN} {JOB}"),
    );
    assert!(stored_rows(&scratch.path("parts")) == rows(&whole.ok()));
    assert_eq!(state_files(&scratch).len(), 1);
}

#[test]
fn one_process_survives_kill_9_while_it_compacts() {
    survive_crashes(1);
}

#[test]
fn a_cluster_survives_kill_9_while_it_compacts() {
    survive_crashes(2);
}
