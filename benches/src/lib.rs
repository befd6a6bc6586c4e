//! The harness that the suites in `src/bin` share: interleaved timing, and a table of ratios.

pub mod command;
mod report;
mod timing;

pub use report::{Report, Target, bytes, duration, percent};
pub use timing::{Clock, Ratio, Timings, race, race_numbered};

/// Whether a section should run: every one does, unless the command line names some.
pub fn selected(section: &str) -> bool {
    let mut named = std::env::args().skip(1).peekable();
    named.peek().is_none() || named.any(|name| name == section)
}

/// The Python that has the peers of `python/requirements.txt`. `benches/run` makes one.
pub fn python() -> std::process::Command {
    std::process::Command::new(std::env::var_os("BENCH_PYTHON").unwrap_or("python3".into()))
}

/// The bytes on the heap, in a suite whose global allocator is [`stats_alloc::INSTRUMENTED_SYSTEM`].
pub fn heap_in_use() -> usize {
    let stats = stats_alloc::INSTRUMENTED_SYSTEM.stats();
    stats
        .bytes_allocated
        .saturating_sub(stats.bytes_deallocated)
}

/// The root mean square of the relative errors of (estimate, truth) pairs.
pub fn relative_error(pairs: impl IntoIterator<Item = (f64, f64)>) -> f64 {
    let errors = pairs
        .into_iter()
        .map(|(estimate, truth)| estimate / truth - 1.0);
    let squares: Vec<f64> = errors.map(|error| error * error).collect();
    (squares.iter().sum::<f64>() / squares.len() as f64).sqrt()
}
