//! Reads a process's input on a thread of its own, since a pipe can block for ever.

use std::sync::atomic::Ordering;
use std::thread;
use std::time::Duration;

use crossbeam_channel::Receiver;
use ell_core::Sketch;
use ell_io::input::{Batch, Input, Position, ValueForms};

use crate::cluster::Network;
use crate::output::{self, InputLayout};
use crate::protocol::{Event, Report};
use crate::{Error, Job, Notice, Result};

/// Ctrl-C also ends whatever feeds the pipe, and the end of the pipe may be noticed first.
const SIGNAL_GRACE: Duration = Duration::from_millis(100);

pub(crate) enum Item {
    Rows(Box<Batch>),
    End,
}

/// If reading fails or the job is stopped, the channel closes without an `End`.
pub(crate) fn spawn(
    job: &Job,
    from: Option<Position>,
    whole_rows: bool,
    network: &Network,
) -> Result<Receiver<Item>> {
    let (items, receiver) = crossbeam_channel::bounded(1);
    let (mut job, network, inbox) = (job.clone(), network.clone(), &network.inbox);
    job.columns.whole_rows = whole_rows;
    job.columns.value_forms = job.processes() > 1;
    job.options.may_be_unfinished = job.pause_at_end;
    inbox.spawn("reader", move || {
        let live = job.is_live();
        let stopped = || job.stop.load(Ordering::Relaxed);
        if live {
            network.report(Report::Live);
        }
        let outcome = read(&job, from, &network, |batch| {
            !stopped() && items.send(Item::Rows(Box::new(batch))).is_ok()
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
    network: &Network,
    mut accept: impl FnMut(Batch) -> bool,
) -> Result<()> {
    let input = Input::open(&job.paths, &job.columns, &job.options)?;
    if job.process() == 0 {
        output::check_spares(job, &input)?;
    }
    let batches = input.read(job.workers.get(), from.as_ref())?;
    let layout = (!job.paths.is_empty()).then(|| InputLayout::of(&input, job.columns.whole_rows));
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
    let mut reported = ValueForms::default();
    for batch in batches {
        let batch = batch?;
        warn();
        if job.columns.value_forms {
            let forms = input.value_forms();
            if forms != reported {
                network.report(Report::Values(forms.clone()));
                reported = forms;
            }
        }
        if !accept(batch) {
            break;
        }
    }
    Ok(())
}

/// The kind of sketch to count with. Ready-made ones must have the t and the hash of the first.
pub(crate) fn blank_sketch(job: &Job) -> Result<Sketch> {
    if job.columns.sketch.is_some() && !job.is_live() {
        for batch in Input::open(&job.paths, &job.columns, &job.options)?.read(1, None)? {
            for bytes in batch?.sketches().into_iter().flatten().flatten() {
                let sketch = Sketch::from_bytes(bytes).map_err(Error::internal)?;
                if !sketch.is_empty() {
                    return Ok(Sketch::with_hash_kind(sketch.params(), sketch.hash_kind()));
                }
            }
        }
    }
    job.params().map(Sketch::new)
}
