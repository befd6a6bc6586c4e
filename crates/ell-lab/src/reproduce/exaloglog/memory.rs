//! Table 2 and Figure 10.

use anyhow::Result;

use super::rivals::rivals;
use crate::report::number::{whole, with_error};
use crate::report::{Claim, Page, Panel, Plot, Table};
use crate::simulation::{Errors, Lab, Measured, log_spaced};
use crate::sketches::exaloglog::{Reading, params};

pub(crate) fn run(lab: &Lab, page: &mut Page) -> Result<()> {
    let mut counts = log_spaced(1.0, 1e6, 4.0);
    // Where HyperLogLog's own estimator leaves linear counting.
    counts.push(2.5 * 2048.0);
    counts.sort_by(f64::total_cmp);
    let last = counts.len() - 1;
    let panel = |title, y| Panel::new(title, "distinct values", y);
    let mut sizes = [panel("In memory", "bytes"), panel("Stored", "bytes")].map(Panel::log_y);
    let mut products = [
        panel("MVP in memory", "bits × error²"),
        panel("MVP stored", "bits × error²"),
    ]
    .map(|panel| panel.y_range(0.0, 11.0));
    let mut table = Table::new(&[
        "Sketch",
        "Streams",
        "Memory",
        "Stored",
        "MVP in memory",
        "MVP stored",
    ]);
    let mut claims = Vec::new();
    for rival in rivals(Reading::Mergeable) {
        let trials = if rival.hashes_itself { 1000 } else { 5000 };
        let mut errors = Errors::new(&counts);
        let mut totals = [vec![0.0; counts.len()], vec![0.0; counts.len()]];
        lab.observe(
            rival.name,
            trials,
            &counts,
            || rival.build(),
            |at, sketch| {
                errors.push(sketch.estimate());
                totals[0][at] += sketch.memory() as f64;
                totals[1][at] += sketch.to_bytes().len() as f64;
            },
        );
        let bytes = |kind: usize, at: usize| totals[kind][at] / errors.trials() as f64;
        let product = |kind: usize, at: usize| {
            let squared = errors.squared_between(counts[at], counts[at]);
            Measured::mean(squared).times(8.0 * bytes(kind, at))
        };
        for kind in 0..2 {
            let each = || counts.iter().copied().enumerate();
            sizes[kind].line(
                rival.name,
                each().map(|(at, n)| (n, bytes(kind, at))).collect(),
            );
            let points = each().map(|(at, n)| (n, product(kind, at).value));
            products[kind].line(rival.name, points.collect());
        }
        table.push([
            rival.name.to_owned(),
            whole(errors.trials() as f64),
            whole(bytes(0, last)),
            whole(bytes(1, last)),
            with_error(product(0, last)),
            with_error(product(1, last)),
        ]);
        claims.push(Claim::new(
            format!("{}: error", rival.name),
            rival.error,
            errors.rmse(last),
        ));
    }
    for (d, stated) in [(24, "1,024"), (20, "896")] {
        let bytes = ell_core::Sketch::new(params(2, d, 8)).to_registers().len();
        let what = format!("ExaLogLog (2, {d}, 8): bytes of registers");
        claims.push(Claim::new(what, stated, Measured::exact(bytes as f64)));
    }
    page.text(
        "At a million values. HLL with 4, 6 and 8 bits and CPC are those of the `datasketches` \
         crate, read as after a merge. The other sketches named by (t, d, p) are `ell-core`, whose \
         stored form adds a header of 6 bytes, and which in memory rounds each register up to \
         1, 2, 4 or 8 bytes. SpikeSketch is charged its packed size in memory too, as in the \
         paper.",
    );
    page.claims("Paper", claims);
    page.table(&table);
    page.heading("Memory against count");
    page.text(
        "The paper's ExaLogLog has its full size from the start. Ours begins with tokens. \
         HyperLogLogLog has the spike that the paper finds near 5,000 values.",
    );
    let panels = sizes.into_iter().chain(products);
    page.plot(
        "memory",
        Plot::new("Size and memory-variance product (MVP)", panels),
    );
    Ok(())
}
