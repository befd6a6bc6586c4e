//! Snapshots of changes, kept and dropped as `ell window` does it.

use std::collections::BTreeMap;
use std::ops::Range;

use ell_core::{Params, Value};
use ell_timely::internal::{Counts, Cut, Event, Kept, Restorer, Tap};
use ell_timely::{MomentInput, Snapshot, Span, Window, WindowConfig, WindowDistinct, Windows};

const EPOCHS: u64 = 90;

/// Long, so that a few thousand make a state that is not saved whole.
fn key(number: u64) -> String {
    format!("{number:01000}")
}

/// Epochs are one millisecond long. Most keys come in the first, and each later one has a few, some
/// of them ahead of time.
fn rows(epoch: u64) -> impl Iterator<Item = (i64, String, u64)> {
    (0..if epoch == 0 { 4_000 } else { 70 }).map(move |row| {
        let random = (epoch, row).stable_hash();
        let ahead = if epoch == 0 { random % 60 } else { random % 4 };
        (
            (epoch + ahead) as i64,
            key((random >> 32) % 3_000),
            random % 50,
        )
    })
}

#[derive(Clone, Default)]
struct Folder {
    epochs: BTreeMap<u64, Vec<Snapshot>>,
    results: Vec<(Window, u64, Vec<u8>)>,
    state_bytes: usize,
    written: usize,
    most_bytes: usize,
}

impl Folder {
    fn bytes(&self) -> usize {
        let pieces = self.epochs.values().flatten();
        pieces.map(|piece| piece.to_bytes().len()).sum()
    }

    /// Resumes, and runs some epochs.
    fn run(mut self, windows: &Windows, epochs: Range<u64>) -> Self {
        let config = WindowConfig::new(windows.clone());
        let config = config.with_params(Params::with_precision(3).unwrap());
        let mut restorer = Restorer::new(config, 0..1, 1);
        for pieces in self.epochs.values() {
            pieces.iter().for_each(|piece| restorer.add(piece).unwrap());
            restorer.end_epoch();
        }
        let config = restorer.finish().remove(0);
        timely::execute_directly(move |worker| {
            let (mut input, tap) = worker.dataflow(|scope| {
                let (input, rows) = MomentInput::new(scope);
                (input, Tap::new(rows.window_distinct(config), false, true))
            });
            for next in epochs {
                rows(next).for_each(|row| input.send(row));
                let since = self.epochs.keys().next().copied().unwrap_or(0);
                let (bytes, state_bytes) = (self.bytes(), self.state_bytes);
                let kept = Some(Kept {
                    since,
                    next,
                    bytes,
                    state_bytes,
                });
                tap.prepare_cut(Cut {
                    kept,
                    ..Cut::default()
                });
                input.advance_to(input.time().with_watermark(next as i64 + 1).next_epoch());
                while !tap.take().into_iter().any(|event| self.keep(next, event)) {
                    worker.step();
                }
            }
            worker.drop_dataflow(0);
            self
        })
    }

    /// Says whether the epoch is over.
    fn keep(&mut self, epoch: u64, event: Event<String>) -> bool {
        match event {
            Event::Results(results) => {
                for (window, key, counts) in results {
                    let Counts::Sketches(sketches) = counts else {
                        panic!()
                    };
                    (self.results).push((window, key.parse().unwrap(), sketches[0].to_bytes()));
                }
            }
            Event::Piece(piece) => {
                self.written += piece.to_bytes().len();
                self.epochs.entry(epoch).or_default().push(piece);
            }
            Event::EpochOver(needs) => {
                self.state_bytes = needs.state_bytes;
                self.most_bytes = self.most_bytes.max(self.bytes());
                self.epochs.retain(|&kept, _| kept >= needs.since);
                return true;
            }
            Event::EmittedUntil(_) | Event::Early(_) | Event::Size(_) => {}
            Event::Failed(error) => panic!("{error}"),
        }
        false
    }
}

#[test]
fn a_job_that_resumes_from_changes_gives_the_results_of_an_unbroken_one() {
    let ms = Span::millis;
    for windows in [
        Windows::tumbling(ms(45)),
        Windows::sliding(ms(50), ms(15)),
        Windows::sliding_sizes([ms(20), ms(40)], ms(20)).and_then(Windows::with_empty_windows),
        Windows::cumulative(Some(ms(40)), ms(9)),
        Windows::cumulative(Some(ms(30)), ms(15)).and_then(Windows::with_empty_windows),
        Windows::cumulative(None, ms(4)),
        Windows::sessions(ms(25)),
    ] {
        let windows = windows.unwrap();
        let unbroken = Folder::default().run(&windows, 0..EPOCHS);
        let mut resumed = Folder::default();
        for start in (0..EPOCHS).step_by(15) {
            resumed = resumed.run(&windows, start..start + 15);
        }
        assert!(unbroken.results.len() > 2_000, "{windows}");
        assert!(resumed.results == unbroken.results, "{windows}");
    }
}

#[test]
fn little_is_written_and_little_is_kept() {
    let windows = Windows::cumulative(None, Span::millis(1)).unwrap();
    let state = 3_000 * 1_030;
    let mut folder = Folder::default().run(&windows, 0..70);
    (folder.written, folder.most_bytes) = (0, 0);
    let folder = folder.run(&windows, 70..250);
    assert!(folder.most_bytes <= 3 * state, "{}", folder.most_bytes);
    assert!(
        folder.written / 180 < state / 10,
        "{}",
        folder.written / 180
    );
}
