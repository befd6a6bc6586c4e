use std::time::Instant;

use cpu_time::ThreadTime;
use rand::SeedableRng;
use rand::rngs::SmallRng;
use rand::seq::SliceRandom;

/// What a race measures.
#[derive(Clone, Copy, Debug)]
pub enum Clock {
    /// Elapsed time, for work on several threads or in other processes.
    Wall,
    /// This thread's CPU time, which other programs disturb less.
    Thread,
}

impl Clock {
    /// The seconds that `work` takes.
    pub fn time(self, work: impl FnOnce()) -> f64 {
        let (wall, thread) = (Instant::now(), ThreadTime::now());
        work();
        match self {
            Self::Wall => wall.elapsed().as_secs_f64(),
            Self::Thread => thread.elapsed().as_secs_f64(),
        }
    }
}

/// One contender's seconds in each round.
#[derive(Clone, Debug, Default)]
pub struct Timings(pub Vec<f64>);

impl Timings {
    /// The median, in seconds.
    pub fn median(&self) -> f64 {
        Ratio::of(self.0.clone()).median
    }

    /// These times over the other's, round by round. `peer.over(&ours)` is our speed-up.
    pub fn over(&self, other: &Self) -> Ratio {
        Ratio::of(
            self.0
                .iter()
                .zip(&other.0)
                .map(|(own, other)| own / other)
                .collect(),
        )
    }
}

/// Runs each contender once to warm up, then once in each round, so that a change in the machine's
/// speed falls on all alike.
pub fn race<const N: usize>(
    clock: Clock,
    rounds: usize,
    mut contenders: [&mut dyn FnMut(); N],
) -> [Timings; N] {
    let mut timings = race_numbered(clock, rounds, N, |index| contenders[index]()).into_iter();
    std::array::from_fn(|_| timings.next().unwrap_or_default())
}

/// As [`race`], for contenders that `run` tells apart by their number.
pub fn race_numbered(
    clock: Clock,
    rounds: usize,
    contenders: usize,
    mut run: impl FnMut(usize),
) -> Vec<Timings> {
    let mut timings = vec![Timings::default(); contenders];
    (0..contenders).for_each(&mut run);
    let mut order: Vec<usize> = (0..contenders).collect();
    let mut random = SmallRng::seed_from_u64(1);
    for _ in 0..rounds {
        // In a fixed order, one would always pay for what the same other leaves behind.
        order.shuffle(&mut random);
        for &index in &order {
            timings[index].0.push(clock.time(|| run(index)));
        }
    }
    timings
}

/// A ratio with its spread over the rounds.
#[derive(Clone, Copy, Debug)]
pub struct Ratio {
    /// The median.
    pub median: f64,
    /// The lower quartile.
    pub low: f64,
    /// The upper quartile.
    pub high: f64,
}

impl Ratio {
    /// The quartiles of at least one sample.
    pub fn of(mut samples: Vec<f64>) -> Self {
        samples.sort_by(f64::total_cmp);
        let quantile = |fraction: f64| {
            let position = fraction * (samples.len() - 1) as f64;
            let (below, above) = (
                samples[position.floor() as usize],
                samples[position.ceil() as usize],
            );
            below + (above - below) * position.fract()
        };
        Self {
            median: quantile(0.5),
            low: quantile(0.25),
            high: quantile(0.75),
        }
    }
}

/// A ratio that does not vary, such as one of sizes.
impl From<f64> for Ratio {
    fn from(ratio: f64) -> Self {
        Self {
            median: ratio,
            low: ratio,
            high: ratio,
        }
    }
}
