//! The SQL functions against DataFusion's own, other crates and other engines.
//!
//! Sections: `values`, `groups`, `frames`, `crates` and `queries`.

mod accumulators;
mod crates;
mod data;
mod engines;
mod frames;
mod queries;
mod session;

use ell_bench::selected;

// The allocator of the `ell` command, and the one that DataFusion recommends.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> anyhow::Result<()> {
    if selected("values") {
        accumulators::ungrouped();
    }
    if selected("groups") {
        accumulators::grouped();
    }
    if selected("frames") {
        frames::accumulators();
        frames::queries()?;
    }
    if selected("crates") {
        crates::run();
    }
    if selected("queries") {
        queries::run()?;
    }
    Ok(())
}
