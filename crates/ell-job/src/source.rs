//! Reads a process's input on a thread of its own, since a pipe can block for ever.

use std::sync::atomic::Ordering;
use std::thread;
use std::time::Duration;

use crossbeam_channel::Receiver;
use ell_core::Sketch;
use ell_io::{Batch, Input, KindsByCount, Listener, Position, Source, Topic};
use ell_timely::Window;

use crate::cluster::Network;
use crate::cursor::{Cursor, to_millis};
use crate::output::{self, InputLayout};
use crate::protocol::{Event, Report, Start};
use crate::{Error, Job, Notice, Result};

/// Ctrl-C also ends whatever feeds the pipe, and the end of the pipe may be noticed first.
const SIGNAL_GRACE: Duration = Duration::from_millis(100);

pub(crate) enum Item {
    /// Comes first, if the input is one.
    Topic(Topic),
    Rows(Box<Batch>, Position),
    End,
}

/// If reading fails or the job is stopped, the channel closes without an `End`.
pub(crate) fn spawn(job: &Job, start: &Start, network: &Network) -> Result<Receiver<Item>> {
    let (items, receiver) = crossbeam_channel::bounded(1);
    let (mut job, network, inbox) = (job.clone(), network.clone(), &network.inbox);
    let from = start
        .cursor
        .as_ref()
        .and_then(|cursor| cursor.position.clone());
    let workers = start.workers;
    job.columns.whole_rows = start.late_form.is_some();
    job.columns.earlier = start.earlier_kinds.clone();
    job.columns.precision = job.precision;
    job.options.may_be_unfinished = job.pause_at_end;
    let (topic, alerts) = (&mut job.options.topic, inbox.clone());
    topic.listener = Listener::new(move |alert| alerts.post(Event::Notice(Notice::Broker(alert))));
    topic.share = job.cluster.as_ref().map(|it| (it.process, it.hosts.len()));
    topic.bookmarks = start.cursor.as_ref().and_then(Cursor::bookmarks);
    inbox.spawn("reader", move || {
        let live = job.is_live();
        let stopped = || job.stop.load(Ordering::Relaxed);
        if live {
            network.report(Report::Live);
        }
        let outcome = read(&job, from, workers, &network, |item| {
            !stopped() && items.send(item).is_ok()
        });
        if live {
            thread::sleep(SIGNAL_GRACE);
        }
        if !stopped() {
            outcome?;
            let _ = items.send(Item::End);
        }
        Ok(())
    })?;
    Ok(receiver)
}

fn read(
    job: &Job,
    from: Option<Position>,
    workers: usize,
    network: &Network,
    mut accept: impl FnMut(Item) -> bool,
) -> Result<()> {
    let input = Input::open(&job.paths, &job.columns, &job.options)?;
    if job.process() == 0 {
        output::check_spares(job, &input)?;
    }
    let batches = input.read(workers, from.map(|it| input.find(&it)).as_ref())?;
    let layout = (!job.paths.is_empty()).then(|| InputLayout::of(&input));
    network
        .inbox
        .post(Event::Notice(Notice::Opened(input.clone())));
    network.report(Report::Opened(layout.transpose()?));
    let live = job.is_live();
    let warn = || {
        if live {
            for warning in input.take_new_warnings() {
                network.inbox.post(Event::Notice(Notice::Warning(warning)));
            }
        }
    };
    warn();
    if input
        .topic()
        .is_some_and(|it| !accept(Item::Topic(it.clone())))
    {
        return Ok(());
    }
    let (mut reported, mut windows_fit) = (KindsByCount::default(), true);
    for batch in batches {
        let (batch, end) = batch?;
        warn();
        if reported.add(&input.value_kinds()) {
            network.report(Report::Values(reported.clone()));
        }
        if let Some(warning) = windows_fit.then(|| find_misfit(job, &batch)).flatten() {
            windows_fit = false;
            network.inbox.post(Event::Notice(Notice::Warning(warning)));
        }
        if !accept(Item::Rows(Box::new(batch), end)) {
            break;
        }
    }
    Ok(())
}

/// Describes the first stored sketch whose rows belong in other windows than it counts in.
fn find_misfit(job: &Job, batch: &Batch) -> Option<String> {
    let [starts, ends] = batch.stored_windows()?;
    let mut rows = batch.times().iter().zip(starts).zip(ends).enumerate();
    rows.find_map(|(row, ((time, start), end))| {
        let stored = Window { start: to_millis(start?), end: to_millis(end?) };
        (!job.windows.fits(to_millis(time?), stored)).then(|| {
            format!(
                "{}: the stored window {stored} does not fit inside the windows that it is rolled into, \
                 yet all its values count at one time; others may not fit either",
                batch.place(row)
            )
        })
    })
}

/// The kind of sketch to count with. Ready-made ones must have the t and the hash of the first.
pub(crate) fn blank_sketch(job: &Job) -> Result<Sketch> {
    if job.columns.sketch.is_some() && !job.is_live() {
        for batch in Input::open(&job.paths, &job.columns, &job.options)?.read(1, None)? {
            for bytes in batch?.0.sketches().into_iter().flatten().flatten() {
                let sketch = Sketch::from_bytes(bytes).map_err(Error::internal)?;
                if !sketch.is_empty() {
                    return Ok(Sketch::with_hash_kind(sketch.params(), sketch.hash_kind()));
                }
            }
        }
    }
    match job.columns.sketch_format {
        Some(format) => (format
            .empty_sketch(job.precision.unwrap_or(format.default_precision()), 0))
        .map_err(|error| Error::Invalid(error.to_string())),
        None => job.params().map(Sketch::new),
    }
}
