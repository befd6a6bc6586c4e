//! Snapshots whose checksum is right, but whose state no job can have reached.

use ell_timely::{Result, Snapshot, Span, WindowConfig, Windows};
use xxhash_rust::xxh3::xxh3_64;

use crate::job::{Form, Key, Step, run, run_rows};

/// Where the fields of the golden snapshot are.
const HEADER_WATERMARK: usize = 0x39;
const WATERMARK: usize = 0x51;
const HORIZON: usize = 0x59;
const PENDING_FIRST_START: usize = 0x6b;
const PENDING_FIRST_END: usize = 0x73;
const PENDING_LAST_END: usize = 0x83;
const PENDING_SKETCH_T: usize = 0x96;
const CARRIED_KEYS: usize = 0xa2;
const CARRIED_START: usize = 0xb4;
const CARRIED_SKETCH_MODE: usize = 0xce;

fn golden_with(changes: &[(usize, &[u8])]) -> Vec<u8> {
    let mut bytes = include_bytes!("snapshot-v1.bin").to_vec();
    for &(at, new) in changes {
        bytes[at..at + new.len()].copy_from_slice(new);
    }
    bytes
}

fn golden_with_time(fields: &[usize], time: i64) -> Vec<u8> {
    let time = time.to_le_bytes();
    golden_with(&fields.iter().map(|&at| (at, &time[..])).collect::<Vec<_>>())
}

/// Restores a snapshot of the golden one's job, whatever its checksum.
fn restore(mut bytes: Vec<u8>) -> Result<WindowConfig<Key>> {
    let (checked, checksum) = bytes.split_last_chunk_mut().unwrap();
    *checksum = xxh3_64(checked).to_le_bytes();
    let windows = Windows::sliding(Span::millis(20), Span::millis(10))?;
    WindowConfig::new(windows).restore(&[Snapshot::from_bytes(&bytes)?])
}

fn refusal(changes: &[(usize, &[u8])]) -> String {
    restore(golden_with(changes)).unwrap_err().to_string()
}

fn refusal_of_time(fields: &[usize], time: i64) -> String {
    let restored = restore(golden_with_time(fields, time));
    restored.unwrap_err().to_string()
}

#[test]
fn a_watermark_must_fit_the_state() {
    let both = [HEADER_WATERMARK, WATERMARK];
    assert!(refusal_of_time(&[HEADER_WATERMARK], 1 << 26).contains("its watermark"));
    assert!(refusal_of_time(&both, i64::MIN).contains("its watermark"));
    assert!(refusal_of_time(&both, i64::MAX - 1).contains("its watermark"));
}

#[test]
fn a_window_that_has_closed_is_not_emitted_again() {
    let without_carried_keys = |watermark| {
        let bytes = golden_with_time(&[HEADER_WATERMARK, WATERMARK], watermark);
        restore([&bytes[..CARRIED_KEYS], &[0; 16]].concat())
    };
    assert!(without_carried_keys(19).is_ok());
    let refusal = without_carried_keys(20).unwrap_err().to_string();
    assert!(refusal.contains("cannot be open"), "{refusal}");
}

#[test]
fn windows_must_be_like_those_of_the_job() {
    for (field, time) in [
        (PENDING_FIRST_START, 20),
        (PENDING_FIRST_START, -1 << 40),
        (PENDING_FIRST_START, i64::MIN),
        (PENDING_FIRST_END, i64::MAX),
        (PENDING_LAST_END, 1 << 40),
        (CARRIED_START, 15),
    ] {
        let refusal = refusal_of_time(&[field], time);
        assert!(refusal.contains("cannot be open"), "{refusal}");
    }
    assert!(refusal_of_time(&[HORIZON], i64::MAX).contains("out of range"));
}

#[test]
fn sketches_must_merge_with_those_of_the_job() {
    assert!(refusal(&[(PENDING_SKETCH_T, &[1])]).contains("it has t=1"));
    assert!(refusal(&[(CARRIED_SKETCH_MODE, &[0x10])]).contains("custom hash"));
}

/// As when a new time zone database moves a boundary.
#[test]
fn a_first_window_off_the_grid_spoils_no_later_snapshot() {
    let config = restore(golden_with_time(&[PENDING_FIRST_START], 1)).unwrap();
    let script = vec![Step::Advance(23), Step::NextEpoch];
    let snapshots = run(config, Form::Records, 1, vec![script]).snapshots_of(0);
    let config = restore(snapshots[0].to_bytes()).unwrap();
    assert_eq!(run_rows(config, &[]).counts(), [(10, 30, 2)]);
}

#[test]
fn a_last_window_off_the_grid_still_ends() {
    let config = restore(golden_with_time(&[PENDING_LAST_END], 32)).unwrap();
    let outcome = run_rows(config, &[]);
    assert_eq!(outcome.errors, []);
    assert_eq!(outcome.counts(), [(0, 20, 3), (10, 30, 2)]);
}
