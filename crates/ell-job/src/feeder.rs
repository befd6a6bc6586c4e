//! Takes a process's rows in order, moves its watermark, and deals the rows to its workers.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, never, select_biased};
use ell_io::{Batch, Position};

use crate::cluster::Network;
use crate::cursor::{Cursor, Partition, Verdict, now};
use crate::dataflow::Workers;
use crate::monitor::{PULSE_EVERY, Pulse};
use crate::output::LateForm;
use crate::pacer::{Pacer, Standing};
use crate::protocol::{Event, Order, Pause, Report, Start};
use crate::source::Item;
use crate::timer::Timer;
use crate::watch::Watch;
use crate::watermark::Policy;
use crate::{Error, Job, Notice, Result};

/// How many batches a process with files may run ahead of the slowest process. Its windows cannot
/// close until that one catches up, so running further ahead would only fill memory.
const MAX_LEAD: usize = 16;
const LEAD_POLL: Duration = Duration::from_millis(1);
const IDLE_POLL: Duration = Duration::from_millis(50);

pub(crate) struct Feeder {
    job: Job,
    policy: Policy,
    live: bool,
    idle_timeout: Option<Duration>,
    late_form: Option<LateForm>,
    is_checkpointed: bool,
    cursor: Cursor,
    /// While a jump in time waits for a checkpoint, the cursor before it.
    before_jump: Option<Cursor>,
    watch: Watch,
    /// Once a topic is open.
    pacer: Option<Pacer>,
    pulse: Timer,
    has_read: bool,
    workers: Workers,
    network: Network,
    last_heard: Instant,
    /// The watermark after each of the latest batches.
    recent_watermarks: VecDeque<i64>,
}

impl Feeder {
    pub(crate) fn new(job: &Job, start: Start, workers: Workers, network: Network) -> Self {
        let (live, cursor) = (job.is_live(), start.cursor.unwrap_or_default());
        Self {
            job: job.clone(),
            policy: job.policy(),
            live,
            idle_timeout: job.idle_timeout.filter(|_| live && !job.reads_topic()),
            late_form: start.late_form,
            is_checkpointed: start.is_checkpointed,
            watch: Watch::new(job, &cursor, start.is_checkpointed),
            cursor,
            before_jump: None,
            pacer: None,
            pulse: Timer::every(
                (job.is_watched || job.reads_topic() || job.cluster.is_some())
                    .then_some(PULSE_EVERY),
            ),
            has_read: false,
            workers,
            network,
            last_heard: Instant::now(),
            recent_watermarks: VecDeque::new(),
        }
    }

    pub(crate) fn run(mut self, mut items: Receiver<Item>, orders: &Receiver<Order>) -> Result<()> {
        let (mut may_read, mut paused) = (false, false);
        let (nothing, began_at) = (never(), now());
        self.advance();
        let jumps = Vec::from_iter(self.cursor.all_jumps().filter_map(|it| self.watch.jump(it)));
        self.tell(jumps);
        loop {
            let ahead = self.is_too_far_ahead();
            let source = if may_read && !paused && !ahead && self.before_jump.is_none() {
                &items
            } else {
                &nothing
            };
            select_biased! {
                recv(orders) -> order => match order.unwrap_or(Order::Quit) {
                    Order::Read => may_read = true,
                    Order::Pause => {
                        paused = true;
                        let (mut cursor, mut before_jump) = (self.cursor.clone(), self.before_jump.take());
                        if self.job.pause_at_end {
                            before_jump.iter_mut().chain([&mut cursor]).for_each(Cursor::forget_ends);
                        }
                        self.network.report(Report::Paused(Box::new(Pause { cursor, before_jump })));
                    }
                    Order::Cut(cut) => self.workers.cut(cut),
                    Order::Follow(watermark) if matches!(self.standing(), Standing::Idle(_)) => {
                        // While it is paused, the cursor must stay as it was reported.
                        if !paused && self.before_jump.is_none() {
                            self.cursor.raise(watermark, self.policy);
                        }
                    }
                    Order::Follow(_) => {}
                    Order::Continue => {
                        paused = false;
                        self.workers.advance(self.cursor.watermark(self.policy));
                    }
                    Order::Quit => return Ok(()),
                },
                recv(source) -> item => match item {
                    Ok(Item::Topic(topic)) => self.pacer = Some(Pacer::new(&self.job, topic, began_at)),
                    Ok(Item::Rows(batch, end)) => self.feed(*batch, end)?,
                    Ok(Item::End) => self.end(),
                    Err(_) => items = never(),
                },
                default(if ahead || self.pacer.as_ref().is_some_and(Pacer::is_holding) { LEAD_POLL } else { IDLE_POLL }) => {}
            }
            if !paused && self.before_jump.is_none() {
                self.pace();
            }
            if self.pulse.is_due() {
                self.send_pulse();
            }
            // Not only when the wait runs out, which frequent checkpoints could prevent.
            if !paused && self.before_jump.is_none() && items.is_empty() {
                self.follow_clock_if_idle();
            }
        }
    }

