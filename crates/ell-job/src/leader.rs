//! What only process 0 does: write the output, and decide when to checkpoint and when to end.

use std::time::Instant;

use ell_io::{STANDARD_INPUT, Staged, ValueKinds};
use ell_timely::Snapshot;

use crate::checkpoint::{Checkpoint, EARLIER, Manifest, Store};
use crate::cluster::Network;
use crate::cursor::Cursor;
use crate::output::{LateForm, Output};
use crate::protocol::{Message, Order, Report, Start};
use crate::{Error, Job, Notice, Observer, Result, Summary, WindowCount, source};

pub(crate) struct Leader<'a> {
    job: &'a Job,
    network: Network,
    store: Option<Store>,
    /// The last checkpoint's, with the count of results kept up to date.
    manifest: Manifest,
    output: Output<'a>,
    inputs: Vec<InputState>,
    /// The last that was given.
    clash_warning: Option<String>,
    /// While a cut is under way, each process's cursor once it has paused.
    cut: Option<Vec<Option<Cursor>>>,
    last_cut: Instant,
    live: bool,
    stopping: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum InputState {
    Opening,
    AwaitingHeader,
    Opened,
    Reading,
    Ended,
}

impl<'a> Leader<'a> {
    /// Loads any checkpoint, prepares the output and starts the others. Returns its own start.
    pub(crate) fn start(job: &'a Job, network: Network) -> Result<(Self, Start)> {
        let store = job.checkpoint.as_deref().map(Store::open).transpose()?;
        let fresh = Checkpoint::before(job);
        let checkpoint = match &store {
            Some(store) => store.load(&fresh.manifest.job)?.unwrap_or(fresh),
            None => fresh,
        };
        let Checkpoint {
            mut manifest,
            snapshots,
        } = checkpoint;
        let output = Output::open(job, &manifest)?;
        // A file goes on where it was, but what a pipe is sent now is another input.
        let earlier = |name: &str| match job.is_live() || name.starts_with(STANDARD_INPUT) {
            true => EARLIER.to_owned(),
            false => name.to_owned(),
        };
        manifest.kinds = manifest.kinds.into_stored(earlier);
        let mut earlier_kinds = manifest.kinds.clone();
        if let Some(path) = &job.sketches {
            earlier_kinds.add(&job.sketch_options.earlier_kinds(path)?);
        }

        let blank = source::blank_sketch(job)?;
        let start = |process: usize| Start {
            blank: blank.clone(),
            keep_sketches: job.keep_sketches || job.sketches.is_some(),
            confidence: job.confidence,
            earlier_kinds: earlier_kinds.clone(),
            late_form: job.late.as_deref().map(LateForm::of),
            cursor: manifest.cursors.get(process).cloned(),
            snapshots: snapshots.clone(),
        };
        for process in 1..job.processes() {
            network.send(process, Message::Start(Box::new(start(process))));
        }
        let start = start(0);
        let leader = Self {
            job,
            network,
            store,
            manifest,
            output,
            inputs: vec![InputState::Opening; job.processes()],
            clash_warning: None,
            cut: None,
            last_cut: Instant::now(),
            live: job.is_live(),
            stopping: false,
        };
        Ok((leader, start))
    }

    pub(crate) fn hear(
        &mut self,
        process: usize,
        report: Report,
        observer: &mut dyn Observer,
    ) -> Result<()> {
        match report {
            Report::Live => {
                self.live = true;
                self.inputs[process] = InputState::AwaitingHeader;
                if self.inputs.len() > 1 {
                    self.output.make_keys_text();
                }
                self.let_inputs_flow(observer)?;
            }
            Report::Opened(layout) => {
                layout.map_or(Ok(()), |layout| self.output.add_input(process, &layout))?;
                self.inputs[process] = InputState::Opened;
                self.let_inputs_flow(observer)?;
            }
            Report::Values(kinds) => self.meet(process, kinds, observer)?,
            Report::Late(rows) => self.output.write_late(&rows)?,
            Report::Paused(cursor) => {
                if let Some(cursors) = &mut self.cut {
                    cursors[process] = Some(cursor);
                    if cursors.iter().all(Option::is_some) {
                        self.order_all(Order::Cut);
                    }
                }
            }
            Report::Ended => self.inputs[process] = InputState::Ended,
            Report::Stop => self.stop()?,
        }
        Ok(())
    }

