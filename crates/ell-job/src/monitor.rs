//! What the leader knows of how each process is getting on.

use std::time::{Duration, Instant};

use ell_timely::internal::StateSize;
use serde::{Deserialize, Serialize};

use crate::pacer::Standing;
use crate::{Counts, Status};

pub(crate) const PULSE_EVERY: Duration = Duration::from_millis(200);

/// A silent partition gets a warning when it is so far behind another.
const SUSPECT_DISTANCE: i64 = 60_000;
const WARN_AT_MOST_EVERY: Duration = Duration::from_mins(10);

/// What a feeder says of itself.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Pulse {
    pub(crate) counts: Counts,
    pub(crate) watermark: i64,
    pub(crate) standing: Standing,
    /// The greatest watermark of any of its partitions.
    pub(crate) furthest: Option<i64>,
    /// The least, and the partition that has it, if that is silent.
    pub(crate) silent: Option<(i64, i32)>,
    /// Of each of its partitions.
    pub(crate) lags: Vec<(i32, u64)>,
    /// Whether it has taken anything from its input since the last pulse.
    pub(crate) has_read: bool,
    /// False while a broker is out of reach.
    pub(crate) is_in_touch: bool,
}

pub(crate) struct Monitor {
    /// The latest of each process, and when it came.
    pulses: Vec<(Option<Pulse>, Instant)>,
    /// When something was last read, or nothing was waiting to be.
    progressed_at: Instant,
    /// The sum of the workers' sizes at the last cut that had them, and at the one under way.
    sizes: [Option<StateSize>; 2],
    /// The last silent partition that got a warning, and when.
    warned: Option<((i64, i32), Instant)>,
}

impl Monitor {
    pub(crate) fn new(processes: usize) -> Self {
        Self {
            pulses: vec![(None, Instant::now()); processes],
            progressed_at: Instant::now(),
            sizes: [None; 2],
            warned: None,
        }
    }

    fn heard(&self) -> impl Iterator<Item = &Pulse> {
        self.pulses.iter().filter_map(|it| it.0.as_ref())
    }

    /// Gives the watermark that the process is to follow, if it is idle.
    pub(crate) fn hear(&mut self, process: usize, pulse: Pulse) -> Option<i64> {
        let (has_read, standing) = (pulse.has_read, pulse.standing);
        self.pulses[process] = (Some(pulse), Instant::now());
        let is_up_to_date = |it: &Pulse| it.is_in_touch && it.lags.iter().all(|it| it.1 == 0);
        if has_read || self.heard().all(is_up_to_date) {
            self.progressed_at = Instant::now();
        }
        let standings =
            self.pulses
                .iter()
                .map(|(pulse, _)| match pulse.as_ref().map(|it| it.standing) {
                    Some(Standing::Idle(clock)) => (true, clock),
                    Some(Standing::Holding(watermark)) => (false, watermark),
                    None => (false, i64::MIN),
                });
        let (_, watermark) = standings.min()?;
        matches!(standing, Standing::Idle(_)).then_some(watermark)
    }

    /// A warning, if a silent partition has begun to keep the windows open.
    pub(crate) fn find_silent(&mut self) -> Option<String> {
        let silent @ (watermark, partition) = self.heard().filter_map(|it| it.silent).min()?;
        let furthest = self.heard().filter_map(|it| it.furthest).max()?;
        let is_behind =
            watermark == i64::MIN || furthest > watermark.saturating_add(SUSPECT_DISTANCE);
        let is_news = (self.warned)
            .is_none_or(|(last, at)| last != silent && at.elapsed() > WARN_AT_MOST_EVERY);
        (is_behind && is_news).then(|| {
            self.warned = Some((silent, Instant::now()));
            format!("partition {partition} is silent, and no window closes until it goes on; ⟨idle_timeout⟩ would free it")
        })
    }

    pub(crate) fn add_size(&mut self, size: StateSize) {
        let sum = self.sizes[1].get_or_insert_default();
        sum.keys = sum.keys.saturating_add(size.keys);
        sum.bytes = sum.bytes.saturating_add(size.bytes);
    }

    pub(crate) fn end_cut(&mut self) {
        self.sizes = [self.sizes[1].or(self.sizes[0]), None];
    }

    /// All but what only the leader knows, once every process has been heard.
    pub(crate) fn status(&self) -> Option<Status> {
        let mut counts = Counts::default();
        self.heard().for_each(|it| counts.add(&it.counts));
        let heard_at = self.pulses.iter().map(|it| it.1);
        (self.heard().count() == self.pulses.len()).then(|| Status {
            counts,
            results: 0,
            watermark: self
                .heard()
                .map(|it| it.watermark)
                .min()
                .filter(|it| ell_timely::TIME_RANGE.contains(it)),
            lags: self
                .heard()
                .flat_map(|it| it.lags.iter().copied())
                .collect(),
            is_in_touch: self.heard().all(|it| it.is_in_touch),
            keys: self.sizes[0].map(|it| it.keys),
            state_bytes: self.sizes[0].map(|it| it.bytes),
            progressed_at: heard_at.fold(self.progressed_at, Instant::min),
            checkpointed_at: None,
            checkpoint_due: None,
        })
    }
}