    fn feed(&mut self, batch: Batch, end: Position) -> Result<()> {
        if self.cursor.ended && !self.live && !batch.is_empty() {
            return Err(Error::Invalid(format!(
                "{} was added after the checkpoint's job had read its input to the end and closed its windows; count new rows with a new ⟨checkpoint⟩ folder",
                batch.place(0)
            )));
        }
        let (verdict, notices, before_jump) = match (batch.marks(), batch.partition()) {
            (None, _) => {
                let (before, verdict, notices) =
                    judge(&mut self.cursor, &batch, &self.job, &mut self.watch);
                self.cursor.position = Some(end);
                let before_jump = verdict.has_jumped.then_some(before);
                (verdict, notices, before_jump)
            }
            (Some(&[mark]), Some(number)) => {
                let partition = self.cursor.partition(number, self.policy);
                let bookmark = std::mem::replace(&mut partition.bookmark, mark.bookmark);
                let (cursor, verdict, notices) =
                    judge(&mut partition.cursor, &batch, &self.job, &mut self.watch);
                let mut before_jump = verdict.has_jumped.then(|| self.cursor.clone());
                if let Some(before) = &mut before_jump {
                    *before.partition(number, self.policy) = Partition {
                        bookmark,
                        cursor,
                        silent_since: None,
                    };
                }
                (verdict, notices, before_jump)
            }
            (Some(marks), _) => {
                // A run that began again would otherwise skip all that has come since.
                if self.cursor.partitions.is_none()
                    && self.is_checkpointed
                    && self.job.options.topic.from != ell_io::Start::Earliest
                {
                    self.network.report(Report::WantsCheckpoint);
                }
                self.cursor.mark_all(marks, self.policy);
                Default::default()
            }
        };
        self.has_read |= batch.marks().is_none() || batch.partition().is_some();
        if let Some((pacer, partitions)) = self.pacer.as_mut().zip(self.cursor.partitions.as_mut())
        {
            pacer.note(&batch, partitions);
        }
        self.tell(notices);
        if let Some(form) = self.late_form.filter(|_| !verdict.late_rows.is_empty()) {
            self.network
                .report(Report::Late(form.encode(&batch, &verdict.late_rows)?));
        }
        if batch.len() + batch.filtered_rows() > 0 && !self.cursor.ended {
            self.workers.deal(batch, verdict.watermarks);
            self.last_heard = Instant::now();
            // The windows stay open for one more checkpoint, which has the rows before the jump.
            self.before_jump = before_jump.filter(|_| self.is_checkpointed);
            match self.before_jump {
                Some(_) => self.network.report(Report::WantsCheckpoint),
                None => self.advance(),
            }
        }
        Ok(())
    }

    fn standing(&self) -> Standing {
        let reached = self.cursor.watermark(self.policy);
        match self.pacer.as_ref().zip(self.cursor.partitions.as_ref()) {
            Some((pacer, partitions)) if !self.cursor.ended => pacer.standing(partitions, reached),
            _ => Standing::Holding(reached),
        }
    }

    /// Follows a topic's slowest partition, and keeps the others near it.
    fn pace(&mut self) {
        if let Some(pacer) = &mut self.pacer
            && let Some(partitions) = &self.cursor.partitions
        {
            pacer.hold_back(partitions, self.workers.slowest_watermark());
            if let Standing::Holding(watermark) = self.standing() {
                self.cursor.raise(watermark, self.policy);
            }
            self.advance();
        }
    }

    fn send_pulse(&mut self) {
        self.pulse.restart();
        let has_read = std::mem::take(&mut self.has_read);
        let partitions = self.cursor.partitions.as_ref();
        let awaits_broker = self.job.reads_topic() && !self.cursor.ended;
        self.network.report(Report::Pulse(Pulse {
            counts: self.cursor.counts(),
            watermark: self.cursor.watermark(self.policy),
            standing: self.standing(),
            furthest: partitions
                .into_iter()
                .flatten()
                .map(|it| it.1.cursor.watermark(self.policy))
                .max(),
            silent: self
                .pacer
                .as_ref()
                .zip(partitions)
                .and_then(|(pacer, it)| pacer.find_silent(it)),
            lags: self.pacer.as_ref().map(Pacer::lags).unwrap_or_default(),
            has_read,
            is_in_touch: !awaits_broker || self.pacer.as_ref().is_some_and(Pacer::is_in_touch),
        }));
    }

    fn tell(&self, notices: impl IntoIterator<Item = Notice>) {
        for notice in notices {
            self.network.inbox.post(Event::Notice(notice));
        }
    }

    fn end(&mut self) {
        if self.job.pause_at_end && !self.cursor.ended {
            // The silence from here on is not the input's.
            self.idle_timeout = None;
            self.send_pulse();
            return self.network.report(Report::Stop);
        }
        self.cursor.end(self.policy);
        self.recent_watermarks.clear();
        self.workers.advance(i64::MAX);
        self.network.report(Report::Ended);
    }

    fn advance(&mut self) {
        let watermark = self.cursor.watermark(self.policy);
        self.workers.advance(watermark);
        // Holding back a live input would hold back whatever writes to it.
        if !self.live && !self.job.reads_topic() {
            self.recent_watermarks.push_back(watermark);
        }
    }

    fn is_too_far_ahead(&mut self) -> bool {
        let slowest = self.workers.slowest_watermark();
        self.recent_watermarks
            .retain(|&watermark| watermark > slowest);
        self.recent_watermarks.len() >= MAX_LEAD
    }

    fn follow_clock_if_idle(&mut self) {
        if (self.idle_timeout).is_some_and(|timeout| self.last_heard.elapsed() >= timeout) {
            self.cursor.watermark.trust(now());
            self.advance();
        }
    }
}

/// Moves a cursor past a batch. Also gives the cursor as it was.
fn judge<P: Clone>(
    cursor: &mut Cursor<P>,
    batch: &Batch,
    job: &Job,
    watch: &mut Watch,
) -> (Cursor<P>, Verdict, Vec<Notice>) {
    let before = cursor.clone();
    let verdict = cursor.pass(batch, &job.windows, job.policy(), now());
    let notices = watch.batch(batch, &verdict, [&before, cursor]);
    (before, verdict, notices)
}
