//! Takes a process's rows in order, moves its watermark, and deals the rows to its workers.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, never, select_biased};
use ell_io::{Batch, Position};
use ell_timely::Windows;

use crate::cluster::Network;
use crate::cursor::Cursor;
use crate::dataflow::Workers;
use crate::output::LateForm;
use crate::protocol::{Event, Order, Pause, Report, Start};
use crate::source::Item;
use crate::watch::Watch;
use crate::watermark::Policy;
use crate::{Error, Job, Notice, Result};

/// How many batches a process with files may run ahead of the slowest process. Its windows cannot
/// close until that one catches up, so running further ahead would only fill memory.
const MAX_LEAD: usize = 16;
const LEAD_POLL: Duration = Duration::from_millis(1);
const IDLE_POLL: Duration = Duration::from_millis(50);

pub(crate) struct Feeder {
    windows: Windows,
    policy: Policy,
    live: bool,
    pause_at_end: bool,
    idle_timeout: Option<Duration>,
    late_form: Option<LateForm>,
    is_checkpointed: bool,
    cursor: Cursor,
    /// While a jump in time waits for a checkpoint, the cursor before it.
    before_jump: Option<Cursor>,
    watch: Watch,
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
            windows: job.windows.clone(),
            policy: job.policy(),
            live,
            pause_at_end: job.pause_at_end,
            idle_timeout: job.idle_timeout.filter(|_| live),
            late_form: start.late_form,
            is_checkpointed: start.is_checkpointed,
            watch: Watch::new(job, &cursor, start.is_checkpointed),
            cursor,
            before_jump: None,
            workers,
            network,
            last_heard: Instant::now(),
            recent_watermarks: VecDeque::new(),
        }
    }

    pub(crate) fn run(mut self, mut items: Receiver<Item>, orders: &Receiver<Order>) -> Result<()> {
        let (mut may_read, mut paused) = (false, false);
        let nothing = never();
        self.advance();
        let jump = self.watch.jump(&self.cursor);
        self.tell(jump);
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
                        let (cursor, before_jump) = (self.cursor.clone(), self.before_jump.take());
                        self.network.report(Report::Paused(Box::new(Pause { cursor, before_jump })));
                    }
                    Order::Cut(kept) => self.workers.cut(kept),
                    Order::Continue => {
                        paused = false;
                        self.workers.advance(self.cursor.watermark(self.policy));
                    }
                    Order::Quit => return Ok(()),
                },
                recv(source) -> item => match item {
                    Ok(Item::Rows(batch, end)) => self.feed(*batch, end)?,
                    Ok(Item::End) => self.end(),
                    Err(_) => items = never(),
                },
                default(if ahead { LEAD_POLL } else { IDLE_POLL }) => {}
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
        let before = self.cursor.clone();
        let verdict = self
            .cursor
            .pass(&batch, end, &self.windows, self.policy, now());
        if before.watermark.furthest_skewed.is_none() {
            self.tell(
                self.cursor
                    .watermark
                    .furthest_skewed
                    .map(|time| Notice::Skewed { time }),
            );
        }
        let notices = self.watch.batch(&batch, &verdict, [&before, &self.cursor]);
        self.tell(notices);
        if let Some(form) = self.late_form.filter(|_| !verdict.late_rows.is_empty()) {
            self.network
                .report(Report::Late(form.encode(&batch, &verdict.late_rows)?));
        }
        if self.cursor.rows > before.rows && !self.cursor.ended {
            self.workers.deal(batch, verdict.watermarks);
            self.last_heard = Instant::now();
            if verdict.has_jumped && self.is_checkpointed {
                // The windows stay open for one more checkpoint, which has the rows before the jump.
                self.before_jump = Some(before);
                self.network.report(Report::Jumping);
            } else {
                self.advance();
            }
        }
        Ok(())
    }

    fn tell(&self, notices: impl IntoIterator<Item = Notice>) {
        for notice in notices {
            self.network.inbox.post(Event::Notice(notice));
        }
    }

    fn end(&mut self) {
        if self.pause_at_end && !self.cursor.ended {
            // The silence from here on is not the input's.
            self.idle_timeout = None;
            return self.network.report(Report::Stop);
        }
        self.cursor.watermark.finish(self.policy);
        self.cursor.jumps.settle();
        self.cursor.ended = true;
        self.recent_watermarks.clear();
        self.workers.advance(i64::MAX);
        self.network.report(Report::Ended);
    }

    fn advance(&mut self) {
        let watermark = self.cursor.watermark(self.policy);
        self.workers.advance(watermark);
        // Holding back a live input would hold back whatever writes to it.
        if !self.live {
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

fn now() -> i64 {
    chrono::Utc::now().timestamp_millis()
}
