//! What only process 0 does: write the output, and decide when to checkpoint and when to end.

use std::time::Instant;

use ell_io::{STANDARD_INPUT, Staged, ValueKinds};
use ell_timely::internal::Needs;

use crate::checkpoint::{EARLIER, Manifest, Store};
use crate::cluster::Network;
use crate::merge::Merge;
use crate::output::{LateForm, Output};
use crate::protocol::{Message, Order, Pause, Report, Start, Work};
use crate::restore::Restore;
use crate::{Error, Job, Notice, Observer, Result, Summary, source};

/// How much of the results is written at a time.
const BATCH_BYTES: usize = 512 << 10;

pub(crate) struct Leader<'a> {
    job: &'a Job,
    network: Network,
    store: Option<Store>,
    /// The last checkpoint's, with the count of results kept up to date.
    manifest: Manifest,
    output: Output<'a>,
    inputs: Vec<InputState>,
    /// How many workers each process has.
    workers: usize,
    merge: Merge,
    /// The last that was given.
    clash_warning: Option<String>,
    /// While a cut is under way, what each process has said as it paused.
    cut: Option<Vec<Option<Pause>>>,
    /// Whether a process waits for a cut.
    is_cut_wanted: bool,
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
    pub(crate) fn start(
        job: &'a Job,
        network: Network,
        observer: &mut dyn Observer,
    ) -> Result<(Self, Restore)> {
        let mut store = job.checkpoint.as_deref().map(Store::open).transpose()?;
        let mut manifest = Manifest::before(job);
        if let Some(store) = &mut store {
            manifest = store.load(&manifest.job)?.unwrap_or(manifest);
        }
        if job.undo_jump {
            observer.notice(match manifest.undo_jump(job.policy()) {
                true => Notice::JumpUndone,
                false => Notice::NoJumpToUndo,
            });
        }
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

        let (blank, workers) = (source::blank_sketch(job)?, job.useful_workers());
        let start = |process: usize| Start {
            blank: blank.clone(),
            keep_sketches: job.keep_sketches || job.sketches.is_some(),
            confidence: job.confidence,
            earlier_kinds: earlier_kinds.clone(),
            late_form: job.late.as_deref().map(LateForm::of),
            cursor: manifest.cursors.get(process).cloned(),
            is_checkpointed: store.is_some(),
            workers,
        };
        let others = 1..job.processes();
        for process in others.clone() {
            network.send(process, Message::Start(Box::new(start(process))));
        }
        let mut restore = Restore::new(job, start(0))?;
        if let Some(store) = &mut store {
            store.read_state(&manifest, |snapshot| {
                others
                    .clone()
                    .for_each(|to| network.send(to, Message::State(snapshot.clone())));
                restore.add(snapshot.as_ref())
            })?;
        }
        others.for_each(|to| network.send(to, Message::Run));
        let leader = Self {
            job,
            network,
            store,
            manifest,
            output,
            inputs: vec![InputState::Opening; job.processes()],
            workers,
            merge: Merge::new(job.processes() * workers),
            clash_warning: None,
            cut: None,
            is_cut_wanted: false,
            last_cut: Instant::now(),
            live: job.is_live(),
            stopping: false,
        };
        Ok((leader, restore))
    }

    /// Returns the summary if that ends the job.
    pub(crate) fn hear(
        &mut self,
        process: usize,
        report: Report,
        observer: &mut dyn Observer,
    ) -> Result<Option<Summary>> {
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
            Report::Jumping => self.is_cut_wanted = true,
            Report::Paused(pause) => {
                if let Some(pauses) = &mut self.cut {
                    pauses[process] = Some(*pause);
                    if pauses.iter().all(Option::is_some) {
                        self.is_cut_wanted = false;
                        self.order_all(Order::Cut(self.manifest.kept()));
                    }
                }
            }
            Report::Work(work) => return self.take_work(process, work, observer),
            Report::State(snapshot) => {
                let sequence = self.manifest.sequence + 1;
                (self.store.iter_mut()).try_for_each(|it| it.write_state(sequence, &snapshot))?;
            }
            Report::Ended => self.inputs[process] = InputState::Ended,
            Report::Stop => self.stop()?,
        }
        Ok(None)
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

    fn take_work(
        &mut self,
        process: usize,
        work: Work,
        observer: &mut dyn Observer,
    ) -> Result<Option<Summary>> {
        if work.worker >= self.workers {
            return Err(Error::internal(format!(
                "process {process} has too many workers"
            )));
        }
        self.merge.add(process * self.workers + work.worker, work);
        while let counts @ [_, ..] = &self.merge.take(BATCH_BYTES)[..] {
            self.manifest.results += counts.len() as u64;
            let table = self.output.write_results(counts)?;
            observer.results(&table, counts)?;
            for (lane, reports) in self.merge.newly_taken() {
                let worker = lane % self.workers;
                (self.network).send(lane / self.workers, Message::Taken { worker, reports });
            }
        }
        if let Some(end) = self.merge.taken_until() {
            observer.closed_until(end)?;
        }
        if self.live {
            observer.flush()?;
        }
        match self.merge.end_epoch() {
            Some(needs) => self.complete_cut(needs, observer),
            None => Ok(None),
        }
    }

    pub(crate) fn next_checkpoint(&self) -> Option<Instant> {
        // A checkpoint of a job that cannot even open its input would stand in the way of its fix.
        let has_begun = self.inputs.contains(&InputState::Reading)
            || self.inputs.contains(&InputState::Ended)
            || self.manifest.results > 0;
        let is_free = self.store.as_ref().is_some_and(|store| !store.is_saving());
        (self.last_cut.checked_add(self.job.checkpoint_every))
            .filter(|_| is_free && self.cut.is_none() && has_begun)
    }

    pub(crate) fn cut_if_due(&mut self) -> Result<()> {
        let is_urgent = self.stopping || self.have_inputs_ended() || self.is_cut_wanted;
        if let Some(store) = &mut self.store
            && store.finish_saving(is_urgent)?
        {
            self.last_cut = Instant::now();
        }
        let is_due = is_urgent
            || self
                .next_checkpoint()
                .is_some_and(|due| due <= Instant::now());
        if is_due && self.cut.is_none() {
            self.cut = Some(self.inputs.iter().map(|_| None).collect());
            self.order_all(Order::Pause);
        }
        Ok(())
    }

    /// Makes all that came before the cut permanent. Returns the summary if that ends the job.
    fn complete_cut(
        &mut self,
        needs: Needs,
        observer: &mut dyn Observer,
    ) -> Result<Option<Summary>> {
        let mut jumped = Vec::new();
        self.manifest.cursors.clear();
        for (process, pause) in self.cut.take().into_iter().flatten().flatten().enumerate() {
            self.manifest.cursors.push(pause.cursor);
            jumped.extend(pause.before_jump.map(|cursor| (process, cursor)));
        }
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
        if let Some(store) = &mut self.store {
            let (listed, state) = store.end_state(self.manifest.sequence)?;
            self.manifest.add_state(listed, needs);
            self.manifest.watch_jumps(jumped);
            self.manifest.key_types = self.output.key_types();
            store.save(
                (self.manifest.clone(), state),
                self.output.take_stale_parts(),
                files,
            )?;
            if is_last {
                store.finish_saving(true)?;
            }
        } else {
            files.into_iter().try_for_each(Staged::commit)?;
        }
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