    /// Each process has checked its own values against the earlier ones, but not against the others'.
    fn meet(
        &mut self,
        process: usize,
        kinds: ValueKinds,
        observer: &mut dyn Observer,
    ) -> Result<()> {
        if self.inputs.len() == 1 {
            self.manifest.kinds.add(&kinds);
            return Ok(());
        }
        self.manifest.kinds.add(&kinds.in_process(process));
        match self.manifest.kinds.clash() {
            Some(clash) if clash.stops => return Err(Error::Invalid(clash.to_string())),
            Some(clash) if self.clash_warning.replace(clash.to_string()) != self.clash_warning => {
                observer.notice(Notice::Warning(clash.to_string()));
            }
            _ => {}
        }
        Ok(())
    }

    /// Rows wait for the columns of every file, so that the output's types never depend on timing.
    fn let_inputs_flow(&mut self, observer: &mut dyn Observer) -> Result<()> {
        if self.inputs.contains(&InputState::Opening) {
            return Ok(());
        }
        for (process, input) in self.inputs.iter_mut().enumerate() {
            if *input == InputState::Opened {
                *input = InputState::Reading;
                for warning in self.output.settle_keys()? {
                    observer.notice(Notice::Warning(warning));
                }
                self.network.send(process, Message::Order(Order::Read));
            }
        }
        self.last_cut = Instant::now();
        Ok(())
    }

    pub(crate) fn stop(&mut self) -> Result<()> {
        self.stopping = true;
        // Part of a file's results would pass for all of them.
        if self.store.is_none() && !self.live {
            return Err(Error::Interrupted);
        }
        Ok(())
    }

    pub(crate) fn write(
        &mut self,
        counts: &[WindowCount],
        observer: &mut dyn Observer,
    ) -> Result<()> {
        self.manifest.results += counts.len() as u64;
        let table = self.output.write_results(counts)?;
        observer.results(&table, counts)?;
        if self.live {
            observer.flush()?;
        }
        Ok(())
    }

    pub(crate) fn next_checkpoint(&self) -> Option<Instant> {
        // A checkpoint of a job that cannot even open its input would stand in the way of its fix.
        let has_begun = self.inputs.contains(&InputState::Reading)
            || self.inputs.contains(&InputState::Ended)
            || self.manifest.results > 0;
        (self.last_cut.checked_add(self.job.checkpoint_every))
            .filter(|_| self.store.is_some() && self.cut.is_none() && has_begun)
    }

    pub(crate) fn cut_if_due(&mut self) {
        let is_due = self.stopping
            || self.have_inputs_ended()
            || self
                .next_checkpoint()
                .is_some_and(|due| due <= Instant::now());
        if is_due && self.cut.is_none() {
            self.cut = Some(vec![None; self.inputs.len()]);
            self.order_all(Order::Pause);
        }
    }

    /// Makes all that came before the cut permanent. Returns the summary if that ends the job.
    pub(crate) fn complete_cut(
        &mut self,
        snapshots: &[Snapshot],
        observer: &mut dyn Observer,
    ) -> Result<Option<Summary>> {
        self.manifest.cursors = self.cut.take().into_iter().flatten().flatten().collect();
        self.manifest.sequence += 1;
        // No feeder reports its end while paused, so these inputs ended before the cut.
        let is_last = self.stopping || self.have_inputs_ended();
        if is_last {
            observer.finish(self.output.table_schema())?;
        } else {
            self.order_all(Order::Continue);
            observer.flush()?;
        }

        let files = self.output.stage(&self.manifest.kinds)?;
        for warning in files.iter().flat_map(|file| &file.warnings) {
            observer.notice(Notice::Warning(warning.clone()));
        }
        if let Some(store) = &self.store {
            self.manifest.key_types = self.output.key_types();
            let checkpoint = store.stage(&Checkpoint {
                manifest: self.manifest.clone(),
                snapshots: snapshots.iter().map(Snapshot::to_bytes).collect(),
            })?;
            self.output.remove_stale_parts()?;
            checkpoint.commit()?;
        }
        files.into_iter().try_for_each(Staged::commit)?;
        self.last_cut = Instant::now();
        Ok(is_last.then(|| self.finish()))
    }

    fn finish(&self) -> Summary {
        let mut summary = Summary {
            counts: Default::default(),
            results: self.manifest.results,
            stopped: !self.have_inputs_ended(),
            checkpointed: self.store.is_some(),
            live: self.live,
        };
        for cursor in &self.manifest.cursors {
            cursor.add_to(&mut summary.counts);
        }
        for process in 1..self.inputs.len() {
            self.network.send(process, Message::Finish(summary.clone()));
        }
        summary
    }

    fn have_inputs_ended(&self) -> bool {
        self.inputs.iter().all(|input| *input == InputState::Ended)
    }

    fn order_all(&self, order: Order) {
        self.network.broadcast(|| Message::Order(order.clone()));
    }
}
