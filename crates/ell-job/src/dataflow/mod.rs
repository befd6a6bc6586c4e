//! A process's Timely workers, as the feeder sees them.

mod backlog;
mod rows;
mod worker;

use std::sync::atomic::{AtomicI64, Ordering};
use std::sync::{Arc, Mutex};

use crossbeam_channel::Sender;
use ell_io::{Batch, Key};
use ell_timely::WindowConfig;
use ell_timely::internal::Cut;
use ell_timely::timely::communication::allocator::ProcessBuilder;
use ell_timely::timely::communication::allocator::zero_copy::initialize::initialize_networking_from_sockets;
use ell_timely::timely::communication::{
    AllocatorBuilder, Config, Hooks, WorkerGuards, initialize_from,
};
pub(crate) use worker::Plan;

use crate::cluster::{DataStream, Network};
use crate::{Error, Job, Result};

/// Each worker's queue has room for about this many batches.
const QUEUED_BATCHES: usize = 2;

enum Command {
    /// With the watermark at each row that has a time.
    Count(Box<Batch>, Option<Vec<i64>>),
    Advance(i64),
    Cut(Cut),
    Quit,
}

pub(crate) struct Workers {
    queues: Vec<Sender<Command>>,
    threads: WorkerGuards<()>,
    next: usize,
    watermark: i64,
    slowest_watermark: Arc<AtomicI64>,
}

impl Workers {
    pub(crate) fn start(
        job: &Job,
        configs: Vec<WindowConfig<Key>>,
        plan: Plan,
        sockets: Vec<Option<DataStream>>,
        network: Network,
    ) -> Result<Self> {
        let count = configs.len();
        // Every batch also sends each worker an `Advance`.
        let (queues, commands): (Vec<_>, Vec<_>) = (0..count)
            .map(|_| crossbeam_channel::bounded(QUEUED_BATCHES * (count + 1)))
            .unzip();
        // Each worker takes its own, so that no copy of its state stays behind.
        let shares = Mutex::new(Vec::from_iter(commands.into_iter().zip(configs).map(Some)));
        let slowest_watermark = Arc::new(AtomicI64::new(i64::MIN));
        let slowest = slowest_watermark.clone();
        let allocators = allocators(count, job.process(), sockets)?;
        let threads = initialize_from(allocators, Box::new(()), move |allocator| {
            network.inbox.guard("worker", || {
                let worker = allocator.index() % count;
                let share = shares.lock().map_err(Error::internal)?[worker].take();
                let (commands, config) =
                    share.ok_or_else(|| Error::internal("two workers have one number"))?;
                let post = worker::Post {
                    commands: &commands,
                    slowest_watermark: &slowest,
                    network: &network,
                    worker,
                };
                worker::run(allocator, config, plan, &post)
            });
        })
        .map_err(Error::Internal)?;
        Ok(Self {
            queues,
            threads,
            next: 0,
            watermark: i64::MIN,
            slowest_watermark,
        })
    }

    pub(crate) fn deal(&mut self, batch: Batch, watermarks: Option<Vec<i64>>) {
        self.send(self.next, Command::Count(Box::new(batch), watermarks));
        self.next = (self.next + 1) % self.queues.len();
    }

    pub(crate) fn advance(&mut self, watermark: i64) {
        if watermark > self.watermark {
            self.watermark = watermark;
            self.send_to_all(|| Command::Advance(watermark));
        }
    }

    pub(crate) fn cut(&self, cut: Cut) {
        self.send_to_all(|| Command::Cut(cut));
    }

    /// The least watermark of any process, as far as this one has heard.
    pub(crate) fn slowest_watermark(&self) -> i64 {
        self.slowest_watermark.load(Ordering::Relaxed)
    }

    fn send_to_all(&self, command: impl Fn() -> Command) {
        (0..self.queues.len()).for_each(|worker| self.send(worker, command()));
    }

    fn send(&self, worker: usize, command: Command) {
        // A worker that has gone has already reported why.
        let _ = self.queues[worker].send(command);
        self.threads.guards()[worker].thread().unpark();
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        self.send_to_all(|| Command::Quit);
    }
}

fn allocators(
    workers: usize,
    process: usize,
    sockets: Vec<Option<DataStream>>,
) -> Result<Vec<AllocatorBuilder>> {
    if sockets.len() < 2 {
        let config = if workers == 1 {
            Config::Thread
        } else {
            Config::Process(workers)
        };
        return Ok(config.try_build().map_err(Error::Internal)?.0);
    }
    let hooks = Hooks::default();
    let local = ProcessBuilder::new_typed_vector(workers, hooks.refill.clone(), None);
    let (builders, guard) =
        initialize_networking_from_sockets(local, sockets, process, workers, hooks)
            .map_err(Error::internal)?;
    // Dropping the guard would wait for every peer, even a frozen one. The leader's `Finish` is
    // what shows that all data has arrived.
    std::mem::forget(guard);
    Ok(builders.into_iter().map(AllocatorBuilder::Tcp).collect())
}
