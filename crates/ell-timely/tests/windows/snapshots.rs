//! Stopping and resuming.

use ell_core::Params;
use ell_timely::{Snapshot, Span, WindowConfig, Windows};

use crate::job::{Form, Key, Row, Step, run, run_rows};

fn tens() -> WindowConfig<Key> {
    Windows::tumbling(Span::millis(10)).unwrap().into()
}

/// The snapshots of two workers that saw a and b.
fn two_workers(epoch: u64) -> Vec<Snapshot> {
    let script = |value| {
        vec![
            Step::Send(vec![Row::new(3, value)]),
            Step::NextEpoch,
            Step::NextEpoch,
        ]
    };
    run(tens(), Form::Records, 2, vec![script('a'), script('b')]).snapshots_of(epoch)
}

#[test]
fn two_workers_resume_as_three_and_repeats_do_not_count() {
    let script = |value| vec![Step::Send(vec![Row::new(4, value)])];
    let config = tens().restore(&two_workers(0)).unwrap();
    let outcome = run(config, Form::Records, 3, vec![script('b'), script('c')]);
    assert_eq!(outcome.counts(), [(0, 10, 3)]);
}

#[test]
fn a_restored_key_is_emitted_when_only_other_keys_move_time() {
    let other = Row::new(20, 'z').of(Some('L')).under(20);
    let script = vec![Step::Send(vec![other]), Step::NextEpoch];
    let outcome = run(
        tens().restore(&two_workers(0)).unwrap(),
        Form::Records,
        2,
        vec![script],
    );
    let (at, (window, key, sketch)) = &outcome.results[0];
    assert_eq!(
        (at.epoch(), window.end, *key, sketch.estimate()),
        (0, 10, Some('K'), 2)
    );
}

#[test]
fn a_window_that_closed_before_the_snapshot_stays_closed() {
    let script = vec![
        Step::Send(vec![Row::new(3, 'a')]),
        Step::Advance(10),
        Step::NextEpoch,
    ];
    let snapshots = run(tens(), Form::Records, 1, vec![script]).snapshots_of(0);
    let outcome = run_rows(tens().restore(&snapshots).unwrap(), &[Row::new(4, 'b')]);
    assert_eq!((outcome.results.len(), outcome.late.len()), (0, 1));
}

#[test]
fn a_finished_input_still_takes_part_in_epochs() {
    let windows = Windows::cumulative(None, Span::days(1))
        .unwrap()
        .with_empty_windows()
        .unwrap();
    let finish = [Step::Advance(i64::MAX), Step::NextEpoch, Step::NextEpoch];
    let script = [&[Step::Send(vec![Row::new(3, 'a')])], &finish[..]].concat();
    let first = run(windows.clone(), Form::Records, 2, vec![script]);
    assert_eq!((first.results.len(), first.snapshots.len()), (1, 4));

    let config = WindowConfig::new(windows)
        .restore(&first.snapshots_of(1))
        .unwrap();
    let second = run(config, Form::Records, 3, vec![finish.to_vec()]);
    assert_eq!((second.results.len(), second.snapshots.len()), (0, 6));
}

#[test]
fn snapshots_of_another_job_or_an_incomplete_set_are_refused() {
    let (first, second) = (two_workers(0), two_workers(1));
    let refusal = |config: WindowConfig<Key>, snapshots: &[Snapshot]| {
        config.restore(snapshots).unwrap_err().to_string()
    };
    let hourly = Windows::tumbling(Span::hours(1)).unwrap();
    let finer = tens().with_params(Params::with_precision(12).unwrap());
    assert!(refusal(hourly.into(), &first).contains("another job (size 10ms, t=2 d=24 p=11)"));
    assert!(refusal(finer, &first).contains("p=12"));
    assert!(refusal(tens(), &[]).contains("none was given"));
    assert!(refusal(tens(), &first[..1]).contains("each of 2 workers"));
    assert!(refusal(tens(), &[first[0].clone(), first[0].clone()]).contains("each of 2 workers"));
    assert!(refusal(tens(), &[first[0].clone(), second[1].clone()]).contains("not taken together"));

    let other_keys = WindowConfig::<String>::new(Windows::tumbling(Span::millis(10)).unwrap());
    assert!(
        other_keys
            .restore(&first)
            .unwrap_err()
            .to_string()
            .contains("keys of the type")
    );
}

/// Keys of one worker in sliding windows, with panes both emitted and pending.
const VERSION_1: &[u8] = include_bytes!("snapshot-v1.bin");
const VERSION_2: &[u8] = include_bytes!("snapshot-v2.bin");

fn sliding() -> WindowConfig<Key> {
    Windows::sliding(Span::millis(20), Span::millis(10))
        .unwrap()
        .into()
}

#[test]
fn the_latest_version_is_written_and_each_is_read() {
    let rows = vec![
        Row::new(3, 'a'),
        Row::new(12, 'b'),
        Row::new(13, 'c').under(10),
    ];
    let written = run(
        sliding(),
        Form::Records,
        1,
        vec![vec![Step::Send(rows), Step::NextEpoch]],
    );
    assert_eq!(written.snapshots_of(0)[0].to_bytes(), VERSION_2);

    for stored in [VERSION_1, VERSION_2] {
        let config = sliding().restore(&[Snapshot::from_bytes(stored).unwrap()]);
        assert_eq!(
            run_rows(config.unwrap(), &[]).counts(),
            [(0, 20, 3), (10, 30, 2)]
        );
    }
}

#[test]
fn any_flipped_byte_or_lost_tail_is_noticed() {
    for position in 0..VERSION_1.len() {
        let mut damaged = VERSION_1.to_vec();
        damaged[position] ^= 0x10;
        assert!(Snapshot::from_bytes(&damaged).is_err());
        assert!(Snapshot::from_bytes(&VERSION_1[..position]).is_err());
    }
    assert!(
        Snapshot::from_bytes(b"ELLW\x03")
            .unwrap_err()
            .to_string()
            .contains("version 3")
    );
}
