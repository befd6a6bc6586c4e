//! Runs scripted inputs through the operators, on workers that serialise what they exchange.

use std::sync::{Arc, Mutex};

use ell_core::{Params, Sketch, Value};
use ell_timely::{
    Batch, Error, Moment, MomentInput, Record, Snapshot, Window, WindowConfig, WindowDistinct,
    Windowed,
};
use timely::container::CapacityContainerBuilder;
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::vec::Map;
use timely::dataflow::operators::{Concatenate, Exchange, Operator, Probe};
use timely::dataflow::{ProbeHandle, StreamVec};
use timely::{CommunicationConfig, Config};

pub(crate) type Key = Option<char>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Row {
    pub(crate) time: i64,
    pub(crate) key: Key,
    pub(crate) value: Option<u32>,
    /// The input's watermark when the row arrives.
    pub(crate) watermark: i64,
}

impl Row {
    pub(crate) fn new(time: i64, value: char) -> Self {
        Self {
            time,
            key: Some('K'),
            value: Some(value.into()),
            watermark: i64::MIN,
        }
    }

    pub(crate) fn under(self, watermark: i64) -> Self {
        Self { watermark, ..self }
    }

    pub(crate) fn of(self, key: Key) -> Self {
        Self { key, ..self }
    }

    /// The row as a ready-made sketch, whose precision varies with the value.
    pub(crate) fn sketch(&self, params: Params) -> Sketch {
        let finer = self.value.map_or(0, |value| value % 3);
        let mut sketch =
            Sketch::new(Params::with_precision(u32::from(params.precision()) + finer).unwrap());
        sketch.extend(self.value);
        sketch
    }
}

impl Record for Row {
    type Key = Key;

    fn time(&self) -> i64 {
        self.time
    }

    fn key(&self) -> &Key {
        &self.key
    }

    fn value_hash(&self) -> Option<u64> {
        self.value.map(|value| value.stable_hash())
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Step {
    /// Sends rows, and leaves the input at the last one's watermark.
    Send(Vec<Row>),
    Advance(i64),
    NextEpoch,
    /// Waits until the outputs have caught up with this input.
    Settle,
}

/// How rows reach the operators.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Form {
    Records,
    Hashes,
    Sketches(Params),
}

/// Everything that came out, with the timestamps that it had.
#[derive(Debug, Default)]
pub(crate) struct Outcome {
    pub(crate) results: Vec<(Moment, (Window, Key, Sketch))>,
    pub(crate) late: Vec<(Moment, Row)>,
    pub(crate) errors: Vec<(Moment, Error)>,
    pub(crate) snapshots: Vec<(Moment, Snapshot)>,
}

impl Outcome {
    /// Start, end and count of each result, in order of end.
    pub(crate) fn counts(&self) -> Vec<(i64, i64, i64)> {
        let results = self.results.iter();
        results
            .map(|(_, (window, _, sketch))| (window.start, window.end, sketch.estimate()))
            .collect()
    }

