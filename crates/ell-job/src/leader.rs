//! What only process 0 does: write the output, and decide when to checkpoint and when to end.

use std::time::{Duration, Instant};

use ell_io::{Alert, KindsByCount, STANDARD_INPUT, Staged, Topic};
use ell_timely::internal::{Cut, Needs};

use crate::checkpoint::{EARLIER, Manifest, Store};
use crate::cluster::Network;
use crate::merge::Merge;
use crate::monitor::{Monitor, PULSE_EVERY};
use crate::output::{LateForm, Output};
use crate::protocol::{Message, Order, Pause, Report, Start, Work};
use crate::restore::Restore;
use crate::timer::Timer;
use crate::{Error, Job, Notice, Observer, Result, Summary, source};

/// How much of the results is written at a time.
const BATCH_BYTES: usize = 512 << 10;
/// Measuring the state is a walk through it, so a large one is measured less often.
const MEASURE_EVERY: Duration = Duration::from_secs(1);
const MEASURE_REST: u32 = 100;
/// How long a job that ends waits to commit its offsets.
const LAST_COMMIT: Duration = Duration::from_secs(5);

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
    monitor: Monitor,
    /// Once it is open.
    pub(crate) topic: Option<Topic>,
    clash_warnings: Vec<String>,
    cut: Option<Cutting>,
    /// Whether a process waits for a cut.
    is_cut_wanted: bool,
    checkpoints: Timer,
    checkpointed_at: Instant,
    early_results: Timer,
    measurements: Timer,
    statuses: Timer,
    live: bool,
    stopping: bool,
}

