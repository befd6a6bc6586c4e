//! Checkpoints and snapshots. An input is a checkpoint file, or one worker's snapshot.

use std::fs;

use ell_job::fuzzing::read_checkpoint;
use ell_timely::{Key, Snapshot, Span, WindowConfig, Windows};
use xxhash_rust::xxh3::xxh3_64;

use crate::allocation::{RESERVED_BYTES, allocating_at_most};
use crate::dataflow::{self, Emitted};
use crate::target::{Outcome, REFUSED, Target, in_repository};

/// The readers of checkpoints and snapshots, and the windows that go on from them.
pub const CHECKPOINT: Target = Target {
    check,
    seeds,
    outcomes: &[
        "checkpoint read",
        "checkpoint restored",
        "snapshot restored",
    ],
};

/// The key of the golden snapshot.
type Letter = Option<char>;

fn check(input: &[u8]) -> Outcome {
    if input.starts_with(b"ELLW") {
        check_snapshot(input)
    } else {
        check_checkpoint(input)
    }
}

fn check_checkpoint(input: &[u8]) -> Outcome {
    let mut bytes = input.to_vec();
    if let Some((checked, checksum)) = bytes.split_last_chunk_mut() {
        *checksum = crc32c::crc32c(checked).to_le_bytes();
    }
    let read = allocating_at_most(4096 + 64 * bytes.len(), || read_checkpoint(&bytes));
    let Ok((written, sections)) = read else {
        return REFUSED;
    };
    assert_eq!(read_checkpoint(&written), Ok((written.clone(), Vec::new())));

    let snapshots: Option<Vec<_>> = sections.iter().map(|bytes| read_snapshot(bytes)).collect();
    let golden = Windows::sliding(Span::seconds(16), Span::seconds(7)).unwrap();
    match snapshots {
        Some(snapshots) if resumes::<ell_io::Key>(golden, &snapshots) => "checkpoint restored",
        _ => "checkpoint read",
    }
}

fn check_snapshot(input: &[u8]) -> Outcome {
    let Some(snapshot) = read_snapshot(input) else {
        return REFUSED;
    };
    let snapshots = [snapshot];
    match jobs().any(|windows| resumes::<Letter>(windows, &snapshots)) {
        true => "snapshot restored",
        false => "snapshot read",
    }
}

fn read_snapshot(input: &[u8]) -> Option<Snapshot> {
    let mut bytes = input.to_vec();
    if let Some((checked, checksum)) = bytes.split_last_chunk_mut() {
        *checksum = xxh3_64(checked).to_le_bytes();
    }
    let snapshot = allocating_at_most(1024 + 4 * bytes.len(), || Snapshot::from_bytes(&bytes));
    let snapshot = snapshot.ok()?;
    assert_eq!(snapshot.to_bytes(), bytes);
    Some(snapshot)
}

/// Whether the windows take the snapshots. If they do, they must be able to go on from them.
fn resumes<K: Key + Default + Sync>(windows: Windows, snapshots: &[Snapshot]) -> bool {
    let config = WindowConfig::<K>::new(windows);
    let length: usize = snapshots.iter().map(|one| one.to_bytes().len()).sum();
    let restore = || config.clone().restore(snapshots);
    let Ok(restored) = allocating_at_most(RESERVED_BYTES + 64 * length, restore) else {
        return false;
    };
    let watermark = snapshots[0].watermark();
    let rows = [0, 7, 25].map(|later| (watermark.saturating_add(later), K::default()));
    let Emitted { results, snapshot } =
        dataflow::run(restored, &rows, watermark.saturating_add(12));

    let ends: Vec<_> = results.iter().map(|(window, ..)| window.end).collect();
    assert!(ends.is_sorted(), "windows are out of order: {ends:?}");
    for (window, ..) in &results {
        assert!(window.start < window.end, "{window:?} has no length");
        assert!(
            window.end > watermark,
            "{window:?} had closed by {watermark}"
        );
    }
    if let Some(snapshot) = snapshot {
        config.restore(&[snapshot]).unwrap();
    }
    true
}

/// Windows of each shape. The first are those of the golden snapshot.
fn jobs() -> impl Iterator<Item = Windows> {
    let (size, slide) = (Span::millis(20), Span::millis(10));
    let jobs = [
        Windows::sliding(size, slide),
        Windows::sliding(size, slide).and_then(Windows::with_empty_windows),
        Windows::sliding_sizes([slide, size, Span::millis(35)], slide),
        Windows::tumbling(slide),
        Windows::cumulative(Some(size), slide),
        Windows::cumulative(Some(size), slide).and_then(Windows::with_empty_windows),
        Windows::cumulative(None, slide),
        Windows::sessions(slide),
        Windows::sliding(Span::months(1), Span::weeks(1))
            .and_then(|w| w.with_timezone("Europe/Paris")),
    ];
    jobs.into_iter().map(Result::unwrap)
}

fn seeds() -> Vec<Vec<u8>> {
    let golden = [
        "crates/ell-cli/tests/cli/window/golden/checkpoint-v1",
        "crates/ell-cli/tests/cli/window/golden/v2/checkpoint",
        "crates/ell-timely/tests/windows/snapshot-v1.bin",
        "integration-tests/fuzz/checks/findings/list-of-terabytes.snapshot",
    ];
    let golden = golden.map(|path| fs::read(in_repository(path)).unwrap());
    let rows: [(i64, Letter); 4] = [(3, None), (5, Some('K')), (12, None), (31, Some('K'))];
    let take = |windows: Windows| dataflow::run(windows.into(), &rows, 11).snapshot.unwrap();
    let taken = jobs().map(|windows| take(windows).to_bytes());
    golden.into_iter().chain(taken).collect()
}