    pub(crate) fn snapshots_of(&self, epoch: u64) -> Vec<Snapshot> {
        let all = self.snapshots.iter().map(|(_, snapshot)| snapshot);
        let stored = all
            .filter(|snapshot| snapshot.epoch() == epoch)
            .map(Snapshot::to_bytes);
        stored
            .map(|bytes| Snapshot::from_bytes(&bytes).unwrap())
            .collect()
    }
}

/// Sends rows through one worker.
pub(crate) fn run_rows(config: impl Into<WindowConfig<Key>>, rows: &[Row]) -> Outcome {
    run(
        config,
        Form::Records,
        1,
        vec![vec![Step::Send(rows.to_vec())]],
    )
}

/// Plays each script on an input of its own. The inputs are dealt to the workers in turn.
pub(crate) fn run(
    config: impl Into<WindowConfig<Key>>,
    form: Form,
    workers: usize,
    scripts: Vec<Vec<Step>>,
) -> Outcome {
    let config = config.into();
    let shared = Arc::new(Mutex::new(Outcome::default()));
    let outcome = Arc::clone(&shared);
    let communication = CommunicationConfig::ProcessBinary(workers);
    let guards = timely::execute(
        Config {
            communication,
            worker: Default::default(),
        },
        move |worker| {
            let probe = ProbeHandle::new();
            let inputs = worker.dataflow(|scope| {
                let (inputs, chunks): (Vec<_>, Vec<_>) =
                    scripts.iter().map(|_| MomentInput::new(scope)).unzip();
                count(
                    scope.concatenate(chunks),
                    config.clone(),
                    form,
                    &shared,
                    &probe,
                );
                inputs
            });
            let index = worker.index();
            let own = inputs
                .into_iter()
                .zip(&scripts)
                .skip(index)
                .step_by(workers);
            let mut own: Vec<_> = own.collect();
            for turn in 0..scripts.iter().map(Vec::len).max().unwrap_or(0) {
                for (input, script) in &mut own {
                    match script.get(turn) {
                        Some(Step::Send(rows)) => send(input, rows, form),
                        Some(Step::Advance(to)) => {
                            input.advance_to(input.time().with_watermark(*to))
                        }
                        Some(Step::NextEpoch) => input.advance_to(input.time().next_epoch()),
                        Some(Step::Settle) => {
                            while probe.less_than(input.time()) {
                                worker.step_or_park(None);
                            }
                        }
                        None => {}
                    }
                    worker.step();
                }
            }
            let last_epoch = own
                .iter()
                .map(|(input, _)| input.time().epoch())
                .min()
                .unwrap_or(0);
            while probe.with_frontier(|frontier| frontier.iter().any(|at| at.epoch() < last_epoch))
            {
                worker.step_or_park(None);
            }
        },
    );
    guards.unwrap().join().into_iter().for_each(Result::unwrap);
    let mut outcome = std::mem::take(&mut *outcome.lock().unwrap());
    outcome
        .results
        .sort_by_key(|(_, (window, key, _))| (window.end, *key, window.start));
    outcome.late.sort_by_key(|(_, row)| *row);
    outcome
}

fn send(input: &mut MomentInput<Vec<Row>>, rows: &[Row], form: Form) {
    // A record has only its message's watermark, and a batch has one for each row.
    let together = |a: &Row, b: &Row| a.watermark == b.watermark || !matches!(form, Form::Records);
    for chunk in rows.chunk_by(together) {
        input.advance_to(input.time().with_watermark(chunk[0].watermark));
        input.send(chunk.to_vec());
        input.advance_to(
            input
                .time()
                .with_watermark(chunk[chunk.len() - 1].watermark),
        );
    }
}

fn count(
    chunks: StreamVec<'_, Moment, Vec<Row>>,
    config: WindowConfig<Key>,
    form: Form,
    outcome: &Arc<Mutex<Outcome>>,
    probe: &ProbeHandle<Moment>,
) {
    if let Form::Records = form {
        let windowed = chunks.flat_map(|rows| rows).window_distinct(config);
        return keep_all(windowed, |row| vec![row], outcome, probe);
    }
    let windowed = chunks
        .map(move |rows| batch(rows, form).unwrap())
        .window_batches(config);
    keep_all(
        windowed,
        |late| late.rows.iter().map(|&row| late.payload[row]).collect(),
        outcome,
        probe,
    );
}

fn batch(rows: Vec<Row>, form: Form) -> Result<Batch<Key, Vec<Row>>, Error> {
    let times = rows.iter().map(|row| row.time).collect();
    let batch = if let Form::Sketches(params) = form {
        Batch::of_sketches(
            times,
            rows.iter()
                .map(|row| row.value.map(|_| row.sketch(params)))
                .collect(),
        )?
    } else {
        Batch::of_hashes(
            times,
            rows.iter()
                .map(|row| row.value_hash().unwrap_or(7))
                .collect(),
        )?
        .with_nulls(rows.iter().map(|row| row.value.is_none()).collect())?
    };
    let mut keys: Vec<_> = rows.iter().map(|row| row.key).collect();
    keys.sort();
    keys.dedup();
    let key_of_row = rows
        .iter()
        .map(|row| keys.binary_search(&row.key).unwrap() as u32)
        .collect();
    let watermarks = rows.iter().map(|row| row.watermark).collect();
    Ok(batch
        .with_keys(keys, key_of_row)?
        .with_watermarks(watermarks)?
        .with_payload(rows))
}

fn keep_all<L: 'static>(
    windowed: Windowed<'_, Moment, Key, L>,
    late_rows: fn(L) -> Vec<Row>,
    outcome: &Arc<Mutex<Outcome>>,
    probe: &ProbeHandle<Moment>,
) {
    let mut previous = None;
    let in_order = windowed.results.map(move |(window, key, sketch)| {
        assert!(
            previous.replace((window.end, key)) <= Some((window.end, key)),
            "out of order"
        );
        (window, key, sketch)
    });
    keep(in_order, |all| &mut all.results, outcome, probe);
    keep(
        windowed.late.flat_map(late_rows),
        |all| &mut all.late,
        outcome,
        probe,
    );
    keep(windowed.errors, |all| &mut all.errors, outcome, probe);
    keep(
        windowed.snapshots.exchange(|_| 0),
        |all| &mut all.snapshots,
        outcome,
        probe,
    );
}

fn keep<D: 'static>(
    stream: StreamVec<'_, Moment, D>,
    list: fn(&mut Outcome) -> &mut Vec<(Moment, D)>,
    outcome: &Arc<Mutex<Outcome>>,
    probe: &ProbeHandle<Moment>,
) {
    let outcome = Arc::clone(outcome);
    let done =
        stream.unary::<CapacityContainerBuilder<Vec<()>>, _, _, _>(Pipeline, "Keep", |_, _| {
            move |input, _| {
                input.for_each(|message, data| {
                    let at = *message.stamp().expect_singleton();
                    list(&mut outcome.lock().unwrap())
                        .extend(data.drain(..).map(|item| (at, item)));
                });
            }
        });
    done.probe_with(probe);
}
