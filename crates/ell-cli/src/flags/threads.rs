use std::num::NonZeroUsize;

use clap::Args;

const MAX_THREADS: usize = 1024;

// Not a doc comment, which would become a subcommand's help.
#[derive(Args, Clone, Debug)]
pub(crate) struct ThreadFlags {
    /// How many threads to use [default: one for each core]
    #[arg(long, value_name = "N", value_parser = parse_count, help_heading = "Resources")]
    threads: Option<usize>,
}

impl ThreadFlags {
    pub(crate) fn count(&self) -> usize {
        let cores = || std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
        self.threads.unwrap_or_else(cores)
    }
}

fn parse_count(text: &str) -> Result<usize, String> {
    let is_valid = |count: &usize| (1..=MAX_THREADS).contains(count);
    let count = text.parse().ok().filter(is_valid);
    count.ok_or(format!("write a number from 1 to {MAX_THREADS}"))
}