/// A cut that is under way.
struct Cutting {
    /// What each process has said as it paused.
    pauses: Vec<Option<Pause>>,
    wanted: Cut,
    began_at: Instant,
    /// Whether it is a checkpoint or the end. Otherwise it only looks at the state.
    is_lasting: bool,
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
        if (job.is_live() || job.pause_at_end)
            && manifest.cursors.iter().any(|it| it.is_of_backfill())
        {
            return Err(Error::Invalid(
                "the checkpoint is of a run with ⟨until_end⟩, which closes windows as if no more messages could come, \
                 so it cannot go on past its end; for a backfill that a later run takes up, \
                 name a new ⟨checkpoint⟩ folder and add ⟨pause_at_end⟩".to_owned(),
            ));
        }
        if job.undo_jump {
            observer.notice(match manifest.undo_jump(job.policy()) {
                true => Notice::JumpUndone,
                false => Notice::NoJumpToUndo,
            });
        }
        let output = Output::open(job, &manifest)?;
        // A file or a topic goes on where it was, but what a pipe is sent now is another input.
        let earlier = |name: &str| match (job.is_live() && !job.reads_topic())
            || name.starts_with(STANDARD_INPUT)
        {
            true => EARLIER.to_owned(),
            false => name.to_owned(),
        };
        manifest.kinds = manifest.kinds.map(|it| it.into_stored(earlier));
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
        let mut leader = Self {
            job,
            network,
            store,
            manifest,
            output,
            inputs: vec![InputState::Opening; job.processes()],
            workers,
            merge: Merge::new(job.processes() * workers),
            monitor: Monitor::new(job.processes()),
            topic: None,
            clash_warnings: Vec::new(),
            cut: None,
            is_cut_wanted: false,
            checkpoints: Timer::every(job.checkpoint.as_ref().map(|_| job.checkpoint_every)),
            checkpointed_at: Instant::now(),
            early_results: Timer::every(job.early),
            measurements: Timer::every(job.is_watched.then_some(MEASURE_EVERY)),
            statuses: Timer::every(job.is_watched.then_some(PULSE_EVERY)),
            live: job.is_live(),
            stopping: false,
        };
        // A run whose input turns out to be another job's must leave the checkpoint as it was.
        leader.checkpoints.restart();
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
            Report::WantsCheckpoint => self.is_cut_wanted = true,
            Report::Paused(pause) => self.take_pause(process, *pause),
            Report::Size(size) => self.monitor.add_size(size),
            Report::Pulse(pulse) => {
                if let Some(watermark) = self.monitor.hear(process, pulse) {
                    (self.network).send(process, Message::Order(Order::Follow(watermark)));
                }
                if let Some(warning) = self.monitor.find_silent() {
                    observer.notice(Notice::Broker(Alert::Warning(warning)));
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
        kinds: KindsByCount,
        observer: &mut dyn Observer,
    ) -> Result<()> {
        if self.inputs.len() == 1 {
            self.manifest.kinds.add(&kinds);
            return Ok(());
        }
        // A topic is one input, however its partitions are shared out.
        let is_shared = self.job.reads_topic();
        (self.manifest.kinds).add(&kinds.map(|it| {
            if is_shared {
                it
            } else {
                it.in_process(process)
            }
        }));
        for clash in self.manifest.kinds.clashes() {
            if clash.stops {
                return Err(Error::Invalid(clash.to_string()));
            } else if !self.clash_warnings.contains(&clash.to_string()) {
                self.clash_warnings.push(clash.to_string());
                observer.notice(Notice::Warning(clash.to_string()));
            }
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
        self.checkpoints.restart();
        self.early_results.restart();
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
            self.manifest.results += counts.iter().filter(|it| it.is_final).count() as u64;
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
        if self.live || self.job.early.is_some() {
            observer.flush()?;
        }
        match self.merge.end_epoch() {
            Some(needs) => self.complete_cut(needs, observer),
            None => Ok(None),
        }
    }

    /// A checkpoint of a job that cannot even open its input would stand in the way of its fix.
    fn has_begun(&self) -> bool {
        self.inputs.contains(&InputState::Reading)
            || self.inputs.contains(&InputState::Ended)
            || self.manifest.results > 0
    }

    fn next_checkpoint(&self) -> Option<Instant> {
        let is_saving = self.store.as_ref().is_some_and(Store::is_saving);
        self.checkpoints.due().filter(|_| !is_saving)
    }

    pub(crate) fn next_cut(&self) -> Option<Instant> {
        let each = [
            self.next_checkpoint(),
            self.early_results.due(),
            self.measurements.due(),
        ];
        (each.into_iter().flatten().min()).filter(|_| self.cut.is_none() && self.has_begun())
    }

    fn is_cut_urgent(&self) -> bool {
        self.stopping || self.have_inputs_ended() || self.is_cut_wanted
    }

    pub(crate) fn cut_if_due(&mut self) -> Result<()> {
        let is_urgent = self.is_cut_urgent();
        if let Some(store) = &mut self.store
            && store.finish_saving(is_urgent)?
        {
            self.checkpoints.restart();
            self.checkpointed_at = Instant::now();
            self.commit_offsets(Duration::ZERO);
        }
        let has_come = |due: Option<Instant>| due.is_some_and(|due| due <= Instant::now());
        if (is_urgent || has_come(self.next_cut())) && self.cut.is_none() {
            self.cut = Some(Cutting {
                pauses: self.inputs.iter().map(|_| None).collect(),
                wanted: Cut {
                    kept: None,
                    wants_early: self.early_results.is_due(),
                    wants_size: self.measurements.is_due(),
                },
                began_at: Instant::now(),
                is_lasting: has_come(self.next_checkpoint()),
            });
            self.order_all(Order::Pause);
        }
        Ok(())
    }

    fn take_pause(&mut self, process: usize, pause: Pause) {
        let is_urgent = self.is_cut_urgent();
        let Some(cut) = &mut self.cut else { return };
        cut.pauses[process] = Some(pause);
        if cut.pauses.iter().all(Option::is_some) {
            cut.is_lasting |= is_urgent;
            cut.wanted.kept =
                (cut.is_lasting && self.store.is_some()).then(|| self.manifest.kept());
            let wanted = cut.wanted;
            self.is_cut_wanted = false;
            self.order_all(Order::Cut(wanted));
        }
    }

    /// Those of the checkpoint that has just been saved. Says whether that has an outcome in time.
    fn commit_offsets(&self, patience: Duration) -> bool {
        let of_cursors = self.manifest.cursors.iter().filter_map(|it| it.bookmarks());
        (self.topic.as_ref())
            .is_none_or(|topic| topic.commit(&of_cursors.flatten().collect(), patience))
    }

    pub(crate) fn show_status(&mut self, observer: &mut dyn Observer) {
        if self.statuses.is_due()
            && let Some(mut status) = self.monitor.status()
        {
            self.statuses.restart();
            status.results = self.manifest.results;
            status.checkpointed_at = self.store.as_ref().map(|_| self.checkpointed_at);
            status.checkpoint_due = self.checkpoints.due().filter(|_| self.has_begun());
            observer.status(status);
        }
    }

    /// Makes all that came before the cut permanent. Returns the summary if that ends the job.
    fn complete_cut(
        &mut self,
        needs: Needs,
        observer: &mut dyn Observer,
    ) -> Result<Option<Summary>> {
        let cut =
            (self.cut.take()).ok_or_else(|| Error::internal("an epoch ended without a cut"))?;
        self.monitor.end_cut();
        if cut.wanted.wants_early {
            self.early_results.restart();
        }
        if cut.wanted.wants_size {
            self.measurements
                .restart_after((cut.began_at.elapsed() * MEASURE_REST).min(Duration::from_mins(1)));
        }
        if !cut.is_lasting {
            self.order_all(Order::Continue);
            return Ok(None);
        }
        let mut jumped = Vec::new();
        self.manifest.cursors.clear();
        for (process, pause) in cut.pauses.into_iter().flatten().enumerate() {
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
                if !self.commit_offsets(LAST_COMMIT) {
                    let warning =
                        "the last offsets are not committed, so lag monitors show too much";
                    observer.notice(Notice::Warning(warning.to_owned()));
                }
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
            summary.counts.add(&cursor.counts());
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
