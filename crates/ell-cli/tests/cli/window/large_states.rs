//! Checkpoints of a state that is too large to write whole each time.

use std::fs;
use std::ops::Range;
use std::thread::sleep;
use std::time::Duration;

use super::events::Random;
use super::process::{Process, wait_for, write_hosts};
use super::{PLAIN, parts, rows};
use crate::support::Scratch;

const KEYS: u64 = 3_000;
const JOB: &str = "--by k --size 600s --slide 300s --watermark-delay 0s";
/// Of a state with every key.
const STATE_BYTES: u64 = KEYS * 2_100;

/// A file for each second. The first has every key, and each later one a thirtieth of them.
fn write_files(scratch: &Scratch, seconds: Range<u64>) {
    for second in seconds {
        let mut random = Random(second);
        let row = |row| {
            let key = if second == 0 { row } else { random.below(KEYS) };
            format!("{},k{key:02000},{second}\n", 250 + second)
        };
        let rows: String = (0..if second == 0 { KEYS } else { KEYS / 30 })
            .map(row)
            .collect();
        scratch.write(&format!("in/{second:04}.csv"), format!("t,k,v\n{rows}"));
    }
}

/// The sizes of the files of state, oldest first.
fn state_files(scratch: &Scratch) -> Vec<u64> {
    let files = parts(&scratch.path("state")).into_iter();
    let of_state = files.filter(|it| it.to_str().unwrap().contains("/state-"));
    of_state
        .filter_map(|it| Some(it.metadata().ok()?.len()))
        .collect()
}

#[test]
fn a_small_change_is_a_small_file_and_each_file_is_checked() {
    let scratch = Scratch::new();
    let job = format!("window in {PLAIN} {JOB} --checkpoint state --pause-at-end");
    for (second, workers) in [(0, 1), (1, 2), (2, 3)] {
        write_files(&scratch, second..second + 1);
        scratch
            .ell(&format!("{job} --checkpoint-every 1h --workers {workers}"))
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

/// Kills fall while state is written, saved, compacted, cleared away and handed round.
#[test]
fn kill_9_at_any_moment_of_a_compaction_loses_nothing() {
    for processes in [1, 2] {
        let (scratch, mut random) = (Scratch::new(), Random(processes as u64));
        let start = |workers: u64| -> Vec<Process> {
            write_hosts(&scratch, processes);
            let flags = format!(
                "{PLAIN} {JOB} --checkpoint state --checkpoint-every 1ms --workers {workers}"
            );
            let line = |process| {
                let input = if process == 0 { "in" } else { "" };
                format!("window {input} {flags} --hosts hosts --process {process}")
            };
            (0..processes)
                .map(|it| Process::start(&scratch, &line(it)))
                .collect()
        };
        write_files(&scratch, 0..140);
        let expected = rows(&scratch.ell(&format!("window in {PLAIN} {JOB}")).ok());

        let (mut printed, mut most_files) = (Vec::new(), 0);
        for _ in 0..12 {
            let saved = || fs::read(scratch.path("state/checkpoint")).ok();
            let mut members = start(1 + random.below(2));
            for _ in 0..random.below(4) {
                let before = saved();
                wait_for(|| (members[0].drain() || saved() != before).then_some(()));
            }
            sleep(Duration::from_millis(random.below(60)));
            let victim = members
                .remove(random.below(processes as u64) as usize)
                .kill();
            for run in members.into_iter().map(Process::wait).chain([victim]) {
                assert!(
                    !run.stderr.contains("panic") && !run.stderr.contains("damaged"),
                    "{}",
                    run.stderr
                );
                printed.extend(rows(&run.stdout));
            }
            let sizes = state_files(&scratch);
            assert!(sizes.iter().sum::<u64>() <= 3 * STATE_BYTES, "{sizes:?}");
            most_files = most_files.max(sizes.len());
        }
        assert!(most_files > 2, "every checkpoint was whole");
        (start(2).into_iter()).for_each(|it| printed.extend(rows(&it.wait().ok())));
        let mut seen = std::collections::HashSet::new();
        printed.retain(|row| seen.insert(row.clone()));
        assert!(printed == expected);
        assert_eq!(state_files(&scratch).len(), 1);
    }
}
